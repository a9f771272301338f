"""Asks PostgreSQL which rows break the rules that hold row by row."""

from collections.abc import Sequence

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import literal
from privlava_pg.errors import DatabaseError
from privlava_pg.mirror.rows.batch import Batch
from privlava_pg.mirror.rows.layout import INTEGER_BITS, Field
from privlava_pg.mirror.rows.rules import Faults, Rule
from privlava_pg.mirror.rows.savepoints import BLAMES_A_VALUE, blames_a_value, undone
from privlava_pg.mirror.rows.transfer import from_item, gather, pack, positions, typed
from privlava_pg.values import Values

_RULES_PER_QUERY = 400
_STRETCH = 1000
_ANY_TEXT = ("text", "varchar", "bpchar", "citext", "name")


class Judge:
    def __init__(self, db: Database, rules: Sequence[Rule]):
        self.rules = rules
        self._db = db

    def faults(self, batch: Batch, rows: Ints) -> Faults:
        """The rules that these rows break."""
        if not len(rows):
            return {}
        found = {rule: _known(batch, rows, rule) for rule in self.rules}
        asked = [rule for rule, known in found.items() if known is None]
        for start in range(0, len(asked), _RULES_PER_QUERY):
            found.update(self._ask(batch, rows, asked[start : start + _RULES_PER_QUERY]))
        return {rule: bad for rule, bad in found.items() if bad is not None and len(bad)}

    def _ask(self, batch: Batch, rows: Ints, rules: list[Rule]) -> Faults:
        """One query, unless some row raises: then halve the rules until the culprit is alone."""
        faults = self._try(batch, rows, rules)
        if faults is not None:
            return faults
        if len(rules) == 1:
            return {rules[0]: self._isolate(batch, rows, rules[0])}
        half = len(rules) // 2
        return self._ask(batch, rows, rules[:half]) | self._ask(batch, rows, rules[half:])

    def _isolate(self, batch: Batch, rows: Ints, rule: Rule) -> Ints:
        """Go row by row only through the stretches in which some row raises."""
        bad, raising = [], []
        for stretch in np.split(rows, range(_STRETCH, len(rows), _STRETCH)):
            faults = self._try(batch, stretch, [rule]) if len(stretch) < len(rows) else None
            if faults is None:
                raising.append(stretch)
            else:
                bad.append(faults[rule])
        if raising:
            bad.append(self._row_by_row(batch, np.concatenate(raising), rule))
        return np.sort(np.concatenate(bad))

    def _try(self, batch: Batch, rows: Ints, rules: list[Rule]) -> Faults | None:
        try:
            with self._db.savepoint():
                return self._together(batch, rows, rules)
        except DatabaseError as error:
            if not blames_a_value(error):
                raise
        return None

    def _together(self, batch: Batch, rows: Ints, rules: list[Rule]) -> Faults:
        item, parameters = from_item(batch, rows, [name for rule in rules for name in rule.columns])
        gathered = gather(batch.layout.spare("row"))
        lists = ", ".join(
            f"{gathered} FILTER (WHERE ({rule.condition}) IS FALSE) AS r{n}"
            for n, rule in enumerate(rules)
        )
        (answers,) = self._db.query(f"SELECT {lists} FROM {item}", parameters)
        return {rule: rows[positions(bad)] for rule, bad in zip(rules, answers, strict=True)}

    def _row_by_row(self, batch: Batch, rows: Ints, rule: Rule) -> Ints:
        """The rows on which the rule is false or raises, at a subtransaction for each."""
        packed = pack(batch, rows, rule.columns)
        arguments = {name: f"$1[{n + 1}]" for n, name in enumerate(packed.values)}
        one = typed(batch.layout, rule.columns, arguments, "(SELECT 0 AS i) AS packed")
        body = f"""
            #variable_conflict use_column
            BEGIN
                RETURN (SELECT ({rule.condition}) IS FALSE FROM {one});
            EXCEPTION WHEN OTHERS THEN
                IF {BLAMES_A_VALUE} THEN RETURN true; END IF;
                RAISE;
            END"""
        values = ", ".join(f"({value})::text" for value in packed.values.values())
        with undone(self._db):
            self._db.execute(
                "CREATE FUNCTION pg_temp.privlava_breaks(text[]) RETURNS boolean LANGUAGE plpgsql"
                f" SET plan_cache_mode = force_generic_plan AS {literal(body)}"
            )
            ((bad,),) = self._db.query(
                f"SELECT {gather('i')} FROM {packed.source}"
                f" WHERE pg_temp.privlava_breaks(ARRAY[{values}]::text[])",
                packed.parameters,
            )
        return rows[positions(bad)]


def _known(batch: Batch, rows: Ints, rule: Rule) -> Ints | None:
    """The rows that break the rule, if it takes no query to tell."""
    if rule.kind == "check" or rule.columns != rule.inputs:
        return None
    (name,) = rule.columns
    values = batch.columns[name]
    if rule.kind == "not null":
        return rows[values.null[rows]]
    return rows[:0] if _surely_fits(batch.layout.fields[name], values) else None


def _surely_fits(field: Field, values: Values) -> bool:
    if field.is_integer and values.data.dtype != object:
        limit = 1 << (INTEGER_BITS[field.column.type.base] - 1)
        return -limit <= int(np.min(values.data)) and int(np.max(values.data)) < limit
    return field.column.type.kind == "base" and field.column.type.base in _ANY_TEXT
