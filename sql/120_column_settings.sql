-- What the DBA declares about a column's values.

CREATE FUNCTION privlava._require_column(relation regclass, column_name name) RETURNS pg_attribute
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  a pg_attribute;
BEGIN
  SELECT * INTO a FROM pg_attribute
  WHERE attrelid = relation AND attname = column_name AND attnum > 0 AND NOT attisdropped;
  IF column_name IS NULL THEN
    RAISE null_value_not_allowed USING MESSAGE = 'the column must not be NULL', HINT = 'Give its name.';
  ELSIF NOT FOUND THEN
    RAISE undefined_column USING MESSAGE = format('table %s has no column %I', relation, column_name),
      HINT = 'Give the name as it is stored: in its own case, and without double quotes.';
  END IF;
  RETURN a;
END
$$;

-- The type under a type's domains, and whether one of those is NOT NULL.
CREATE FUNCTION privlava._base_type(INOUT type oid, INOUT modifier integer, OUT not_null boolean)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  WITH RECURSIVE layer (depth, type, modifier, not_null) AS (
    SELECT 0, $1, $2, false
    UNION ALL
    SELECT depth + 1, typbasetype, typtypmod, not_null OR typnotnull
    FROM layer JOIN pg_type ON oid = layer.type AND typtype = 'd')
  SELECT layer.type, layer.modifier, layer.not_null FROM layer ORDER BY depth DESC LIMIT 1
$$;

-- A declared value in its type's own text form.
CREATE FUNCTION privlava._as_type(value text, type oid, modifier integer) RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  type_sql text := format_type(type, modifier);
  converted text;
BEGIN
  EXECUTE format('SELECT %L::%s::text', value, type_sql) INTO converted;
  -- A cast cuts a string short, where an INSERT would refuse it.
  IF rtrim(converted) <> rtrim(value) AND (privlava._base_type(type, modifier)).type
     = ANY ('{bpchar,varchar,name,bit,varbit}'::regtype[]) THEN
    RAISE string_data_length_mismatch USING MESSAGE = 'its length does not fit';
  END IF;
  RETURN converted;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR syntax_error THEN
  RAISE invalid_parameter_value USING MESSAGE = format('%L is not a value of type %s', value, type_sql),
    DETAIL = SQLERRM,
    HINT = 'Give values that the column could hold, dates as year-month-day, and categories as an array.';
END
$$;

CREATE FUNCTION privlava._checked_bounds(a pg_attribute, INOUT lower text, INOUT upper text)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  base record := privlava._base_type(a.atttypid, a.atttypmod);
  subtype oid := (SELECT rngsubtype FROM pg_range WHERE rngtypid = base.type);
  reversed boolean;
BEGIN
  IF subtype IS NOT NULL THEN
    base := privlava._base_type(subtype, -1);
  END IF;
  IF base.type <> ALL (
    '{int2,int4,int8,numeric,float4,float8,money,date,time,timetz,timestamp,timestamptz,interval}'::regtype[]
  ) THEN
    RAISE datatype_mismatch USING
      MESSAGE = format('column %I of type %s cannot have bounds', a.attname, a.atttypid::regtype),
      HINT = 'Bounds are for numbers, dates, times and ranges of them. Declare categories instead.';
  END IF;
  lower := privlava._as_type(lower, base.type, base.modifier);
  upper := privlava._as_type(upper, base.type, base.modifier);
  EXECUTE format('SELECT %L::%s > %L::%2$s', lower, base.type::regtype, upper) INTO reversed;
  IF concat(lower, upper) ~* 'nan|infinity' THEN
    RAISE invalid_parameter_value USING MESSAGE = 'bounds must be finite',
      HINT = 'Leave out a bound that you do not know.';
  ELSIF reversed THEN
    RAISE invalid_parameter_value USING MESSAGE = format('lower bound %s is above upper bound %s', lower, upper),
      HINT = 'Swap them.';
  END IF;
END
$$;

CREATE FUNCTION privlava._checked_categories(a pg_attribute, categories text[]) RETURNS text[]
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF array_ndims(categories) IS DISTINCT FROM 1 OR num_nulls(VARIADIC categories) > 0 THEN
    RAISE invalid_parameter_value USING MESSAGE = 'categories must be a list of one or more values, none NULL',
      HINT = 'Write ARRAY[''a'', ''b'']. A nullable column keeps its share of NULLs without being told.';
  END IF;
  RETURN ARRAY(
    SELECT privlava._as_type(value, a.atttypid, a.atttypmod)
    FROM unnest(categories) WITH ORDINALITY AS listed (value, place) GROUP BY 1 ORDER BY min(place));
