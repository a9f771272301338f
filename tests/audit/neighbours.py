"""Changes that turn each source into a neighbour, or into a database that only looks different."""


def _without_customer(customer):
    return f"""
        DELETE FROM line USING orders o WHERE o.id = order_id AND o.customer_id = {customer};
        DELETE FROM orders WHERE customer_id = {customer};
        DELETE FROM address WHERE customer_id = {customer};
        DELETE FROM customer WHERE id = {customer}"""


def _shuffled(*tables):
    return ";".join(
        f"WITH gone AS (DELETE FROM {table} RETURNING *) "
        f"INSERT INTO {table} SELECT * FROM gone ORDER BY md5(gone::text)"
        for table in tables
    )


MARKET = {
    # One row in each table, so that the unit's whole weight falls in one cell of every histogram.
    "a unique category and extreme values": """
        INSERT INTO customer VALUES (0, 0, 1, 'Ultima Thule', '5874897-12-31', 1.7e308);
        INSERT INTO address VALUES (0, 0, false);
        INSERT INTO orders VALUES (0, 0, 300, 0, true, 'for my eyes only');
        INSERT INTO line VALUES (0, 2147483647, 119, true)""",
    "NaN and infinity": """
        INSERT INTO customer VALUES (0, 2, 0, NULL, '-infinity', 'NaN');
        INSERT INTO orders SELECT -n, 0, 1, 2, false, 'note ' || n FROM generate_series(1, 3) n""",
    "a huge group": """
        INSERT INTO customer VALUES (0, 1, NULL, 'Oslo', '2021-05-05', 42.5);
        INSERT INTO address SELECT -n, 0, true FROM generate_series(1, 50) n;
        INSERT INTO orders SELECT -n, 0, 7, -1, true, 'mine' FROM generate_series(1, 2000) n;
        INSERT INTO line SELECT -1, n, 5, true FROM generate_series(1, 2000) n;
        INSERT INTO line SELECT -n, 1, 5, true FROM generate_series(2, 2000) n""",
    # It swamps the links of one seller and one product, which many other units share.
    "a unit that moves others' classes": """
        INSERT INTO customer VALUES (0, 0, 40, 'Lima', '2020-02-03', 17.25);
        INSERT INTO orders SELECT -n, 0, 4, NULL, n = 1, 'urgent' FROM generate_series(1, 3) n;
        INSERT INTO line SELECT -n, m, 1, true FROM generate_series(1, 3) n, generate_series(1, 3) m
        """,
    "a popular seller removed": "DELETE FROM seller WHERE id = 1",
    "a popular referrer removed": _without_customer(1),
    "an order without a customer removed": """
        DELETE FROM line WHERE order_id = 5002; DELETE FROM orders WHERE id = 5002""",
}

FIRM = {
    "NaN and extreme values": """
        INSERT INTO tenant VALUES (0, '4713-01-01 BC', '178000000 years', '[1e-200,1e500]');
        INSERT INTO team VALUES (0, -2147483648, 7);
        INSERT INTO member VALUES (0, 7, -2147483648, false);
        INSERT INTO contract VALUES (0, '5874897-12-31', '294276-12-31', -1e1000, 'NaN')""",
    "a huge group": """
        INSERT INTO tenant VALUES (0, '2016-06-06', '-45 days', 'empty');
        INSERT INTO team SELECT 0, n, 1 FROM generate_series(1, 500) n;
        INSERT INTO member SELECT 0, n, 1 + n % 2, true FROM generate_series(1, 2000) n;
        INSERT INTO contract SELECT 0, 'infinity', NULL, 77, 'Infinity' FROM generate_series(1, 999)
        """,
    "a tenant removed": """
        DELETE FROM contract WHERE tenant_id = 2; DELETE FROM member WHERE tenant_id = 2;
        DELETE FROM team WHERE tenant_id = 2; DELETE FROM tenant WHERE id = 2""",
}

CASCADE = "DELETE FROM transfer WHERE 0 IN (payer, payee); DELETE FROM account WHERE id = 0"

NEIGHBOURS = {"market": MARKET, "firm": FIRM, "bank": {"a cascade into three units": CASCADE}}

# Other key values, physical order, sequence positions and statistics.
DISGUISES = {
    "market": f"""
        UPDATE seller SET id = 9000 - id;
        UPDATE customer SET id = 9000 - id, referrer_id = 9000 - referrer_id;
        UPDATE address SET id = -id, customer_id = 9000 - customer_id;
        UPDATE orders SET id = -id, customer_id = 9000 - customer_id,
                          seller_id = 9000 - seller_id, address_id = -address_id;
        UPDATE line SET order_id = -order_id;
        ALTER SEQUENCE customer_id_seq RESTART 9001;
        {_shuffled("region", "product", "seller", "customer", "address", "orders", "line")};
        ANALYZE customer, orders""",
    "firm": f"""
        UPDATE tenant SET id = -id; UPDATE team SET tenant_id = -tenant_id;
        UPDATE member SET tenant_id = -tenant_id; UPDATE contract SET tenant_id = -tenant_id;
        {_shuffled("tenant", "team", "member", "contract")}""",
    "bank": f"""
        UPDATE account SET id = 5000 - id;
        UPDATE transfer SET id = 9000 - id, payer = 5000 - payer, payee = 5000 - payee;
        {_shuffled("account", "transfer")}""",
}

EMPTIED = {
    "market": "TRUNCATE seller, customer, address, orders, line",
    "firm": "TRUNCATE tenant, team, member, contract",
    "bank": "TRUNCATE account, transfer",
}
