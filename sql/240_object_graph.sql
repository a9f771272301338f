-- What the engine calls to find out which objects a mirror needs.

-- An extension's function is taken at its word when it says that it is IMMUTABLE. So is compiled code
-- that returns one value and has no argument that could name a table, such as a generator of ids.
CREATE FUNCTION privlava._is_self_contained(routine oid) RETURNS boolean
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT provolatile = 'i' OR lanname = 'c' AND NOT proretset AND proargmodes IS NULL
    AND proargtypes::oid[] <@ '{int2,int4,int8,numeric,float4,float8,uuid,date,timestamp,timestamptz}'::regtype[]::oid[]
  FROM pg_proc p JOIN pg_language l ON l.oid = prolang WHERE p.oid = routine
$$;

-- One row for each key. An object that the mirror cannot have a copy of has no kind. `casts` are the
-- functions among its needs that a user's cast calls.
CREATE FUNCTION privlava._catalog_definitions(keys text[], source name)
RETURNS TABLE (
  key text, label text, extension name, is_self_contained boolean, needs text[], casts name[],
  kind text, schema name, names name[], statements text[], parts text[], details json)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  catalog regclass;
  object oid;
  defined privlava._definition;
  cast_keys text[];
  cast_names name[];
BEGIN
  SELECT array_agg('pg_proc:' || p.oid), array_agg(proname) INTO cast_keys, cast_names
  FROM pg_cast JOIN pg_proc p ON p.oid = castfunc
  WHERE p.oid >= 16384 AND NOT EXISTS (
    SELECT FROM pg_depend WHERE classid = p.tableoid AND objid = p.oid AND deptype IN ('e', 'i'));
  FOREACH key IN ARRAY keys LOOP
    catalog := split_part(key, ':', 1);
    object := split_part(key, ':', 2);
    SELECT extname INTO extension FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
    WHERE classid = catalog AND objid = object AND deptype = 'e';
    is_self_contained := extension IS NULL OR catalog <> 'pg_proc'::regclass OR privlava._is_self_contained(object);
    defined := CASE
      WHEN catalog = 'pg_class'::regclass THEN privlava._define_relation(object, source)
      WHEN extension IS NOT NULL THEN NULL
      WHEN catalog = 'pg_attrdef'::regclass THEN privlava._define_default(object)
      WHEN catalog = 'pg_constraint'::regclass THEN privlava._define_constraint(object)
      WHEN catalog = 'pg_type'::regclass THEN privlava._define_type(object)
      WHEN catalog = 'pg_proc'::regclass THEN privlava._define_function(object, source)
      WHEN catalog = 'pg_operator'::regclass THEN privlava._define_operator(object)
      WHEN catalog = 'pg_collation'::regclass THEN privlava._define_collation(object)
      WHEN catalog = 'pg_ts_dict'::regclass THEN privlava._define_dictionary(object)
      WHEN catalog = 'pg_ts_config'::regclass THEN privlava._define_search_configuration(object) END;
    label := pg_describe_object(catalog, object, 0);
    schema := coalesce(defined.schema, (parse_ident((pg_identify_object(catalog, object, 0)).schema))[1]);
    needs := privlava._object_needs(catalog, object);
    casts := ARRAY(SELECT c.name FROM unnest(cast_keys, cast_names) AS c (key, name) WHERE c.key = ANY (needs));
    kind := defined.kind;
    names := coalesce(defined.names, '{}');
    statements := coalesce(defined.statements, '{}');
    parts := coalesce(defined.parts, '{}');
    details := coalesce(defined.details, '{}');
    RETURN NEXT;
  END LOOP;
END
$$;

-- The source's relations and types that are not an extension's.
CREATE FUNCTION privlava._catalog_contents(source name) RETURNS TABLE (key text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT DISTINCT privlava._object_key(d.classid, d.objid)
  FROM pg_namespace n
  JOIN pg_depend d ON d.refclassid = 'pg_namespace'::regclass AND d.refobjid = n.oid
  WHERE n.nspname = source AND d.classid IN ('pg_class'::regclass, 'pg_type'::regclass) AND NOT EXISTS (
    SELECT FROM pg_depend WHERE classid = d.classid AND objid = d.objid AND deptype = 'e')
$$;

-- Everything, in any schema, that has one of these names. Built-in objects have no key.
CREATE FUNCTION privlava._catalog_namesakes(names name[])
RETURNS TABLE (name name, schema name, sort text, key text, is_extension boolean)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT o.name, n.nspname, o.sort, privlava._object_key(o.catalog, o.object),
    EXISTS (SELECT FROM pg_depend WHERE classid = o.catalog AND objid = o.object AND deptype = 'e')
  FROM (
    SELECT relname, relnamespace, 'relation', tableoid, oid FROM pg_class
    WHERE relname = ANY (names) AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND relpersistence <> 't'
    UNION ALL
    SELECT typname, typnamespace, 'type', tableoid, oid FROM pg_type t
    WHERE typname = ANY (names)
      AND NOT EXISTS (SELECT FROM pg_class WHERE oid = t.typrelid AND relkind <> 'c')
    UNION ALL
    SELECT proname, pronamespace, 'function', tableoid, oid FROM pg_proc
    WHERE proname = ANY (names) AND prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
    UNION ALL
    SELECT oprname, oprnamespace, 'operator', tableoid, oid FROM pg_operator WHERE oprname = ANY (names)
    UNION ALL
    SELECT collname, collnamespace, 'collation', tableoid, oid FROM pg_collation WHERE collname = ANY (names)
    UNION ALL
    SELECT cfgname, cfgnamespace, 'search configuration', tableoid, oid FROM pg_ts_config
    WHERE cfgname = ANY (names)
  ) AS o (name, namespace, sort, catalog, object)
  JOIN pg_namespace n ON n.oid = o.namespace
$$;

CREATE FUNCTION privlava._catalog_extension_schemas() RETURNS TABLE (schema name)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT DISTINCT nspname FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace
  WHERE nspname <> 'pg_catalog'
$$;

-- Each dependency of the mirror on something that a dump of it would not bring along.
CREATE FUNCTION privlava._catalog_ties(mirror name) RETURNS TABLE (dependent text, referenced text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  WITH RECURSIVE inside (classid, objid) AS (
    SELECT tableoid, oid FROM pg_namespace WHERE nspname = mirror
    UNION
    SELECT d.classid, d.objid FROM inside, LATERAL (
      SELECT classid, objid FROM pg_depend
      WHERE refclassid = inside.classid AND refobjid = inside.objid
        AND (deptype <> 'n' OR refclassid = 'pg_namespace'::regclass) OFFSET 0) d
  ), outside (classid, objid) AS MATERIALIZED (
    SELECT d.refclassid, d.refobjid FROM inside, LATERAL (
      SELECT refclassid, refobjid FROM pg_depend
      WHERE classid = inside.classid AND objid = inside.objid AND refobjid >= 16384 OFFSET 0) d
    EXCEPT
    TABLE inside)
  SELECT pg_describe_object(d.classid, d.objid, d.objsubid), pg_describe_object(o.classid, o.objid, 0)
  FROM outside o JOIN pg_depend d ON d.refclassid = o.classid AND d.refobjid = o.objid
  WHERE (d.classid, d.objid) IN (TABLE inside) AND (o.classid = 'pg_class'::regclass OR NOT EXISTS (
    SELECT FROM pg_depend
    WHERE deptype = 'e' AND classid = o.classid
      AND objid = split_part(privlava._object_key(o.classid, o.objid), ':', 2)::oid))
$$;
