"""Whole runs, replayed on neighbours with the same noisy answers and public randomness."""

import re
from functools import cache
from pathlib import Path

import pytest

from privlava_pg.count.pushdown import PushdownStore
from privlava_pg.options import Options
from tests.audit.neighbours import DISGUISES, EMPTIED, NEIGHBOURS
from tests.audit.replay import RememberingBackend, exposure
from tests.audit.runs import Subject, leaks, script, strain, violations

# So large that a few hundred units are enough for every mechanism to run.
EPS = {"market": 100, "firm": 100, "bank": 300}
MEMORY = {"cached": Options().memory, "pushdown": 256 << 20}
SETTINGS = [
    ("market", "default", "cached"),
    ("market", "paper", "pushdown"),
    ("firm", "default", "pushdown"),
    ("firm", "paper", "cached"),
    ("bank", "default", "cached"),
    ("bank", "paper", "pushdown"),
]
each_setting = pytest.mark.parametrize("setting", SETTINGS, ids="-".join)


class Audit:
    """Makes each run once, for all the tests that look at it."""

    def __init__(self, connection, backend):
        self._connection, self._backend = connection, RememberingBackend(backend)
        self.recorded = cache(lambda setting: self.subject(*setting).record())
        self.replayed = cache(
            lambda setting, change: self.subject(*setting).replay(self.recorded(setting), change)
        )

    def subject(self, source, preset, way):
        return Subject(self._connection, self._backend, source, EPS[source], preset, MEMORY[way])

    def pair(self, setting, change):
        return self.recorded(setting), self.replayed(setting, change)


@pytest.fixture(scope="module")
def audit(cluster, backend):
    with cluster.database() as connection:
        for source in EPS:
            connection.execute(script(f"{source}.sql"))
        yield Audit(connection, backend)


@pytest.mark.parametrize(
    ("setting", "change"),
    [
        pytest.param(setting, change, id=f"{'-'.join(setting)}: {name}")
        for setting in SETTINGS
        for name, change in NEIGHBOURS[setting[0]].items()
    ],
)
def test_a_neighbour_stays_within_each_sensitivity_and_changes_nothing_else(audit, setting, change):
    recorded, replayed = audit.pair(setting, change)
    assert violations(recorded, replayed) == []
    assert max(strain(recorded, replayed).values()) > 0.3


@each_setting
def test_the_noisy_answers_alone_give_the_same_mirror_from_an_empty_source(audit, setting):
    recorded, replayed = audit.pair(setting, EMPTIED[setting[0]])
    assert leaks(recorded, replayed) == []
    assert all(rows for name, rows in recorded.outputs.items() if name.startswith("mirror of"))


@each_setting
def test_key_values_and_physical_order_move_no_exact_answer(audit, setting):
    recorded, replayed = audit.pair(setting, DISGUISES[setting[0]])
    assert leaks(recorded, replayed) == []
    # Tables of links are summed in floating point, for which their sensitivity has a margin.
    assert max(strain(recorded, replayed).values()) < 1e-4


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_way_of_counting_shows_in_no_answer_model_or_message(audit, monkeypatch, preset):
    setting = next(each for each in SETTINGS if each[:2] == ("market", preset))
    recorded, other = audit.recorded(setting), next(way for way in MEMORY if way != setting[2])
    counted, histograms = [], PushdownStore.histograms
    monkeypatch.setattr(
        PushdownStore, "histograms", lambda *given: counted.append(1) or histograms(*given)
    )
    replayed = audit.subject("market", preset, other).replay(recorded)
    assert replayed.failure is None
    assert bool(counted) == (other == "pushdown")
    assert max(strain(recorded, replayed).values()) == 0
    for name in ("stored model", "measurements"):
        assert replayed.outputs[name] == recorded.outputs[name]
    assert (
        replayed.outputs["messages"]["notices"][:-1]
        == (recorded.outputs["messages"]["notices"][:-1])
    )


@pytest.mark.parametrize(
    ("name", "table", "values"),
    [
        ("a unique category and extreme values", "customer", ["Ultima Thule"]),
        ("NaN and infinity", "orders", ["note 1", "note 2", "note 3"]),
        ("a huge group", "orders", ["mine"]),
    ],
)
def test_categories_of_one_unit_meet_the_threshold_and_fall_short(audit, name, table, values):
    recorded, replayed = audit.pair(SETTINGS[0], NEIGHBOURS["market"][name])
    [(without, with_unit)] = [
        (first, second)
        for first, second in zip(recorded.tape, replayed.tape, strict=True)
        if str(first.question).startswith(f"frequent values of {table}")
    ]
    extra = with_unit.exact.keys() - without.exact.keys()
    assert sorted(bytes.fromhex(key).decode() for key in extra) == values
    assert 0 < exposure(with_unit, without) <= without.question.release.delta
    assert without.answer, "the common values are released"


def test_the_guarantee_lists_exactly_the_mechanisms_that_were_audited(audit):
    page = (Path(__file__).parents[2] / "docs/privacy.md").read_text()
    section = page.split("\n## Mechanisms\n")[1].split("\n## ")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    listed = {purpose for cell in first_cells for purpose in re.findall(r"`(.*?)`", cell)}
    strains = [
        strain(*audit.pair(setting, change))
        for setting in SETTINGS
        for change in NEIGHBOURS[setting[0]].values()
    ]
    assert {purpose for shares in strains for purpose in shares} == listed
    assert {purpose for shares in strains for purpose in shares if shares[purpose]} == listed


@pytest.mark.parametrize("setting", SETTINGS[:2], ids="-".join)
def test_each_preset_finds_latent_classes_under_audit(audit, setting):
    labels = [exchange.question.release.label for exchange in audit.recorded(setting).tape]
    assert {"orders", "line"} <= {
        label.table for label in labels if label.purpose == "latent marginal"
    }


@each_setting
def test_the_ledger_has_every_draw_and_adds_up_to_the_budget(audit, setting):
    recorded = audit.recorded(setting)
    [(run,)] = recorded.outputs["runs"]
    entries = [entry for (entry,) in recorded.outputs["measurements"]]
    releases = [exchange.question.release for exchange in recorded.tape]
    assert [(e["purpose"], e["rho"]) for e in entries] == [
        (release.label.purpose, pytest.approx(release.rho)) for release in releases
    ]
    assert 0.99 * run["rho"] < sum(e["rho"] for e in entries) <= run["rho"] * (1 + 1e-10)
    assert 0 < sum(e["delta"] for e in entries) <= run["threshold_delta"]
