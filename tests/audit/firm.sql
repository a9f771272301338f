-- Keys that share the tenant's column, a cycle (team, member), a referenced key that may be NULL,
-- and a column for each mechanism that buys a domain.
CREATE SCHEMA firm;
SET search_path = firm;
SELECT setseed(0.5);

CREATE TABLE tenant (
  id integer PRIMARY KEY,
  founded date NOT NULL,
  term interval,
  trial numrange,
  code integer UNIQUE
);
CREATE TABLE team (
  tenant_id integer NOT NULL REFERENCES tenant,
  id integer NOT NULL,
  leader_id integer,
  PRIMARY KEY (tenant_id, id)
);
CREATE TABLE member (
  tenant_id integer NOT NULL REFERENCES tenant,
  id integer NOT NULL,
  team_id integer NOT NULL,
  is_senior boolean NOT NULL,
  PRIMARY KEY (tenant_id, id),
  FOREIGN KEY (tenant_id, team_id) REFERENCES team
);
CREATE TABLE contract (
  tenant_id integer NOT NULL REFERENCES tenant,
  signed date NOT NULL,
  paid timestamptz,
  fee numeric NOT NULL,
  total numeric NOT NULL CHECK (total >= fee),
  tenant_code integer REFERENCES tenant (code)
);

INSERT INTO tenant
SELECT n, date '2015-01-01' + (2000 * random())::integer, (1 + n % 12) * interval '1 month',
       numrange(n % 50, n % 50 + 1 + n % 7, '(]'), CASE WHEN n % 3 > 0 THEN n END
FROM generate_series(1, 600) n;
INSERT INTO team SELECT id, n, 2 * n - 1 FROM tenant, generate_series(1, 1 + id % 2) n;
INSERT INTO member SELECT tenant_id, 2 * id - n, id, n = 1 FROM team, generate_series(0, 1) n;
ALTER TABLE team ADD FOREIGN KEY (tenant_id, leader_id) REFERENCES member;
INSERT INTO contract
SELECT id, signed, signed + random() * interval '9 days', fee, fee + 10 * (id % 3), code
FROM (
  SELECT id, code, founded + (30 * random())::integer AS signed, round(500 * random()) * 5 AS fee
  FROM tenant, generate_series(0, id % 2)
) AS terms;
RESET search_path;
ANALYZE;
