"""A table's partitions, as conditions on its rows."""

import re
from collections.abc import Collection, Iterator
from fractions import Fraction

from privlava_pg.catalog.records import Record, grouped
from privlava_pg.catalog.schema import Check
from privlava_pg.catalog.tokens import at, edited, tokenize
from privlava_pg.database.sql import identifier

_MODULUS = re.compile(r"FOR VALUES WITH \(modulus (\d+),")


class Partitions:
    """One table and its partitions, by OID. A table without any is its own only leaf."""

    def __init__(self, root: str, records: list[Record]):
        self.root = root
        self._records = {record["relation"]: record for record in records}
        self._children = grouped(records, "parent")
        self.members = tuple(self._below(root))  # parents first
        self.key_columns = tuple(sorted({name for r in records for name in r["key_columns"]}))

    def condition(self, member: str) -> str:
        """What holds of exactly the rows that belong in this partition."""
        condition = self._records[member]["condition"] or "true"
        tokens = tokenize(condition)
        # A hash bound has its parent's OID, which a dump and restore would change.
        return edited(
            condition,
            (
                (token.start, token.end, self._regclass(token.value))
                for index, token in enumerate(tokens)
                if token.value and at(tokens, index - 2).text == "satisfies_hash_partition"
            ),
        )

    def columns(self, member: str) -> tuple[str, ...]:
        """The columns that `condition` reads."""
        parent = self._records[member]["parent"]
        if parent is None:
            return ()
        return merged(self.columns(parent), sorted(self._records[parent]["key_columns"]))

    def cover(self, members: Collection[str]) -> bool:
        """Whether every row lies in one of these members."""
        return bool(members) and self._covered(self.root, members)

    def guarded(self, check: Check, member: str) -> Check:
        """One member's check, as a check on the whole table."""
        if member == self.root:
            return check
        return Check(
            check.name,
            f"((NOT ({self.condition(member)})) OR ({check.expression}))",
            merged(self.columns(member), check.columns),
        )

    def bounds(self) -> Iterator[Check]:
        """The check that a row has a partition to go to, unless every row has."""
        whole = list(self._largest_whole(self.root))
        if whole != [self.root]:
            expression = " OR ".join(f"({self.condition(member)})" for member in whole)
            columns = merged(*map(self.columns, whole)) or self.key_columns
            yield Check("partition bounds", f"({expression or 'false'})", columns)

    def _regclass(self, member: str) -> str:
        """Written as deparsing would write it, so that it can be put to the mirror's names."""
        name = identifier(self._records[member]["schema"], self._records[member]["name"])
        return "'" + name.replace("'", "''") + "'::regclass"

    def _below(self, member: str) -> Iterator[str]:
        yield member
        for child in self._children[member]:
            yield from self._below(child["relation"])

    def _covered(self, member: str, members: Collection[str]) -> bool:
        return member in members or (
            not self._records[member]["is_leaf"]
            and all(self._covered(child["relation"], members) for child in self._children[member])
        )

    def _largest_whole(self, member: str) -> Iterator[str]:
        """The highest members that accept every row within their own bounds."""
        children = self._children[member]
        whole = [found for child in children for found in self._largest_whole(child["relation"])]
        intact = whole == [child["relation"] for child in children]
        if self._records[member]["is_leaf"] or (intact and _leave_no_gap(children)):
            yield member
        else:
            yield from whole


def _leave_no_gap(children: list[Record]) -> bool:
    bounds = [child["bound"] for child in children]
    moduli = [int(match[1]) for bound in bounds if (match := _MODULUS.match(bound))]
    return "DEFAULT" in bounds or sum(Fraction(1, modulus) for modulus in moduli) == 1


def merged(*lists: Collection[str]) -> tuple[str, ...]:
    """The names of all the lists, each once, in order of appearance."""
    return tuple(dict.fromkeys(name for names in lists for name in names))
