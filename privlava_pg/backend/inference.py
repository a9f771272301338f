"""Exact inference on a tiled junction tree."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from privlava_pg.backend.tiles import TILE, Tiles


@jax.jit
def infer(tiles: Tiles, theta: Array) -> tuple[Array, Array]:
    """Each potential's marginal, and each cell's probability given its clique's separator."""
    inputs, rows, starts = map(jnp.asarray, (tiles.inputs, tiles.rows, tiles.starts))

    def collect(tile: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        slots, conditionals = state
        row = rows[tile]
        logs = _take(slots, inputs[tile]).sum(0)
        peak = jnp.full(TILE, -1e30, theta.dtype).at[row].max(logs, mode="promise_in_bounds")
        scaled = jnp.exp(logs - _take(peak, row))
        total = jnp.zeros(TILE, theta.dtype).at[row].add(scaled, mode="promise_in_bounds")
        # Entries past the tile's own are rubbish, which the next tile overwrites.
        slots = lax.dynamic_update_slice(slots, peak + jnp.log(total), (starts[tile],))
        return slots, conditionals.at[tile].set(scaled / _take(total, row))

    slots = jnp.zeros(len(tiles.roots), theta.dtype).at[: len(theta)].set(theta)
    _, conditionals = lax.fori_loop(
        0, tiles.used, collect, (slots, jnp.zeros(rows.shape, theta.dtype))
    )

    def distribute(step: Array, mass: Array) -> Array:
        tile = tiles.used - 1 - step
        belief = conditionals[tile] * _take(mass, starts[tile] + rows[tile])
        spread = jnp.broadcast_to(belief, inputs.shape[1:])
        return mass.at[inputs[tile]].add(spread, mode="promise_in_bounds")

    mass = lax.fori_loop(0, tiles.used, distribute, jnp.asarray(tiles.roots, theta.dtype))
    return mass[: len(theta)].at[0].set(0), conditionals


def _take(values: Array, index: Array) -> Array:
    return values.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
