-- Where the DBA's settings are kept.
--
-- A regclass follows its table through a rename, and is dumped by name. Columns have no such type,
-- so a row holds their names, which a dump carries, and their numbers, which a rename leaves alone.
-- The numbers are generated columns: pg_dump omits those, so a restore looks them up again. Their
-- functions are declared IMMUTABLE for that reason alone.

CREATE FUNCTION privlava._column_numbers(relation regclass, names name[]) RETURNS smallint[]
LANGUAGE sql IMMUTABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
  SELECT array_agg(a.attnum ORDER BY n.place)
  FROM unnest(names) WITH ORDINALITY AS n (name, place)
  JOIN pg_attribute a ON a.attrelid = relation AND a.attname = n.name AND a.attnum > 0
  HAVING count(*) = cardinality(names)
$$;

-- NULL if one of the columns is gone.
CREATE FUNCTION privlava._column_names(relation regclass, numbers smallint[]) RETURNS name[]
LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
  SELECT array_agg(a.attname ORDER BY n.place)
  FROM unnest(numbers) WITH ORDINALITY AS n (number, place)
  JOIN pg_attribute a ON a.attrelid = relation AND a.attnum = n.number AND NOT a.attisdropped
  HAVING count(*) = cardinality(numbers)
$$;

-- A table's name, then its columns' names.
CREATE FUNCTION privlava._table_outline(relation regclass) RETURNS name[]
LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
  SELECT c.relname || ARRAY(
    SELECT attname FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
  FROM pg_class c WHERE c.oid = relation
$$;

-- The transaction that created a table, which tells it from a later table with the same OID.
-- No ALTER TABLE rewrites the row that ties a table's row type to it.
CREATE FUNCTION privlava._table_birth(relation regclass) RETURNS text
LANGUAGE sql IMMUTABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
  SELECT d.xmin::text
  FROM pg_class c
  JOIN pg_depend d ON d.classid = 'pg_type'::regclass AND d.objid = c.reltype AND d.deptype = 'i'
  WHERE c.oid = relation
$$;

-- Whether a mark that is being written or restored means the table that it now points to. A dump
-- prints a dropped table's regclass as a number, which may be another table's after the restore.
-- Such a mark still has the OID that it was written with, whereas one found by name has a new one.
CREATE FUNCTION privlava._mark_fits(
  relation regclass, written_at timestamptz, written_oid oid, outline name[]
) RETURNS boolean
LANGUAGE sql IMMUTABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
  SELECT coalesce(
    written_at = now()
    OR relation::oid <> written_oid AND (present[1] = outline[1] OR present[2:] = outline[2:]),
    false)
  FROM privlava._table_outline(relation) AS present
$$;

CREATE TABLE privlava._stored_marks (
  relation regclass PRIMARY KEY,
  role text NOT NULL CHECK (role IN ('public', 'skipped')),
  written_at timestamptz NOT NULL,
  written_oid oid NOT NULL,
  outline name[] NOT NULL,
  fits boolean GENERATED ALWAYS AS (privlava._mark_fits(relation, written_at, written_oid, outline)) STORED,
  birth text GENERATED ALWAYS AS (privlava._table_birth(relation)) STORED,
  -- pg_upgrade keeps rows and OIDs but creates every table again, the catalog's too.
  era text GENERATED ALWAYS AS (privlava._table_birth(tableoid)) STORED
);

CREATE TABLE privlava._stored_columns (
  relation regclass NOT NULL,
  column_name name NOT NULL,
  lower text,
  upper text,
  categories text[],
  placeholder text,
  numbers smallint[] GENERATED ALWAYS AS (privlava._column_numbers(relation, ARRAY[column_name])) STORED,
  birth text GENERATED ALWAYS AS (privlava._table_birth(relation)) STORED,
  era text GENERATED ALWAYS AS (privlava._table_birth(tableoid)) STORED,
  UNIQUE (relation, numbers)
);

-- A key is known by its columns and its parent's, so its constraint's name may change freely.
CREATE TABLE privlava._stored_keys (
  relation regclass NOT NULL,
  columns name[] NOT NULL,
  parent regclass NOT NULL,
  parent_columns name[] NOT NULL,
  declared_name name,
  owner boolean,
  max_children integer CHECK (max_children > 0),
  numbers smallint[] GENERATED ALWAYS AS (privlava._column_numbers(relation, columns)) STORED,
  parent_numbers smallint[] GENERATED ALWAYS AS (privlava._column_numbers(parent, parent_columns)) STORED,
  birth text GENERATED ALWAYS AS (privlava._table_birth(relation)) STORED,
  era text GENERATED ALWAYS AS (privlava._table_birth(tableoid)) STORED,
  UNIQUE (relation, numbers, parent, parent_numbers)
);

CREATE FUNCTION privlava._is_same_table(relation regclass, birth text, store regclass, era text)
RETURNS boolean
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT coalesce(
    present = birth OR present IS NOT NULL AND birth IS NOT NULL AND privlava._table_birth(store) <> era,
    false)
  FROM privlava._table_birth(relation) AS present
$$;

-- The settings in force, under today's names.

CREATE VIEW privlava.table_settings AS
SELECT relation, role
FROM privlava._stored_marks
WHERE fits AND privlava._is_same_table(relation, birth, tableoid, era);

CREATE VIEW privlava.column_settings AS
SELECT s.relation, names[1] AS column_name, s.lower, s.upper, s.categories, s.placeholder
FROM privlava._stored_columns s, privlava._column_names(s.relation, s.numbers) AS names
WHERE names IS NOT NULL AND privlava._is_same_table(s.relation, s.birth, s.tableoid, s.era);

CREATE VIEW privlava.key_settings AS
SELECT s.relation, names AS columns, s.parent, parent_names AS parent_columns,
  s.declared_name, s.owner, s.max_children
FROM privlava._stored_keys s,
  privlava._column_names(s.relation, s.numbers) AS names,
  privlava._column_names(s.parent, s.parent_numbers) AS parent_names
WHERE names IS NOT NULL AND parent_names IS NOT NULL
  AND privlava._is_same_table(s.relation, s.birth, s.tableoid, s.era);

-- An extension's dump gets the same in place of the stored rows, so it has current names and nothing
-- that was dropped. pg_dump may not read views, but it appends this text to "SELECT columns FROM table".
-- Without the extension, it takes the rows as they stand.
DO $$
BEGIN
  IF EXISTS (
    SELECT FROM pg_catalog.pg_depend
    WHERE classid OPERATOR(pg_catalog.=) 'pg_catalog.pg_class'::pg_catalog.regclass
      AND objid OPERATOR(pg_catalog.=) 'privlava._stored_marks'::pg_catalog.regclass
      AND deptype OPERATOR(pg_catalog.=) 'e'
  ) THEN
    PERFORM pg_catalog.pg_extension_config_dump('privlava._stored_marks', $filter$
      AS s (relation, role, old_time, old_oid, old_outline),
      LATERAL (SELECT now(), 0, privlava._table_outline(relation)) AS n (written_at, written_oid, outline)
      WHERE fits AND privlava._is_same_table(relation, birth, s.tableoid, era)$filter$);
    PERFORM pg_catalog.pg_extension_config_dump('privlava._stored_columns', $filter$
      AS s (relation, old_name), unnest(privlava._column_names(relation, numbers)) AS column_name
      WHERE privlava._is_same_table(relation, birth, s.tableoid, era)$filter$);
    PERFORM pg_catalog.pg_extension_config_dump('privlava._stored_keys', $filter$
      AS s (relation, old_columns, parent, old_parent_columns),
      privlava._column_names(relation, numbers) AS columns,
      privlava._column_names(parent, parent_numbers) AS parent_columns
      WHERE columns IS NOT NULL AND parent_columns IS NOT NULL
        AND privlava._is_same_table(relation, birth, s.tableoid, era)$filter$);
  END IF;
END
$$;
