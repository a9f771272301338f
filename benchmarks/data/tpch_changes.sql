SET work_mem = '256MB';
ANALYZE part, customer, uniform_orders, uniform_lineitem;

-- A number in [0, 1) that depends only on its arguments, so that every load gives the same data.
CREATE FUNCTION pg_temp.draw(subject text, purpose bigint) RETURNS double precision
LANGUAGE sql IMMUTABLE
RETURN (hashtextextended(subject, purpose) & 4294967295)::double precision / 4294967296;

-- Each year has its own favoured 15% of the customers: those whose place is lowest.
CREATE TEMPORARY TABLE shuffled AS
SELECT year, c_custkey,
       row_number() OVER (PARTITION BY year ORDER BY pg_temp.draw(c_custkey::text, year), c_custkey)
           - 1 AS place
FROM customer, generate_series(1992, 1998) AS year;

-- An order of year y is dropped three times in four, unless it has y - 1992 lines.
-- The favoured customers get 40% of the rest.
CREATE TEMPORARY TABLE kept AS
SELECT o.*, year,
       floor((SELECT count(*) FROM customer) * CASE
           WHEN pg_temp.draw(o_orderkey::text, 1) < 0.4
           THEN 0.15 * pg_temp.draw(o_orderkey::text, 2)
           ELSE 0.15 + 0.85 * pg_temp.draw(o_orderkey::text, 2)
       END)::bigint AS place
FROM uniform_orders AS o
JOIN (SELECT l_orderkey, count(*) AS lines FROM uniform_lineitem GROUP BY 1) AS sizes
    ON l_orderkey = o_orderkey,
LATERAL (SELECT date_part('year', o_orderdate)::integer AS year) AS dated
WHERE lines = year - 1992 OR pg_temp.draw(o_orderkey::text, 3) < 0.25;
ANALYZE shuffled, kept;

INSERT INTO orders
SELECT o_orderkey, c_custkey, o_orderstatus, o_totalprice, o_orderdate, o_orderpriority, o_clerk,
       o_shippriority, o_comment
FROM kept JOIN shuffled USING (year, place)
ORDER BY o_orderkey;

-- A line's price is scaled by its part's type, from 0.2 to 1, and by its brand, from 0.2 to 2.
INSERT INTO lineitem
SELECT l_orderkey, l_partkey, l_suppkey, l_linenumber, l_quantity,
       l_extendedprice * (0.2 + 0.8 * pg_temp.draw(p_type, 4))
                       * (0.2 + 1.8 * pg_temp.draw(p_brand, 5)),
       l_discount, l_tax, l_returnflag, l_linestatus, l_shipdate, l_commitdate, l_receiptdate,
       l_shipinstruct, l_shipmode, l_comment
FROM uniform_lineitem
JOIN kept ON o_orderkey = l_orderkey
JOIN part ON p_partkey = l_partkey
ORDER BY l_orderkey, l_linenumber;

DROP TABLE shuffled, kept, uniform_orders, uniform_lineitem;

ALTER TABLE region ADD PRIMARY KEY (r_regionkey);
ALTER TABLE nation ADD PRIMARY KEY (n_nationkey), ADD FOREIGN KEY (n_regionkey) REFERENCES region;
ALTER TABLE supplier ADD PRIMARY KEY (s_suppkey), ADD FOREIGN KEY (s_nationkey) REFERENCES nation;
ALTER TABLE customer ADD PRIMARY KEY (c_custkey), ADD FOREIGN KEY (c_nationkey) REFERENCES nation;
ALTER TABLE part ADD PRIMARY KEY (p_partkey);
ALTER TABLE partsupp ADD PRIMARY KEY (ps_partkey, ps_suppkey),
    ADD FOREIGN KEY (ps_partkey) REFERENCES part,
    ADD FOREIGN KEY (ps_suppkey) REFERENCES supplier;
ALTER TABLE orders ADD PRIMARY KEY (o_orderkey), ADD FOREIGN KEY (o_custkey) REFERENCES customer;
ALTER TABLE lineitem ADD PRIMARY KEY (l_orderkey, l_linenumber),
    ADD FOREIGN KEY (l_orderkey) REFERENCES orders,
    ADD FOREIGN KEY (l_partkey, l_suppkey) REFERENCES partsupp;
ANALYZE;
