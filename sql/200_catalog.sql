-- Tables, columns, types, constraints and keys, read from the catalog. The pinned search_path makes
-- every name in an expression come out qualified. Fields that not every supported version of
-- PostgreSQL has are read through to_jsonb.

CREATE FUNCTION privlava._root_table(relation oid) RETURNS oid
LANGUAGE sql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
  SELECT coalesce(pg_partition_root(relation)::oid, relation)
$$;

-- Each table with its partitions, at any depth.
CREATE FUNCTION privlava._catalog_partitions(tables oid[])
RETURNS TABLE (
  root oid, relation oid, schema name, name name, parent oid, is_leaf boolean, bound text,
  condition text, key_columns name[])
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  WITH RECURSIVE tree (root, relation, parent) AS (
    SELECT t, t, NULL::oid FROM unnest(tables) AS t
    UNION ALL
    SELECT tree.root, i.inhrelid, i.inhparent
    FROM tree
    JOIN pg_inherits i ON i.inhparent = tree.relation
    JOIN pg_class c ON c.oid = i.inhrelid AND c.relispartition)
  SELECT tree.root, c.oid, n.nspname, c.relname, tree.parent, c.relkind <> 'p',
    pg_get_expr(c.relpartbound, c.oid), pg_get_partition_constraintdef(c.oid),
    -- A partition key's columns depend internally on their table.
    ARRAY(
      SELECT a.attname FROM pg_depend d
      JOIN pg_attribute a ON a.attrelid = d.objid AND a.attnum = d.objsubid
      WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.objsubid > 0 AND d.deptype = 'i')
  FROM tree
  JOIN pg_class c ON c.oid = tree.relation
  JOIN pg_namespace n ON n.oid = c.relnamespace
$$;

