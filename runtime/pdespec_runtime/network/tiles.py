"""Residuals and Jacobians of any number of points, from programs compiled for one tile of them.

A tile's Jacobian fits the cache, and neither redrawing points nor adding more compiles anything.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import Objective, count_of, in_precision, take

TILE, DEVICE_TILE = 512, 4096
"""Points, on the host and on each other device."""


class Layout:
    """Parameters as one vector."""

    def __init__(self, parameters: Parameters) -> None:
        self._shapes = {name: np.shape(parameters[name]) for name in sorted(parameters)}

    def flatten(self, parameters: Parameters) -> np.ndarray:
        return np.concatenate([np.ravel(parameters[name]) for name in self._shapes])

    def restore(self, vector: Any) -> Parameters:
        """By one split, whose gradient is one concatenation."""
        ends = np.cumsum([math.prod(shape) for shape in self._shapes.values()])
        parts = (np if isinstance(vector, np.ndarray) else jnp).split(vector, ends[:-1])
        return {
            n: part.reshape(s) for (n, s), part in zip(self._shapes.items(), parts, strict=True)
        }


@dataclass(frozen=True)
class Tiled:
    """One group's points. The last tile is filled up with points that are then ignored."""

    group: int
    count: int
    tiles: list[Prepared]


class Block(NamedTuple):
    """Rows of a Jacobian, on the devices. Those after the first `used` are zero."""

    rows: Any
    used: int

    def on_host(self) -> np.ndarray:
        return np.asarray(self.rows, np.float64)[: self.used]


def _compile(program: jax.stages.Lowered) -> jax.stages.Compiled:
    """XLA's older CPU emitters compile these programs in half the time, where they still exist."""
    try:
        return program.compile({"xla_cpu_use_fusion_emitters": False})
    except jax.errors.JaxRuntimeError:
        return program.compile()


