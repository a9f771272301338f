"""Both stores give the same integers, and those are the ones that counting by hand gives."""

import numpy as np
import pytest

from privlava_pg.catalog.read import read_schema
from privlava_pg.count import cached as cached_module
from privlava_pg.count import loading, opening
from privlava_pg.count.cached import CachedStore
from privlava_pg.count.counter import Counter
from privlava_pg.count.pushdown import PushdownStore
from privlava_pg.database.sql import array_text
from privlava_pg.encode.snapshot import take_snapshot
from privlava_pg.encode.staged import Feature
from privlava_pg.encode.staging import stage
from privlava_pg.graphical.groups import Order
from privlava_pg.graphical.marginals import GROUP, POSITION, Term, class_name
from privlava_pg.noise.figures import ONE
from privlava_pg.options import Options
from privlava_pg.plan.ownership import make_plan
from privlava_pg.variables import Variable
from tests.count import towns
from tests.count.questions import LIMITS, OWNED, answers
from tests.count.towns import LOCAL, OWNERS, RELATED, SIZES, A, brute_force, placed, record, town

TOWNS = {
    "mixed": lambda: town(0),
    "empty": list,
    "only houses": lambda: [record("house", 1, 2, 249) for _ in range(32)],
    "only ownerless rows": lambda: [unit for unit in town(1) if unit.table != "house"],
    "only ownerless visits": lambda: [record("visit", 2), record("visit")],
}


@pytest.fixture(params=["cached", "pushdown"])
def counter_of(request, db):
    return towns.cached if request.param == "cached" else lambda u: towns.pushed_down(db, u)


def counts(counter, table, *scope):
    return counter.marginals(table, [scope])[0].values


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("name", TOWNS)
def test_the_stores_answer_every_question_alike(db, monkeypatch, name, preset):
    monkeypatch.setattr(cached_module, "_PART_ROWS", 50)
    units = TOWNS[name]()
    expected = answers(towns.cached(units), preset)
    found = answers(towns.pushed_down(db, units), preset)
    assert found.keys() == expected.keys()
    for question, answer in found.items():
        assert answer.values.dtype == np.int64
        np.testing.assert_array_equal(answer.values, expected[question].values, str(question))


def test_marginals_are_those_of_a_count_by_hand(counter_of):
    units = town(2)
    counter = counter_of(units)
    for table in OWNERS:
        for scopes in (LOCAL, RELATED):
            for scope, exact in zip(scopes, counter.marginals(table, scopes), strict=True):
                np.testing.assert_array_equal(exact.values, brute_force(units, table, scope))
    assert all(brute_force(units, "visit", scope).any() for scope in RELATED)


def test_sizes_and_classes_are_those_of_each_group_on_its_own(counter_of):
    units, classifier = town(3), towns.classifier("visit", 0)
    counter = counter_of(units)
    counter.code_sizes("visit", towns.group_sizes("visit"))
    counter.classify("visit", classifier)
    for row in placed(units, "visit"):
        row.record.codes |= {GROUP: 0, class_name(0): 0}
    for row in placed(units, "person"):
        visits = row.record.groups["visit"]
        size = towns.SIZE_CODES[(towns.EDGES[1:-1] <= len(visits)).sum()]
        (_, one), (_, two) = classifier.evidence
        scores = [one[v.codes["a"]] + two[5 * v.codes["a"] + v.codes["b"]] for v in visits]
        best = sum(scores, classifier.prior[size]).argmax()
        row.record.codes |= {"size:visit": size, "class 0:visit": best}
        for visit in visits:
            visit.codes |= {GROUP: size, class_name(0): best}
    for table, size, latent in [
        ("person", "size:visit", "class 0:visit"),
        ("visit", GROUP, class_name(0)),
    ]:
        scope = (Term(size, 4), Term(latent, 3), A)
        np.testing.assert_array_equal(
            counts(counter, table, *scope), brute_force(units, table, scope)
        )