-- The source's tables, and those elsewhere that they refer to or inherit from.
CREATE FUNCTION privlava._catalog_tables(source name)
RETURNS TABLE (
  relation oid, id text, qualified_name text, schema name, name name, is_partitioned boolean, role text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  WITH RECURSIVE edge (child, parent) AS MATERIALIZED (
    SELECT privlava._root_table(conrelid), privlava._root_table(confrelid)
    FROM pg_constraint WHERE contype = 'f' AND conparentid = 0
    UNION
    SELECT relation, parent FROM privlava.key_settings WHERE declared_name IS NOT NULL
    UNION
    SELECT inhrelid, inhparent
    FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid AND NOT c.relispartition
  ), reached (relation) AS (
    SELECT privlava._root_table(c.oid)
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = source AND c.relkind IN ('r', 'p') AND NOT EXISTS (
      SELECT FROM pg_depend
      WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
    UNION
    SELECT edge.parent FROM reached JOIN edge ON edge.child = reached.relation)
  SELECT c.oid,
    CASE WHEN n.nspname = source THEN quote_ident(c.relname) ELSE c.oid::regclass::text END,
    c.oid::regclass::text, n.nspname, c.relname, c.relkind = 'p', coalesce(s.role, 'private')
  FROM reached
  JOIN pg_class c ON c.oid = reached.relation AND c.relkind IN ('r', 'p')
  JOIN pg_namespace n ON n.oid = c.relnamespace
  LEFT JOIN privlava.table_settings s ON s.relation = c.oid
$$;

CREATE FUNCTION privlava._catalog_columns(tables oid[])
RETURNS TABLE (
  relation oid, number smallint, name name, type oid, modifier integer, not_null boolean,
  is_identity boolean, is_generated boolean, expression text, collation_name text,
  lower text, upper text, categories text[], placeholder text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT a.attrelid, a.attnum, a.attname, a.atttypid, a.atttypmod, a.attnotnull,
    a.attidentity <> '', a.attgenerated <> '', pg_get_expr(d.adbin, d.adrelid),
    nullif(nullif(a.attcollation, 0), '"default"'::regcollation)::regcollation::text,
    s.lower, s.upper, s.categories, s.placeholder
  FROM unnest(tables) AS t
  JOIN pg_attribute a ON a.attrelid = t AND a.attnum > 0 AND NOT a.attisdropped
  LEFT JOIN pg_attrdef d ON d.adrelid = t AND d.adnum = a.attnum
  LEFT JOIN privlava.column_settings s ON s.relation = t AND s.column_name = a.attname
$$;

-- What a type is made of: a domain's base, an array's element, a range's subtype or a row's fields.
CREATE FUNCTION privlava._type_parts(type oid, modifier integer)
RETURNS TABLE (place integer, name name, part oid, part_modifier integer)
LANGUAGE sql STABLE ROWS 2 SET search_path = pg_catalog, pg_temp AS $$
  SELECT 0, NULL::name, typbasetype, typtypmod FROM pg_type WHERE oid = type AND typtype = 'd'
  UNION ALL
  SELECT 0, NULL, e.oid, modifier
  FROM pg_type t JOIN pg_type e ON e.oid = t.typelem AND e.typarray = t.oid WHERE t.oid = type
  UNION ALL
  SELECT 0, NULL, rngsubtype, -1 FROM pg_range WHERE type IN (rngtypid, rngmultitypid)
  UNION ALL
  SELECT attnum, attname, atttypid, atttypmod
  FROM pg_type t JOIN pg_attribute ON attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped
  WHERE t.oid = type
$$;

-- The types of these tables' columns, with all that they are made of.
CREATE FUNCTION privlava._catalog_types(tables oid[])
RETURNS TABLE (
  type oid, modifier integer, sql text, name name, kind "char", not_null boolean, labels name[],
  parts json, checks json)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  WITH RECURSIVE used (type, modifier) AS (
    SELECT atttypid, atttypmod FROM pg_attribute
    WHERE attrelid = ANY (tables) AND attnum > 0 AND NOT attisdropped
    UNION
    SELECT p.part, p.part_modifier FROM used, privlava._type_parts(used.type, used.modifier) p)
  SELECT t.oid, used.modifier, format_type(t.oid, used.modifier), t.typname, t.typtype, t.typnotnull,
    ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder),
    (SELECT coalesce(json_agg(p ORDER BY p.place), '[]') FROM privlava._type_parts(t.oid, used.modifier) p),
    (SELECT coalesce(json_object_agg(conname, pg_get_expr(conbin, 0) ORDER BY conname), '{}')
     FROM pg_constraint WHERE contypid = t.oid AND contype = 'c')
  FROM used JOIN pg_type t ON t.oid = used.type
$$;

-- The columns that a stored expression reads. A reference to the whole row reads them all.
CREATE FUNCTION privlava._columns_read(relation oid, expression text) RETURNS name[]
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT ARRAY(
    SELECT attname FROM pg_attribute
    WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped
      AND (strpos(expression, format(':varattno %s ', attnum)) > 0 OR strpos(expression, ':varattno 0 ') > 0)
    ORDER BY attnum)
$$;

-- A partition's CHECKs leave out those that it has from its parent.
CREATE FUNCTION privlava._catalog_checks(tables oid[])
RETURNS TABLE (relation oid, name name, expression text, columns name[])
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT k.conrelid, k.conname, pg_get_expr(k.conbin, k.conrelid),
    privlava._columns_read(k.conrelid, k.conbin::text)
  FROM pg_constraint k JOIN pg_class c ON c.oid = k.conrelid
  WHERE k.conrelid = ANY (tables) AND k.contype = 'c' AND NOT (c.relispartition AND k.coninhcount > 0)
    AND to_jsonb(k) ->> 'conenforced' IS DISTINCT FROM 'false'
$$;

-- An index's keys. The collation is given where it is not the column's, the operator class where it
-- is not a default one.
CREATE FUNCTION privlava._index_elements(index oid)
RETURNS TABLE (
  place integer, column_name name, expression text, collation_name text, is_deterministic boolean,
  operator_class text, operator text)
LANGUAGE sql STABLE ROWS 2 SET search_path = pg_catalog, pg_temp AS $$
  SELECT place, a.attname, pg_get_indexdef(i.indexrelid, place, false),
    CASE WHEN l.oid IS DISTINCT FROM coalesce(a.attcollation, '"default"'::regcollation)
      THEN l.oid::regcollation::text END,
    coalesce(l.collisdeterministic, true),
    CASE WHEN NOT c.opcdefault THEN format('%s.%I', c.opcnamespace::regnamespace, c.opcname) END,
    (SELECT format('OPERATOR(%s.%s)', o.oprnamespace::regnamespace, o.oprname)
     FROM pg_constraint k JOIN pg_operator o ON o.oid = k.conexclop[place]
     WHERE k.conrelid = i.indrelid AND k.conindid = i.indexrelid)
  FROM pg_index i
  CROSS JOIN generate_series(1, i.indnkeyatts) AS place
  JOIN pg_opclass c ON c.oid = i.indclass[place - 1]
  -- The limits keep the planner, which expects a long series, from hashing whole catalogs.
  LEFT JOIN LATERAL (
    SELECT * FROM pg_attribute WHERE attrelid = i.indrelid AND attnum = i.indkey[place - 1] LIMIT 1) a ON true
  LEFT JOIN LATERAL (SELECT * FROM pg_collation WHERE oid = i.indcollation[place - 1] LIMIT 1) l ON true
  WHERE i.indexrelid = index
$$;

-- Valid indexes, but for those that are a partition's share of its parent's.
CREATE FUNCTION privlava._catalog_indexes(tables oid[])
RETURNS TABLE (
  relation oid, name name, method name, is_unique boolean, is_primary boolean, nulls_distinct boolean,
  elements json, expression_columns name[], predicate text, predicate_columns name[])
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT i.indrelid, c.relname, m.amname, i.indisunique OR i.indisexclusion, i.indisprimary,
    to_jsonb(i) ->> 'indnullsnotdistinct' IS DISTINCT FROM 'true',
    (SELECT json_agg(e ORDER BY e.place) FROM privlava._index_elements(i.indexrelid) e),
    privlava._columns_read(i.indrelid, i.indexprs::text),
    pg_get_expr(i.indpred, i.indrelid), privlava._columns_read(i.indrelid, i.indpred::text)
  FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam
  WHERE i.indrelid = ANY (tables) AND i.indisvalid AND NOT EXISTS (
    SELECT FROM pg_inherits h JOIN pg_index p ON p.indexrelid = h.inhparent
    WHERE h.inhrelid = i.indexrelid AND p.indisvalid)
$$;

-- Foreign keys, from the catalog and from declare_foreign_key, with the DBA's settings.
CREATE FUNCTION privlava._catalog_foreign_keys(tables oid[])
RETURNS TABLE (
  relation oid, name name, columns name[], parent oid, parent_columns name[], match_full boolean,
  cascades boolean, validated boolean, declared boolean, owner boolean, max_children integer)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  WITH setting AS MATERIALIZED (SELECT * FROM privlava.key_settings)
  SELECT k.conrelid, k.conname, names, k.confrelid, parent_names, k.confmatchtype = 'f',
    k.confdeltype = 'c', k.convalidated, false, s.owner, s.max_children
  FROM pg_constraint k
  CROSS JOIN privlava._column_names(k.conrelid, k.conkey) AS names
  CROSS JOIN privlava._column_names(k.confrelid, k.confkey) AS parent_names
  LEFT JOIN setting s ON s.columns = names AND s.parent_columns = parent_names
    AND s.relation = privlava._root_table(k.conrelid) AND s.parent = privlava._root_table(k.confrelid)
  WHERE k.conrelid = ANY (tables) AND k.contype = 'f' AND k.conparentid = 0
  UNION ALL
  SELECT relation, declared_name, columns, parent, parent_columns, false, false, false, true, owner,
    max_children
  FROM setting WHERE relation = ANY (tables) AND declared_name IS NOT NULL
$$;

-- The names that objects of other schemas cannot have in the mirror.
CREATE FUNCTION privlava._catalog_names(source name) RETURNS SETOF name
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = source
  UNION
  SELECT typname FROM pg_type JOIN pg_namespace n ON n.oid = typnamespace WHERE nspname = source
  UNION
  SELECT proname FROM pg_proc JOIN pg_namespace n ON n.oid = pronamespace WHERE nspname = source
$$;
