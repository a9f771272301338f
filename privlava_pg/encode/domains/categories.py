"""Buys the frequent values of a column that has no axis, and picks a filler for the rest."""

from collections.abc import Sequence

import numpy as np

from privlava_pg.arrays import Floats, totals
from privlava_pg.columns import bins, denoise, fillers, limits
from privlava_pg.columns.model import Categories, Filler
from privlava_pg.database.sql import array_text, literal
from privlava_pg.encode.domains import judge
from privlava_pg.encode.domains.job import Job
from privlava_pg.encode.domains.purse import weigh
from privlava_pg.encode.staged import Feature
from privlava_pg.noise.figures import Noisy
from privlava_pg.variables import Variable

Result = tuple[Categories, list[Feature]]

_LONGEST = 2000  # bytes in a value that may be released
_MOST_VALUES = 1000
_SEARCHED_IN_TURN = 16
_TRIALS = 40
_THRESHOLD_SHARE = 0.75


def _key(job: Job) -> str:
    """The value as text, compared byte by byte whatever the column's collation."""
    # Hex doubles the size of a bytea, which the largest would not survive.
    is_bytes = job.column.type.base == "bytea"
    value = f"substr({job.value}, 1, {_LONGEST})" if is_bytes else job.value
    return f'({value}::text COLLATE "C")'


def _position(job: Job, values: Sequence[str | None], closed: bool) -> str:
    """The place of the row's value among these, from 1, or NULL."""
    key, among = _key(job), f"{literal(array_text(values))}::text[]"
    if closed and job.column.type.base == "citext":
        key, among = f"lower({job.value}::text)", f"lower({literal(array_text(values))})::text[]"
        return f'array_position({among} COLLATE "C", {key} COLLATE "C")'
    if len(values) <= _SEARCHED_IN_TURN:
        return f"array_position({among}, {key})"
    # The object is built once, and its keys are found by bisection, byte by byte.
    places = {value: str(place) for place, value in enumerate(values, 1)}
    of_null = places.pop(None, "NULL")
    arrays = ", ".join(f"{literal(array_text(x))}::text[]" for x in (places, places.values()))
    found = f"(jsonb_object({arrays}) ->> {key})::integer"
    return f"(CASE WHEN {key} IS NULL THEN {of_null} ELSE {found} END)"


def _result(job: Job, domain: Categories, counts: Noisy | None = None) -> Result:
    """Rows whose value has no code of its own go to the pool, or else to the commonest code."""
    if domain.size == 1:
        return domain, []
    entries = np.bincount(domain.codes)
    alone = [at for at in range(len(domain.values)) if entries[domain.codes[at]] == 1]
    pooled = len(alone) < domain.size
    other = domain.size - 1 if pooled else int(domain.codes[np.argmax(domain.weights)])
    position = _position(job, [domain.values[at] for at in alone], not domain.fillers)
    sql = f"coalesce({position} - 1, {other})"
    if job.column.type.base == "bool" and domain.values[:2] == ("false", "true"):
        sql = f"coalesce({job.value}::boolean::integer, {domain.size - 1})"
    return domain, [Feature(Variable(job.variable, domain.size), sql, counts)]


def _listed(job: Job, values: Sequence[str]) -> list[str | None]:
    if job.column.type.base == "bpchar":
        values = [value.rstrip(" ") for value in values]
    allowed = judge.passing(job.db, job.table, job.column, values)
    kept = dict.fromkeys(value for value, passes in zip(values, allowed, strict=True) if passes)
    return [*kept, *[None] * job.is_nullable]


def closed_categories(job: Job, values: Sequence[str]) -> Result:
    listed = _listed(job, values)
    size = len(listed)
    return _result(job, Categories(job.variable, tuple(listed), np.ones(size), np.arange(size)))


def placeholders(job: Job) -> Result:
    """A filler for every row, or NULL, which the learner tells apart."""
    if job.column.setting.placeholder == "null" and job.is_nullable:
        return _result(job, Categories(job.variable, (None,), np.ones(1), np.arange(1)))
    size = 1 + job.is_nullable
    values = (None,) * job.is_nullable
    return _result(
        job, Categories(job.variable, values, np.ones(size), np.arange(size), _fillers(job))
    )


def measure_listed(job: Job, values: Sequence[str]) -> Result:
    """A closed domain with too many values for a code each."""
    listed = _listed(job, values)
    if not job.can_learn:
        weights = np.array([float(value is not None) for value in listed])
        codes = np.zeros(len(listed), np.int64)
        return _result(job, Categories(job.variable, tuple(listed), weights, codes))
    cell = f"{_position(job, listed, True)} - 1"
    exact = weigh(job.db, job.relation, cell, len(listed))
    noisy = job.purse.histogram(exact, job.purse.left, "categories")
    strong = noisy.values > denoise.BESIDE * noisy.sigma
    thin = max(float(noisy.values[~strong].sum()), noisy.sigma) / max(int((~strong).sum()), 1)
    return _pooled(job, listed, np.where(strong, noisy.values, thin), noisy.sigma, ())


def measure_categories(job: Job) -> Result:
    """An open domain: the values above a noisy threshold, then the shares of NULL and the rest."""
    if job.needs_null and not job.can_learn:
        return placeholders(job)
    if not job.can_learn:
        return _result(job, Categories(job.variable, (), np.ones(1), np.arange(1), _fillers(job)))
    found, sigma = frequent_values(job, _THRESHOLD_SHARE)
    if not found and not job.is_nullable:
        return placeholders(job)
    return weigh_categories(job, found, sigma)


