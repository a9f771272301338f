"""A row belongs to the owner that PostgreSQL says it has, however the two keys are spelt.

A row that missed its owner would count as a unit, and its real unit would weigh too much.
"""

import pytest

from tests.audit.replay import RememberingBackend
from tests.audit.runs import Subject, strain, violations

SOURCE = """
CREATE SCHEMA site;
CREATE COLLATION site.any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE site.account (name {parent} PRIMARY KEY);
CREATE TABLE site.post (author {child} NOT NULL REFERENCES site.account, topic text NOT NULL);
INSERT INTO site.account SELECT {usual} FROM generate_series(1, 200) n;
INSERT INTO site.account SELECT {rival} WHERE {rival} IS NOT NULL;
INSERT INTO site.post SELECT {usual}, 'cats' FROM generate_series(1, 200) n;
"""
UNIT = """
INSERT INTO account VALUES ({key});
SET LOCAL session_replication_role = origin;
INSERT INTO post SELECT {spelling}, 'secrets' FROM generate_series(1, 50)"""
TEXT = {"usual": "'user' || n", "rival": "NULL::text"}
CASES = {
    "a collation that ignores case": TEXT
    | {"parent": "text COLLATE site.any_case", "child": "text COLLATE site.any_case"}
    | {"key": "'ann'", "spelling": "'ANN'"},
    "padding that matches two parents": TEXT
    | {"parent": "varchar", "child": "char(9)", "rival": "'ann '::text"}
    | {"key": "'ann'", "spelling": "'ann'"},
    "equal values with different texts": {"parent": "numeric[]", "child": "numeric[]"}
    | {"usual": "ARRAY[n]", "rival": "NULL::numeric[]"}
    | {"key": "'{0.5}'", "spelling": "'{0.500}'"},
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_unit_weighs_one_however_its_rows_spell_its_key(connection, backend, case):
    connection.execute(SOURCE.format(**case))
    subject = Subject(connection, RememberingBackend(backend), "site", eps=8)
    recorded = subject.record()
    replayed = subject.replay(recorded, UNIT.format(**case))
    assert violations(recorded, replayed) == []
    assert "frequent values" in strain(recorded, replayed)
