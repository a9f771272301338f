"""What read_schema says of a table is what PostgreSQL would enforce."""

import psycopg
import pytest

from privlava_pg.catalog.read import read_schema
from tests.support.runs import in_transaction, refused, value


def read(connection, script):
    connection.execute(script)
    return in_transaction(read_schema, connection, "public").tables


def accepts(connection, table, row):
    try:
        with connection.transaction(force_rollback=True):
            connection.execute(f"INSERT INTO {table.id} VALUES ({row})")
    except (psycopg.IntegrityError, psycopg.DataError):
        return False
    return True


def passes(connection, table, row):
    """Whether the checks allow a row. Each check is shown only the columns that it lists."""
    casts = [f"{c.name}::{c.type.base_sql}" for c in table.columns]
    names = ", ".join(column.name for column in table.columns)
    whole = f"(SELECT {', '.join(casts)} FROM (VALUES ({row})) v ({names})) r"
    tests = [(", ".join(check.columns), check.expression) for check in table.checks]
    tests += [(c.name, f"{c.name} IS NOT NULL") for c in table.columns if c.not_null]
    try:
        return all(
            value(connection, f"SELECT {test} FROM (SELECT {columns} FROM {whole}) s") is not False
            for columns, test in tests
        )
    except psycopg.DataError:
        return False


