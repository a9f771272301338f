-- A promise on the payee's key, so that removing an account cascades into the payers' units.
CREATE SCHEMA bank;
SET search_path = bank;

CREATE TABLE account (id integer PRIMARY KEY, is_joint boolean NOT NULL);
CREATE TABLE transfer (
  id integer PRIMARY KEY,
  payer integer NOT NULL REFERENCES account,
  payee integer NOT NULL REFERENCES account,
  memo text NOT NULL
);
SELECT privlava.set_foreign_key('transfer', 'transfer_payer_fkey', owner => true);
SELECT privlava.set_foreign_key('transfer', 'transfer_payee_fkey', max_children => 3);

INSERT INTO account SELECT n, n % 4 = 0 FROM generate_series(1, 900) n;
INSERT INTO transfer
SELECT 2 * id + n, id, 1 + (7 * id + 450 * n) % 900, (ARRAY['rent', 'gift'])[1 + n]
FROM account, generate_series(0, id % 2) n;

-- Account 0 gets the most transfers that it may, each from a payer who makes no other.
INSERT INTO account SELECT -n, true FROM generate_series(0, 3) n;
INSERT INTO transfer SELECT -n, -n, 0, 'ransom' FROM generate_series(1, 3) n;
INSERT INTO transfer VALUES (0, 0, -1, 'ransom');
RESET search_path;
ANALYZE;
