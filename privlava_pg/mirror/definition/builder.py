"""Runs the statements that create the copies."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby

from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.database.interface import Database
from privlava_pg.database.session import pinned
from privlava_pg.errors import DatabaseError, PrivlavaError
from privlava_pg.mirror.definition.blueprint import Blueprint
from privlava_pg.mirror.definition.order import creation_order

_ROW_FAULTS = ("22", "23")  # the classes of SQLSTATE that blame a row, not a definition


class Builder:
    """Creates copies, and remembers which exist."""

    def __init__(self, db: Database, blueprint: Blueprint, existing: Iterable[Definition] = ()):
        self._db = db
        self._graph = blueprint.graph
        self._renaming = blueprint.renaming
        self.made = {definition.key: definition for definition in existing}

    def create(self, definitions: Iterable[Definition]) -> None:
        """Create objects that the mirror must have, in the order given."""
        with self._replaying():
            for _, group in groupby(definitions, key=_scan):
                batch = list(group)
                try:
                    self._run(batch)
                except DatabaseError as error:
                    if error.sqlstate.startswith(_ROW_FAULTS):
                        raise
                    raise PrivlavaError(
                        error.sqlstate,
                        f"could not copy {batch[0].label} into the mirror",
                        detail=error.message,
                        hint="Check that you may use all that it refers to.",
                    ) from None
                self.made |= {definition.key: definition for definition in batch}

    def attempt(self, definitions: Iterable[Definition]) -> None:
        """Create objects that the mirror can do without, and say which are left out."""
        with self._replaying():
            reasons = [(each, self._attempt(each)) for each in definitions]
        for definition, reason in reasons:
            if reason:
                self._db.notice(f"left out {definition.label}: {reason}")

    def _attempt(self, definition: Definition) -> str | None:
        """Create an object with all that it still lacks, or nothing. Returns why not."""
        if definition.key in self.made:
            return None
        if obstacle := self._graph.obstacle(definition):
            return obstacle
        reached = self._graph.reach([definition], lambda _, other: other.key not in self.made)
        try:
            lacking = creation_order(each for each in reached if each.kind)
        except PrivlavaError:
            return "objects that it uses are defined by each other"
        try:
            with self._db.savepoint():
                for each in lacking:
                    self._run([each])
        except DatabaseError as error:
            return error.message
        self.made |= {each.key: each for each in lacking}
        return None

    def validate(self, constraint: Definition) -> None:
        """Validate a constraint that is NOT VALID in the source, unless public rows break it."""
        table = self._graph.table_of(constraint)
        try:
            with self._db.savepoint():
                self._db.execute(self._renaming.expression(constraint.details["validation"]))
        except DatabaseError:
            is_private = table is not None and table.role == "private"
            if is_private and not self._graph[constraint.details["table"]].details["inherited"]:
                raise
            self._db.notice(f"{constraint.label} stays NOT VALID, as it is in the source")

    def _run(self, batch: list[Definition]) -> None:
        scripts = [self._renaming.statements(definition) for definition in batch]
        first = scripts[0][0]
        if len(batch) > 1:
            altered = self._renaming.expression(batch[0].details["altered"])
            first = ",".join([first, *(script[0].removeprefix(altered) for script in scripts[1:])])
        for statement in (first, *(rest for script in scripts for rest in script[1:])):
            self._db.execute(statement)

    @contextmanager
    def _replaying(self) -> Iterator[None]:
        settings = {
            "search_path": self._renaming.search_path,
            "check_function_bodies": "off",
            "client_min_messages": "error",
        }
        with pinned(self._db, settings):
            yield


def _scan(definition: Definition) -> tuple[str, bool]:
    """Checks that one statement adds are verified in one scan of their table."""
    if definition.kind != "check":
        return definition.key, False
    return definition.details["table"], bool(definition.details["validation"])
