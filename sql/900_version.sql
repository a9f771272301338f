CREATE OR REPLACE FUNCTION privlava._version() RETURNS pg_catalog.text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
AS $$ SELECT '@version@'::text $$;
