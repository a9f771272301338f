-- A lending library, with every kind of constraint that a mirror must keep.
CREATE EXTENSION btree_gist;
CREATE SCHEMA app;
SET search_path = app, public;
SELECT setseed(0.125);

CREATE FUNCTION has_check_digit(n integer) RETURNS boolean IMMUTABLE LANGUAGE sql
    RETURN n % 10 = n / 10 % 7;

CREATE TABLE member (
    id integer GENERATED ALWAYS AS IDENTITY (START WITH 500) PRIMARY KEY,
    retired text,
    email text NOT NULL CHECK (email ~ '^[^@ ]+@[^@ ]+$'),
    card integer NOT NULL UNIQUE CHECK (has_check_digit(card)),
    locker smallint UNIQUE CHECK (locker BETWEEN 1 AND 300),
    joined date NOT NULL DEFAULT '2024-01-01',
    sponsor integer REFERENCES member CHECK (sponsor <> id)
);
ALTER TABLE member DROP COLUMN retired;
CREATE UNIQUE INDEX ON member (lower(email));
INSERT INTO member (email, card, locker, joined, sponsor)
SELECT 'm' || i || '@example.org', i * 10 + i % 7, CASE WHEN i <= 300 THEN i END,
       date '2015-01-01' + i % 2000, CASE WHEN i % 5 = 0 THEN 498 + i END
FROM generate_series(1, 4000) i;

CREATE TABLE address (
    member integer NOT NULL REFERENCES member,
    label text NOT NULL CHECK (label IN ('home', 'work', 'term')),
    preferred boolean NOT NULL,
    UNIQUE (member, label)
);
CREATE UNIQUE INDEX ON address (member) WHERE preferred;
INSERT INTO address
SELECT id, (ARRAY['home', 'work', 'term'])[n], n = 1 + id % 2 FROM member, generate_series(1, 2) n;

CREATE TABLE loan (
    id serial PRIMARY KEY,
    member integer NOT NULL REFERENCES member,
    lent date NOT NULL,
    due date NOT NULL CHECK (due > lent),
    state text NOT NULL CHECK (state IN ('out', 'back')),
    returned date CHECK (returned >= lent),
    books smallint NOT NULL CHECK (books >= 0),
    fee numeric(5, 2) NOT NULL,
    postage numeric(5, 2) NOT NULL,
    total numeric(5, 2) NOT NULL CHECK (total = fee + postage),
    fee_each numeric(5, 2) GENERATED ALWAYS AS (fee / books) STORED,
    CHECK ((state = 'back') = (returned IS NOT NULL))
);
INSERT INTO loan (member, lent, due, state, returned, books, fee, postage, total)
SELECT id, lent, lent + 21, CASE WHEN open THEN 'out' ELSE 'back' END,
       CASE WHEN NOT open THEN lent + 9 END, 1 + id % 4, fee, n, fee + n
FROM (
    SELECT id, n, date '2021-01-01' + (random() * 900)::int AS lent, random() < 0.3 AS open,
           round((random() * 20)::numeric, 2) AS fee
    FROM member, generate_series(1, 2) n
) AS drawn;

CREATE TABLE desk_booking (
    member integer NOT NULL REFERENCES member,
    desk smallint NOT NULL CHECK (desk BETWEEN 1 AND 20),
    starts timestamp NOT NULL,
    ends timestamp NOT NULL,
    CHECK (starts < ends),
    EXCLUDE USING gist (desk WITH =, tsrange(starts, ends) WITH &&)
);
INSERT INTO desk_booking
SELECT id, 1 + id % 20, slot, slot + interval '2 hours'
FROM member, LATERAL (SELECT timestamp '2023-01-01' + id / 20 * interval '7 hours') AS s (slot);

CREATE TABLE visit (
    member integer NOT NULL REFERENCES member,
    day date NOT NULL,
    branch smallint NOT NULL
) PARTITION BY RANGE (day);
CREATE TABLE visit_2020 PARTITION OF visit (PRIMARY KEY (member, day))
    FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
CREATE TABLE visit_2023 PARTITION OF visit FOR VALUES FROM ('2023-01-01') TO ('2024-01-01')
    PARTITION BY HASH (branch);
CREATE TABLE visit_2023_a PARTITION OF visit_2023 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE visit_2023_b PARTITION OF visit_2023 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO visit
SELECT id, make_date(year, 1, 1) + (id + n) % 360, id % 6
FROM member, (VALUES (2020, 0), (2020, 1), (2023, 0)) AS v (year, n);

CREATE TABLE note (stars smallint NOT NULL CHECK (stars BETWEEN 1 AND 5));
CREATE TABLE complaint (urgent boolean NOT NULL, CHECK (stars < 3)) INHERITS (note);
INSERT INTO note SELECT 3 + i % 3 FROM generate_series(1, 3000) i;
INSERT INTO complaint SELECT 1 + i % 2, i % 9 = 0 FROM generate_series(1, 1500) i;
RESET search_path;
