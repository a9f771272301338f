CREATE FUNCTION privlava.plan(
  source pg_catalog.text,
  eps pg_catalog.float8,
  delta pg_catalog.float8 DEFAULT 1e-8
) RETURNS TABLE (
  kind pg_catalog.text,
  table_name pg_catalog.text,
  subject pg_catalog.text,
  description pg_catalog.text,
  statement pg_catalog.text,
  exact pg_catalog.bool
)
LANGUAGE plpython3u SET search_path = pg_catalog, pg_temp
AS $$
plpy.execute("SELECT privlava._load()")
return GD["privlava"]("advice.plan.plan", source, eps, delta)
$$;
COMMENT ON FUNCTION privlava.plan IS
  'Says what a run would do, with advice. Spends nothing. Rows marked exact are not private';
