-- Tables, views, sequences, and what belongs to them.

CREATE FUNCTION privlava._relation_parts(relation oid) RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN ARRAY(
    SELECT 'pg_attrdef:' || d.oid
    FROM pg_attrdef d JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum
    WHERE adrelid = relation AND attgenerated = ''
    UNION
    -- Adding a CHECK or a foreign key to a parent adds it to the children.
    SELECT 'pg_constraint:' || k.oid FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
    WHERE conrelid = relation AND (contype = 'f' AND conparentid = 0
      OR contype = 'c' AND conislocal AND NOT (relispartition AND coninhcount > 0))
    UNION
    SELECT privlava._object_key('pg_class', indexrelid) FROM pg_index WHERE indrelid = relation AND indisvalid
    UNION
    SELECT 'pg_class:' || objid FROM pg_depend JOIN pg_sequence ON seqrelid = objid
    WHERE refclassid = 'pg_class'::regclass AND refobjid = relation AND classid = 'pg_class'::regclass
    UNION
    SELECT 'pg_class:' || inhrelid FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid
    WHERE inhparent = relation AND relispartition);
END
$$;

-- To inherit, a table must be NOT NULL where its parent is, although it may stop being so afterwards.
CREATE FUNCTION privlava._inheritance(child regclass, parent regclass) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT concat_ws('; ',
    string_agg(format('ALTER TABLE %s ALTER %I SET NOT NULL', child, attname), '; '),
    format('ALTER TABLE %s INHERIT %s', child, parent),
    string_agg(format('ALTER TABLE %s ALTER %I DROP NOT NULL', child, attname), '; '))
  FROM pg_attribute c JOIN pg_attribute p USING (attname)
  WHERE c.attrelid = child AND p.attrelid = parent AND p.attnotnull AND NOT c.attnotnull
$$;

-- A table is made alone and then attached, which keeps its own column order and defaults. A
-- partition that is a foreign table becomes an ordinary one.
CREATE FUNCTION privlava._define_table(c pg_class) RETURNS privlava._definition
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN ROW('table', NULL::name, ARRAY[c.relname],
    concat_ws(' ', 'CREATE', CASE c.relpersistence WHEN 'u' THEN 'UNLOGGED' END, 'TABLE', c.oid::regclass,
      '(' || privlava._column_list(c.oid) || ')', 'PARTITION BY ' || pg_get_partkeydef(c.oid),
      privlava._with_options(c.reloptions))
    || ARRAY(
      SELECT CASE WHEN c.relispartition
        THEN format('ALTER TABLE %s ATTACH PARTITION %s %s', inhparent::regclass, c.oid::regclass,
          pg_get_expr(c.relpartbound, c.oid))
        ELSE privlava._inheritance(c.oid, inhparent) END
      FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno)
    || privlava._comment_on('TABLE ' || c.oid::regclass, 'pg_class', c.oid)
    || privlava._column_comments(c.oid),
    privlava._relation_parts(c.oid),
    json_build_object('root', 'pg_class:' || privlava._root_table(c.oid),
      'inherited', c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid)))::privlava._definition;
END
$$;

CREATE FUNCTION privlava._define_view(c pg_class, source name) RETURNS privlava._definition
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  kind text := CASE c.relkind WHEN 'v' THEN 'view' ELSE 'materialized view' END;
  target text := upper(kind COLLATE "C") || ' ' || c.oid::regclass;
BEGIN
  RETURN ROW(kind, NULL::name, ARRAY[c.relname],
    concat_ws(' ', 'CREATE', target, privlava._with_options(c.reloptions), 'AS')
    || privlava._comment_on(target, 'pg_class', c.oid) || privlava._column_comments(c.oid),
    privlava._relation_parts(c.oid),
    json_build_object(
      'query', rtrim(privlava._query_text(source, c.oid, NULL), ';')
        || CASE c.relkind WHEN 'm' THEN ' WITH NO DATA' ELSE '' END,
      'populated', c.relispopulated,
      'reads', (
        SELECT privlava._relations_read(ev_action::text) FROM pg_rewrite
        WHERE ev_class = c.oid AND rulename = '_RETURN')))::privlava._definition;
END
$$;

-- The position of a sequence is private, and is not read.
CREATE FUNCTION privlava._define_sequence(c pg_class) RETURNS privlava._definition
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  s pg_sequence;
  owner record;
  options text;
