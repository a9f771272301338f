-- Runs a statement for privlava_pg.database.relay, and returns its rows or its error as data.
-- The statement runs under `path`, and leaves there whatever search_path it set.
CREATE FUNCTION privlava._relay(
  statement text, texts text[], binaries bytea[], wants_rows boolean, INOUT path text,
  OUT found_rows text[], OUT first_row bytea, OUT changed bigint,
  OUT state text, OUT message text, OUT violated text
)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  each_row record;
BEGIN
  PERFORM pg_catalog.set_config('search_path', path, true);
  IF wants_rows THEN
    BEGIN
      FOR each_row IN EXECUTE statement USING texts, binaries LOOP
        first_row := coalesce(first_row, pg_catalog.record_send(each_row));
        found_rows := pg_catalog.array_append(
          found_rows, pg_catalog.to_json(each_row)::pg_catalog.text);
      END LOOP;
    EXCEPTION WHEN invalid_cursor_definition THEN
      wants_rows := false;  -- it is not a statement that returns rows
    END;
  END IF;
  IF NOT wants_rows THEN
    EXECUTE statement USING texts, binaries;
    GET DIAGNOSTICS changed = ROW_COUNT;
  END IF;
  path := pg_catalog.current_setting('search_path');
EXCEPTION WHEN query_canceled OR OTHERS THEN
  GET STACKED DIAGNOSTICS
    state = RETURNED_SQLSTATE, message = MESSAGE_TEXT, violated = CONSTRAINT_NAME;
END
$$;
