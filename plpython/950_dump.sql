-- pg_dump skips the rows of an extension's tables unless they are registered.
DO $$
DECLARE
  relation pg_catalog.regclass;
BEGIN
  SET LOCAL search_path = pg_catalog, pg_temp;
  FOR relation IN
    SELECT c.oid FROM pg_class c, pg_extension e
    WHERE c.relnamespace = 'privlava'::regnamespace AND c.relkind IN ('r', 'S')
      AND c.relname <> 'turns' AND e.extname = 'privlava'
      AND c.oid <> ALL (coalesce(e.extconfig, '{}'))
  LOOP
    PERFORM pg_extension_config_dump(relation, '');
  END LOOP;
END
$$;
