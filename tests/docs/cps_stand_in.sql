-- Made-up rows in the shape of the CPS file, from which benchmarks/data/cps.sql builds its tables.
CREATE TEMPORARY TABLE cps AS
SELECT n AS recid, 2014 AS flpdyr, n * 2 / 3 AS h_seq, 6 AS fips, 1 AS ffpos, 1 + n % 4 AS mars,
       0 AS dsi, 1 + n % 3 AS xtot, 0 AS eic, 0 AS nu06, n % 3 AS nu18, 0 AS n1820, 1 AS n21,
       0 AS elderly_dependents, n % 7 * 10 AS e00300, 0 AS e00600, 0 AS e01500, 0 AS e02400,
       0 AS e02300, 0 AS snap_ben, 0 AS ssi_ben, 0 AS mcaid_ben, 0 AS mcare_ben, 0 AS housing_ben,
       20 + n % 60 AS age_head, 0 AS blind_head, n * 20 AS e00200p, 0 AS e00900p, 0 AS e02100p,
       0 AS pencon_p, 22 + n % 60 AS age_spouse, 0 AS blind_spouse, 0 AS e00200s, 0 AS e00900s,
       0 AS e02100s, 0 AS pencon_s
FROM generate_series(1, 3000) AS n;
