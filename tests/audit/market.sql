-- A chain (customer, orders, line) with a counter, orders without a customer, public parents, a
-- second private parent (seller), a key within the unit (address) and a self reference.
CREATE SCHEMA market;
SET search_path = market;
SELECT setseed(0.25);

CREATE TABLE region (id integer PRIMARY KEY, name text NOT NULL);
CREATE TABLE product (id integer PRIMARY KEY, shelf text NOT NULL);
CREATE TABLE seller (
  id integer PRIMARY KEY,
  region_id integer NOT NULL REFERENCES region,
  is_large boolean NOT NULL
);
CREATE TABLE customer (
  id serial PRIMARY KEY,
  region_id integer NOT NULL REFERENCES region,
  referrer_id integer REFERENCES customer,
  city text,
  joined date NOT NULL,
  score double precision
);
CREATE TABLE address (
  id integer PRIMARY KEY,
  customer_id integer NOT NULL REFERENCES customer,
  is_home boolean NOT NULL
);
CREATE TABLE orders (
  id integer PRIMARY KEY,
  customer_id integer REFERENCES customer,
  seller_id integer NOT NULL REFERENCES seller,
  address_id integer REFERENCES address,
  is_gift boolean NOT NULL,
  note text
);
CREATE TABLE line (
  order_id integer NOT NULL REFERENCES orders,
  line_no integer NOT NULL,
  product_id integer NOT NULL REFERENCES product,
  is_bulk boolean NOT NULL,
  PRIMARY KEY (order_id, line_no)
);
SELECT privlava.mark_public('region', 'product');
SELECT privlava.set_foreign_key('orders', 'orders_customer_id_fkey', owner => true);

INSERT INTO region SELECT n, 'region ' || n FROM generate_series(0, 2) n;
INSERT INTO product SELECT n, 'shelf ' || n / 40 FROM generate_series(0, 119) n;
INSERT INTO seller SELECT n, n % 3, n <= 30 FROM generate_series(1, 300) n;
INSERT INTO customer (region_id, referrer_id, city, joined, score)
SELECT n % 3, CASE WHEN n > 40 AND random() < 0.6 THEN 1 + floor(40 * random() ^ 2) END,
       (ARRAY['Oslo', 'Lima', 'Pune', NULL])[1 + (n + (random() < 0.2)::integer) % 4],
       date '2020-01-01' + (900 * random())::integer,
       CASE WHEN n % 5 > 0 THEN 100 * random() ELSE 42.5 END
FROM generate_series(1, 800) n;
INSERT INTO address SELECT 2 * id + n, id, n = 0 FROM customer, generate_series(0, id % 2) n;

-- Gifts come from large sellers and go away from home, and most sellers are local.
INSERT INTO orders
SELECT 4 * id + n, id,
       1 + 3 * floor(random() * CASE WHEN n = 1 THEN 10 ELSE 99 END)
         + (region_id + 2 + (random() < 0.1)::integer) % 3,
       CASE WHEN random() < 0.9 THEN 2 * id + (n = 1)::integer * (id % 2) END,
       n = 1, (ARRAY['fragile', 'urgent'])[1 + floor(3 * random())]
FROM customer, generate_series(0, id % 7 % 3) n;
INSERT INTO orders SELECT 5000 + n, NULL, n, NULL, false, NULL FROM generate_series(1, 100) n;

-- Bulk lines take even products, which no column of the product gives away.
INSERT INTO line
SELECT id, n, 2 * floor(random() * CASE WHEN is_gift THEN 20 ELSE 60 END) + (n > 1)::integer, n = 1
FROM orders, generate_series(1, 1 + id % 5 % 3) n;
RESET search_path;
ANALYZE;
