-- Tuning a foreign key, and declaring one that the catalog lacks.

-- A table's keys: its own, its partitions' and the declared ones.
CREATE FUNCTION privlava._keys_of(relation regclass)
RETURNS TABLE (name name, columns name[], parent regclass, parent_columns name[])
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT conname, privlava._column_names(conrelid, conkey),
    coalesce(pg_partition_root(confrelid), confrelid::regclass), privlava._column_names(confrelid, confkey)
  FROM pg_constraint
  WHERE contype = 'f' AND conparentid = 0
    AND conrelid = ANY (relation || ARRAY(SELECT relid FROM pg_partition_tree(relation)))
  UNION
  SELECT declared_name, s.columns, s.parent, s.parent_columns FROM privlava.key_settings s
  WHERE s.relation = _keys_of.relation AND declared_name IS NOT NULL
$$;

CREATE FUNCTION privlava._require_key(
  relation regclass, constraint_name name, OUT columns name[], OUT parent regclass, OUT parent_columns name[])
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  PERFORM privlava._require_table(relation);
  PERFORM privlava.refresh_settings();
  SELECT k.columns, k.parent, k.parent_columns INTO columns, parent, parent_columns
  FROM privlava._keys_of(relation) k WHERE k.name = constraint_name ORDER BY k.columns;
  IF NOT FOUND THEN
    RAISE undefined_object USING
      MESSAGE = format('table %s has no foreign key called %L', relation, constraint_name),
      HINT = (
        SELECT coalesce('Its keys are: ' || string_agg(quote_literal(k.name), ', ' ORDER BY k.name) || '.',
          'It has none. privlava.declare_foreign_key adds one.')
        FROM privlava._keys_of(relation) k);
  END IF;
END
$$;

CREATE FUNCTION privlava.set_foreign_key(
  relation regclass, constraint_name name, owner boolean DEFAULT NULL, max_children integer DEFAULT NULL
) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_column
DECLARE
  key record := privlava._require_key(relation, constraint_name);
BEGIN
  IF owner IS NULL AND max_children IS NULL THEN
    RAISE invalid_parameter_value USING MESSAGE = 'give owner, max_children or both',
      HINT = format('To remove them: SELECT privlava.reset_foreign_key(%L, %L);', relation, constraint_name);
  ELSIF max_children < 1 THEN
    RAISE invalid_parameter_value USING MESSAGE = 'max_children must be at least 1',
      HINT = 'Give the most rows that any one parent can have.';
  ELSIF owner AND key.parent = relation THEN
    RAISE invalid_parameter_value USING
      MESSAGE = format('foreign key %I refers to its own table, so it cannot be the owner key', constraint_name),
      HINT = 'Choose a key to another table.';
  END IF;
  -- A table has one owner key.
  UPDATE privlava._stored_keys SET owner = NULL
  WHERE set_foreign_key.owner AND owner AND relation = set_foreign_key.relation;
  INSERT INTO privlava._stored_keys AS s (relation, columns, parent, parent_columns, owner, max_children)
  VALUES (set_foreign_key.relation, key.columns, key.parent, key.parent_columns, set_foreign_key.owner,
    set_foreign_key.max_children)
  ON CONFLICT (relation, numbers, parent, parent_numbers) DO UPDATE
  SET owner = coalesce(excluded.owner, s.owner), max_children = coalesce(excluded.max_children, s.max_children);
END
$$;
COMMENT ON FUNCTION privlava.set_foreign_key IS 'Choose a table''s owner key, or promise a limit on a key''s children';

CREATE FUNCTION privlava.reset_foreign_key(relation regclass, constraint_name name) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  key record := privlava._require_key(relation, constraint_name);
BEGIN
  DELETE FROM privlava._stored_keys s
  WHERE (s.relation, s.columns, s.parent, s.parent_columns)
    = (reset_foreign_key.relation, key.columns, key.parent, key.parent_columns);
END
$$;
COMMENT ON FUNCTION privlava.reset_foreign_key IS 'Undo set_foreign_key and declare_foreign_key';

CREATE FUNCTION privlava._key_columns(index pg_index) RETURNS name[]
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT privlava._column_names(index.indrelid, (index.indkey::smallint[])[0:index.indnkeyatts - 1])
$$;

