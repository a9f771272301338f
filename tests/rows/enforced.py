"""What a schema enforces, in a form that compares between a source and its mirror."""

import re

_ENFORCED = """
SELECT c.relname, pg_get_constraintdef(k.oid)
FROM pg_class c JOIN pg_constraint k ON k.conrelid = c.oid
WHERE c.relnamespace = %(schema)s::regnamespace
UNION ALL
SELECT c.relname, pg_get_indexdef(indexrelid)
FROM pg_class c JOIN pg_index ON indrelid = c.oid AND indisvalid
WHERE c.relnamespace = %(schema)s::regnamespace
UNION ALL
SELECT c.relname, attname || ' NOT NULL'
FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND attnotnull
WHERE c.relnamespace = %(schema)s::regnamespace
"""


def enforced(connection, schema):
    """A constraint that was left NOT VALID says so in its definition, and so differs."""
    rows = connection.execute(_ENFORCED, {"schema": schema})
    return sorted((table, text.replace(f"{schema}.", "")) for table, text in rows)


def dropped(heard):
    """The share of its rows that each table lost, as the warnings tell it."""
    found = re.findall(r"dropped (\d+) of (\d+) synthetic rows of (\S+)", "\n".join(heard.warnings))
    return {table: int(lost) / int(drawn) for lost, drawn, table in found}