END
$$;

CREATE FUNCTION privlava._check_placeholder(a pg_attribute, placeholder text) RETURNS void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  base record := privlava._base_type(a.atttypid, a.atttypmod);
  fakes text[] := '{name,first_name,last_name,username,email,phone,address,street,city,postcode,company,url}';
BEGIN
  IF placeholder <> ALL (ARRAY['text', 'null'] || fakes) THEN
    RAISE invalid_parameter_value USING MESSAGE = format('there is no placeholder called %L', placeholder),
      HINT = format('Choose one of: text, null, %s.', array_to_string(fakes, ', '));
  ELSIF placeholder = 'null' AND (a.attnotnull OR base.not_null) THEN
    RAISE invalid_parameter_value USING MESSAGE = format('column %I is NOT NULL', a.attname),
      HINT = 'Use placeholder => ''text'', which suits any column.';
  ELSIF placeholder = ANY (fakes) AND (SELECT typcategory <> 'S' FROM pg_type WHERE oid = base.type) THEN
    RAISE datatype_mismatch USING
      MESSAGE = format('placeholder %L is for text, and column %I is of type %s', placeholder, a.attname,
        a.atttypid::regtype),
      HINT = 'Use placeholder => ''text'', which suits any column.';
  END IF;
END
$$;

-- A setting as it is stored, or an error. A run asks again, since the column may have been altered.
CREATE FUNCTION privlava._checked_setting(
  relation regclass, column_name name, INOUT lower text, INOUT upper text, INOUT categories text[],
  placeholder text)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  a pg_attribute := privlava._require_column(relation, column_name);
BEGIN
  IF num_nonnulls(coalesce(lower, upper), categories, placeholder) <> 1 THEN
    RAISE invalid_parameter_value USING MESSAGE = 'give exactly one of bounds, categories and a placeholder',
      HINT = format('To remove a setting: SELECT privlava.reset_column(%L, %L);', relation, column_name);
  ELSIF a.attgenerated <> '' THEN
    RAISE invalid_parameter_value USING MESSAGE = format('column %I is generated', column_name),
      HINT = 'Declare the columns that it is computed from.';
  ELSIF categories IS NOT NULL THEN
    categories := privlava._checked_categories(a, categories);
  ELSIF placeholder IS NOT NULL THEN
    PERFORM privlava._check_placeholder(a, placeholder);
  ELSE
    SELECT * INTO lower, upper FROM privlava._checked_bounds(a, lower, upper);
  END IF;
END
$$;

CREATE FUNCTION privlava.reset_column(relation regclass, column_name name) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  PERFORM privlava._require_table(relation);
  PERFORM privlava._require_column(relation, column_name);
  PERFORM privlava.refresh_settings();
  DELETE FROM privlava._stored_columns s
  WHERE s.relation = reset_column.relation AND s.column_name = reset_column.column_name;
END
$$;
COMMENT ON FUNCTION privlava.reset_column IS 'Undo set_column';

-- Values may be typed or quoted, and are read and written under the settings that a run pins.
CREATE FUNCTION privlava.set_column(
  relation regclass, column_name name, lower anycompatible DEFAULT NULL, upper anycompatible DEFAULT NULL,
  categories anycompatible DEFAULT NULL, placeholder text DEFAULT NULL
) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' SET DateStyle = 'ISO, YMD'
SET IntervalStyle = 'postgres' SET extra_float_digits = 3 SET bytea_output = 'hex' SET lc_monetary = 'C' AS $$
BEGIN
  PERFORM privlava.reset_column(relation, column_name);
  INSERT INTO privlava._stored_columns (relation, column_name, lower, upper, categories, placeholder)
  SELECT relation, column_name, checked.*, placeholder
  FROM privlava._checked_setting(relation, column_name, $3::text, $4::text,
    privlava._as_type($5::text, 'text[]'::regtype, -1)::text[], placeholder) AS checked;
END
$$;
COMMENT ON FUNCTION privlava.set_column IS 'Declare a column''s bounds or categories, or pick its placeholder';
