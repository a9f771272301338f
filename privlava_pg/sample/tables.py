"""Samples the tables from the top down, each given its owner's rows."""

from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.backend.process import Backend
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.graphical.batch import BATCH_ROWS, Batch, Tilts
from privlava_pg.graphical.marginals import GROUP, POSITION, class_name
from privlava_pg.graphical.rows import LINKED_SIBLINGS, Rows
from privlava_pg.graphical.tables import Grouping, GroupSizes, TableModel
from privlava_pg.sample.parts import joined, owner_spans, spans
from privlava_pg.sample.rows import CodedRows
from privlava_pg.sample.spill import Spill

MAX_ROWS = 2**31 - 1

_WAVE = 2


def sample_tables(
    models: Mapping[str, TableModel],
    needed: Collection[str],
    scale: float,
    backend: Backend,
    rng: np.random.Generator,
    spill: Spill | None = None,
) -> dict[str, CodedRows]:
    """Rows for every table, and at least one for those `needed`. `models` lists owners first."""
    spill = spill or Spill()
    tables: dict[str, Rows] = {}
    for name, model in models.items():
        units = round(model.units * scale)
        if model.grouping is None:
            units = max(units, name in needed)
            _check_size(name, units)
            rows = joined(_unit_parts(units), units, None, spill)
        else:
            owner = tables[model.grouping.owner]
            sizes = spill.zeros(len(owner), np.int32)
            for span in spans(len(owner)):
                sizes[span] = draw_sizes(model.grouping.sizes, owner.part(span), rng)
                spill.release()
            if name in needed and not units and not sizes.any():
                sizes[:1] = 1
            _check_size(name, count := units + int(sizes.sum()))
            rows = joined(_member_parts(model.grouping, owner, sizes, units), count, owner, spill)
        fill(rows, model, backend, rng, {}, _sweeps(len(rows)), spill)
        tables[name] = rows
    return {
        name: CodedRows(rows.codes, rows.parent, rows.position, spill)
        for name, rows in tables.items()
    }


def draw_sizes(model: GroupSizes, owner: Rows, rng: np.random.Generator) -> Ints:
    """The size of each owner's group, by systematic sampling among the sizes of its code."""
    codes = owner.codes[model.variable.name]
    sizes = np.zeros(len(codes), np.int32)
    for code in range(1, model.variable.size):
        owners = rng.permutation(np.flatnonzero(codes == code))
        steps = np.flatnonzero(model.codes == code)
        cumulative = np.cumsum([0, *(model.weights[steps] + 1e-12)])
        points = (np.arange(len(owners)) + rng.random()) / max(len(owners), 1) * cumulative[-1]
        edges = model.edges[steps[0] : steps[-1] + 2]
        sizes[owners] = np.minimum(np.interp(points, cumulative, edges), edges[-1] - 1)
    return sizes


def members(grouping: Grouping, owner: Rows, sizes: Ints, units: int) -> Rows:
    """Groups of these sizes for the owner's first rows, and then `units` rows without an owner."""
    parent = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    rows = Rows.grouped({}, np.append(parent, np.full(units, -1, np.int32)), owner)
    rows.inherit(GROUP, grouping.sizes.variable.name)
    for index, name in enumerate(grouping.classes):
        rows.inherit(class_name(index), name)
    rows.codes[POSITION] = np.minimum(rows.position, grouping.positions - 1).astype(np.uint8)
    return rows


def fill(
    rows: Rows,
    model: TableModel,
    backend: Backend,
    rng: np.random.Generator,
    tilts: Tilts,
    sweeps: tuple[int, ...],
    spill: Spill | None = None,
    meanwhile: Callable[[], object] = lambda: None,
) -> Tilts:
    """Draw the rows' own variables, in waves of batches that the backend works on side by side.

    `sweeps` of calibration go to the first waves. `meanwhile` runs while the backend is busy.
    """
    spill = spill or Spill()
    drawn = {c.clique.variable: spill.zeros(len(rows), np.uint8) for c in model.conditionals}
    terms = {t for target in model.targets for t in target.scope if t.whose.endswith("owner")}
    cuts = _batches(rows) if drawn else []
    for number, start in enumerate(range(0, len(cuts), _WAVE)):
        wave = cuts[start : start + _WAVE]
        batches = [
            Batch(
                model.conditionals,
                model.targets,
                part.codes,
                {term: part.term(term) for term in terms},
                part.position,
                np.stack([part.weight, part.sibling_weight()]),
                tilts,
                sweeps[number] if number < len(sweeps) else 0,
                int(rng.integers(2**63)),
            )
            for part in map(rows.part, wave)
        ]
        wait = backend.start("sampling.sample_all", batches)
        meanwhile()
        results, tilts = wait()
        for span, codes in zip(wave, results, strict=True):
            for name, column in codes.items():
                drawn[name][span] = column
        spill.release()
    rows.codes.update(drawn)
    return tilts


def _sweeps(rows: int) -> tuple[int, ...]:
    """Of calibration, for a table's first waves. Later ones reuse the factors.

    A large table can afford more, and its slight noise would not hide the lack of them.
    """
    waves = rows // (_WAVE * BATCH_ROWS)
    return (5, *[10] * min(waves // 8, 3))


def _unit_parts(units: int) -> Iterator[Rows]:
    for span in spans(units):
        yield Rows.grouped({}, np.full(span.stop - span.start, -1, np.int32), None)


def _member_parts(grouping: Grouping, owner: Rows, sizes: Ints, units: int) -> Iterator[Rows]:
    for span in owner_spans(sizes):
        part = members(grouping, owner.part(span), sizes[span], 0)
        part.parent += span.start
        yield part
    for span in spans(units):
        yield members(grouping, owner.part(slice(0)), sizes[:0], span.stop - span.start)


def _batches(rows: Rows) -> list[slice]:
    """Equal batches. A group is cut only past the members that depend on one another."""
    count = -(-len(rows) // (BATCH_ROWS - LINKED_SIBLINGS))
    if len(rows) > BATCH_ROWS * 0.75:
        count += -count % _WAVE
    cuts = np.arange(count) * len(rows) // max(count, 1)
    cuts -= np.where(rows.position[cuts] < LINKED_SIBLINGS, rows.position[cuts], 0)
    return [slice(a, b) for a, b in zip(cuts, [*cuts[1:], len(rows)], strict=False)]


def _check_size(table: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise PrivlavaError(
            State.PROGRAM_LIMIT_EXCEEDED,
            f"the mirror of {table} would have {rows} rows, and the limit is {MAX_ROWS}",
            hint="Use a smaller scale.",
        )
