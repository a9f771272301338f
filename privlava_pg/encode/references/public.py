"""Learns a key into a public table."""

import json
from dataclasses import replace

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.encode.references.classes import choose_divisions, infer_classes, public_links
from privlava_pg.encode.references.divisions import Division, find_divisions
from privlava_pg.encode.references.load import Loader
from privlava_pg.encode.references.popularity import measure_popularity
from privlava_pg.encode.references.spread import measure_spread
from privlava_pg.link.identity import INTEGER_BITS, fingerprints
from privlava_pg.link.model import PublicRows, Reference
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import Label
from privlava_pg.values import Values

_LEAST_SIGNAL = 40  # units for each unit of noise, below which no classes could be chosen


def measure_public(
    loader: Loader, reference: Reference, sigma: float, allowance: Allowance
) -> tuple[Reference, list[Division]]:
    """What is known of the parent's rows, and the divisions that are to become variables.

    `sigma` is about the noise that the model's marginals will have.
    """
    key = reference.key
    count, signal = loader.count(key.parent), allowance.units / sigma
    if count < 2:
        return reference, []
    popularity: Floats | None = None
    if count <= np.clip(signal / 10, 12, 100):
        divisions = [Division("row", np.arange(count, dtype=np.uint8))]
    else:
        popularity = _popularity(loader, key, count, allowance.part(0.45))
        divisions = _divisions(loader, key, sigma, allowance) if signal > _LEAST_SIGNAL else []
        if allowance.units / count < sigma / 2:
            # Few rows stand out of the noise, but how unevenly they are used can still be kept.
            reference = replace(
                reference, spread=measure_spread(loader, key, allowance.part(0.1))[0]
            )
    if popularity is None and not divisions:
        return reference, []
    stored = None if popularity is None else popularity.astype(np.float32)
    return replace(reference, public=PublicRows(_fingerprints(loader, key), stored, ())), divisions


def _popularity(loader: Loader, key: ForeignKey, count: int, allowance: Allowance) -> Floats | None:
    targets, weights = loader.reach(key.table, [key]), loader.weights(key.table)
    attracted = np.bincount(targets[targets >= 0], weights[targets >= 0], count).astype(np.int64)
    return measure_popularity(attracted, allowance, Label("popularity", key.table, key.columns))


def _divisions(
    loader: Loader, key: ForeignKey, sigma: float, allowance: Allowance
) -> list[Division]:
    most_classes = int(np.clip(allowance.units / sigma / 20, 4, 200))
    found, links = find_divisions(loader, key.parent, most_classes), public_links(loader, key)
    chosen = choose_divisions(loader, links, found, sigma, allowance.part(0.1))
    known = chosen[0] if chosen else None
    latent = infer_classes(links, loader.count(key.parent), known, allowance.part(0.35))
    return chosen if latent is None else [*chosen[:1], latent, *chosen[1:]]


def _fingerprints(loader: Loader, key: ForeignKey) -> Ints:
    staged = loader.walker.staged[key.parent]
    kinds = [staged.table.column(name).type for name in key.parent_columns]
    columns = []
    for name, kind in zip(key.parent_columns, kinds, strict=True):
        texts = f"json_agg({staged.columns[name]}::text ORDER BY s.id)::text"
        [(document,)] = loader.db.query(f"SELECT {texts} AS texts FROM {staged.relation} s")
        data = np.array(json.loads(document), object)
        null = np.array([text is None for text in data], bool)
        data[null] = "0"
        columns.append(Values(data.astype(np.int64) if kind.base in INTEGER_BITS else data, null))
    return fingerprints(columns, kinds, loader.db.poll)