BEGIN
  SELECT * INTO s FROM pg_sequence WHERE seqrelid = c.oid;
  SELECT attrelid, attname, attidentity, deptype INTO owner
  FROM pg_depend JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid
  WHERE classid = 'pg_class'::regclass AND objid = c.oid AND refclassid = 'pg_class'::regclass;
  options := format('INCREMENT %s MINVALUE %s MAXVALUE %s START %s CACHE %s %s', s.seqincrement, s.seqmin,
    s.seqmax, s.seqstart, s.seqcache, CASE WHEN s.seqcycle THEN 'CYCLE' ELSE 'NO CYCLE' END);
  RETURN ROW('sequence', NULL::name, ARRAY[c.relname],
    CASE WHEN owner.deptype = 'i'
      THEN format('ALTER TABLE %s ALTER %I ADD GENERATED %s AS IDENTITY (SEQUENCE NAME %s %s)',
        owner.attrelid::regclass, owner.attname,
        CASE owner.attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END, c.oid::regclass, options)
      ELSE concat_ws(' ', 'CREATE', CASE c.relpersistence WHEN 'u' THEN 'UNLOGGED' END, 'SEQUENCE',
        c.oid::regclass, 'AS', s.seqtypid::regtype, options) END
    || privlava._comment_on('SEQUENCE ' || c.oid::regclass, 'pg_class', c.oid),
    '{}'::text[],
    json_build_object('table', 'pg_class:' || owner.attrelid, 'column', owner.attname,
      'identity', owner.deptype = 'i', 'ascending', s.seqincrement > 0, 'start', s.seqstart,
      'lowest', s.seqmin, 'highest', s.seqmax))::privlava._definition;
END
$$;

-- The statement that joins a partition's index to its parent's, if there is one.
CREATE FUNCTION privlava._index_attachment(index oid) RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN ARRAY(
    SELECT format('ALTER INDEX %s ATTACH PARTITION %s', inhparent::regclass, index::regclass)
    FROM pg_inherits JOIN pg_index ON indexrelid = inhparent WHERE inhrelid = index AND indisvalid);
END
$$;

CREATE FUNCTION privlava._define_index(c pg_class) RETURNS privlava._definition
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN ROW('index', NULL::name, ARRAY[c.relname],
    pg_get_indexdef(c.oid) || privlava._index_attachment(c.oid)
    || privlava._comment_on('INDEX ' || c.oid::regclass, 'pg_class', c.oid),
    '{}'::text[],
    (SELECT json_build_object('table', 'pg_class:' || indrelid)
     FROM pg_index WHERE indexrelid = c.oid))::privlava._definition;
END
$$;

CREATE FUNCTION privlava._define_relation(object oid, source name) RETURNS privlava._definition
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  c pg_class;
BEGIN
  SELECT * INTO c FROM pg_class WHERE oid = object;
  RETURN CASE
    WHEN c.relkind IN ('r', 'p') OR c.relkind = 'f' AND c.relispartition THEN privlava._define_table(c)
    WHEN c.relkind IN ('v', 'm') THEN privlava._define_view(c, source)
    WHEN c.relkind IN ('i', 'I') THEN privlava._define_index(c)
    WHEN c.relkind = 'S' THEN privlava._define_sequence(c) END;
END
$$;

CREATE FUNCTION privlava._define_default(object oid) RETURNS privlava._definition
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN (
    SELECT ROW('default', NULL::name, '{}'::name[],
      ARRAY[format('ALTER TABLE ONLY %s ALTER %I SET DEFAULT %s', adrelid::regclass, attname,
        pg_get_expr(adbin, adrelid))],
      '{}'::text[],
      json_build_object('table', 'pg_class:' || adrelid, 'column', attname))::privlava._definition
    FROM pg_attrdef d JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum WHERE d.oid = object);
END
$$;

CREATE FUNCTION privlava._define_constraint(object oid) RETURNS privlava._definition
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  k pg_constraint;
  is_key boolean;
  target text;
  altered text;
BEGIN
  SELECT * INTO k FROM pg_constraint WHERE oid = object;
  is_key := k.contype IN ('p', 'u', 'x');
  target := CASE WHEN k.contypid <> 0 THEN 'DOMAIN ' || k.contypid::regtype ELSE k.conrelid::regclass::text END;
  altered := CASE WHEN k.contypid <> 0 THEN 'ALTER ' WHEN is_key THEN 'ALTER TABLE ONLY ' ELSE 'ALTER TABLE ' END
    || target;
  RETURN ROW(
    CASE WHEN is_key THEN 'key' WHEN k.contype = 'f' THEN 'foreign key'
      WHEN k.contypid <> 0 THEN 'domain check' ELSE 'check' END,
    (SELECT nspname FROM pg_namespace WHERE oid = k.connamespace),
    CASE WHEN is_key THEN ARRAY[k.conname] ELSE '{}' END,
    format('%s ADD CONSTRAINT %I %s', altered, k.conname, pg_get_constraintdef(k.oid))
    || privlava._comment_on(format('CONSTRAINT %I ON %s', k.conname, target), 'pg_constraint', k.oid)
    || CASE WHEN is_key THEN privlava._index_attachment(k.conindid)
      || privlava._comment_on('INDEX ' || k.conindid::regclass, 'pg_class', k.conindid) END,
    '{}'::text[],
    json_build_object('table', 'pg_class:' || nullif(k.conrelid, 0), 'altered', altered,
      'validation', CASE WHEN NOT k.convalidated AND to_jsonb(k) ->> 'conenforced' IS DISTINCT FROM 'false'
        THEN format('%s VALIDATE CONSTRAINT %I', altered, k.conname) END))::privlava._definition;
END
$$;
