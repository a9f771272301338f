-- One schema with a key of each shape, small enough to link in seconds at a large eps.
SELECT setseed(0.25);
CREATE SCHEMA atlas;
CREATE TABLE atlas.region (code char(3) PRIMARY KEY);
CREATE TABLE genre (id int PRIMARY KEY, name text);
CREATE TABLE film (id int PRIMARY KEY, genre int NOT NULL REFERENCES genre, minutes int, title text);
CREATE TABLE archive (id int PRIMARY KEY);
CREATE TABLE home (
  id int PRIMARY KEY CHECK (id % 7 = 3), code varchar(3) NOT NULL UNIQUE, meter bigint UNIQUE,
  region char(3) REFERENCES atlas.region, archive int REFERENCES archive, head int NOT NULL);
CREATE TABLE person (
  id uuid PRIMARY KEY, home int NOT NULL REFERENCES home, no smallint NOT NULL, child boolean NOT NULL,
  female boolean NOT NULL, spouse uuid UNIQUE REFERENCES person, UNIQUE (home, no));
CREATE TABLE car (
  home varchar(3) REFERENCES home (code), slot smallint, van boolean NOT NULL, id int NOT NULL UNIQUE,
  PRIMARY KEY (home, slot));
CREATE TABLE reading (meter bigint REFERENCES home (meter), year int, PRIMARY KEY (meter, year));
CREATE TABLE trip (
  person uuid REFERENCES person, trip_no int, heavy boolean NOT NULL, car int REFERENCES car (id),
  PRIMARY KEY (person, trip_no));
CREATE TABLE staff (id smallint PRIMARY KEY, senior boolean NOT NULL, boss smallint REFERENCES staff,
  region char(3) NOT NULL REFERENCES atlas.region);
CREATE TABLE locker (id int PRIMARY KEY, staff smallint UNIQUE REFERENCES staff);
CREATE TABLE rental (
  id int PRIMARY KEY, person uuid NOT NULL REFERENCES person, film int NOT NULL REFERENCES film,
  staff smallint NOT NULL REFERENCES staff, long boolean NOT NULL, UNIQUE (person, film));
CREATE TABLE payment (
  rental int NOT NULL REFERENCES rental, person uuid NOT NULL REFERENCES person,
  staff smallint NOT NULL REFERENCES staff, genre int NOT NULL REFERENCES genre);
CREATE TABLE vote (
  home int NOT NULL REFERENCES home, genre int NOT NULL REFERENCES genre, PRIMARY KEY (home, genre));
CREATE TABLE visit (home int NOT NULL REFERENCES home, doctor smallint NOT NULL, paid boolean NOT NULL);
SELECT privlava.mark_public('atlas.region', 'genre', 'film'), privlava.mark_skipped('archive');
SELECT privlava.set_foreign_key('locker', 'locker_staff_fkey', owner => false);

INSERT INTO atlas.region VALUES ('N'), ('E'), ('S'), ('W');
INSERT INTO genre SELECT n, 'genre ' || n FROM generate_series(0, 4) n;
INSERT INTO film SELECT n, random() * 4, 60 + random() * 100, md5(n::text) FROM generate_series(1, 300) n;
INSERT INTO archive VALUES (1);
INSERT INTO home
SELECT 7 * n + 3, to_hex(n), CASE WHEN n % 4 > 0 THEN n END,
       (ARRAY['N', 'N', 'E', 'S', 'W', NULL])[1 + n % 6], 1, 1
FROM generate_series(1, 3000) n;
INSERT INTO person SELECT md5(id || ' ' || n)::uuid, id, n, n > 2, n % 2 = 0
FROM home, generate_series(1, 1 + id % 4) n;
UPDATE person a SET spouse = b.id FROM person b WHERE a.home = b.home AND a.no + b.no = 3;
ALTER TABLE home ADD FOREIGN KEY (id, head) REFERENCES person (home, no);
INSERT INTO car SELECT code, n, n = 1, 2 * id + n FROM home, generate_series(0, id % 3 - 1) n;
INSERT INTO reading SELECT meter, y FROM home, generate_series(2020, 2021 + id % 2) y WHERE meter > 0;
INSERT INTO trip
SELECT id, row_number() OVER (PARTITION BY home ORDER BY no, n), n = 1,
       CASE WHEN home % 3 = 2 THEN 2 * home + n % 2 WHEN home % 3 = 1 THEN 2 * home END
FROM person, generate_series(1, 2) n WHERE NOT child;
INSERT INTO staff SELECT n, n < 200, nullif(n / 10, 0), (ARRAY['N', 'E', 'S', 'W'])[1 + n % 4]
FROM generate_series(1, 1999) n;
INSERT INTO locker SELECT id, CASE WHEN id % 10 > 0 THEN id END FROM staff;
INSERT INTO rental
SELECT row_number() OVER (), person, film, staff, (SELECT minutes > 110 FROM film WHERE id = film)
FROM (
  SELECT DISTINCT ON (1, 2) p.id AS person,
         CASE WHEN random() < 0.1 THEN 123 WHEN child THEN 3 * ceil(random() * 100)
              ELSE 3 * ceil(random() * 100) - ceil(random() * 2) END AS film,
         4 * ceil(random() * 498) + coalesce(strpos('NESW', rtrim(h.region)) - 1, 0) AS staff
  FROM person p JOIN home h ON h.id = p.home, generate_series(1, 2)) AS drawn;
INSERT INTO payment SELECT r.id, person, staff, genre FROM rental r JOIN film f ON f.id = r.film;
INSERT INTO vote SELECT h.id, g.id FROM home h, genre g WHERE h.id % 2 = 0 OR g.id = 0;
INSERT INTO visit SELECT id, doctor, n = 1
FROM (SELECT id, CASE WHEN id % 50 = 0 THEN -1 ELSE ceil(1999 * random() ^ 6) END AS doctor FROM home) h,
     generate_series(1, 3) n;
ALTER TABLE visit ADD FOREIGN KEY (doctor) REFERENCES staff NOT VALID;
