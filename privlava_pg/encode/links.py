"""Learns a table's keys other than its owner key."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.encode.references.agreement import (
    States,
    measure_remote,
    measure_states,
    open_meetings,
    still_open,
)
from privlava_pg.encode.references.divisions import Division
from privlava_pg.encode.references.features import key_features
from privlava_pg.encode.references.load import Loader
from privlava_pg.encode.references.loyalty import measure_loyalty
from privlava_pg.encode.references.private import measure_private
from privlava_pg.encode.references.public import measure_public
from privlava_pg.encode.references.walk import Walker
from privlava_pg.encode.staged import Feature, Staged
from privlava_pg.link.layout import KeyLayout
from privlava_pg.link.model import ABSENT, Reference, TableLinks
from privlava_pg.link.needs import (
    LOYALTY_NEED,
    PARENT_NEEDS,
    PATTERN_NEED,
    REMOTE_NEED,
    has_siblings,
    link_need,
    open_keys,
)
from privlava_pg.noise.allowance import Allowance
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import is_required

__all__ = ["link_need", "measure_links"]

_LEAST_SIGNAL = 4  # units for each unit of noise, below which nothing is spent


def measure_links(
    db: Database,
    schema: Schema,
    plan: Plan,
    staged: Mapping[str, Staged],
    features: Mapping[str, Sequence[Feature]],
    links: TableLinks,
    allowance: Allowance,
) -> tuple[TableLinks, list[Feature]]:
    """The table's links with their references, and the variables that the model must add."""
    table, need = links.table, link_need(schema, plan, links.table)
    if not need or allowance.rho <= 0:
        return links, []
    share = allowance.part(1 / need)
    if allowance.units < _LEAST_SIGNAL * share.sigma:
        return links, []
    loader = Loader(db, Walker(plan, staged), features)
    references, added = [], []
    for layout in open_keys(schema, plan, table):
        reference, new = _measure(loader, schema, layout, share)
        references.append(reference)
        added += new
        loader.features[table] = [*features.get(table, ()), *added]
    return replace(links, references=tuple(references)), added


def _measure(
    loader: Loader, schema: Schema, layout: KeyLayout, share: Allowance
) -> tuple[Reference, list[Feature]]:
    """`share` pays for about one marginal."""
    key, walker = layout.key, loader.walker
    local, remote = open_meetings(schema, walker, key)
    states = States()
    if local or layout.blanks:
        states = measure_states(loader, key, local, share.part(PATTERN_NEED))
    remote = still_open(remote, states)
    each = share.part(REMOTE_NEED / max(len(remote), 1))
    found = (measure_remote(loader, key, *compared, each) for compared in remote)
    reference = Reference(key, remote=tuple(filter(None, found)))
    divisions: list[Division] = []
    if not _is_settled(schema, reference, states):
        if has_siblings(schema, walker.plan, key):
            loyalty = measure_loyalty(loader, key, share.part(LOYALTY_NEED))
            reference = replace(reference, loyalty=loyalty)
        role = schema.tables[key.parent].role
        rest = share.part(PARENT_NEEDS[role])
        if role == "public":
            reference, divisions = measure_public(loader, reference, share.sigma, rest)
        else:
            reference = _measure_private(loader, schema, reference, states, rest)
    return key_features(walker, reference, states, divisions)


def _measure_private(
    loader: Loader, schema: Schema, reference: Reference, states: States, allowance: Allowance
) -> Reference:
    key = reference.key
    if key.parent == key.table and ABSENT in states.patterns:
        # Whether a parent is itself a root says much about how many children it has.
        _, own = key_features(loader.walker, reference, states, [])
        loader.features[key.table] = [*loader.features.get(key.table, ()), *own]
    return measure_private(loader, schema, reference, states, allowance)


def _is_settled(schema: Schema, reference: Reference, states: States) -> bool:
    """Whether the row's other keys always leave no choice."""
    return all(map(states.settles, states.patterns)) or any(
        remote.share == 1
        and not remote.meeting.theirs
        and all(is_required(schema.tables[key.table], key) for key in remote.meeting.own)
        for remote in reference.remote
    )
