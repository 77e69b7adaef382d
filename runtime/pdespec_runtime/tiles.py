"""Residuals and Jacobians of any number of points, from programs compiled for one tile of them.

A tile's Jacobian fits the cache, and neither redrawing points nor adding more compiles anything.
"""

import functools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdespec_compiler.lower.kernel import Prepared
from pdespec_compiler.lower.network import Parameters
from pdespec_runtime.objective import Objective, count_of, in_precision, take

TILE = 512


class Layout:
    """Parameters as one vector."""

    def __init__(self, parameters: Parameters) -> None:
        self._shapes = {name: np.shape(parameters[name]) for name in sorted(parameters)}

    def flatten(self, parameters: Parameters) -> np.ndarray:
        return np.concatenate([np.ravel(parameters[name]) for name in self._shapes])

    def restore(self, vector: Any) -> Parameters:
        parameters, start = {}, 0
        for name, shape in self._shapes.items():
            parameters[name] = vector[start : start + math.prod(shape)].reshape(shape)
            start += math.prod(shape)
        return parameters


class Tiled(NamedTuple):
    """One group's points. The last tile is filled up with points that are then ignored."""

    group: int
    count: int
    tiles: list[Prepared]


def _compile(program: jax.stages.Lowered) -> jax.stages.Compiled:
    """XLA's older CPU emitters compile these programs in half the time, where they still exist."""
    try:
        return program.compile({"xla_cpu_use_fusion_emitters": False})
    except jax.errors.JaxRuntimeError:
        return program.compile()


class Programs:
    def __init__(self, objective: Objective, layout: Layout, counts: Sequence[int]) -> None:
        self._objective, self._layout = objective, layout
        self._sizes = [math.ceil(count / math.ceil(count / TILE)) for count in counts]
        groups = range(len(counts))
        self._residual = [jax.jit(functools.partial(self._residual_of, g)) for g in groups]
        self._jacobian = [jax.jit(functools.partial(self._jacobian_of, g)) for g in groups]

    def tile(self, group: int, prepared: Prepared) -> Tiled:
        count, size = count_of(prepared), self._sizes[group]
        rows = np.arange(math.ceil(count / size) * size).reshape(-1, size) % count
        return Tiled(group, count, [in_precision(take(prepared, tile)) for tile in rows])

    def compile(self, vector: np.ndarray, points: Sequence[Tiled]) -> None:
        """Compile every program side by side, where first use would take them in turn."""
        theta, lowered = in_precision(vector), []
        for group, _, (tile, *_) in points:
            scale = in_precision(np.ones((self._sizes[group], self._terms(group))))
            lowered += [self._jacobian[group].lower(theta, tile, scale)]
            lowered += [self._residual[group].lower(theta, tile)]
        with ThreadPoolExecutor() as pool:
            compiled = list(pool.map(_compile, lowered))
        self._jacobian, self._residual = list[Any](compiled[::2]), list[Any](compiled[1::2])

    def residuals(self, vector: np.ndarray, points: Sequence[Tiled]) -> list[np.ndarray]:
        theta = in_precision(vector)
        pending = [[self._residual[p.group](theta, tile) for tile in p.tiles] for p in points]
        return [
            np.concatenate(parts, dtype=np.float64)[: p.count]
            for p, parts in zip(points, pending, strict=True)
        ]

    def jacobian(self, vector: np.ndarray, points: Tiled, scale: np.ndarray) -> list[np.ndarray]:
        """Blocks of rows of the Jacobian of `scale · residuals`, point by point."""
        theta, size = in_precision(vector), self._sizes[points.group]
        scales = in_precision(list(np.resize(scale, (len(points.tiles), size, scale.shape[1]))))
        program = self._jacobian[points.group]
        pending = [program(theta, *pair) for pair in zip(points.tiles, scales, strict=True)]
        blocks = [np.asarray(block, np.float64) for block in pending]
        blocks[-1] = blocks[-1][: scale.size - sum(map(len, blocks[:-1]))]
        return blocks

    def _terms(self, group: int) -> int:
        return sum(term.group == group for term in self._objective.terms)

    def _residual_of(self, group: int, theta: jax.Array, tile: Prepared) -> jax.Array:
        return self._objective.residual(group, self._layout.restore(theta), tile)

    def _jacobian_of(
        self, group: int, theta: jax.Array, tile: Prepared, scale: jax.Array
    ) -> jax.Array:
        def rows(point: Prepared, factors: jax.Array) -> Parameters:
            def scaled(parameters: Parameters) -> jax.Array:
                return factors * self._objective.residual(group, parameters, point)

            return jax.jacrev(scaled)(self._layout.restore(theta))

        # Without the barrier XLA fuses the products into the concatenation, and does not vectorise them.
        blocks = jax.lax.optimization_barrier(jax.tree.leaves(jax.vmap(rows)(tile, scale)))
        return jnp.concatenate([block.reshape(scale.size, -1) for block in blocks], axis=1)