-- Holds a declared key to what PostgreSQL asks of a real one. Were the parent's columns not unique,
-- removing one unit could hand its rows to another. A run asks again.
CREATE FUNCTION privlava._check_declared_key(
  relation regclass, columns name[], parent regclass, parent_columns name[]
) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  pair record;
BEGIN
  IF cardinality(columns) <> cardinality(parent_columns)
     OR cardinality(columns) <> (SELECT count(DISTINCT name) FROM unnest(columns) AS name) THEN
    RAISE invalid_foreign_key USING MESSAGE = 'the columns do not pair up with the parent''s',
      HINT = format('Give one distinct column for each of %s (%s).', parent, array_to_string(parent_columns, ', '));
  END IF;
  FOR pair IN
    SELECT name, parent_name,
      (privlava._base_type((privlava._require_column(relation, name)).atttypid, -1)).type::regtype,
      (privlava._base_type((privlava._require_column(parent, parent_name)).atttypid, -1)).type::regtype AS parent_type
    FROM unnest(columns, parent_columns) AS paired (name, parent_name)
  LOOP
    IF pair.type <> pair.parent_type AND NOT (
      ARRAY[pair.type, pair.parent_type] <@ '{int2,int4,int8,numeric}'
      OR ARRAY[pair.type, pair.parent_type] <@ '{text,varchar}'
    ) THEN
      RAISE datatype_mismatch USING
        MESSAGE = format('column %I of type %s cannot refer to column %I of type %s', pair.name, pair.type,
          pair.parent_name, pair.parent_type),
        HINT = 'Pair columns of one type, whole or decimal numbers, or text with varchar.';
    END IF;
  END LOOP;
  IF NOT EXISTS (
    SELECT FROM pg_index i, privlava._key_columns(i) AS names
    WHERE indrelid = parent AND indisunique AND indisvalid AND indimmediate AND indpred IS NULL
      AND names @> parent_columns AND names <@ parent_columns AND cardinality(names) = cardinality(parent_columns)
  ) THEN
    RAISE invalid_foreign_key USING
      MESSAGE = format('table %s has no unique key on (%s)', parent, array_to_string(parent_columns, ', ')),
      HINT = 'Refer to its primary key or a UNIQUE constraint, or add one.';
  END IF;
END
$$;

CREATE FUNCTION privlava.declare_foreign_key(
  relation regclass, columns text[], parent regclass, parent_columns text[] DEFAULT NULL,
  constraint_name name DEFAULT NULL
) RETURNS name
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  names name[] := ARRAY(SELECT unnest(columns));
  parent_names name[] := CASE WHEN parent_columns IS NOT NULL THEN ARRAY(SELECT unnest(parent_columns))::name[]
    ELSE (SELECT privlava._key_columns(i) FROM pg_index i WHERE indrelid = parent AND indisprimary) END;
  key_name name := coalesce(constraint_name,
    concat_ws('_', (privlava._table_outline(relation))[1], array_to_string(names, '_'), 'fkey'));
  existing name;
BEGIN
  PERFORM privlava._require_table(relation), privlava._require_table(parent), privlava.refresh_settings();
  IF parent_names IS NULL THEN
    RAISE invalid_foreign_key USING MESSAGE = format('table %s has no primary key', parent),
      HINT = 'Name a unique key of it in parent_columns.';
  END IF;
  PERFORM privlava._check_declared_key(relation, names, parent, parent_names);
  SELECT k.name INTO existing FROM privlava._keys_of(relation) k
  WHERE k.name = key_name
    OR (k.columns, k.parent, k.parent_columns) = (names, declare_foreign_key.parent, parent_names);
  IF FOUND THEN
    RAISE duplicate_object USING MESSAGE = format('table %s already has foreign key %I', relation, existing),
      HINT = 'If this is a different key, give it another constraint_name.';
  END IF;
  INSERT INTO privlava._stored_keys (relation, columns, parent, parent_columns, declared_name)
  VALUES (relation, names, parent, parent_names, key_name);
  RETURN key_name;
END
$$;
COMMENT ON FUNCTION privlava.declare_foreign_key IS 'Treat columns as a foreign key that the catalog lacks';
