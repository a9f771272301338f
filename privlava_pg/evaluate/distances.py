"""`privlava.evaluate`."""

from collections.abc import Iterator

from privlava_pg.catalog.read import read_schema
from privlava_pg.database.interface import Database
from privlava_pg.evaluate.compare import compare
from privlava_pg.evaluate.results import TableEvaluation
from privlava_pg.records import Distance
from privlava_pg.runs.arguments import check_source


def evaluate(db: Database, source: str, target: str | None = None) -> list[Distance]:
    check_source(db, source)
    tables = compare(db, read_schema(db, source), mirror_name(source, target))
    db.notice("these distances are exact and not private: they are for the curator alone")
    return [distance for table in tables for distance in _distances(table)]


def mirror_name(source: str, target: str | None) -> str:
    return f"{source}_synth" if target is None else target


def _distances(table: TableEvaluation) -> Iterator[Distance]:
    yield Distance("rows", table.table, None, None, None, None, table.size_distance)
    for each in table.comparisons:
        first, *others = each.axes
        parent, other = (others[0].table, others[0].column) if others else (each.parent, None)
        yield Distance(each.kind, each.table, first.column, parent, other, each.key, each.distance)
