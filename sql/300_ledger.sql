-- The ledger only grows: curators may add to it, and no row that they can add lowers a total.
--
-- A schema is remembered by its name and by its tables. A regclass follows a rename, and survives
-- both pg_dump and pg_upgrade, which refuses a regnamespace.

CREATE TABLE privlava.run_log (
  id pg_catalog.int8 GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  source pg_catalog.text NOT NULL,
  source_tables pg_catalog.regclass[] NOT NULL,
  other_tables pg_catalog.regclass[] NOT NULL,  -- private tables that the source's keys lead to
  target pg_catalog.text NOT NULL,
  eps pg_catalog.float8 NOT NULL CHECK (eps BETWEEN 0 AND 1e6),
  delta pg_catalog.float8 NOT NULL CHECK (delta BETWEEN 0 AND 1),
  rho pg_catalog.float8 NOT NULL CHECK (rho BETWEEN 0 AND 1e6),
  threshold_delta pg_catalog.float8 NOT NULL CHECK (threshold_delta BETWEEN 0 AND delta),
  preset pg_catalog.text NOT NULL,
  version pg_catalog.text NOT NULL DEFAULT privlava._version(),
  curator pg_catalog.text NOT NULL DEFAULT current_user,
  -- The end is not kept, because a run's duration depends on the private rows.
  started_at pg_catalog.timestamptz NOT NULL DEFAULT pg_catalog.now()
);
GRANT INSERT (source, source_tables, other_tables, target, eps, delta, rho, threshold_delta, preset)
  ON privlava.run_log TO privlava_curator;

CREATE TABLE privlava.measurement_log (
  run pg_catalog.int8 NOT NULL REFERENCES privlava.run_log,
  position pg_catalog.int4 NOT NULL,
  purpose pg_catalog.text NOT NULL,
  table_name pg_catalog.text NOT NULL,
  columns pg_catalog.text[] NOT NULL,
  mechanism pg_catalog.text NOT NULL,
  cells pg_catalog.int8,
  sensitivity pg_catalog.float8 NOT NULL CHECK (sensitivity BETWEEN 0 AND 1e300),
  noise pg_catalog.float8 NOT NULL CHECK (noise BETWEEN 0 AND 1e300),
  rho pg_catalog.float8 NOT NULL CHECK (rho BETWEEN 0 AND 1e6),
  delta pg_catalog.float8 NOT NULL CHECK (delta BETWEEN 0 AND 1),
  PRIMARY KEY (run, position)
);
GRANT INSERT ON privlava.measurement_log TO privlava_curator;

-- The latest row for a schema is its cap, and the earlier ones show who changed it.
CREATE TABLE privlava.cap_log (
  id pg_catalog.int8 GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  source pg_catalog.text NOT NULL,
  source_tables pg_catalog.regclass[] NOT NULL,
  eps pg_catalog.float8 NOT NULL CHECK (eps BETWEEN 1e-4 AND 1e6),
  delta pg_catalog.float8 NOT NULL CHECK (delta BETWEEN 1e-30 AND 0.1),
  curator pg_catalog.text NOT NULL DEFAULT current_user,
  set_at pg_catalog.timestamptz NOT NULL DEFAULT pg_catalog.now()
);
GRANT INSERT (source, source_tables, eps, delta) ON privlava.cap_log TO privlava_curator;

-- What privlava put in each mirror, so that `replace` drops nothing else.
CREATE TABLE privlava.mirror_log (
  id pg_catalog.int8 GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  target pg_catalog.text NOT NULL,
  tables pg_catalog.regclass[] NOT NULL,
  objects pg_catalog.text[] NOT NULL
);
GRANT INSERT (target, tables, objects) ON privlava.mirror_log TO privlava_curator;

CREATE TABLE privlava.models (
  run pg_catalog.int8 PRIMARY KEY REFERENCES privlava.run_log,
  format pg_catalog.int4 NOT NULL,
  fingerprints pg_catalog.jsonb NOT NULL,
  body pg_catalog.bytea NOT NULL
);
GRANT INSERT, DELETE ON privlava.models TO privlava_curator;

-- Whoever spends or caps a schema's budget first updates its row here. Under READ COMMITTED the
-- next one waits and then sees the new ledger. Under a snapshot that cannot see it, the update
-- fails to serialize, which a mere lock would not.
CREATE TABLE privlava.turns (
  schema pg_catalog.oid PRIMARY KEY,
  taken pg_catalog.bool NOT NULL DEFAULT true
);
GRANT INSERT, UPDATE (taken) ON privlava.turns TO privlava_curator;

CREATE FUNCTION privlava._take_turn(schemas pg_catalog.text[]) RETURNS pg_catalog.void
LANGUAGE sql SET search_path = pg_catalog, pg_temp
AS $$
  INSERT INTO privlava.turns (schema)
  SELECT oid FROM pg_namespace WHERE nspname::text = ANY (schemas) ORDER BY oid
  ON CONFLICT (schema) DO UPDATE SET taken = true
$$;

CREATE FUNCTION privlava._tables_in(schema pg_catalog.text) RETURNS pg_catalog.regclass[]
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
AS $$
  SELECT coalesce(array_agg(c.oid::regclass ORDER BY c.oid), '{}')
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = schema AND c.relkind IN ('r', 'p', 'f')
$$;

-- The schema of each of these tables that still exists.
CREATE FUNCTION privlava._schemas_of(tables pg_catalog.regclass[]) RETURNS SETOF pg_catalog.text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
AS $$
  SELECT n.nspname::text FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid = ANY (tables::oid[]) AND c.relkind IN ('r', 'p', 'f')
$$;

-- What a schema is called now: the one that has most of its tables, if any is left.
CREATE FUNCTION privlava._current_name(name pg_catalog.text, tables pg_catalog.regclass[])
RETURNS pg_catalog.text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
AS $$
  SELECT coalesce(mode() WITHIN GROUP (ORDER BY schema), name)
  FROM privlava._schemas_of(tables) AS schema
$$;

CREATE VIEW privlava.runs AS
SELECT id, privlava._current_name(source, source_tables) AS source, target, eps, delta, rho,
       threshold_delta, preset, curator, started_at, version
FROM privlava.run_log;
COMMENT ON VIEW privlava.runs IS 'Each run that committed, and what it cost';

CREATE VIEW privlava.measurements AS
SELECT run, position, purpose, table_name, columns, mechanism, cells, sensitivity, noise, rho, delta
FROM privlava.measurement_log;
COMMENT ON VIEW privlava.measurements IS 'Each noisy release. Sensitivity and noise are in units';
