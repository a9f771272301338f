"""The ways to change a row that breaks a rule. Each leaves the verdict to PostgreSQL."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.tokens import tokenize
from privlava_pg.mirror.rows.batch import Batch, constant, nulls
from privlava_pg.mirror.rows.rules import Rule, without
from privlava_pg.values import Drawer

_WIDEN_EVERY = 4  # attempts on one kind of column before the next kind joins in
_PLAIN_VALUES = ("1", "0", "a", "", "2000-01-01", "{}")


@dataclass(frozen=True)
class Remedies:
    """Each method returns whether it had anything to offer."""

    ordinary: Drawer
    keys: Drawer
    frozen: frozenset[str]  # other rows already refer to these columns
    rng: np.random.Generator

    def own(self, names: Sequence[str]) -> list[str]:
        """The ordinary columns among these that may change."""
        return self._of(self.ordinary, names)

    def redraw(self, batch: Batch, rule: Rule, rows: Ints, attempt: int) -> bool:
        """Vary ordinary columns before keys, and those of a partial index's predicate last."""
        left = 1 + (attempt - 1) // _WIDEN_EVERY
        offered = False
        for names in (rule.inputs, rule.guards):
            for drawer in (self.ordinary, self.keys):
                if left and self._redraw(batch, rule, rows, drawer, names, attempt):
                    offered, left = True, left - 1
        return offered

    def borrow(self, batch: Batch, rule: Rule, rows: Ints) -> bool:
        """Take the rule's columns from rows that meet it, if possible not merely by a NULL."""
        names = self.own(rule.inputs)
        donors = without(np.flatnonzero(batch.kept), rows)
        if len(rule.inputs) == len(names) == 1:
            filled = donors[~batch.columns[names[0]].null[donors]]
            donors = filled if len(filled) else donors[:0]
        return rule.kind != "unique" and self.copy(batch, names, rows, donors)

    def copy(self, batch: Batch, names: Sequence[str], rows: Ints, donors: Ints) -> bool:
        if not (names and len(donors)):
            return False
        batch.assign(rows, batch.take(self.rng.choice(donors, len(rows)), names))
        return True

    def blank(self, batch: Batch, rule: Rule, rows: Ints, turn: int) -> bool:
        """Set one more of the rule's nullable columns to NULL."""
        columns = rule.inputs + rule.guards
        names = [
            name
            for name in self.own(columns) + self._of(self.keys, columns)
            if not batch.layout.fields[name].column.not_null
        ]
        if not names or rule.kind == "not null":
            return False
        batch.assign(rows, {name: nulls(len(rows)) for name in names[: turn + 1]})
        return True

    def guess(self, batch: Batch, rule: Rule, rows: Ints, turn: int) -> bool:
        """Try each column's default, then the constants in the rule and some plain values."""
        names = self.own(rule.guards or rule.inputs)
        if rule.kind == "unique" and not rule.guards:
            return False
        predicate = rule.unique.predicate if rule.unique else None
        guesses = [*_constants(predicate or rule.condition), *_PLAIN_VALUES]
        for name in names:
            default = _constants(batch.layout.fields[name].column.default or "")
            if turn == 0 and default:
                batch.assign(rows, {name: constant(default[0], len(rows))})
            elif turn > 0:
                values = constant("", len(rows))
                values.data[:] = self.rng.choice(np.array(guesses, object), len(rows))
                batch.assign(rows, {name: values})
        return bool(names)

    def _of(self, drawer: Drawer, names: Sequence[str]) -> list[str]:
        return [name for name in names if name in drawer.columns and name not in self.frozen]

    def _redraw(
        self,
        batch: Batch,
        rule: Rule,
        rows: Ints,
        drawer: Drawer,
        names: Sequence[str],
        attempt: int,
    ) -> bool:
        names = self._of(drawer, names)
        drawn = drawer.redraw(rows + batch.start, names, attempt) if names else {}
        drawn = {name: drawn[name] for name in self._of(drawer, list(drawn))}
        # NULL meets these rules for free, so taking it would inflate the column's NULL share.
        usable = np.ones(len(rows), bool)
        if drawer is self.ordinary and (rule.kind == "unique" or len(rule.inputs) == 1):
            for name in drawn.keys() & set(rule.inputs):
                usable &= batch.columns[name].null[rows] | ~drawn[name].null
        batch.assign(rows[usable], {name: values.take(usable) for name, values in drawn.items()})
        return bool(drawn)


def _constants(expression: str) -> list[str]:
    return [
        token.text if token.value is None else token.value
        for token in tokenize(expression)
        if token.kind in ("string", "number") or token.text in ("true", "false")
    ]
