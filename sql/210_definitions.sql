-- The statements that would create an object again, and what they depend on. Every name in them is
-- the source's own, qualified; the engine changes those names to the mirror's.

-- Objects are passed around as 'catalog:oid'. One that another brings into being stands for that
-- other: an array or row type, a range's constructor, a constraint's index. Built-in objects give
-- NULL.
CREATE FUNCTION privlava._object_key(catalog regclass, object oid) RETURNS text
LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  maker record;
BEGIN
  IF object < 16384 OR catalog = 'pg_namespace'::regclass THEN
    RETURN NULL;
  END IF;
  SELECT refclassid, refobjid INTO maker FROM pg_depend
  WHERE classid = catalog AND objid = object AND objsubid = 0 AND refobjsubid = 0 AND deptype = 'i'
    AND catalog IN ('pg_type'::regclass, 'pg_class'::regclass, 'pg_proc'::regclass);
  RETURN CASE WHEN FOUND THEN privlava._object_key(maker.refclassid, maker.refobjid)
    ELSE format('%s:%s', catalog, object) END;
END
$$;

-- What must exist before an object: all that it, or a piece of it, depends on.
CREATE FUNCTION privlava._object_needs(catalog regclass, object oid) RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN ARRAY(
    WITH piece (classid, objid) AS (
      SELECT catalog::oid, object
      UNION ALL
      SELECT classid, objid FROM pg_depend
      WHERE refclassid = catalog AND refobjid = object AND deptype = 'i'
        -- A view's rule, a generated column's expression, a constraint's index, a composite type's
        -- fields and an operator class's members, but no identity column's sequence.
        AND (classid IN ('pg_rewrite'::regclass, 'pg_attrdef'::regclass, 'pg_amop'::regclass, 'pg_amproc'::regclass)
          OR classid = 'pg_class'::regclass AND catalog <> 'pg_class'::regclass))
    SELECT DISTINCT key
    FROM piece JOIN pg_depend d USING (classid, objid), privlava._object_key(d.refclassid, d.refobjid) AS key
    WHERE key <> format('%s:%s', catalog, object)
      AND d.refclassid <> ALL ('{pg_extension,pg_language,pg_opfamily,pg_foreign_server}'::regclass[])
      -- A sequence can do without the column that owns it.
      AND NOT (d.deptype = 'a' AND catalog = 'pg_class'::regclass
        AND EXISTS (SELECT FROM pg_sequence WHERE seqrelid = object)));
END
$$;

CREATE TYPE privlava._definition AS (
  kind text,
  schema name,
  names name[],  -- its own, then any other that it brings into being
  statements text[],
  parts text[],  -- the objects that come with it
  details json
);

CREATE FUNCTION privlava._comment_on(target text, catalog regclass, object oid, number integer DEFAULT 0)
RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN ARRAY(
    SELECT format('COMMENT ON %s IS %L', target, description) FROM pg_description
    WHERE objoid = object AND classoid = catalog AND objsubid = number);
END
$$;

CREATE FUNCTION privlava._column_comments(relation regclass) RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN ARRAY(
    SELECT format('COMMENT ON COLUMN %s.%I IS %L', relation, attname, description)
    FROM pg_description JOIN pg_attribute ON attrelid = objoid AND attnum = objsubid
    WHERE objoid = relation AND classoid = 'pg_class'::regclass ORDER BY attnum);
END
$$;

-- The columns of a table or a composite type, without their defaults.
CREATE FUNCTION privlava._column_list(relation oid) RETURNS text
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN (
    SELECT coalesce(string_agg(concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
      'COLLATE ' || nullif(attcollation, typcollation)::regcollation::text,
      CASE WHEN attgenerated <> '' THEN format('GENERATED ALWAYS AS (%s) %s', pg_get_expr(adbin, adrelid),
        CASE attgenerated WHEN 's' THEN 'STORED' ELSE 'VIRTUAL' END) END,
      CASE WHEN attnotnull THEN 'NOT NULL' END), ', ' ORDER BY attnum), '')
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped);
END
$$;

CREATE FUNCTION privlava._with_options(options text[]) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT 'WITH (' || string_agg(format('%I = %L', option_name, option_value), ', ') || ')'
  FROM pg_options_to_table(options)
$$;

-- The relations that a stored query reads, with NULL for built-in ones, of which pg_depend has no record.
CREATE FUNCTION privlava._relations_read(query text) RETURNS text[]
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT ARRAY(
    SELECT DISTINCT privlava._object_key('pg_class', relid[1]::oid)
    FROM regexp_matches(query, ':relid ([1-9][0-9]*) ', 'g') AS relid)
$$;

-- The query of a view or the body of a function, in which the source's names are not qualified.
-- With them qualified, "schema.table" could not be told from "table.column".
CREATE FUNCTION privlava._query_text(source name, view oid, routine oid) RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  path text := format('pg_catalog, %I, pg_temp', source);
BEGIN
  -- Nothing that the source defines can be called from here on. The SET clause undoes this.
  PERFORM pg_catalog.set_config('search_path', path, true);
  RETURN coalesce(pg_catalog.pg_get_viewdef(view), pg_catalog.pg_get_function_sqlbody(routine));
END
$$;
