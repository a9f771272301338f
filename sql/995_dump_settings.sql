-- pg_dump reads the settings through these, and a role that makes backups need not be a curator.
-- They show only what the catalog shows to everyone.
GRANT EXECUTE ON FUNCTION
  privlava._column_names(regclass, smallint[]),
  privlava._is_same_table(regclass, text, regclass, text),
  privlava._table_birth(regclass),
  privlava._table_outline(regclass)
TO PUBLIC;
