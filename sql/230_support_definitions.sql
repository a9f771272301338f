-- Types, functions, and the other objects that tables and views are built from.

-- NULL for a base type, whose functions only a superuser could create.
CREATE FUNCTION privlava._define_type(object oid) RETURNS privlava._definition
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  t pg_type;
  r pg_range;
  creation text;
BEGIN
  SELECT * INTO t FROM pg_type WHERE oid = object;
  SELECT * INTO r FROM pg_range WHERE rngtypid = object;
  creation := CASE
    WHEN t.typtype = 'e' THEN format('CREATE TYPE %s AS ENUM (%s)', object::regtype, (
      SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder)
      FROM pg_enum WHERE enumtypid = object))
    WHEN t.typtype = 'c' THEN format('CREATE TYPE %s AS (%s)', object::regtype, privlava._column_list(t.typrelid))
    WHEN t.typtype = 'd' THEN concat_ws(' ', 'CREATE DOMAIN', object::regtype, 'AS',
      format_type(t.typbasetype, t.typtypmod), 'COLLATE ' || nullif(t.typcollation, 0)::regcollation::text,
      'DEFAULT ' || pg_get_expr(t.typdefaultbin, 0), CASE WHEN t.typnotnull THEN 'NOT NULL' END)
    WHEN t.typtype = 'r' AND r.rngcanonical = 0 THEN format('CREATE TYPE %s AS RANGE (%s)', object::regtype,
      concat_ws(', ', 'subtype = ' || r.rngsubtype::regtype,
        'multirange_type_name = ' || r.rngmultitypid::regtype,
        'subtype_opclass = ' || (
          SELECT format('%s.%I', opcnamespace::regnamespace, opcname) FROM pg_opclass WHERE oid = r.rngsubopc),
        'collation = ' || nullif(r.rngcollation, 0)::regcollation::text,
        'subtype_diff = ' || privlava._function_name(r.rngsubdiff))) END;
  IF creation IS NULL THEN
    RETURN NULL;
  END IF;
  RETURN ROW('type', NULL::name, t.typname || ARRAY(SELECT typname FROM pg_type WHERE oid = r.rngmultitypid),
    creation || privlava._comment_on('TYPE ' || object::regtype, 'pg_type', object)
    || privlava._column_comments(t.typrelid),
    ARRAY(SELECT 'pg_constraint:' || oid FROM pg_constraint WHERE contypid = object AND contype = 'c'),
    '{}'::json)::privlava._definition;
END
$$;

CREATE FUNCTION privlava._function_name(routine oid) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT format('%s.%I', pronamespace::regnamespace, proname) FROM pg_proc WHERE oid = routine
$$;

