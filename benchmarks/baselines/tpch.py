"""Orders and line items synthesized apart, with all three of their keys drawn at random."""

import math

import numpy as np
from psycopg import Connection

from benchmarks.baselines.pieces import Budget, draw_sizes, synthesize_alone
from benchmarks.harness import Database
from privlava_pg.database.sql import array_text

SCHEMA = "apart"
_MOST_LINES = 7  # of an order, by the specification
_LARGEST_GROUP = 64
_ORDERS = """o_orderstatus, o_totalprice, o_orderdate, o_orderpriority, o_clerk, o_shippriority,
    o_comment"""
_LINEITEM = """l_quantity, l_extendedprice, l_discount, l_tax, l_returnflag, l_linestatus,
    l_shipdate, l_commitdate, l_receiptdate, l_shipinstruct, l_shipmode, l_comment"""


def apart(database: Database, eps: float, delta: float) -> None:
    """Write orders and lineitem into `SCHEMA`."""
    budget = Budget(eps, delta, tables=2, keys=3)
    orders = synthesize_alone(
        database, "orders_alone", f"SELECT {_ORDERS} FROM orders", [], budget, grouped=False
    )
    select = f"SELECT l_orderkey AS unit, {_LINEITEM} FROM lineitem"
    lines = synthesize_alone(database, "lineitem_alone", select, [], budget, grouped=True)
    with database.connect() as connection:
        connection.execute(f"DROP SCHEMA IF EXISTS {SCHEMA} CASCADE; CREATE SCHEMA {SCHEMA}")
        connection.execute("SET work_mem = '256MB'")
        _link_orders(connection, orders, budget)
        _link_lines(connection, lines, budget)
        connection.execute("DROP SCHEMA orders_alone_synth, lineitem_alone_synth CASCADE")
        connection.execute(f"ANALYZE {SCHEMA}.orders, {SCHEMA}.lineitem")


def _link_orders(connection: Connection, orders: str, budget: Budget) -> None:
    # An order moves one customer from one cell of the histogram to the next.
    sizes = "SELECT count(o_custkey) FROM customer LEFT JOIN orders ON o_custkey = c_custkey"
    real = f"{sizes} GROUP BY c_custkey"
    _seats(connection, "buyers", "c_custkey", "customer", real, math.sqrt(2), budget)
    connection.execute(f"""
        CREATE TABLE {SCHEMA}.orders AS
        SELECT n::integer AS o_orderkey, c_custkey AS o_custkey, {_ORDERS}
        FROM {_shuffled(orders)} JOIN buyers ON seat = n % (SELECT count(*) FROM buyers)""")


def _link_lines(connection: Connection, lines: str, budget: Budget) -> None:
    # An order is one group of lines, and each of its lines moves one offer to the next cell.
    real = "SELECT count(*) FROM lineitem GROUP BY l_orderkey"
    _seats(connection, "owners", "o_orderkey", f"{SCHEMA}.orders", real, 1, budget)
    real = """
        SELECT count(l_partkey)
        FROM partsupp LEFT JOIN lineitem ON (l_partkey, l_suppkey) = (ps_partkey, ps_suppkey)
        GROUP BY ps_partkey, ps_suppkey"""
    sensitivity = _MOST_LINES * math.sqrt(2)
    _seats(connection, "offers", "ps_partkey, ps_suppkey", "partsupp", real, sensitivity, budget)
    connection.execute(f"""
        CREATE TABLE {SCHEMA}.lineitem AS
        SELECT o_orderkey AS l_orderkey, ps_partkey AS l_partkey, ps_suppkey AS l_suppkey,
               {_LINEITEM}
        FROM {_shuffled(lines)}
        JOIN owners ON owners.seat = n % (SELECT count(*) FROM owners)
        JOIN offers ON offers.seat = n % (SELECT count(*) FROM offers)""")


def _seats(
    connection: Connection,
    name: str,
    key: str,
    parent: str,
    real_sizes: str,
    sensitivity: float,
    budget: Budget,
) -> None:
    """A temporary table of each parent's key as often as it is to have children, shuffled."""
    sizes = np.array([size for (size,) in connection.execute(real_sizes)])
    histogram = budget.noisy_histogram(sizes, _LARGEST_GROUP, sensitivity)
    [(parents,)] = connection.execute(f"SELECT count(*) FROM {parent}")
    drawn = array_text(draw_sizes(histogram, parents, np.random.default_rng()))
    connection.execute(
        f"""CREATE TEMPORARY TABLE {name} AS
            SELECT {key}, row_number() OVER (ORDER BY random()) - 1 AS seat
            FROM (SELECT {key}, row_number() OVER () AS n FROM {parent}) AS parents
            JOIN unnest(%s::integer[]) WITH ORDINALITY AS drawn (size, n) USING (n),
            generate_series(1, size)""",
        [drawn],
    )
    connection.execute(f"ANALYZE {name}")


def _shuffled(table: str) -> str:
    return f"(SELECT *, row_number() OVER (ORDER BY random()) - 1 AS n FROM {table}) AS shuffled"
