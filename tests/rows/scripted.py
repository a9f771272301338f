"""A mirror filled by drawers that the test scripts, and that know nothing of the constraints."""

import numpy as np

from privlava_pg.catalog.read import read_schema
from privlava_pg.mirror.ddl import create_tables, finish
from privlava_pg.mirror.rows.fill import Filler
from privlava_pg.values import Values

BLIND = "CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
SMALL_BATCHES = 1  # a memory setting that gives the smallest batches, and no room on the shelf


def as_values(items):
    if isinstance(items, np.ndarray) and items.dtype.kind == "i":
        return Values(items, np.zeros(len(items), bool))
    null = np.array([item is None for item in items], bool)
    return Values(np.array([str(item) for item in items], object), null)


class Script:
    """Each keyword is a column, with a function from row numbers to values."""

    def __init__(self, fixed=(), **columns):
        self.columns = columns
        self.fixed = fixed
        self.redrawn = []

    def draw(self, rows):
        return {name: as_values(draw(rows)) for name, draw in self.columns.items()}

    def redraw(self, rows, columns, attempt):
        self.redrawn.append((len(rows), tuple(columns)))
        varied = [name for name in columns if name not in self.fixed]
        return {name: as_values(self.columns[name](rows)) for name in varied}


class Mirror:
    """Schema `m`, the mirror of the given DDL in schema `s`."""

    def __init__(self, db, ddl, memory=1 << 30, computed=None):
        db.execute(f"CREATE SCHEMA s; SET LOCAL search_path = s, public; {ddl}")
        db.execute("SET LOCAL search_path = pg_catalog, pg_temp")
        self.db = db
        self.schema = read_schema(db, "s")
        translate = create_tables(db, self.schema, "m")
        rng = np.random.default_rng(0)
        self.filler = Filler(db, self.schema, "m", translate, computed or {}, memory, rng)
        self.filler.copy_public()

    def fill(self, table, count, ordinary=None, keys=None, late=(), owner=None, parent=None):
        parent = np.full(count, -1) if parent is None else parent
        ordinary, keys = ordinary or Script(), keys or Script()
        self.filler.fill(table, ordinary, keys, late, owner, parent, lambda count: None)
        return self

    def finish(self):
        """Adding the constraints is what proves the rows valid."""
        self.filler.close()
        finish(self.db, self.schema, "m")
        counts = self.filler.report()
        assert counts == {table: self.one(f"SELECT count(*) FROM m.{table}") for table in counts}
        return counts

    def one(self, query):
        ((value,),) = self.db.query(query)
        return value


def picks(*choices, p=None, seed=1):
    rng = np.random.default_rng(seed)
    return lambda rows: [choices[n] for n in rng.choice(len(choices), len(rows), p=p)]


def between(low, high, seed=2):
    rng = np.random.default_rng(seed)
    return lambda rows: rng.integers(low, high, len(rows), endpoint=True)
