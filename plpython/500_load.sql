-- Its body, which holds this installation's paths, is in 910_load.sql.
CREATE FUNCTION privlava._load() RETURNS pg_catalog.void
LANGUAGE plpython3u SET search_path = pg_catalog, pg_temp
AS $$ $$;
