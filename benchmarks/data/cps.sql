CREATE TABLE household (
    id integer NOT NULL,
    year smallint NOT NULL,
    state smallint NOT NULL
);
COMMENT ON COLUMN household.state IS 'FIPS code';

CREATE TABLE tax_unit (
    id integer NOT NULL,
    household_id integer NOT NULL,
    family smallint NOT NULL,
    filing_status smallint NOT NULL CHECK (filing_status BETWEEN 1 AND 5),
    is_dependent boolean NOT NULL,
    exemptions smallint NOT NULL,
    credit_children smallint NOT NULL,
    under_6 smallint NOT NULL,
    under_18 smallint NOT NULL,
    aged_18_to_20 smallint NOT NULL,
    over_20 smallint NOT NULL,
    elderly_dependents smallint NOT NULL,
    interest integer NOT NULL,
    dividends integer NOT NULL,
    pensions integer NOT NULL,
    social_security integer NOT NULL,
    unemployment integer NOT NULL,
    food_aid integer NOT NULL,
    ssi integer NOT NULL,
    medicaid integer NOT NULL,
    medicare integer NOT NULL,
    housing_aid integer NOT NULL
);
COMMENT ON COLUMN tax_unit.filing_status IS
    '1 single, 2 joint, 3 separate, 4 head of household, 5 widowed';

CREATE TABLE filer (
    id integer NOT NULL,
    tax_unit_id integer NOT NULL,
    role smallint NOT NULL CHECK (role IN (1, 2)),
    age smallint,
    is_blind boolean NOT NULL,
    wages integer NOT NULL,
    business_income integer NOT NULL,
    farm_income integer NOT NULL,
    pension_savings integer NOT NULL
);
COMMENT ON COLUMN filer.role IS '1 head, 2 spouse';

INSERT INTO household
SELECT row_number() OVER (ORDER BY flpdyr, h_seq), flpdyr, min(fips)
FROM cps GROUP BY flpdyr, h_seq;

INSERT INTO tax_unit
SELECT recid, dense_rank() OVER (ORDER BY flpdyr, h_seq), ffpos, mars, dsi = 1, xtot, eic, nu06,
       nu18, n1820, n21, elderly_dependents, e00300, e00600, e01500, e02400, e02300, snap_ben,
       ssi_ben, mcaid_ben, mcare_ben, housing_ben
FROM cps ORDER BY recid;

-- The file gives an unknown age as 0.
INSERT INTO filer
SELECT row_number() OVER (ORDER BY recid, role), recid, role, nullif(age, 0), blind = 1, wages,
       business, farm, savings
FROM cps, LATERAL (VALUES
    (1, age_head, blind_head, e00200p, e00900p, e02100p, pencon_p),
    (2, age_spouse, blind_spouse, e00200s, e00900s, e02100s, pencon_s)
) AS member (role, age, blind, wages, business, farm, savings)
WHERE role = 1 OR mars = 2;

DROP TABLE cps;

ALTER TABLE household ADD PRIMARY KEY (id);
ALTER TABLE tax_unit ADD PRIMARY KEY (id), ADD FOREIGN KEY (household_id) REFERENCES household;
ALTER TABLE filer ADD PRIMARY KEY (id), ADD FOREIGN KEY (tax_unit_id) REFERENCES tax_unit,
    ADD UNIQUE (tax_unit_id, role);
ANALYZE;
