"""The order in which copies are created."""

import heapq
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.errors import PrivlavaError, State

# Among objects that could come next. A domain takes no new check once an array of it is a column,
# planning a statement may run a function, and a foreign key needs every partition's index.
_KINDS = (
    "collation",
    "dictionary",
    "search configuration",
    "type",
    "function",
    "aggregate",
    "operator",
    "domain check",
    "table",
    "sequence",
    "default",
    "view",
    "materialized view",
    "check",
    "key",
    "index",
    "foreign key",
)


def creation_order(definitions: Iterable[Definition]) -> list[Definition]:
    """Each after all that it needs. It does not depend on OIDs."""
    by_key = {definition.key: definition for definition in definitions}
    sorter = TopologicalSorter({key: by_key.keys() & by_key[key].needs for key in by_key})
    try:
        sorter.prepare()
    except CycleError as error:
        labels = sorted({by_key[key].label for key in error.args[1]})
        raise PrivlavaError(
            State.FEATURE_NOT_SUPPORTED,
            f"cannot copy objects that are defined by each other: {', '.join(labels)}",
            hint="Give one of the functions a quoted body, in place of BEGIN ATOMIC or RETURN.",
        ) from None
    ready: list[tuple[tuple[int, bool, str, str], str]] = []
    ordered = []
    while sorter.is_active():
        for key in sorter.get_ready():
            heapq.heappush(ready, (_rank(by_key[key]), key))
        _, key = heapq.heappop(ready)
        ordered.append(by_key[key])
        sorter.done(key)
    return ordered


def _rank(definition: Definition) -> tuple[int, bool, str, str]:
    details = definition.details
    # A valid check cannot be merged into an inherited one that is not.
    unvalidated = bool(details.get("validation"))
    return _KINDS.index(definition.kind), unvalidated, details.get("altered", ""), definition.label
