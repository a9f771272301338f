CREATE FUNCTION privlava.evaluate(source pg_catalog.text, target pg_catalog.text DEFAULT NULL)
RETURNS TABLE (
  kind pg_catalog.text,
  table_name pg_catalog.text,
  column_name pg_catalog.text,
  other_table pg_catalog.text,
  other_column pg_catalog.text,
  foreign_key pg_catalog.text,
  distance pg_catalog.float8
)
LANGUAGE plpython3u SET search_path = pg_catalog, pg_temp
AS $$
plpy.execute("SELECT privlava._load()")
return GD["privlava"]("evaluate.distances.evaluate", source, target)
$$;
COMMENT ON FUNCTION privlava.evaluate IS
  'Distances between a schema and its mirror. They are exact, so not private: for the curator';

CREATE FUNCTION privlava.report(source pg_catalog.text, target pg_catalog.text DEFAULT NULL)
RETURNS pg_catalog.text
LANGUAGE plpython3u SET search_path = pg_catalog, pg_temp
AS $$
plpy.execute("SELECT privlava._load()")
return GD["privlava"]("report.page.report", source, target)
$$;
COMMENT ON FUNCTION privlava.report IS
  'An HTML page that compares a schema with its mirror. It is exact, so not private: for the curator';
