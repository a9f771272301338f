-- A run keeps its application_name as privlava:PERCENT:SCHEMA:TABLE:STAGE, with OIDs in hex.
CREATE FUNCTION privlava._progress()
RETURNS TABLE (
  pid pg_catalog.int4, curator pg_catalog.text, source pg_catalog.text, stage pg_catalog.text,
  table_name pg_catalog.text, done pg_catalog.float8, started_at pg_catalog.timestamptz
)
LANGUAGE sql SET search_path = pg_catalog, pg_temp
AS $$
  SELECT a.pid, a.usename::text, n.nspname::text, label[4], c.relname::text,
         label[1]::float8 / 100, a.xact_start
  FROM pg_stat_activity a
  CROSS JOIN regexp_match(a.application_name,
                          '^privlava:([0-9]{1,3}):([0-9a-f]{1,8}):([0-9a-f]{1,8}):(.*)$') AS label
  LEFT JOIN pg_namespace n ON n.oid = ('x' || lpad(label[2], 16, '0'))::bit(64)::int8::oid
  LEFT JOIN pg_class c ON c.oid = ('x' || lpad(label[3], 16, '0'))::bit(64)::int8::oid
  WHERE label IS NOT NULL AND a.datname = current_database()
    AND a.backend_type IS DISTINCT FROM 'parallel worker'
$$;

CREATE VIEW privlava.progress AS SELECT * FROM privlava._progress();
COMMENT ON VIEW privlava.progress IS 'The runs that are going on in this database';
