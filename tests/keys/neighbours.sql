-- Member 0 is the worst case for every mechanism: the payee and the boss of many, with many
-- transfers of its own to popular and to unpopular payees, and alone in its class.
CREATE TABLE town (id int PRIMARY KEY, coastal boolean NOT NULL);
CREATE TABLE item (id int PRIMARY KEY, town int NOT NULL REFERENCES town, price int NOT NULL);
CREATE TABLE member (
  id int PRIMARY KEY, shop boolean NOT NULL, town int REFERENCES town, boss int, partner int);
CREATE TABLE card (member int REFERENCES member ON DELETE CASCADE, id int UNIQUE NOT NULL,
  card_no int, gold boolean NOT NULL, PRIMARY KEY (member, card_no));
CREATE TABLE transfer (
  payer int REFERENCES member ON DELETE CASCADE, seq int, payee int, card int, large boolean NOT NULL,
  item int REFERENCES item, town int REFERENCES town, PRIMARY KEY (payer, seq));
SELECT privlava.mark_public('town', 'item');
SELECT privlava.set_foreign_key('transfer', 'transfer_payer_fkey', owner => true);

INSERT INTO town SELECT n, n % 2 = 0 FROM generate_series(0, 5) n;
INSERT INTO item SELECT n, n % 6, n * n % 47 FROM generate_series(0, 149) n;
INSERT INTO member SELECT n, n < 20, nullif(n % 7, 6), nullif(n / 40, n), n # 1
FROM generate_series(0, 599) n;
INSERT INTO card SELECT id, 2 * id + n - 1, n, id % 3 = 0 FROM member, generate_series(1, 2) n;
INSERT INTO transfer
SELECT id, n, CASE WHEN id % 3 = 1 THEN 0 WHEN id % 2 = 0 THEN (id + n) % 20 ELSE (id * 7 + n) % 600 END,
       CASE WHEN id % 5 = 0 THEN n % 2 WHEN id % 5 < 4 THEN 2 * id + n % 2 END, (id + n) % 2 = 0,
       (id + n) % 2 + 2 * ((id * n) % 75), coalesce(town, 0)
FROM member, generate_series(1, 1 + id % 3) n;
INSERT INTO transfer SELECT 0, 1 + n, n % 600, n % 1200, true, n % 150, n % 6
FROM generate_series(1, 3000) n;

ALTER TABLE member ADD FOREIGN KEY (boss) REFERENCES member NOT VALID;
ALTER TABLE member ADD FOREIGN KEY (partner) REFERENCES member NOT VALID;
ALTER TABLE transfer ADD FOREIGN KEY (payee) REFERENCES member NOT VALID;
ALTER TABLE transfer ADD FOREIGN KEY (card) REFERENCES card (id) NOT VALID;
