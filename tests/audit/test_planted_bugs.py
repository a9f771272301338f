"""The replay must fail on each kind of bug that it is there to find."""

from dataclasses import replace

import numpy as np
import pytest

from privlava_pg import pipeline
from privlava_pg.count.counter import Counter
from privlava_pg.learn import grouping
from privlava_pg.noise import accountant
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.figures import Noisy
from tests.audit.neighbours import CASCADE
from tests.audit.replay import RememberingBackend
from tests.audit.runs import Subject, script, violations

CLINIC = """
CREATE SCHEMA clinic;
CREATE TABLE clinic.patient (id integer PRIMARY KEY, town text NOT NULL);
CREATE TABLE clinic.visit (patient integer NOT NULL REFERENCES clinic.patient, urgent boolean);
INSERT INTO clinic.patient SELECT n, 'town ' || n % 2 FROM generate_series(1, 200) n;
INSERT INTO clinic.visit SELECT 1 + n % 200, n % 3 = 0 FROM generate_series(1, 300) n;
"""
OUTLIER = """
INSERT INTO patient VALUES (0, 'Nowhere');
INSERT INTO visit SELECT 0, true FROM generate_series(1, 40)"""


@pytest.fixture(scope="module")
def clinic(cluster, backend):
    with cluster.database() as connection:
        connection.execute(CLINIC)
        connection.execute(script("bank.sql"))
        yield Subject(connection, RememberingBackend(backend), "clinic", eps=8)


def findings(subject, change=OUTLIER):
    recorded = subject.record()
    return "\n".join(violations(recorded, subject.replay(recorded, change)))


def test_the_same_audit_passes_without_a_bug(clinic):
    assert findings(clinic) == ""


def test_a_halved_sensitivity_is_found(clinic, monkeypatch):
    honest = Counter.marginals

    def halved(*given):
        return [replace(exact, sensitivity=exact.sensitivity / 2) for exact in honest(*given)]

    monkeypatch.setattr(Counter, "marginals", halved)
    assert "beyond its sensitivity 0.5" in findings(clinic)


def test_less_noise_than_was_charged_for_is_found(clinic, monkeypatch):
    honest = Accountant.sigma
    monkeypatch.setattr(Accountant, "sigma", lambda *given: 0.99 * honest(*given))
    assert "beyond its charge" in findings(clinic)


def test_a_raw_row_count_is_found(clinic, monkeypatch):
    honest = pipeline.count_units

    def raw(db, *given):
        [(rows,)] = db.query("SELECT count(*) FROM clinic.patient")
        return {"patient": Noisy(np.asarray(float(rows)), honest(db, *given)["patient"].sigma)}

    monkeypatch.setattr(pipeline, "count_units", raw)
    assert findings(clinic) != ""


def test_a_raw_maximum_is_found(clinic, monkeypatch):
    honest = grouping.size_edges
    largest = "SELECT count(*) FROM clinic.visit GROUP BY patient ORDER BY 1 DESC LIMIT 1"

    def raw(_):
        return honest(clinic.connection.execute(largest).fetchone()[0])

    monkeypatch.setattr(grouping, "size_edges", raw)
    assert "purpose='group sizes'" in findings(clinic)


def test_a_message_with_an_exact_figure_is_found(clinic, monkeypatch):
    def tell(db, *_):
        db.notice(f"{db.query('SELECT count(*) FROM clinic.visit')} visits")

    monkeypatch.setattr(pipeline, "warn_about", tell)
    assert findings(clinic) == "the messages changed"


def test_an_error_that_one_unit_causes_is_found(clinic, monkeypatch):
    def fragile(db, *_):
        db.query("SELECT sum(1 / id) FROM clinic.patient")

    monkeypatch.setattr(pipeline, "warn_about", fragile)
    assert "SQLSTATE 22012" in findings(clinic)


def test_a_threshold_that_is_too_low_is_found(clinic, monkeypatch):
    honest = accountant.ndtri
    monkeypatch.setattr(accountant, "ndtri", lambda chance: 0.9 * honest(chance))
    assert "beyond its delta" in findings(clinic)


def test_a_cascade_that_is_not_charged_is_found(clinic, monkeypatch):
    monkeypatch.setattr(pipeline, "cascade_multiplier", lambda schema: 1)
    assert "beyond its sensitivity 1" in findings(clinic.but(source="bank", eps=2), CASCADE)