SHAPES = {
    "ranges with a gap, nested": """
        CREATE TABLE t (a int, b int) PARTITION BY RANGE (a);
        CREATE TABLE p1 PARTITION OF t (b NOT NULL, CHECK (b > 1)) FOR VALUES FROM (0) TO (2);
        CREATE TABLE p2 PARTITION OF t FOR VALUES FROM (3) TO (5) PARTITION BY LIST (b);
        CREATE TABLE p21 PARTITION OF p2 FOR VALUES IN (1, NULL)""",
    "hashes with one missing, under a default": """
        CREATE TABLE t (a int, b int) PARTITION BY LIST ((a + b));
        CREATE TABLE p1 PARTITION OF t FOR VALUES IN (2, 3);
        CREATE TABLE p2 PARTITION OF t DEFAULT PARTITION BY HASH (b);
        CREATE TABLE p20 PARTITION OF p2 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE p21 PARTITION OF p2 FOR VALUES WITH (MODULUS 4, REMAINDER 1)""",
    "a partition with none of its own": """
        CREATE TABLE t (a int, b int) PARTITION BY LIST (a);
        CREATE TABLE p1 PARTITION OF t FOR VALUES IN (1) PARTITION BY LIST (b);
        CREATE TABLE p2 PARTITION OF t DEFAULT""",
    "nested domains": """
        CREATE DOMAIN d1 AS int NOT NULL CHECK (VALUE > 0 AND 'VALUE' <> VALUE::text);
        CREATE DOMAIN d2 AS d1 CHECK (VALUE < 4);
        CREATE TABLE t (a d2, b int, CHECK (a <> b))""",
    "a function of the whole row": """
        CREATE TABLE t (a int, b int);
        CREATE FUNCTION rises(r t) RETURNS boolean IMMUTABLE RETURN r.a < r.b;
        ALTER TABLE t ADD CHECK (rises(t))""",
    "indexes that can fail": """
        CREATE TABLE t (a int, b int);
        CREATE INDEX ON t ((1 / a)) WHERE b > 2;
        CREATE INDEX ON t (a) WHERE 1 / b > 0""",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_checks_accept_exactly_the_rows_that_the_table_does(connection, shape):
    (table,) = read(connection, SHAPES[shape]).values()
    values = ["NULL", *range(5)]
    rows = [f"{a}, {b}" for a in values for b in values]
    accepted = [row for row in rows if accepts(connection, table, row)]
    assert 0 < len(accepted) < len(rows)
    assert [row for row in rows if passes(connection, table, row)] == accepted


def test_partitions_that_leave_no_gap_need_no_check(connection):
    tables = read(connection, """
        CREATE TABLE t (a int) PARTITION BY HASH (a);
        CREATE TABLE p0 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE p1 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1)
          PARTITION BY RANGE (a);
        CREATE TABLE p10 PARTITION OF p1 DEFAULT
    """)  # fmt: skip
    assert tables["t"].checks == ()


def test_keys_on_the_partitions_alone_become_the_tables(connection):
    table = read(connection, """
        CREATE TABLE payer (id int PRIMARY KEY);
        CREATE TABLE t (id int, year int, payer int, payee int) PARTITION BY LIST (year);
        CREATE TABLE p1 PARTITION OF t (PRIMARY KEY (id), UNIQUE (payer),
          FOREIGN KEY (payer) REFERENCES payer, FOREIGN KEY (payee) REFERENCES payer)
          FOR VALUES IN (1);
        CREATE TABLE p2 PARTITION OF t (PRIMARY KEY (id), UNIQUE (payer),
          FOREIGN KEY (payer) REFERENCES payer) FOR VALUES IN (2)
    """)["t"]  # fmt: skip
    keys = [(key.columns, key.parent, key.validated) for key in table.foreign_keys]
    assert keys == [(("payee",), "payer", False), (("payer",), "payer", True)]
    uniques = [(u.columns, u.primary, u.predicate_columns) for u in table.uniques]
    assert uniques == [(("id",), True, ()), *[(("payer",), False, ("year",))] * 2]
    assert table.column("id").not_null


PARTITIONED_PARENT = """
CREATE TABLE parent (id int, date date, PRIMARY KEY (id, date)) PARTITION BY RANGE (date);
CREATE TABLE old PARTITION OF parent (UNIQUE (id)) FOR VALUES FROM (MINVALUE) TO ('2000-01-01');
"""


def test_a_key_to_one_partition_keeps_to_its_bounds(connection):
    script = "CREATE TABLE t (n int, day date, FOREIGN KEY (n, day) REFERENCES old)"
    table = read(connection, PARTITIONED_PARENT + script)["t"]
    assert table.foreign_keys[0].parent == "parent"
    rows = ["1, '1999-01-01'", "1, '2001-01-01'", "NULL, '2001-01-01'"]
    assert [passes(connection, table, row) for row in rows] == [True, False, True]


def test_a_key_to_one_partition_without_its_partition_key_is_refused(connection):
    with refused("0A000", "one partition of public.parent"):
        read(connection, PARTITIONED_PARENT + "CREATE TABLE t (n int REFERENCES old (id))")


def test_types_are_described_through_their_domains(connection):
    table = read(connection, """
        CREATE TYPE e AS ENUM ('b', 'a');
        CREATE DOMAIN price AS numeric(7, 2);
        CREATE TYPE pair AS (p price, e e);
        CREATE TABLE t (id serial, price price, codes varchar(3)[], pair pair, at timestamp(0),
          stay daterange, bits bit(4), spot point, took interval day to second(2), name name)
    """)["t"]  # fmt: skip
    kind = {column.name: column.type for column in table.columns}
    price = kind["price"]
    assert (price.sql, price.base_sql) == ("public.price", "numeric(7,2)")
    assert (price.base, price.precision, price.scale) == ("numeric", 7, 2)
    assert (kind["codes"].kind, kind["codes"].element.length) == ("array", 3)
    assert (kind["pair"].fields[0], kind["pair"].fields[1].labels) == (price, ("b", "a"))
    assert (kind["at"].precision, kind["took"].precision, kind["bits"].length) == (0, 2, 4)
    assert (kind["stay"].kind, kind["stay"].element.base) == ("range", "date")
    assert kind["spot"].kind == kind["name"].kind == "base"
    assert [column.name for column in table.columns if column.identity] == ["id"]


def test_unique_indexes_list_what_they_compare(connection):
    table = read(connection, """
        CREATE TABLE t (a text, b int, c int, r int4range, EXCLUDE USING gist (r WITH &&));
        CREATE UNIQUE INDEX u1 ON t (a text_pattern_ops, b) INCLUDE (c);
        CREATE UNIQUE INDEX u2 ON t (b, lower(a) COLLATE "C") WHERE c > 0
    """)["t"]  # fmt: skip
    excluding, plain, partial = table.uniques
    assert (excluding.operators, excluding.method) == (("OPERATOR(pg_catalog.&&)",), "gist")
    assert (plain.columns, plain.plain, excluding.plain) == (("a", "b"), True, False)
    assert partial.index_elements == ("b", '(lower(a)) COLLATE "C"')
    assert (partial.columns, partial.predicate_columns, partial.plain) == (
        ("b", "a"),
        ("c",),
        False,
    )


def test_each_row_belongs_to_one_table(connection):
    tables = read(connection, """
        CREATE SCHEMA "Other";
        CREATE TABLE "Other".far (id int PRIMARY KEY);
        CREATE TABLE "Other".child (id int PRIMARY KEY REFERENCES "Other".far);
        CREATE TABLE "Other".unrelated (id int REFERENCES "Other".far);
        CREATE TABLE parent (id int REFERENCES "Other".child);
        CREATE TABLE child () INHERITS (parent);
        INSERT INTO child VALUES (1)
    """)  # fmt: skip
    found = [
        (name, table.mirror_name, value(connection, f"SELECT count(*) FROM {table.sql}"))
        for name, table in tables.items()
    ]
    assert found == [
        ("child", "child", 1),
        ("parent", "parent", 0),
        ('"Other".child', "Other_child", 0),
        ('"Other".far', "far", 0),
    ]


def test_a_schema_reads_the_same_after_a_dump_and_restore(cluster, connection):
    before = read(connection, SHAPES["hashes with one missing, under a default"])
    with cluster.database("empty") as other:
        cluster.restore(other, cluster.dump(connection))
        assert read(other, "") == before
