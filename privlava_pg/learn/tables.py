"""Learns every table's model, with all the budget that is left."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from privlava_pg.catalog.schema import Schema
from privlava_pg.encode.staged import Feature
from privlava_pg.graphical.marginals import Marginal, Term
from privlava_pg.graphical.tables import TableModel
from privlava_pg.learn import default, paper
from privlava_pg.learn.context import Context, Draft
from privlava_pg.link.model import TableLinks
from privlava_pg.options import Preset
from privlava_pg.plan.budget import Shares
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import is_required


def learn_tables(
    context: Context,
    preset: Preset,
    schema: Schema,
    plan: Plan,
    features: Mapping[str, Sequence[Feature]],
    links: Mapping[str, TableLinks],
    units: Mapping[str, float],
    shares: Mapping[str, Shares],
) -> dict[str, TableModel]:
    """`units` has the noisy number of each table's rows that have no owner."""
    drafts: dict[str, Draft] = {}
    for table, entry in plan.tables.items():
        modelled = [f for f in features[table] if f.variable.name != links[table].order]
        drafts[table] = Draft(
            table,
            [feature.variable for feature in modelled],
            shares[table].model,
            owner=drafts[entry.owner.parent] if entry.owner else None,
            counter=links[table].order,
            max_children=entry.max_children,
            units=units.get(table, 0.0),
            mass=units.get(table, 0.0),
            measured=[
                Marginal((Term(f.variable.name, f.variable.size),), f.counts.values, f.counts.sigma)
                for f in modelled
                if f.counts
            ],
        )
    learn = paper.learn if preset == "paper" else default.learn
    models = learn(context, list(drafts.values()))
    for table, entry in plan.tables.items():
        if entry.owner and is_required(schema.tables[table], entry.owner):
            # Dangling rows were units in the source, but the mirror's keys all validate.
            models[table] = replace(models[table], units=0.0)
    return models
