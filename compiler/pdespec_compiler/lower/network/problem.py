"""A compiled problem, for a training loop of one's own."""

import itertools
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.lower.network.kernel import Kernel, unknown_values
from pdespec_compiler.lower.network.layers import Parameters, initialise
from pdespec_compiler.plan.network import Plan, without_spare_walls
from pdespec_compiler.plan.network.counts import candidates, point_counts
from pdespec_compiler.symbolic.symbols import jet

_POOL = 32


class Problem:
    """Pure functions, which work under `jit` and `grad` in the caller's precision.

    Points map each term's name to an array with a row per point. Its columns are the domain's
    coordinates, any ranged parameters, then the outward normal or, for data, the measured values.
    """

    def __init__(self, plan: Plan) -> None:
        for use in plan.system.beyond_network:
            message = "`compile` has no functions for materials, sources or values at other places"
            raise SpecError([replace(use, message=message, hint="use `pdespec.solve`")])
        self._plan = plan = without_spare_walls(plan)
        self._groups = [
            (
                group,
                Kernel(plan.ansatz, [r.expression for r in group.residuals], plan.columns(group)),
            )
            for group in plan.trained
        ]
        self._counts = point_counts(plan)
        rng = np.random.default_rng(plan.system.training.seed)
        spare = 1 if plan.schedule.method == "grid" else _POOL
        self._pools = [
            candidates(plan, group, spare * count, rng)
            for group, count in zip(plan.trained, self._counts, strict=True)
        ]

    @property
    def scales(self) -> dict[str, float]:
        """The size of each term's parts. Residuals are comparable once divided by it."""
        return {
            r.name: self._plan.scale(r) for group in self._plan.trained for r in group.residuals
        }

    def init(self, key: jax.Array) -> Parameters:
        """Random initial parameters."""
        keys = (jax.random.fold_in(key, number) for number in itertools.count())
        return initialise(self._plan.ansatz, lambda shape: jax.random.normal(next(keys), shape))

    def sample(self, key: jax.Array) -> dict[str, jax.Array]:
        """Points for every term that is not met exactly, drawn from a fixed, much larger set."""
        points: dict[str, jax.Array] = {}
        for number, (pool, count) in enumerate(zip(self._pools, self._counts, strict=True)):
            drawn = jnp.asarray(pool)
            if count < len(pool) and self._plan.schedule.method != "grid":
                # One row from each of `count` runs of the shuffled pool, so that none comes twice.
                run = len(pool) // count
                offsets = jax.random.randint(jax.random.fold_in(key, number), (count,), 0, run)
                drawn = drawn[run * np.arange(count) + offsets]
            points |= {residual.name: drawn for residual in self._plan.trained[number].residuals}
        return points

    def residuals(
        self, parameters: Parameters, points: dict[str, jax.Array]
    ) -> dict[str, jax.Array]:
        """Each term's left side less its right, in the spec's units.

        Terms at the same place are evaluated together, on the points of the first of them.
        """
        result = {}
        for group, kernel in self._groups:
            at = points[group.residuals[0].name]
            values = _evaluate(kernel, parameters, at)
            for residual, value in zip(group.residuals, values, strict=True):
                result[residual.name] = jnp.broadcast_to(value, len(at))
        return result

    def fields(
        self, parameters: Parameters, /, **axes: jax.typing.ArrayLike
    ) -> dict[str, jax.Array]:
        """Each field, and each unknown constant, at coordinates that broadcast together."""
        ansatz, domain = self._plan.ansatz, self._plan.system.domain
        if set(axes) != set(domain.axes):
            raise TypeError(
                f"expected the coordinates {', '.join(domain.axes)}; got {', '.join(axes)}"
            )
        grids = jnp.broadcast_arrays(*(jnp.asarray(axes[name], float) for name in domain.axes))
        kernel = Kernel(ansatz, [jet(name) for name in ansatz.forms], domain.symbols)
        points = jnp.stack([grid.ravel() for grid in grids], axis=1)
        values = (value.reshape(grids[0].shape) for value in _evaluate(kernel, parameters, points))
        return dict(zip(ansatz.forms, values, strict=True)) | unknown_values(
            ansatz, parameters, jnp
        )


def _evaluate(kernel: Kernel, parameters: Parameters, points: jax.Array) -> list[jax.Array]:
    """At less than the highest matrix precision a GPU uses TF32, which ruins derivatives."""
    with jax.default_matmul_precision("highest"):
        return kernel.apply(parameters, kernel.prepare(points, jnp), jnp)
