"""A three-level schema as nested records, and marginals counted from them one row at a time."""

from dataclasses import dataclass, field

import numpy as np

from privlava_pg.count.cached import CachedStore
from privlava_pg.count.counter import Counter
from privlava_pg.count.loading import Chunk
from privlava_pg.count.pushdown import PushdownStore
from privlava_pg.graphical.groups import Classifier
from privlava_pg.graphical.marginals import Term, shape
from privlava_pg.graphical.rows import LINKED_SIBLINGS, Rows
from privlava_pg.graphical.tables import GroupSizes
from privlava_pg.noise.figures import ONE
from privlava_pg.variables import Variable

OWNERS = {"house": None, "person": "house", "pet": "house", "visit": "person"}
SIZES = {"a": 3, "b": 5, "c": 250}
EDGES = np.array([0, 1, 2, 3, 5, 9, 40])
SIZE_CODES = np.array([0, 1, 2, 2, 3, 3])


@dataclass
class Record:
    table: str
    codes: dict
    groups: dict = field(default_factory=dict)  # its members, by table


@dataclass
class Placed:
    record: Record
    owner: "Placed | None"
    group: list
    position: int
    weight: int


def record(table, a=0, b=0, c=0, **groups):
    return Record(table, {"a": a, "b": b, "c": c}, groups)


def random_record(table, rng, sizes=(0, 0, 0, 1, 1, 2, 3, 4, 7)):
    codes = {name: int(rng.integers(size)) for name, size in SIZES.items()}
    groups = {
        child: [random_record(child, rng) for _ in range(rng.choice(sizes))]
        for child, owner in OWNERS.items()
        if owner == table
    }
    return Record(table, codes, groups)


def town(seed, houses=30):
    """Units of every table, with a run of empty houses and a group that is larger than a part."""
    rng = np.random.default_rng(seed)
    return [
        *(random_record("house", rng) for _ in range(houses)),
        *(random_record("house", rng, [0]) for _ in range(houses)),
        random_record("house", rng, [LINKED_SIBLINGS + 20]),
        *(random_record(table, rng) for table in ["person", "visit"] * (houses // 2)),
    ]


def placed(units, table):
    """A table's rows, sorted by owner and with units last."""
    rows = []
    for owner in placed(units, OWNERS[table]) if OWNERS[table] else ():
        group = owner.record.groups.get(table, [])
        rows += [
            Placed(r, owner, group, n, owner.weight // len(group)) for n, r in enumerate(group)
        ]
    return rows + [Placed(unit, None, [unit], 0, ONE) for unit in units if unit.table == table]


def arrays(units, table):
    owners = placed(units, OWNERS[table]) if OWNERS[table] else []
    index = {id(row.record): n for n, row in enumerate(owners)}
    rows = placed(units, table)
    parent = [index[id(row.owner.record)] if row.owner else -1 for row in rows]
    codes = {name: np.array([row.record.codes[name] for row in rows], np.uint8) for name in SIZES}
    return Chunk(np.array(parent, np.int32), codes)


def cached(units):
    tables = {}
    for table, owner in OWNERS.items():
        chunk = arrays(units, table)
        tables[table] = Rows.grouped(chunk.codes, chunk.parent, tables.get(owner))
    return Counter(CachedStore(tables, lambda: None))


def pushed_down(db, units, part_rows=40):
    store = PushdownStore(db, part_rows)
    for table, owner in OWNERS.items():
        store.add(table, owner, SIZES, [arrays(units, table)])
    return Counter(store)


def brute_force(units, table, scope):
    counts = np.zeros(shape(scope), np.int64)
    for row in placed(units, table):
        cell = tuple(_code(row, term) for term in scope)
        if None in cell:
            continue
        if any(term.is_sibling for term in scope):
            counts[cell] += row.owner.weight // (min(len(row.group), LINKED_SIBLINGS) - 1)
        else:
            counts[cell] += row.weight
    return counts


def _code(row, term):
    earlier = row.group[: row.position] if row.position < LINKED_SIBLINGS else []
    grandowner = row.owner and row.owner.owner
    relatives = {
        "row": [row.record],
        "owner": [row.owner.record] if row.owner else [],
        "grandowner": [grandowner.record] if grandowner else [],
        "first": earlier[:1],
        "previous": earlier[-1:],
        "highest": earlier,
    }[term.whose]
    codes = [relative.codes[term.variable] for relative in relatives]
    return max((term.merged[code] if term.merged else code for code in codes), default=None)


def term(name, whose="row"):
    return Term(name, SIZES[name], whose)


A, B, C = map(term, SIZES)
COARSE = Term("b", 2, merged=(1, 0, 0, 1, 0))
LOCAL = [(A,), (C,), (B, A), (A, COARSE), (B, C, A)]
RELATED = [
    (A, term("b", "owner")),
    (term("a", "grandowner"), B),
    (A, term("a", "owner"), Term("b", 2, "grandowner", COARSE.merged)),
    (B, term("b", "first")),
    (A, term("b", "previous"), term("a", "owner")),
    (B, Term("b", 2, "highest", COARSE.merged)),
]


def group_sizes(table):
    return GroupSizes(Variable(f"size:{table}", 4), EDGES, SIZE_CODES, np.ones(len(SIZE_CODES)))


def classifier(table, seed, latent=(3,)):
    rng, classes = np.random.default_rng(seed), int(np.prod(latent))

    def logs(cells):
        return rng.integers(-3000, 0, (cells, classes), np.int32)

    variables = tuple(Variable(f"class {n}:{table}", size) for n, size in enumerate(latent))
    return Classifier(variables, logs(4), (((A,), logs(3)), ((A, B), logs(15))))
