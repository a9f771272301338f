CREATE FUNCTION privlava.synthesize(
  source pg_catalog.text,
  eps pg_catalog.float8,
  delta pg_catalog.float8 DEFAULT 1e-8,
  target pg_catalog.text DEFAULT NULL,
  replace pg_catalog.bool DEFAULT false,
  preset pg_catalog.text DEFAULT 'default',
  grant_to pg_catalog.text DEFAULT NULL
) RETURNS pg_catalog.text
LANGUAGE plpython3u SET search_path = pg_catalog, pg_temp
AS $$
plpy.execute("SELECT privlava._load()")
return GD["privlava"]("run.synthesize", source, eps, delta, target, replace, preset, grant_to)
$$;
COMMENT ON FUNCTION privlava.synthesize IS
  'Makes an (eps, delta)-differentially private mirror of a schema, and returns its name';

CREATE FUNCTION privlava.resample(
  source pg_catalog.text,
  target pg_catalog.text DEFAULT NULL,
  scale pg_catalog.float8 DEFAULT 1,
  replace pg_catalog.bool DEFAULT false,
  grant_to pg_catalog.text DEFAULT NULL
) RETURNS pg_catalog.text
LANGUAGE plpython3u SET search_path = pg_catalog, pg_temp
AS $$
plpy.execute("SELECT privlava._load()")
return GD["privlava"]("run.resample", source, target, scale, replace, grant_to)
$$;
COMMENT ON FUNCTION privlava.resample IS
  'Makes another mirror from the last stored model, for no budget, and returns its name';
