"""From coded rows to a finished mirror."""

from functools import partial

import numpy as np

from privlava_pg.backend.process import Backend
from privlava_pg.catalog.schema import Schema
from privlava_pg.columns.drawer import column_drawer
from privlava_pg.database.interface import Database
from privlava_pg.errors import DatabaseError
from privlava_pg.link.linker import Linker
from privlava_pg.mirror.ddl import create_tables, finish
from privlava_pg.mirror.rows.fill import Filler
from privlava_pg.model import Model
from privlava_pg.options import Options
from privlava_pg.sample.rows import CodedRows

_FOREIGN_KEY_VIOLATION = "23503"
_WRITING, _FINISHING = 0.7, 0.9  # the share of a run that is done when each begins


def write_mirror(
    db: Database,
    schema: Schema,
    model: Model,
    coded: dict[str, CodedRows],
    target: str,
    options: Options,
    backend: Backend,
    rng: np.random.Generator,
) -> dict[str, int]:
    """Make the schema `target`, and return the number of rows in each of its tables."""
    translate = create_tables(db, schema, target)
    computed = {table: columns.computed for table, columns in model.columns.items()}
    filler = Filler(db, schema, target, translate, computed, options.memory, rng)
    filler.copy_public()
    linker = Linker(db, schema, model.plan, model.links, coded, filler.written, backend, rng)
    progress = _Progress(db, sum(map(len, coded.values())))
    for table in linker.order:
        rows = coded[table]
        advance = partial(progress.advance, table, rows)
        advance(0)
        key = model.plan.tables[table].owner
        owner = key.parent if key else None
        ordinary = column_drawer(
            schema.tables[table], model.columns[table], rows, owner, filler.written, rng
        )
        keys = linker.drawer(table)
        rows.spill.release()
        late = [name for name in model.links[table].supplied if name not in keys.columns]
        filler.fill(table, ordinary, keys, late, owner, rows.parent, advance)
    for table, keys in linker.late():
        filler.fill_late(table, keys)
    filler.close()
    db.progress("finishing", None, _FINISHING)
    _finish(db, schema, target, filler)
    return filler.report()


def _finish(db: Database, schema: Schema, target: str, filler: Filler) -> None:
    """Keys that share columns, or that are generated, cannot always be drawn to hold."""
    try:
        with db.savepoint():
            finish(db, schema, target)
    except DatabaseError as error:
        if error.sqlstate != _FOREIGN_KEY_VIOLATION:
            raise
        filler.mend_keys()
        finish(db, schema, target)


class _Progress:
    def __init__(self, db: Database, total: int):
        self._db = db
        self._total = max(total, 1)
        self._written = 0

    def advance(self, table: str, rows: CodedRows, count: int) -> None:
        rows.spill.release()  # the codes of a batch that is written are not read again
        self._written += count
        share = self._written / self._total
        self._db.progress("writing", table, _WRITING + (_FINISHING - _WRITING) * share)
