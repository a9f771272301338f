"""Unique and exclusion constraints: a row claims its keys, and the first to claim one keeps it."""

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import Unique
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier
from privlava_pg.mirror.rows.batch import Batch
from privlava_pg.mirror.rows.fingerprints import FingerprintSet, fingerprints, has_fingerprints
from privlava_pg.mirror.rows.layout import Layout
from privlava_pg.mirror.rows.rules import Faults, Rule, without
from privlava_pg.mirror.rows.savepoints import undone
from privlava_pg.mirror.rows.transfer import from_item, gather, positions

_TABLE = "pg_temp.privlava_claims"


class Claims:
    """The keys that one table's settled rows hold.

    Where fingerprints cannot stand for keys, a temporary table has the constraint's own index,
    and ON CONFLICT DO NOTHING is the judge. Each index is partial, on a flag of its own, so that
    a row can be put to some of the constraints and not to others.
    """

    def __init__(self, db: Database, layout: Layout, rules: Sequence[Rule]):
        self.rules = rules
        self._db = db
        self._layout = layout
        self._uniques = {rule: rule.unique for rule in rules if rule.unique}
        self._sets = {
            rule: FingerprintSet()
            for rule, unique in self._uniques.items()
            if has_fingerprints(layout, unique)
        }
        indexed = [rule for rule in rules if rule not in self._sets]
        self._flags = {rule: layout.spare(f"rule {n}") for n, rule in enumerate(indexed)}

    def create(self) -> None:
        if not self._flags:
            return
        columns = [f"{self._layout.spare('row')} integer"]
        columns += [f"{flag} boolean" for flag in self._flags.values()]
        columns += [
            f"{identifier(name)} {self._layout.fields[name].declaration}"
            for name in _columns(list(self._flags))
        ]
        self._db.execute(f"CREATE TABLE {_TABLE} ({', '.join(columns)})")
        for rule, flag in self._flags.items():
            self._db.execute(_index(self._uniques[rule], flag))

    def drop(self) -> None:
        if self._flags:
            self._db.execute(f"DROP TABLE {_TABLE}")

    def claim(self, batch: Batch, rows: Ints, rules: Sequence[Rule], keep: bool = True) -> Faults:
        """Grant each row all of its keys under these rules, or none and say why."""
        faults: Faults = {}
        wanted = {}
        for rule in rules:
            if rule in self._sets and len(rows):
                bound, prints = wanted[rule] = fingerprints(
                    self._db, batch, rows, self._uniques[rule]
                )
                faults[rule] = bound[self._sets[rule].repeats(prints)]
                rows = without(rows, faults[rule])
        indexed = [rule for rule in rules if rule in self._flags]
        if indexed and len(rows):
            with nullcontext() if keep else undone(self._db):
                refused = self._insert(batch, rows, indexed)
                faults |= self._blame(batch, refused, indexed)
            rows = without(rows, refused)
        if keep:
            for rule, (bound, prints) in wanted.items():
                self._sets[rule].add(prints[np.isin(bound, rows)])
        return {rule: bad for rule, bad in faults.items() if len(bad)}

    def _insert(self, batch: Batch, rows: Ints, rules: list[Rule]) -> Ints:
        """Claim in the order of the rows, and return those that were refused."""
        names, row = _columns(rules), self._layout.spare("row")
        item, parameters = from_item(batch, rows, names)
        shared = ", ".join([row, *map(identifier, names)])
        flags = ", ".join(self._flags[rule] for rule in rules)
        ((granted,),) = self._db.query(
            f"WITH granted AS (INSERT INTO {_TABLE} ({shared}, {flags})"
            f" SELECT {shared}{', true' * len(rules)} FROM {item}"
            f" ON CONFLICT DO NOTHING RETURNING {row}) SELECT {gather(row)} FROM granted",
            parameters,
        )
        return np.delete(rows, positions(granted))

    def _blame(self, batch: Batch, refused: Ints, rules: list[Rule]) -> Faults:
        """Each refused row under one rule that refuses it. The last one needs no trial."""
        faults = {}
        for rule in rules[:-1]:
            if len(refused):
                with undone(self._db):
                    faults[rule] = self._insert(batch, refused, [rule])
                refused = without(refused, faults[rule])
        return faults | {rules[-1]: refused}


def _columns(rules: list[Rule]) -> list[str]:
    return list(dict.fromkeys(name for rule in rules for name in rule.columns))


def _index(unique: Unique, flag: str) -> str:
    elements = unique.index_elements or tuple(f"({element})" for element in unique.elements)
    where = f"WHERE ({flag} AND ({unique.predicate or 'true'}))"
    if unique.operators:
        pairs = zip(elements, unique.operators, strict=True)
        compared = ", ".join(f"{element} WITH {operator}" for element, operator in pairs)
        method = identifier(unique.method)
        return f"ALTER TABLE {_TABLE} ADD EXCLUDE USING {method} ({compared}) {where}"
    nulls = "" if unique.nulls_distinct else "NULLS NOT DISTINCT"
    return f"CREATE UNIQUE INDEX ON {_TABLE} ({', '.join(elements)}) {nulls} {where}"
