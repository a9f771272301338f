"""Gives each synthetic table its keys, parents first."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from privlava_pg.arrays import Bools, Floats, Ints
from privlava_pg.backend.process import Backend
from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.link.ancestry import Ancestry
from privlava_pg.link.chooser import Chooser, Wishes
from privlava_pg.link.drawer import KeyDrawer
from privlava_pg.link.forest import Forest
from privlava_pg.link.fresh import fresh_series
from privlava_pg.link.identity import number_limit
from privlava_pg.link.layout import KeyLayout, key_layouts, limits
from privlava_pg.link.loyalty import Loyalty
from privlava_pg.link.model import ABSENT, NULLS, Reference, TableLinks
from privlava_pg.link.numbering import CounterColumn, FreshColumn
from privlava_pg.link.pairing import CodedPairing, Pairer
from privlava_pg.link.parents import Parents
from privlava_pg.link.taste import Taste, axis_codes, private_taste, public_taste
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import incoming
from privlava_pg.sample.rows import CodedRows
from privlava_pg.values import Drawer, Written


class Linker:
    """Ask for each table's drawer in `order`, once the tables before it are written."""

    def __init__(
        self,
        db: Database,
        schema: Schema,
        plan: Plan,
        links: Mapping[str, TableLinks],
        coded: Mapping[str, CodedRows],
        written: Written,
        backend: Backend,
        rng: np.random.Generator,
    ):
        self.order = list(plan.tables)
        self._db = db
        self._schema = schema
        self._plan = plan
        self._links = links
        self._coded = coded
        self._written = written
        self._backend = backend
        self._rng = rng

    def drawer(self, name: str) -> Drawer:
        """Supplies all of a table's link columns but those of its late keys."""
        table, owner = self._schema.tables[name], self._plan.tables[name].owner
        owners = self._coded[name].parent
        ancestry = Ancestry(self._schema, self._written, self._db.poll)
        layouts = [key for key in key_layouts(self._schema, self._plan, name) if not key.late]
        choosers = [self._chooser(layout, ancestry) for layout in layouts]
        parents = Parents(table, choosers, ancestry, self._rng, owner)
        rows = np.arange(len(owners), dtype=np.int32)
        if owner is not None:
            rows = rows[np.append(self._written.kept(owner.parent), True)[owners]]
        parents.link(rows, owners)
        fresh = {}
        for column in self._links[name].fresh:
            series = fresh_series(self._db, self._schema, table, column, len(owners), self._rng)
            fresh[column] = FreshColumn(series, self._nulls(name, column))
        return KeyDrawer(parents, fresh, self._counters(name, parents, ancestry))

    def late(self) -> Iterator[tuple[str, Drawer]]:
        """A drawer for each key that closes a cycle. Apply each before asking for the next."""
        for name in self.order:
            table = self._schema.tables[name]
            for layout in key_layouts(self._schema, self._plan, name):
                if layout.late and layout.free:
                    ancestry = Ancestry(self._schema, self._written, self._db.poll)
                    chooser = self._chooser(layout, ancestry)
                    forest = (
                        Forest(table, chooser, self._rng) if layout.key.parent == name else None
                    )
                    parents = Parents(table, [chooser], ancestry, self._rng, forest=forest)
                    rows = np.flatnonzero(self._written.kept(name))
                    parents.link(rows, self._coded[name].parent)
                    yield name, KeyDrawer(parents)

    def _counters(
        self, name: str, parents: Parents, ancestry: Ancestry
    ) -> dict[str, CounterColumn]:
        table, owner_keys = self._schema.tables[name], self._plan.owner_keys(name)
        counters = {}
        for counter in self._links[name].counters:
            order: Ints = parents.places
            if owner_keys:
                # A row that joined another group comes after that group's own.
                moved = ancestry.targets[owner_keys[0]] != self._coded[name].parent[order]
                order = np.lexsort((order, moved)).astype(np.int32)
            limit = number_limit(table.column(counter.column).type) or 1
            counters[counter.column] = CounterColumn(counter, owner_keys, ancestry, order, limit)
        return counters

    def _nulls(self, name: str, column: str) -> Bools:
        """Where a fresh column is NULL. A row that owns others through it must have a value."""
        if column not in self._links[name].sparse:
            return np.zeros(len(self._coded[name]), bool)
        nulls: Bools = self._coded[name].codes[NULLS + column] == 1
        for key in incoming(self._schema, name):
            if column in key.parent_columns and key == self._plan.tables[key.table].owner:
                owners = self._coded[key.table].parent
                nulls[owners[owners >= 0]] = False
        return nulls

    def _chooser(self, layout: KeyLayout, ancestry: Ancestry) -> Chooser:
        key = layout.key
        known = (r for r in self._links[key.table].references if r.key == key)
        reference = next(known, Reference(key))
        wishes = self._wishes(reference)
        early = list(self._plan.early_keys(key.table))
        earlier = early[: early.index(key)] if key in early else early
        bounds = limits(self._schema.tables[key.table], layout, earlier)
        taste = self._taste(reference, wishes, ancestry)
        owner = self._plan.tables[key.table].owner
        if owner is not None and reference.loyalty:
            taste = replace(taste, loyalty=Loyalty(owner, reference.loyalty))
        self._db.poll()
        return Chooser(layout, bounds, ancestry, wishes, taste, self._pairer(reference), self._rng)

    def _wishes(self, reference: Reference) -> Wishes:
        coded, agreement = self._coded[reference.key.table], reference.agreement
        variable = agreement.variable
        codes = np.zeros(len(coded), np.uint8) if variable is None else coded.codes[variable]
        patterns = np.array(agreement.patterns, np.int16)[codes]
        # One point for all the meetings, so that a row in the same city is in the same region too.
        points = self._rng.random(len(coded) if reference.remote else 0)
        if reference.remote and reference.loyalty:
            # Rows can share a parent only if they have the same pattern.
            heads = np.arange(len(coded)) - coded.position
            loyal = self._rng.random(len(coded)) < reference.loyalty
            points = np.where(loyal & (coded.parent >= 0), points[heads], points)
        for n, remote in enumerate(reference.remote, len(agreement.meetings)):
            patterns[(patterns != ABSENT) & (points < remote.share)] |= 1 << n
        remotes = tuple(remote.meeting for remote in reference.remote)
        return Wishes(agreement.meetings + remotes, patterns)

    def _taste(self, reference: Reference, wishes: Wishes, ancestry: Ancestry) -> Taste:
        key, linked = reference.key, wishes.patterns != ABSENT
        scale = 1.0
        if reference.spread is not None:
            chain = [self._coded[table] for table in self._plan.chain(key.table)]
            scale = sum(int((rows.parent < 0).sum()) for rows in chain) / reference.spread.units
        if key.parent in self._coded:
            parents = self._coded[key.parent]
            return private_taste(reference, parents, int(linked.sum()), scale, self._rng)
        return public_taste(reference, ancestry, self._coded[key.table], linked, scale, self._rng)

    def _pairer(self, reference: Reference) -> Pairer:
        key, coded = reference.key, self._coded
        owner = self._plan.tables[key.table].owner
        owned_by = None if owner is None else owner.parent
        pairings = [
            CodedPairing(
                axis_codes(pairing.child, key.table, owned_by, coded),
                axis_codes(pairing.parent, key.parent, None, coded),
                pairing.weights,
            )
            for pairing in reference.pairings
        ]
        weights = None if reference.inside or not pairings else self._weights(key.table)
        return Pairer(self._backend, pairings, weights, self._rng)

    def _weights(self, table: str) -> Floats:
        """What each synthetic row would weigh, in units."""
        owners, owner = self._coded[table].parent, self._plan.tables[table].owner
        weights = np.ones(len(owners))
        if owner is not None:
            owned = owners[owners >= 0]
            weights[owners >= 0] = self._weights(owner.parent)[owned] / np.bincount(owned)[owned]
        return weights
