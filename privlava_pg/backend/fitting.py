"""Fits a graphical model to noisy marginals by least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from privlava_pg.arrays import Floats
from privlava_pg.backend.compiling import kernel
from privlava_pg.backend.inference import infer
from privlava_pg.backend.tiles import Tiles, lay_out
from privlava_pg.graphical.fit import Fit, Problem
from privlava_pg.graphical.tree import Conditional

_PATIENCE = 25
_SMALL_CELL = 4  # times the noise


class _Descent(NamedTuple):
    theta: Array
    gradient: Array
    loss: Array
    velocity: Array
    streak: Array  # steps since momentum was last reset
    step: Array


def fit(problem: Problem) -> Fit:
    """Minimize the sum of squared errors over the marginals, each in units of its noise."""
    marginals = problem.marginals
    layout = lay_out(problem.tree, problem.sizes, [marginal.scope for marginal in marginals])

    def packed(tables: Sequence[Floats]) -> Floats:
        vector = np.zeros(layout.potentials, np.float32)
        for start, table in zip(layout.offsets, tables, strict=True):
            vector[start : start + table.size] = table.ravel()
        return vector

    def unpacked(array: ArrayLike) -> tuple[Floats, ...]:
        vector = np.asarray(array)
        return tuple(
            vector[start : start + marginal.values.size].reshape(marginal.values.shape).copy()
            for start, marginal in zip(layout.offsets, marginals, strict=True)
        )

    # Probabilities rather than counts, and weights near 1, keep 32-bit floats sufficient.
    sharpest = min(marginal.sigma for marginal in marginals)
    scale = (problem.total / sharpest) ** 2
    target = packed([marginal.values / problem.total for marginal in marginals])
    weight = packed([np.full(m.values.shape, (sharpest / m.sigma) ** 2) for m in marginals])
    theta = packed(problem.potentials)
    # A cell converges at a rate in proportion to its size. Weighing by relative error first
    # lets the small cells settle, and the large ones then need few steps under the true weights.
    relative = weight / (1 + np.maximum(target, 0) * problem.total / (_SMALL_CELL * sharpest))
    for weights, share in ((relative, 0.7), (weight, 0.3)):
        iterations = np.int32(share * problem.iterations)
        theta, fitted, conditionals, loss = descend(
            layout.tiles,
            theta,
            target,
            weights.astype(np.float32),
            iterations,
            np.float32(problem.tolerance),
        )
    flat = np.asarray(conditionals).ravel()
    return Fit(
        tuple(
            Conditional(
                clique,
                flat[layout.places[clique.variable]].reshape(
                    [problem.sizes[name] for name in clique.variables]
                ),
            )
            for clique in problem.tree
        ),
        unpacked(theta),
        tuple(table * problem.total for table in unpacked(fitted)),
        float(loss) * scale,
    )


@kernel
def descend(
    tiles: Tiles, theta: Array, target: Array, weight: Array, iterations: Array, tolerance: Array
) -> tuple[Array, Array, Array, Array]:
    """Mirror descent with Nesterov momentum. A step that raises the loss is taken back."""

    def advance(_: Array, now: _Descent) -> _Descent:
        momentum = now.streak / (now.streak + 3)
        velocity = momentum * now.velocity - now.step * now.gradient
        theta = now.theta + momentum * velocity - now.step * now.gradient
        error = infer(tiles, theta)[0] - target
        loss = (weight * error**2).sum() / 2
        following: _Descent = lax.cond(
            loss <= now.loss,
            lambda: now._replace(
                theta=theta,
                gradient=weight * error,
                loss=loss,
                velocity=velocity,
                streak=now.streak + 1,
                step=now.step * jnp.where(now.streak < 8, 1.1, 1.005),
            ),
            lambda: now._replace(
                velocity=jnp.zeros_like(velocity),
                streak=jnp.zeros_like(now.streak),
                step=now.step * jnp.where(now.streak < 8, 0.5, 0.8),
            ),
        )
        return following

    def unfinished(state: tuple[_Descent, Array, Array]) -> Array:
        now, earlier, done = state
        return (done < iterations) & ((now.loss < earlier * (1 - tolerance)) | (done == 0))

    def stretch(state: tuple[_Descent, Array, Array]) -> tuple[_Descent, Array, Array]:
        now, _, done = state
        return lax.fori_loop(0, _PATIENCE, advance, now), now.loss, done + _PATIENCE

    zero, worst = jnp.zeros_like(theta), jnp.float32(jnp.inf)
    start = _Descent(
        theta,
        zero,
        worst,
        zero,
        jnp.float32(0),
        1 / (weight * jnp.abs(target)).max().clip(1e-9) / 8,
    )
    end = lax.while_loop(unfinished, stretch, (start, worst, jnp.int32(0)))[0]
    fitted, conditionals = infer(tiles, end.theta)
    return end.theta, fitted, conditionals, end.loss
