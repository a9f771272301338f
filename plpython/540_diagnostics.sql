CREATE FUNCTION privlava.diagnostics()
RETURNS TABLE (name pg_catalog.text, value pg_catalog.text)
LANGUAGE plpython3u SET search_path = pg_catalog, pg_temp
AS $$
plpy.execute("SELECT privlava._load()")
return GD["privlava"]("diagnostics.diagnostics")
$$;
COMMENT ON FUNCTION privlava.diagnostics IS 'Versions, paths and the JAX device in use';
