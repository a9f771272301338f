"""Hands the link stage's columns to the writer."""

from collections.abc import Collection
from dataclasses import dataclass, field

from privlava_pg.arrays import Ints
from privlava_pg.link.numbering import CounterColumn, FreshColumn
from privlava_pg.link.parents import Parents
from privlava_pg.values import Values


@dataclass(frozen=True)
class KeyDrawer:
    """Implements `Drawer`. All parents are chosen beforehand, and values are looked up by batch."""

    parents: Parents
    fresh: dict[str, FreshColumn] = field(default_factory=dict)
    counters: dict[str, CounterColumn] = field(default_factory=dict)

    @property
    def columns(self) -> Collection[str]:
        return [*self.parents.columns, *self.fresh, *self.counters]

    def draw(self, rows: Ints) -> dict[str, Values]:
        drawn = self.parents.values(rows)
        drawn |= {name: column.draw(rows) for name, column in self.fresh.items()}
        return drawn | {name: column.draw(rows) for name, column in self.counters.items()}

    def redraw(self, rows: Ints, columns: Collection[str], attempt: int) -> dict[str, Values]:
        changed = self.parents.relink(rows, columns, attempt)
        drawn = self.parents.values(rows) if changed else {}
        # A new number seldom helps where other parents might, and it leaves a gap.
        if not changed or attempt % 4 == 0:
            drawn |= {name: c.redraw(rows) for name, c in self.fresh.items() if name in columns}
        for name, counter in self.counters.items():
            if counter.depends_on(changed) or (name in columns and not changed):
                drawn[name] = counter.redraw(rows)
        return drawn
