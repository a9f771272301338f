-- The least eps for which rho-zCDP gives (eps, delta)-differential privacy, by the bound of
-- Canonne, Kamath and Steinke (2020). It holds at every order 1 + a, so the search cannot
-- understate it. The best order is the root of an increasing function.
CREATE FUNCTION privlava._epsilon(rho pg_catalog.float8, delta pg_catalog.float8)
RETURNS pg_catalog.float8
LANGUAGE plpgsql IMMUTABLE STRICT SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  low float8 := 1e-5;
  high float8 := 1e9;
  a float8;
BEGIN
  IF rho = 0 THEN
    RETURN 0;
  ELSIF delta <= 0 THEN
    RETURN 'Infinity';
  END IF;
  FOR step IN 1..50 LOOP
    a := sqrt(low * high);
    IF (rho + 1e-300) * a * a + ln(1 + a) + ln(delta) < 0 THEN
      low := a;
    ELSE
      high := a;
    END IF;
  END LOOP;
  RETURN greatest(0, (1 + a) * rho + ln(a / (1 + a)) - (ln(delta) + ln(1 + a)) / a);
END
$$;

-- A run counts against every schema that now has one of the tables that it read. It also counts
-- against a new schema of its source's name, which most likely holds the same people again.
CREATE FUNCTION privlava._budget()
RETURNS TABLE (
  source pg_catalog.text, runs pg_catalog.int8, eps pg_catalog.float8, delta pg_catalog.float8,
  eps_cap pg_catalog.float8, delta_cap pg_catalog.float8,
  rho pg_catalog.float8, threshold_delta pg_catalog.float8
)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
AS $$
  WITH spent AS (
    SELECT charged.source, count(*) AS runs, sum(r.rho) AS rho, least(sum(r.delta), 1) AS delta,
           sum(r.threshold_delta) AS threshold_delta
    FROM privlava.run_log r, LATERAL (
      SELECT privlava._current_name(r.source, r.source_tables)
      UNION SELECT privlava._schemas_of(r.source_tables || r.other_tables)
      UNION SELECT r.source FROM pg_namespace WHERE nspname = r.source
    ) AS charged (source)
    GROUP BY charged.source
  ), cap AS (
    SELECT DISTINCT ON (capped.source) capped.source, c.eps, c.delta
    FROM privlava.cap_log c, LATERAL (
      SELECT privlava._current_name(c.source, c.source_tables), 1
      UNION SELECT c.source, 2 FROM pg_namespace WHERE nspname = c.source
    ) AS capped (source, rank)
    ORDER BY capped.source, capped.rank, c.id DESC
  )
  SELECT source, coalesce(spent.runs, 0),
         coalesce(ceil(1e4 * privlava._epsilon(spent.rho, stated - spent.threshold_delta)) / 1e4, 0),
         CASE WHEN spent.rho > 0 THEN stated ELSE 0 END,
         cap.eps, cap.delta, coalesce(spent.rho, 0), coalesce(spent.threshold_delta, 0)
  FROM spent FULL JOIN cap USING (source), coalesce(cap.delta, spent.delta) AS stated
$$;

CREATE VIEW privlava.budget AS SELECT * FROM privlava._budget();
COMMENT ON VIEW privlava.budget IS 'The guarantee of all runs on a schema together, and its cap';

CREATE FUNCTION privlava._check_source(source pg_catalog.text) RETURNS pg_catalog.void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
  IF source IS NULL THEN
    RAISE null_value_not_allowed USING MESSAGE = 'source must not be null',
      HINT = 'Give the name of a schema.';
  ELSIF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = source) THEN
    RAISE invalid_schema_name USING MESSAGE = format('schema "%s" does not exist', source),
      HINT = 'Give its name as it is stored, in the same case and without double quotes.';
  ELSIF source ~ '^pg_' OR source IN ('information_schema', 'privlava') THEN
    RAISE invalid_parameter_value USING MESSAGE = format('"%s" is a system schema', source),
      HINT = 'Give a schema that holds your own tables.';
  END IF;
END
$$;

CREATE FUNCTION privlava._check_range(
  name pg_catalog.text, value pg_catalog.float8, low pg_catalog.float8, high pg_catalog.float8
) RETURNS pg_catalog.void
LANGUAGE plpgsql IMMUTABLE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  remedy text := format('Give a number from %s to %s.', low, high);
BEGIN
  IF value IS NULL THEN
    RAISE null_value_not_allowed USING MESSAGE = format('%s must not be null', name), HINT = remedy;
  ELSIF value NOT BETWEEN low AND high THEN
    RAISE invalid_parameter_value USING MESSAGE = format('%s = %s is out of range', name, value),
      HINT = remedy;
  END IF;
END
$$;

CREATE FUNCTION privlava.set_budget(
  source pg_catalog.text, eps pg_catalog.float8, delta pg_catalog.float8 DEFAULT 1e-8
) RETURNS pg_catalog.void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  spent float8;
BEGIN
  PERFORM privlava._check_source(source);
  PERFORM privlava._check_range('eps', eps, 1e-4, 1e6);
  PERFORM privlava._check_range('delta', delta, 1e-30, 0.1);
  PERFORM privlava._take_turn(ARRAY[source]);
  INSERT INTO privlava.cap_log (source, source_tables, eps, delta)
  VALUES (source, privlava._tables_in(source), eps, delta);

  SELECT b.eps INTO spent FROM privlava.budget b WHERE b.source = set_budget.source;
  IF spent > eps + 1e-4 THEN
    RAISE WARNING 'schema "%" is already past this cap', source USING
      DETAIL = format('At delta = %s, its runs have spent eps = %s.', delta, spent),
      HINT = 'No further run will be allowed. privlava.resample still works.';
  END IF;
END
$$;
COMMENT ON FUNCTION privlava.set_budget IS 'Caps what all runs on a schema may spend together';
