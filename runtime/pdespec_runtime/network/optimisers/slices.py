"""A large batch in slices, each of which goes forward and back while it is in the cache."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import Objective, count_of, take

ON_HOST, ON_DEVICE = 2**21, 2**26
"""Points × channels × neurons in a slice: what fits a processor's cache, and a GPU's memory."""


class Slices:
    """Both methods are for use inside a compiled function."""

    def __init__(self, objective: Objective) -> None:
        self._objective, self._devices = objective, objective.devices

    def residual(self, group: int, parameters: Parameters, prepared: Prepared) -> jax.Array:
        if (rows := self._rows(group, prepared)) is None:
            return self._residual(group, parameters, prepared)
        one = jax.checkpoint(lambda at: self._residual(group, parameters, at), prevent_cse=False)
        count = count_of(prepared)
        return jax.lax.map(one, take(prepared, rows % count)).reshape(rows.size, -1)[:count]

    def loss(
        self,
        group: int,
        parameters: Parameters,
        prepared: Prepared,
        residual: jax.Array,
        factors: jax.Array,
    ) -> jax.Array:
        """Σ factors · residual², which may be differentiated once, by the parameters.

        Slices do not use `residual`, so XLA makes that pass only if the weights λ need it.
        """
        if (rows := self._rows(group, prepared)) is None:
            return (factors * residual**2).sum()

        def of_slice(at: Parameters, points: Prepared, own: jax.Array) -> jax.Array:
            return (own * self._residual(group, at, points) ** 2).sum()

        def add(totals: Any, each: tuple[Prepared, jax.Array]) -> tuple[Any, None]:
            return jax.tree.map(jnp.add, totals, jax.value_and_grad(of_slice)(fixed, *each)), None

        fixed, count = jax.lax.stop_gradient(parameters), count_of(prepared)
        padded = jnp.pad(factors, [(0, rows.size - count), (0, 0)]).reshape(*rows.shape, -1)
        zeros = jax.tree.map(jnp.zeros_like, (factors[0, 0], fixed))
        (value, gradient), _ = jax.lax.scan(add, zeros, (take(prepared, rows % count), padded))
        # Adds nothing, and has that gradient.
        return value + sum((gradient[n] * (parameters[n] - fixed[n])).sum() for n in fixed)

    def _residual(self, group: int, parameters: Parameters, points: Prepared) -> jax.Array:
        return self._objective.residual(group, parameters, self._devices.split(points))

    def _rows(self, group: int, prepared: Prepared) -> np.ndarray | None:
        """Those of each slice, running on past the last point; `None` if the batch is small."""
        kernel, count = self._objective.kernels[group], count_of(prepared)
        neurons = sum(net.width * len(net.activations) for net in kernel.ansatz.networks)
        room = (ON_HOST if self._devices.local.platform == "cpu" else ON_DEVICE) * len(
            self._devices
        )
        slices = min(math.ceil(count * len(kernel.channels) * neurons / room), count)
        return np.arange(count + -count % slices).reshape(slices, -1) if slices > 2 else None
