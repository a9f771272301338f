CREATE SCHEMA privlava;
COMMENT ON SCHEMA privlava IS 'Differentially private mirrors of schemas';

-- Roles belong to the cluster, so another database may have made this one already.
DO $$
BEGIN
  SET LOCAL search_path = pg_catalog, pg_temp;
  IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'privlava_curator')
     AND (SELECT rolcreaterole OR rolsuper FROM pg_roles WHERE rolname = current_user) THEN
    CREATE ROLE privlava_curator NOLOGIN;
  END IF;
EXCEPTION WHEN duplicate_object OR unique_violation THEN
  NULL;
END
$$;

CREATE FUNCTION privlava._version() RETURNS pg_catalog.text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
AS $$ SELECT NULL::text $$;
