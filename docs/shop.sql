-- A made-up shop with 8,000 customers, on which the examples in the documentation run.

CREATE TYPE order_status AS ENUM ('open', 'shipped', 'returned');

CREATE TABLE country (
    code char(2) PRIMARY KEY,
    name text NOT NULL
);
CREATE TABLE product (
    id serial PRIMARY KEY,
    name text NOT NULL,
    category text NOT NULL,
    price numeric(7, 2) NOT NULL CHECK (price > 0)
);
CREATE TABLE customer (
    id serial PRIMARY KEY,
    country char(2) NOT NULL REFERENCES country,
    name text NOT NULL,
    email text NOT NULL UNIQUE,
    born date,
    segment text NOT NULL,
    referred_by integer REFERENCES customer
);
CREATE TABLE orders (
    id serial PRIMARY KEY,
    customer_id integer NOT NULL REFERENCES customer,
    placed date NOT NULL,
    shipped date CHECK (shipped >= placed),
    status order_status NOT NULL
);
CREATE TABLE order_line (
    order_id integer REFERENCES orders,
    line smallint,
    product_id integer NOT NULL REFERENCES product,
    quantity smallint NOT NULL CHECK (quantity > 0),
    PRIMARY KEY (order_id, line)
);
CREATE TABLE review (
    id serial PRIMARY KEY,
    customer_id integer NOT NULL,  -- a foreign key in all but name
    stars smallint NOT NULL CHECK (stars BETWEEN 1 AND 5),
    body text
);

DO $$ BEGIN PERFORM setseed(0.1); END $$;

INSERT INTO country
VALUES ('DE', 'Germany'), ('FR', 'France'), ('IT', 'Italy'), ('NL', 'Netherlands');

INSERT INTO product (name, category, price)
SELECT 'Product ' || n, (ARRAY['books', 'garden', 'kitchen', 'tools'])[(n + 9) / 10], 3 * n + 1.99
FROM generate_series(1, 40) AS n;

INSERT INTO customer (country, name, email, born, segment, referred_by)
SELECT (ARRAY['DE', 'DE', 'FR', 'IT', 'NL'])[1 + floor(5 * random())],
       'Customer ' || n, 'customer' || n || '@example.com',
       CASE WHEN random() < 0.9 THEN date '1950-01-01' + (20000 * random())::integer END,
       CASE WHEN random() < 0.2 THEN 'business' ELSE 'consumer' END,
       CASE WHEN n > 1 AND random() < 0.1 THEN 1 + floor((n - 1) * random()) END
FROM generate_series(1, 8000) AS n;

-- Businesses order more often, in larger quantities, and from the dearer half of the range.
INSERT INTO orders (customer_id, placed, status)
SELECT id, date '2024-01-01' + (365 * random())::integer,
       (ARRAY['open', 'shipped', 'shipped', 'shipped', 'returned'])[1 + floor(5 * random())]
           ::order_status
FROM customer,
     generate_series(1, floor(random() * CASE segment WHEN 'business' THEN 8 ELSE 3 END)::integer);
UPDATE orders SET shipped = placed + (5 * random())::integer WHERE status <> 'open';

INSERT INTO order_line
SELECT o.id, line,
       CASE segment WHEN 'business' THEN 21 + floor(20 * random()) ELSE 1 + floor(30 * random()) END,
       1 + floor(random() * CASE segment WHEN 'business' THEN 9 ELSE 2 END)
FROM orders AS o JOIN customer AS c ON c.id = customer_id, generate_series(1, 1 + o.id % 3) AS line;

INSERT INTO review (customer_id, stars, body)
SELECT customer_id, CASE status WHEN 'returned' THEN 1 ELSE 3 END + floor(3 * random()),
       'About order ' || id
FROM orders WHERE status <> 'open' AND random() < 0.4;

ANALYZE;