def weigh_categories(job: Job, found: dict[str, float], sigma: float) -> Result:
    values = [*found, *[None] * job.is_nullable]
    cell = f"coalesce({_position(job, values, False)} - 1, {len(values)})"
    exact = weigh(job.db, job.relation, cell, len(values) + 1)
    noisy = job.purse.histogram(exact, job.purse.left, "categories")
    weights = noisy.values.copy()
    trust = sigma**-2 / (sigma**-2 + noisy.sigma**-2)
    weights[: len(found)] += trust * (np.array([*found.values()]) - weights[: len(found)])
    # NULL and the rare values may be noise. The others have passed a far higher bar.
    keep = (weights > 3 * noisy.sigma) | (np.arange(len(weights)) < len(found))
    keep[-1] |= not keep.any()
    values = [value for value, kept in zip(values, keep, strict=False) if kept]
    return _pooled(job, values, np.maximum(weights[keep], noisy.sigma), noisy.sigma, _fillers(job))


def frequent_values(job: Job, share: float) -> tuple[dict[str, float], float]:
    """The values that may be released, with their noisy weights and the noise in those."""

    def above(floor: int) -> dict[str, int]:
        # As bytes: text that is not valid in the client's encoding would be an error.
        key = _key(job)
        short = f"CASE WHEN octet_length({key}) <= {_LONGEST} THEN {key} END"
        statement = (
            "SELECT encode(convert_to(v, getdatabaseencoding()), 'hex') AS bytes, total"
            f" FROM (SELECT {short} AS v, sum(s.weight)::bigint AS total FROM {job.relation} s"
            f" GROUP BY 1) t WHERE v IS NOT NULL AND total > {floor} ORDER BY 1"
        )
        return dict(job.db.query(statement))

    released = job.purse.frequent(above, share, "frequent values")
    keys = sorted(released.weights, key=lambda key: -released.weights[key])[:_MOST_VALUES]
    texts = _decoded(job, keys)
    allowed = judge.passing(job.db, job.table, job.column, list(texts.values()))
    kept = (key for key, passes in zip(texts, allowed, strict=True) if passes)
    return {texts[key]: released.weights[key] for key in kept}, released.sigma


def _decoded(job: Job, keys: Sequence[str]) -> dict[str, str]:
    """The released values as text, without any that SQL_ASCII let in and that are not UTF-8."""
    statement = (
        "SELECT encode(convert_to(convert_from(decode(k, 'hex'), getdatabaseencoding()),"
        " CASE getdatabaseencoding() WHEN 'SQL_ASCII' THEN 'SQL_ASCII' ELSE 'UTF8' END), 'hex')"
        " AS utf8 FROM unnest($1::text[]) WITH ORDINALITY u (k, n) ORDER BY n"
    )
    rows = (
        judge.attempt(job.db, lambda: job.db.query(statement, [array_text(keys)])) if keys else []
    )
    data = {key: bytes.fromhex(row[0]) for key, row in zip(keys, rows or [], strict=False)}
    return {
        key: raw.decode()
        for key, raw in data.items()
        if raw.decode(errors="ignore").encode() == raw
    }


def _pooled(
    job: Job, values: Sequence[str | None], weights: Floats, sigma: float, fill: tuple[Filler, ...]
) -> Result:
    """Give the heaviest values and NULL a code each, and the others one between them.

    A weight beyond the values is that of the values too rare to release.
    """
    ranked = sorted(range(len(values)), key=lambda at: (values[at] is not None, -weights[at]))
    heavy = [at for at in ranked if weights[at] > denoise.BESIDE * sigma]
    alone = heavy[: bins.category_limit(job.signal) - 1]
    order = alone + [at for at in range(len(weights)) if at not in set(alone)]
    codes = np.minimum(np.arange(len(order)), len(alone))
    ordered = tuple(values[at] for at in order if at < len(values))
    domain = Categories(job.variable, ordered, weights[order], codes, fill)
    pool = len(order) - len(alone)
    counts = Noisy(totals(codes, domain.weights), sigma * max(pool, 1) ** 0.5)
    return _result(job, domain, counts if pool <= 4 else None)


def _fillers(job: Job) -> tuple[Filler, ...]:
    """The column's fillers: first the most fitting one that passes its CHECKs, then spares."""
    table, column = job.table, job.column
    candidates = fillers.candidates(table, column, job.rng)
    if column.type.base in limits.TEXT_TYPES and not limits.checks_on(table, column.name):
        return tuple(candidates[:1])
    conditions = judge.own_conditions(table, column.name)
    numbered = fillers.is_numbered(table, column.name)
    serials = np.geomspace(1, 10**6, _TRIALS).astype(np.int64) + np.arange(_TRIALS)
    scored: list[tuple[float, Filler]] = []
    for filler in candidates:
        samples = fillers.fill(filler, serials, numbered, job.rng).tolist()
        passes = judge.verdicts(job.db, [column], [samples], conditions)
        if passes is not None:
            # One value for every row is the last resort, however well it passes.
            scored.append(
                (min(float(np.mean(passes)), 0.9 if len(set(samples)) > 1 else 0.1), filler)
            )
        if passes and not limits.checks_on(table, column.name):
            break
    best = [filler for score, filler in sorted(scored, key=lambda pair: -pair[0]) if score > 0]
    is_text = column.type.base in limits.TEXT_TYPES
    return tuple(best or [filler for _, filler in scored] or candidates * is_text)
