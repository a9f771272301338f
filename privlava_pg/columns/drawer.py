"""Turns a table's synthetic codes into values, and finds others where a constraint objects."""

from collections.abc import Callable, Collection

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.catalog.schema import Table
from privlava_pg.columns import expressions, notation, rules
from privlava_pg.columns.axis import NULL, Axis
from privlava_pg.columns.model import Anchor, Categories, Ranges, TableColumns, anchors, sizes
from privlava_pg.columns.numbers import converted
from privlava_pg.columns.painters import (
    Canvas,
    CategoryPainter,
    NumberPainter,
    Painter,
    RangePainter,
    Stroke,
)
from privlava_pg.sample.rows import CodedRows
from privlava_pg.values import Drawer, Values, Written

_LAST_IN_BIN = 2
_LAST_FROM_DONOR = 6
_RULE_BATCH = 1 << 20


def column_drawer(
    table: Table,
    model: TableColumns,
    coded: CodedRows,
    owner: str | None,
    written: Written,
    rng: np.random.Generator,
) -> Drawer:
    """The drawer of the columns in `model`. `owner` is the id of the table's owner."""

    def owner_ticks(anchor: Anchor) -> Ints:
        assert owner is not None
        values = written.fetch(owner, [anchor.column])[anchor.column]
        # A unit's parent is -1, which finds the NULL at the end.
        return np.append(notation.read_moments(anchor.axis, values), NULL)[coded.parent]

    return _ColumnDrawer(table, model, coded, owner_ticks, rng)


class _ColumnDrawer:
    def __init__(
        self,
        table: Table,
        model: TableColumns,
        coded: CodedRows,
        owner_ticks: Callable[[Anchor], Ints],
        rng: np.random.Generator,
    ):
        self._table, self._model, self._rng, self._count = table, model, rng, len(coded)
        self._sizes = {name: sizes(domain) for name, domain in model.domains.items()}
        # A variable of one code is not modelled. The others are copied, since redraws change them.
        self._codes = {
            variable: coded.spill.copy(coded.codes[variable])
            if size > 1
            else coded.spill.zeros(len(coded), np.uint8)
            for own in self._sizes.values()
            for variable, size in own.items()
        }
        for first in range(0, len(coded), _RULE_BATCH):
            rows = np.arange(first, min(first + _RULE_BATCH, len(coded)))
            rules.obey(model.rules, self._codes, rows, rng)
        self._follows = {
            name: [anchor.column for anchor in anchors(domain) if not anchor.of_owner]
            for name, domain in model.domains.items()
        }
        self._anchor_ticks: dict[tuple[str, bool], Ints] = {}
        self._painters: dict[str, Painter] = {}
        canvas = Canvas(table, self._codes, len(coded), rng)
        for name, domain in model.domains.items():
            for anchor in anchors(domain):
                if anchor.of_owner and (anchor.column, True) not in self._anchor_ticks:
                    self._anchor_ticks[anchor.column, True] = owner_ticks(anchor)
            self._painters[name] = self._painter(canvas, name)

    @property
    def columns(self) -> Collection[str]:
        return self._painters.keys()

    def _painter(self, canvas: Canvas, name: str) -> Painter:
        column, domain = self._table.column(name), self._model.domains[name]
        if isinstance(domain, Categories):
            return CategoryPainter(canvas, column, domain)
        if isinstance(domain, Ranges):
            return RangePainter(canvas, column, domain)
        followed = any(name in earlier for earlier in self._follows.values())
        anchor = self._latest(anchors(domain), domain.axis) if domain.gap else None
        painter = NumberPainter(canvas, column, domain, anchor, followed)
        self._anchor_ticks[name, False] = painter.ticks
        return painter

    def _latest(self, among: tuple[Anchor, ...], axis: Axis) -> Callable[[Ints], Ints]:
        def latest(rows: Ints) -> Ints:
            ticks = np.stack(
                [
                    converted(self._anchor_ticks[a.column, a.of_owner][rows], a.axis, axis)
                    for a in among
                ]
            )
            found = ticks.max(axis=0, where=ticks != NULL, initial=np.iinfo(np.int64).min)
            return np.where((ticks == NULL).all(axis=0), NULL, found)

        return latest

    def draw(self, rows: Ints) -> dict[str, Values]:
        stroke = Stroke(rows, np.zeros(len(rows), bool))
        return {name: painter.paint(stroke) for name, painter in self._painters.items()}

    def redraw(self, rows: Ints, columns: Collection[str], attempt: int) -> dict[str, Values]:
        asked = self._behind(columns, attempt)
        if not asked or not len(rows):
            return {}
        self._recode(rows, asked, attempt)
        mended = rules.obey(self._model.rules, self._codes, rows, self._rng)
        drawn: dict[str, Values] = {}
        for name, painter in self._painters.items():
            moved = any(earlier in drawn for earlier in self._follows[name])
            if name in asked or moved or not mended.isdisjoint(self._sizes[name]):
                daring = max(attempt - _LAST_FROM_DONOR, 0) * (name in asked)
                wild = self._rng.random(len(rows)) < min(daring / 8, 0.7)
                drawn[name] = painter.paint(Stroke(rows, wild, daring, name in asked))
        return drawn

    def _behind(self, columns: Collection[str], attempt: int) -> list[str]:
        """The drawn columns whose values decide these columns."""
        own, wanted = tuple(self._painters), set(columns)
        for name in columns:
            wanted.update(expressions.mentions(self._model.computed.get(name, ""), own))
        # A gap may be too narrow to help, so later attempts move what it starts from as well.
        for name in reversed(own if attempt > _LAST_IN_BIN else ()):
            if name in wanted:
                wanted.update(self._follows[name])
        return [name for name in own if name in wanted]

    def _recode(self, rows: Ints, asked: list[str], attempt: int) -> None:
        """Give rows the codes of other rows, together, since those are likely to be valid."""
        rng = self._rng
        leaves: Bools = np.full(len(rows), attempt > _LAST_IN_BIN)
        leaves |= ~np.any([self._painters[name].varies(rows) for name in asked], axis=0)
        rows = rows[leaves]
        donors = rng.integers(self._count, size=len(rows))
        for name in asked:
            for variable, size in self._sizes[name].items():
                codes = self._codes[variable]
                codes[rows] = codes[donors]
                # Where a UNIQUE has used up the common codes, only the rare ones are left.
                blind = rows[rng.random(len(rows)) < 0.3 * (attempt > _LAST_FROM_DONOR)]
                codes[blind] = rng.integers(size, size=len(blind))
