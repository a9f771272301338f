-- A table's role: private until it is marked public or skipped.

-- Forgets the settings of what was dropped, and records today's names for the rest. Every function
-- that changes a setting starts with it.
CREATE FUNCTION privlava.refresh_settings() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  -- One writer at a time, so that what a function checks still holds when it commits.
  LOCK privlava._stored_keys IN SHARE ROW EXCLUSIVE MODE;

  DELETE FROM privlava._stored_marks WHERE relation NOT IN (SELECT relation FROM privlava.table_settings);
  UPDATE privlava._stored_marks
  SET written_at = now(), written_oid = relation, outline = privlava._table_outline(relation)
  WHERE (written_oid, outline) <> (relation::oid, privlava._table_outline(relation));

  DELETE FROM privlava._stored_columns
  WHERE privlava._column_names(relation, numbers) IS NULL
    OR NOT privlava._is_same_table(relation, birth, tableoid, era);
  UPDATE privlava._stored_columns SET column_name = (privlava._column_names(relation, numbers))[1]
  WHERE ARRAY[column_name] <> privlava._column_names(relation, numbers);

  DELETE FROM privlava._stored_keys
  WHERE privlava._column_names(relation, numbers) IS NULL
    OR privlava._column_names(parent, parent_numbers) IS NULL
    OR NOT privlava._is_same_table(relation, birth, tableoid, era);
  UPDATE privlava._stored_keys
  SET columns = privlava._column_names(relation, numbers),
    parent_columns = privlava._column_names(parent, parent_numbers)
  WHERE (columns, parent_columns)
    <> (privlava._column_names(relation, numbers), privlava._column_names(parent, parent_numbers));
  DELETE FROM privlava._stored_keys s WHERE declared_name IS NULL AND NOT EXISTS (
    SELECT FROM privlava._keys_of(s.relation) k
    WHERE (k.columns, k.parent, k.parent_columns) = (s.columns, s.parent, s.parent_columns));
END
$$;

CREATE FUNCTION privlava._require_table(relation regclass) RETURNS void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  c pg_class;
BEGIN
  SELECT * INTO c FROM pg_class WHERE oid = relation;
  IF relation IS NULL THEN
    RAISE null_value_not_allowed USING MESSAGE = 'the table must not be NULL',
      HINT = 'Give its name, such as ''public.country''.';
  ELSIF NOT FOUND THEN
    RAISE undefined_table USING MESSAGE = format('there is no table with OID %s', relation),
      HINT = 'Give its name, such as ''public.country''.';
  ELSIF c.relispartition AND c.relkind IN ('r', 'p', 'f') THEN
    RAISE wrong_object_type USING MESSAGE = format('%s is a partition', relation),
      HINT = format('A setting covers a whole table. Give %s instead.', pg_partition_root(relation));
  ELSIF c.relkind NOT IN ('r', 'p') THEN
    RAISE wrong_object_type USING
      MESSAGE = format('%s is not an ordinary table', pg_describe_object('pg_class'::regclass, c.oid, 0)),
      HINT = 'Only tables have settings. Views are rebuilt over the mirror, and foreign tables are left out.';
  ELSIF c.relpersistence = 't' OR c.oid < 16384 OR c.relnamespace = 'privlava'::regnamespace THEN
    RAISE wrong_object_type USING MESSAGE = format('%s is a temporary or a system table', relation),
      HINT = 'Give a table of the schema that you want to mirror.';
  END IF;
END
$$;

-- On the table itself, so that it also binds whoever writes there directly. Anyone may bring a mark
-- that is in force up to date.
CREATE FUNCTION privlava._require_owner() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  owner regrole := (SELECT relowner FROM pg_class WHERE oid = NEW.relation);
BEGIN
  IF NOT pg_has_role(owner, 'USAGE') AND NOT EXISTS (
    SELECT FROM privlava.table_settings
    WHERE TG_OP = 'UPDATE' AND relation = OLD.relation AND relation = NEW.relation AND role = 'public'
  ) THEN
    RAISE insufficient_privilege USING
      MESSAGE = format('only the owner of table %s may mark it public', NEW.relation),
      DETAIL = 'A public table is copied into the mirror as it is.',
      HINT = format('Ask %s to run: SELECT privlava.mark_public(%L);', owner, NEW.relation);
  END IF;
  RETURN NEW;
END
$$;

CREATE TRIGGER require_owner BEFORE INSERT OR UPDATE ON privlava._stored_marks
FOR EACH ROW WHEN (NEW.role OPERATOR(pg_catalog.=) 'public') EXECUTE FUNCTION privlava._require_owner();

GRANT INSERT, UPDATE, DELETE ON privlava._stored_marks TO privlava_curator;
GRANT INSERT, UPDATE, DELETE ON privlava._stored_columns TO privlava_curator;
GRANT INSERT, UPDATE, DELETE ON privlava._stored_keys TO privlava_curator;

CREATE FUNCTION privlava._mark(tables regclass[], new_role text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  PERFORM privlava._require_table(t) FROM unnest(coalesce(tables, '{NULL}')) AS t;
  PERFORM privlava.refresh_settings();
  DELETE FROM privlava._stored_marks WHERE relation = ANY (tables);
  INSERT INTO privlava._stored_marks (relation, role, written_at, written_oid, outline)
  SELECT DISTINCT t, new_role, now(), t::oid, privlava._table_outline(t)
  FROM unnest(tables) AS t WHERE new_role <> 'private';
END
$$;

CREATE FUNCTION privlava.mark_public(VARIADIC tables regclass[]) RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$ SELECT privlava._mark(tables, 'public') $$;
COMMENT ON FUNCTION privlava.mark_public IS 'Copy these tables into the mirror as they are';

CREATE FUNCTION privlava.mark_private(VARIADIC tables regclass[]) RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$ SELECT privlava._mark(tables, 'private') $$;
COMMENT ON FUNCTION privlava.mark_private IS 'Synthesize these tables, as is the default';

CREATE FUNCTION privlava.mark_skipped(VARIADIC tables regclass[]) RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$ SELECT privlava._mark(tables, 'skipped') $$;
COMMENT ON FUNCTION privlava.mark_skipped IS 'Leave these tables empty in the mirror';