CREATE FUNCTION privlava._operator_name(operator oid) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT format('%s.%s', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = operator
$$;

-- Moving-aggregate and parallel support only change the speed, and are left out.
CREATE FUNCTION privlava._define_aggregate(p pg_proc) RETURNS privlava._definition
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT 'aggregate', NULL::name, ARRAY[p.proname],
    format('CREATE AGGREGATE %s (%s)', signature, concat_ws(', ',
      'sfunc = ' || privlava._function_name(aggtransfn), 'stype = ' || aggtranstype::regtype,
      'finalfunc = ' || privlava._function_name(aggfinalfn), CASE WHEN aggfinalextra THEN 'finalfunc_extra' END,
      'initcond = ' || quote_literal(agginitval), CASE aggkind WHEN 'h' THEN 'hypothetical' END))
    || privlava._comment_on('AGGREGATE ' || signature, 'pg_proc', p.oid),
    '{}'::text[], '{}'::json
  FROM pg_aggregate, format('%s(%s)', privlava._function_name(p.oid),
    coalesce(nullif(pg_get_function_arguments(p.oid), ''), '*')) AS signature
  WHERE aggfnoid = p.oid
$$;

-- The first statement lacks the body. A copy is never SECURITY DEFINER, since its owner changes.
CREATE FUNCTION privlava._define_function(object oid, source name) RETURNS privlava._definition
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  p pg_proc;
  language name;
BEGIN
  SELECT * INTO p FROM pg_proc WHERE oid = object;
  SELECT lanname INTO language FROM pg_language WHERE oid = p.prolang;
  IF p.prokind = 'a' THEN
    RETURN privlava._define_aggregate(p);
  ELSIF p.prokind <> 'f' THEN
    RETURN NULL;
  END IF;
  RETURN ROW('function', NULL::name, ARRAY[p.proname],
    concat_ws(' ',
      format('CREATE FUNCTION %s(%s) RETURNS %s LANGUAGE %I COST %s', privlava._function_name(object),
        pg_get_function_arguments(object), pg_get_function_result(object), language, p.procost),
      'ROWS ' || nullif(p.prorows, 0), CASE WHEN p.proisstrict THEN 'STRICT' END,
      CASE p.provolatile WHEN 'i' THEN 'IMMUTABLE' WHEN 's' THEN 'STABLE' END,
      CASE p.proparallel WHEN 's' THEN 'PARALLEL SAFE' WHEN 'r' THEN 'PARALLEL RESTRICTED' END)
    || privlava._comment_on('FUNCTION ' || object::regprocedure, 'pg_proc', object),
    '{}'::text[],
    json_build_object('language', language,
      'settings', (
        SELECT coalesce(json_object_agg(option_name, option_value), '{}') FROM pg_options_to_table(p.proconfig)),
      'body', CASE WHEN p.prosqlbody IS NULL THEN p.prosrc END,
      'query', privlava._query_text(source, NULL, object),
      'reads', privlava._relations_read(p.prosqlbody::text)))::privlava._definition;
END
$$;

-- Hints for the planner are left out, since they would need further operators.
CREATE FUNCTION privlava._define_operator(object oid) RETURNS privlava._definition
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT 'operator', NULL::name, ARRAY[oprname],
    format('CREATE OPERATOR %s (%s)', privlava._operator_name(oid), concat_ws(', ',
      'function = ' || privlava._function_name(oprcode), 'leftarg = ' || nullif(oprleft, 0)::regtype,
      'rightarg = ' || oprright::regtype,
      -- An exclusion constraint insists on this one.
      CASE WHEN oprcom = oid THEN format('commutator = OPERATOR(%s)', privlava._operator_name(oid)) END))
    || privlava._comment_on('OPERATOR ' || oid::regoperator, 'pg_operator', oid),
    '{}'::text[], '{}'::json
  FROM pg_operator WHERE oid = object
$$;

CREATE FUNCTION privlava._define_collation(object oid) RETURNS privlava._definition
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT 'collation', NULL::name, ARRAY[collname],
    ARRAY[format('CREATE COLLATION %s FROM', oid::regcollation)]
    || privlava._comment_on('COLLATION ' || oid::regcollation, 'pg_collation', oid),
    '{}'::text[], json_build_object('original', oid::regcollation::text)
  FROM pg_collation WHERE oid = object
$$;

CREATE FUNCTION privlava._define_dictionary(object oid) RETURNS privlava._definition
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT 'dictionary', NULL::name, ARRAY[dictname],
    ARRAY[format('CREATE TEXT SEARCH DICTIONARY %s (%s)', d.oid::regdictionary,
      concat_ws(', ', format('template = %s.%I', tmplnamespace::regnamespace, tmplname), dictinitoption))],
    '{}'::text[], '{}'::json
  FROM pg_ts_dict d JOIN pg_ts_template t ON t.oid = dicttemplate WHERE d.oid = object
$$;

CREATE FUNCTION privlava._define_search_configuration(object oid) RETURNS privlava._definition
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT 'search configuration', NULL::name, ARRAY[cfgname],
    format('CREATE TEXT SEARCH CONFIGURATION %s (parser = %s.%I)', c.oid::regconfig,
      prsnamespace::regnamespace, prsname)
    || ARRAY(
      SELECT format('ALTER TEXT SEARCH CONFIGURATION %s ADD MAPPING FOR %I WITH %s', c.oid::regconfig, alias,
        string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno))
      FROM pg_ts_config_map JOIN ts_token_type(cfgparser) ON tokid = maptokentype
      WHERE mapcfg = c.oid GROUP BY alias ORDER BY alias),
    '{}'::text[], '{}'::json
  FROM pg_ts_config c JOIN pg_ts_parser p ON p.oid = cfgparser WHERE c.oid = object
$$;
