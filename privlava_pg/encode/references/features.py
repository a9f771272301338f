"""The variables through which the graphical model predicts a key."""

from collections.abc import Sequence
from dataclasses import replace

from privlava_pg.encode.references.agreement import States
from privlava_pg.encode.references.divisions import Division
from privlava_pg.encode.references.walk import Walker, alias
from privlava_pg.encode.staged import Feature
from privlava_pg.link.model import Agreement, Facet, Reference
from privlava_pg.variables import Variable


def key_features(
    walker: Walker, reference: Reference, states: States, divisions: Sequence[Division]
) -> tuple[Reference, list[Feature]]:
    """One variable for the key's pattern and one for each division of its public parent."""
    key = reference.key
    settled = [n for n, pattern in enumerate(states.patterns) if states.settles(pattern)]
    choosing = [pattern for pattern in states.patterns if not states.settles(pattern)]
    agreement = Agreement(states.meetings, states.patterns)
    features, facets = [], []
    for place, division in enumerate(divisions):
        # Where it can, the first variable holds the pattern too, so that the two cannot disagree.
        merged = place == 0 and len(choosing) == 1
        extra = {n: division.size + (rank if merged else 0) for rank, n in enumerate(settled)}
        size = max(extra.values(), default=division.size - 1) + 1
        name = f"key:{key.name}:{place + 1}:{division.name}"
        sql = _class_sql(reference, division)
        if extra:
            cases = "".join(f" WHEN {n} THEN {code}" for n, code in extra.items())
            sql = f"CASE {states.sql}{cases} ELSE {sql} END"
        joins = tuple(dict.fromkeys(states.joins + walker.joins([key])))
        features.append(
            Feature(Variable(name, size, division.ordered and not extra), sql, None, joins)
        )
        facets.append(Facet(name, division.size, division.classes))
        if merged:
            patterns = (*choosing * division.size, *(states.patterns[n] for n in settled))
            agreement = Agreement(states.meetings, patterns, name)
    if agreement.variable is None and len(states.patterns) > 1:
        agreement = replace(agreement, variable=f"key:{key.name}")
        variable = Variable(f"key:{key.name}", len(states.patterns))
        features.append(Feature(variable, states.sql, None, tuple(dict.fromkeys(states.joins))))
    public = reference.public and replace(reference.public, facets=tuple(facets))
    return replace(reference, agreement=agreement, public=public), features


def _class_sql(reference: Reference, division: Division) -> str:
    """A dangling key counts as one to the first row."""
    row = f"coalesce({alias([reference.key])}.id, 0)"
    return f"get_byte(E'\\\\x{division.classes.tobytes().hex()}'::bytea, {row})"
