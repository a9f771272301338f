"""The paper's eight TPC-H queries, with the specification's validation parameters.

Each returns its group as the first column, and its values after it. Q17 and Q19 are arranged so
that they need no index, which leaves their results as they are.
"""

from statistics import fmean

from psycopg import Connection

Answer = dict[tuple[str, int], float]

QUERIES = {
    "Q4": """
        SELECT o_orderpriority, count(*)
        FROM orders
        WHERE o_orderdate >= '1993-07-01' AND o_orderdate < '1993-10-01'
          AND o_orderkey IN (SELECT l_orderkey FROM lineitem WHERE l_commitdate < l_receiptdate)
        GROUP BY 1""",
    "Q5": """
        SELECT n_name, sum(l_extendedprice * (1 - l_discount))
        FROM lineitem
        JOIN orders ON o_orderkey = l_orderkey
        JOIN customer ON c_custkey = o_custkey
        JOIN supplier ON s_suppkey = l_suppkey AND s_nationkey = c_nationkey
        JOIN nation ON n_nationkey = s_nationkey
        JOIN region ON r_regionkey = n_regionkey
        WHERE r_name = 'ASIA' AND o_orderdate >= '1994-01-01' AND o_orderdate < '1995-01-01'
        GROUP BY 1""",
    "Q7": """
        SELECT concat(seller.n_name, date_part('year', l_shipdate)),
               sum(l_extendedprice * (1 - l_discount))
        FROM lineitem
        JOIN orders ON o_orderkey = l_orderkey
        JOIN customer ON c_custkey = o_custkey
        JOIN supplier ON s_suppkey = l_suppkey
        JOIN nation AS seller ON seller.n_nationkey = s_nationkey
        JOIN nation AS buyer ON buyer.n_nationkey = c_nationkey
        WHERE (seller.n_name, buyer.n_name) IN (('FRANCE', 'GERMANY'), ('GERMANY', 'FRANCE'))
          AND l_shipdate BETWEEN '1995-01-01' AND '1996-12-31'
        GROUP BY 1""",
    "Q9": """
        SELECT concat(n_name, date_part('year', o_orderdate)),
               sum(l_extendedprice * (1 - l_discount) - ps_supplycost * l_quantity)
        FROM lineitem
        JOIN orders ON o_orderkey = l_orderkey
        JOIN partsupp ON ps_partkey = l_partkey AND ps_suppkey = l_suppkey
        JOIN part ON p_partkey = l_partkey
        JOIN supplier ON s_suppkey = l_suppkey
        JOIN nation ON n_nationkey = s_nationkey
        WHERE p_name LIKE '%green%'
        GROUP BY 1""",
    "Q12": """
        SELECT l_shipmode,
               count(*) FILTER (WHERE o_orderpriority IN ('1-URGENT', '2-HIGH')),
               count(*) FILTER (WHERE o_orderpriority NOT IN ('1-URGENT', '2-HIGH'))
        FROM lineitem JOIN orders ON o_orderkey = l_orderkey
        WHERE l_shipmode IN ('MAIL', 'SHIP')
          AND l_shipdate < l_commitdate AND l_commitdate < l_receiptdate
          AND l_receiptdate >= '1994-01-01' AND l_receiptdate < '1995-01-01'
        GROUP BY 1""",
    "Q14": """
        SELECT '', 100 * sum(l_extendedprice * (1 - l_discount)) FILTER (WHERE p_type LIKE 'PROMO%')
                   / nullif(sum(l_extendedprice * (1 - l_discount)), 0)
        FROM lineitem JOIN part ON p_partkey = l_partkey
        WHERE l_shipdate >= '1995-09-01' AND l_shipdate < '1995-10-01'""",
    "Q17": """
        SELECT '', sum(l_extendedprice) / 7
        FROM (SELECT l_extendedprice, l_quantity,
                     avg(l_quantity) OVER (PARTITION BY l_partkey) AS usual
              FROM lineitem JOIN part ON p_partkey = l_partkey
              WHERE p_brand = 'Brand#23' AND p_container = 'MED BOX') AS lines
        WHERE l_quantity < 0.2 * usual""",
    "Q19": """
        SELECT '', sum(l_extendedprice * (1 - l_discount))
        FROM lineitem JOIN part ON p_partkey = l_partkey
        WHERE l_shipmode IN ('AIR', 'AIR REG') AND l_shipinstruct = 'DELIVER IN PERSON' AND (
            p_brand = 'Brand#12' AND p_container IN ('SM CASE', 'SM BOX', 'SM PACK', 'SM PKG')
                AND l_quantity BETWEEN 1 AND 11 AND p_size BETWEEN 1 AND 5
            OR p_brand = 'Brand#23' AND p_container IN ('MED BAG', 'MED BOX', 'MED PKG', 'MED PACK')
                AND l_quantity BETWEEN 10 AND 20 AND p_size BETWEEN 1 AND 10
            OR p_brand = 'Brand#34' AND p_container IN ('LG CASE', 'LG BOX', 'LG PACK', 'LG PKG')
                AND l_quantity BETWEEN 20 AND 30 AND p_size BETWEEN 1 AND 15)""",
}


def answers(connection: Connection, schema: str) -> dict[str, Answer]:
    """Each query's values in `schema`. A table that it lacks is taken from schema public."""
    with connection.transaction():
        connection.execute(f"SET LOCAL search_path = {schema}, public")
        connection.execute("SET LOCAL work_mem = '128MB'; SET LOCAL enable_nestloop = off")
        connection.execute("SET LOCAL jit = off")
        return {
            name: {
                (group, index): float(value)
                for group, *values in connection.execute(query)
                for index, value in enumerate(values)
                if value
            }
            for name, query in QUERIES.items()
        }


def relative_error(real: Answer, synthetic: Answer) -> float:
    """The mean over the real values, of which a missing one counts as zero."""
    return fmean(abs(synthetic.get(key, 0) - value) / abs(value) for key, value in real.items())