def test_sorted_groups_put_the_leader_first_and_keep_their_own_members(counter_of):
    units = town(4)
    for table in OWNED:
        for row in placed(units, table):
            row.record.codes["c"] = (row.position * 7 + 3) % 47  # distinct within a group
    counter = counter_of(units)
    for table in OWNED:
        counter.arrange(table, Order("c", 10, 3, 0))
        for group in [row.group for row in placed(units, table) if row.position == 0]:
            group.sort(key=lambda member: (member.codes["c"] != 10, member.codes["c"]))
            for place, member in enumerate(group):
                member.codes[POSITION] = min(place, 2)
    for table in OWNED:
        for scope in [(Term(POSITION, 3), A), *RELATED]:
            expected = brute_force(units, table, scope)
            np.testing.assert_array_equal(counts(counter, table, *scope), expected)


def test_truncating_leaves_out_an_owner_with_too_many_members_and_all_below_it(counter_of):
    def person(visits):
        return record("person", visit=[record("visit") for _ in range(visits)])

    counter = counter_of(
        [
            record("house", person=[person(2), person(3)]),
            record("house", person=[person(1) for _ in range(4)]),
            record("house", person=[person(1)], pet=[record("pet") for _ in range(5)]),
            person(1),
        ]
    )
    counter.truncate(LIMITS)
    totals = {table: counts(counter, table, A).sum() for table in OWNERS}
    assert totals == {"house": ONE, "person": 2 * (ONE // 3), "pet": 0, "visit": 3 * (ONE // 6)}


def test_few_marginals_are_counted_by_group_by_and_many_are_streamed(db, monkeypatch):
    counter, statements, query = towns.pushed_down(db, town(0)), [], db.query
    monkeypatch.setattr(db, "query", lambda sql: statements.append(sql) or query(sql))
    counter.marginals("person", LOCAL)
    assert statements
    assert all("GROUP BY" in statement for statement in statements)
    statements.clear()
    counter.marginals("person", RELATED)
    assert not any("GROUP BY" in statement for statement in statements)


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize(("memory", "kind"), [(1, PushdownStore), (8 << 30, CachedStore)])
def test_the_setting_picks_the_store_and_staged_rows_load_in_chunks(
    db, monkeypatch, memory, kind, joined
):
    monkeypatch.setattr(loading, "_FETCHED_BYTES", 1000)
    monkeypatch.setattr(opening, "_PART_ROWS", 37)
    units = town(5)
    _create(db, units)
    schema = read_schema(db, "public")
    with take_snapshot(db, schema) as snapshot:
        plan = make_plan(schema, {}, 0)
        staged = stage(db, snapshot, plan)
        features = {table: _features(staged[table], joined) for table in plan.tables}
        store = opening.open_store(db, plan, staged, features, Options(memory=memory))
        assert isinstance(store, kind)
        for table in OWNERS:
            for scope in LOCAL + RELATED[:3]:
                expected = brute_force(units, table, scope)
                np.testing.assert_array_equal(counts(Counter(store), table, *scope), expected)


def _features(staged, joined):
    """The variables lie on both sides of the end of a word, with high codes around them."""
    joins = ("LEFT JOIN generate_series(0, 9) g ON g = s.id",) if joined else ()
    padding = [Feature(Variable(f"pad {n}", 250), "249", joins=joins) for n in range(7)]
    own = [Feature(Variable(name, size), staged.columns[name]) for name, size in SIZES.items()]
    return [*padding, *own]


def _create(db, units):
    for table, owner in OWNERS.items():
        key = f"REFERENCES public.{owner}" if owner else ""
        chunk = towns.arrays(units, table)
        db.execute(
            f"CREATE TABLE public.{table} (id int PRIMARY KEY, up int {key}, a int, b int, c int)"
        )
        db.execute(
            f"""INSERT INTO public.{table} SELECT n - 1, nullif(up, -1), a, b, c
            FROM unnest($1::int[], $2::int[], $3::int[], $4::int[])
                WITH ORDINALITY AS t (up, a, b, c, n) ORDER BY md5(n::text)""",
            [array_text(column) for column in (chunk.parent, *chunk.codes.values())],
        )