class Programs:
    def __init__(self, objective: Objective, layout: Layout, counts: Sequence[int]) -> None:
        self._objective, self._layout = objective, layout
        self._devices = devices = objective.devices
        most = TILE if devices.is_host else DEVICE_TILE * len(devices)
        evenly = (math.ceil(count / math.ceil(count / most)) for count in counts)
        self._sizes = [len(devices) * math.ceil(size / len(devices)) for size in evenly]
        groups = range(len(counts))
        self._residual = [devices.jit(functools.partial(self._residual_of, g)) for g in groups]
        self._jacobian = [
            jax.jit(functools.partial(self._jacobian_of, g), out_shardings=devices.by_rows)
            for g in groups
        ]
        # Only a Jacobian too large to hold has these compiled.
        self._pushed = devices.jit(self._push_of, static_argnums=0)
        self._pulled = devices.jit(self._pull_of, static_argnums=0)
        self._summed = jax.jit(self._sums_of, static_argnums=0, out_shardings=devices.by_rows)

    def tile(self, group: int, prepared: Prepared) -> Tiled:
        count, size = count_of(prepared), self._sizes[group]
        rows = np.arange(math.ceil(count / size) * size).reshape(-1, size) % count
        return Tiled(group, count, self._placed([take(prepared, tile) for tile in rows]))

    def traced(self, vector: np.ndarray, points: Sequence[Tiled]) -> Iterator[jax.stages.Traced]:
        """The Jacobian's program and the residual's, for each group in turn."""
        theta = self._placed(vector)
        for group, tile in ((each.group, each.tiles[0]) for each in points):
            scale = self._placed(np.ones((self._sizes[group], self._terms(group))))
            yield self._jacobian[group].trace(theta, tile, scale)
            yield self._residual[group].trace(theta, tile)

    def compile(self, vector: np.ndarray, points: Sequence[Tiled]) -> None:
        """Compile every program side by side, where first use would take them in turn."""
        with ThreadPoolExecutor() as pool:
            lowered = (program.lower() for program in self.traced(vector, points))
            compiled = list(pool.map(_compile, lowered))
        self._jacobian, self._residual = list[Any](compiled[::2]), list[Any](compiled[1::2])

    def residuals(self, vector: np.ndarray, points: Sequence[Tiled]) -> list[np.ndarray]:
        theta = self._placed(vector)
        pending = [[self._residual[p.group](theta, tile) for tile in p.tiles] for p in points]
        return [
            np.concatenate(parts, dtype=np.float64)[: p.count]
            for p, parts in zip(points, pending, strict=True)
        ]

    def jacobian(self, vector: np.ndarray, points: Tiled, scale: np.ndarray) -> Iterator[Block]:
        """The Jacobian of `scale · residuals`, point by point."""
        theta, left = self._placed(vector), scale.size
        for tile, factors in zip(points.tiles, self.padded(points, scale), strict=True):
            rows = self._jacobian[points.group](theta, tile, self._placed(factors))
            yield Block(rows, min(factors.size, left))
            left -= factors.size

    def push(self, vector: np.ndarray, points: Tiled, direction: np.ndarray) -> np.ndarray:
        """The residuals' derivative along a direction."""
        pair = self._placed((vector, direction))
        parts = [self._pushed(points.group, *pair, tile) for tile in points.tiles]
        return np.concatenate(parts, dtype=np.float64)[: points.count]

    def pull(self, vector: np.ndarray, points: Tiled, weights: np.ndarray) -> np.ndarray:
        """The gradient of Σ weights · residuals."""
        theta, total = self._placed((vector, np.zeros_like(vector)))
        for tile, part in zip(points.tiles, self.padded(points, weights), strict=True):
            total = self._pulled(points.group, theta, tile, self._placed(part), total)
        return np.asarray(total, np.float64)

    def sums(self, vector: np.ndarray, points: Tiled, weights: np.ndarray) -> Iterator[jax.Array]:
        """For each tile, the gradients of sums of weighted residuals over runs of its points.

        `weights` has the shape (tiles, runs, points in a run, terms), and is zero past a tile.
        """
        theta = self._placed(vector)
        for tile, part in zip(points.tiles, weights, strict=True):
            yield self._summed(points.group, theta, tile, self._placed(part))

    def padded(self, points: Tiled, values: np.ndarray) -> np.ndarray:
        """Values of shape (points, terms) as (tiles, points, terms), filled up with zeros."""
        size = self._sizes[points.group]
        return np.pad(values, [(0, -len(values) % size), (0, 0)]).reshape(-1, size, values.shape[1])

    def _placed(self, tree: Any) -> Any:
        """On the host, a program takes NumPy's arrays faster than they could be placed."""
        tree = in_precision(tree)
        return tree if self._devices.is_host else self._devices.place(tree)

    def _terms(self, group: int) -> int:
        return sum(term.group == group for term in self._objective.terms)

    def _residual_of(self, group: int, theta: jax.Array, tile: Prepared) -> jax.Array:
        return self._objective.residual(
            group, self._layout.restore(theta), self._devices.split(tile)
        )

    def _jacobian_of(
        self, group: int, theta: jax.Array, tile: Prepared, scale: jax.Array
    ) -> jax.Array:
        def rows(point: Prepared, factors: jax.Array) -> Parameters:
            def scaled(parameters: Parameters) -> jax.Array:
                return factors * self._objective.residual(group, parameters, point)

            return jax.jacrev(scaled)(self._layout.restore(theta))

        return _joined(jax.vmap(rows)(*self._devices.split((tile, scale))), scale.size)

    def _push_of(self, group: int, theta: jax.Array, along: jax.Array, tile: Prepared) -> jax.Array:
        return jax.jvp(lambda at: self._residual_of(group, at, tile), (theta,), (along,))[1]

    def _pull_of(
        self, group: int, theta: jax.Array, tile: Prepared, weights: jax.Array, total: jax.Array
    ) -> jax.Array:
        return total + jax.vjp(lambda at: self._residual_of(group, at, tile), theta)[1](weights)[0]

    def _sums_of(
        self, group: int, theta: jax.Array, tile: Prepared, weights: jax.Array
    ) -> jax.Array:
        def row(points: Prepared, factors: jax.Array) -> Parameters:
            def total(parameters: Parameters) -> jax.Array:
                return (factors * self._objective.residual(group, parameters, points)).sum()

            return jax.grad(total)(self._layout.restore(theta))

        runs, length, _ = weights.shape
        points = take(tile, np.arange(runs * length).reshape(runs, length) % count_of(tile))
        return _joined(jax.vmap(row)(*self._devices.split((points, weights))), runs)


def _joined(gradients: Parameters, rows: int) -> jax.Array:
    # Without the barrier XLA fuses the products into the concatenation, unvectorised.
    blocks = jax.lax.optimization_barrier(jax.tree.leaves(gradients))
    return jnp.concatenate([block.reshape(rows, -1) for block in blocks], axis=1)
