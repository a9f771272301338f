-- The made-up source of every frozen model. Their fingerprints depend on it, so it must not change.
CREATE SCHEMA clinic;
CREATE TYPE clinic.outcome AS ENUM ('well', 'referred');
CREATE TABLE clinic.ward (id integer PRIMARY KEY, floor integer NOT NULL);
CREATE TABLE clinic.patient (
  id integer PRIMARY KEY,
  email text UNIQUE,
  town text NOT NULL,
  born date NOT NULL,
  carer integer REFERENCES clinic.patient
);
CREATE TABLE clinic.visit (
  patient integer REFERENCES clinic.patient,
  number integer,
  ward integer NOT NULL REFERENCES clinic.ward,
  outcome clinic.outcome NOT NULL,
  fee numeric(6, 2) NOT NULL CHECK (fee >= 0),
  PRIMARY KEY (patient, number)
);
INSERT INTO clinic.ward SELECT n, n % 2 FROM generate_series(1, 4) n;
INSERT INTO clinic.patient
SELECT n, n || '@example.org', CASE WHEN n % 4 = 0 THEN 'Hill' ELSE 'Vale' END,
       date '1950-01-01' + 17 * n, CASE WHEN n % 10 = 0 THEN n - 1 END
FROM generate_series(1, 1000) n;
INSERT INTO clinic.visit
SELECT n, k, 1 + (n + k) % 4, CASE WHEN n % 5 = 0 THEN 'referred' ELSE 'well' END::clinic.outcome,
       n * k % 90
FROM generate_series(1, 1000) n, generate_series(1, 1 + n % 3) k;
SELECT privlava.mark_public('clinic.ward');
