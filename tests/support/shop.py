"""A small source for tests that are about the run and not about the data."""

SHOP = """
CREATE SCHEMA shop;
CREATE TABLE shop.customer (id integer PRIMARY KEY, member boolean NOT NULL);
CREATE TABLE shop.purchase (
  id integer PRIMARY KEY,
  customer integer NOT NULL REFERENCES shop.customer,
  paid boolean NOT NULL
);
INSERT INTO shop.customer SELECT n, n % 3 = 0 FROM generate_series(1, 600) n;
INSERT INTO shop.purchase SELECT n, 1 + n % 600, n % 4 > 0 FROM generate_series(1, 1200) n;
"""

# One table, which is the quickest run there is.
POLL = """
CREATE SCHEMA poll;
CREATE TABLE poll.vote (id integer PRIMARY KEY, yes boolean NOT NULL);
INSERT INTO poll.vote SELECT n, n % 3 = 0 FROM generate_series(1, 600) n;
"""
