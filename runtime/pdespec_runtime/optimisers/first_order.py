"""Adam and L-BFGS, from Optax. Many steps run in one dispatch, without a visit to the host."""

import abc
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from pdespec_compiler.lower.kernel import Prepared
from pdespec_compiler.lower.network import Parameters
from pdespec_compiler.settings import Stage
from pdespec_runtime.objective import Attention, Objective, count_of, on_device, on_host
from pdespec_runtime.optimisers.base import Advance, NotFinite

_ACTIVATIONS = 2**27
"""Points × channels × neurons whose activations are kept for the backward pass at once."""


class Carry(NamedTuple):
    parameters: Parameters
    attention: Attention
    state: optax.OptState
    loss: Any
    steps: Any
    going: Any


class FirstOrder(abc.ABC):
    check_every = 250
    _ending: str
    """Why a step may report that it cannot go on."""

    def __init__(
        self, objective: Objective, rule: optax.GradientTransformation, parameters: Parameters
    ) -> None:
        self._objective, self._rule = objective, rule
        self._state = jax.jit(rule.init)(on_device(parameters))
        # Optax starts some entries as weak types, which would cost a second compilation.
        self._state = jax.device_put(jax.tree.map(np.asarray, self._state))
        self._run = jax.jit(self._loop)
        self._points: Sequence[Prepared] = ()

    def use(self, points: Sequence[Prepared]) -> None:
        self._points = on_device(list(points))

    def advance(self, parameters: Parameters, attention: Attention, steps: int) -> Advance:
        start = Carry(
            *on_device((parameters, attention)), self._state, on_device(0.0), np.int32(0), np.True_
        )
        end = self._run(start, self._points, steps)
        self._state = end.state
        result = Advance(*on_host((end.parameters, end.attention)), int(end.steps), float(end.loss))
        if not all(np.isfinite(leaf).all() for leaf in (result.loss, *result.parameters.values())):
            raise NotFinite(
                self._culprit(
                    self._run(start._replace(going=np.True_), self._points, result.steps - 1)
                )
            )
        return result if end.going else result._replace(ended=self._ending)

    @abc.abstractmethod
    def step(self, carry: Carry, points: Sequence[Prepared]) -> Carry: ...

    def residuals(self, parameters: Parameters, points: Sequence[Prepared]) -> list[jax.Array]:
        return [
            self._residual(group, parameters, prepared) for group, prepared in enumerate(points)
        ]

    def _residual(self, group: int, parameters: Parameters, prepared: Prepared) -> jax.Array:
        """A batch too large for memory goes in slices, whose forward passes are repeated."""
        kernel = self._objective.kernels[group]
        neurons = sum(
            network.width * len(network.activations) for network in kernel.ansatz.networks
        )
        residual = functools.partial(self._objective.residual, group, parameters)
        if count_of(prepared) * len(kernel.channels) * neurons <= _ACTIVATIONS:
            return residual(prepared)
        size = math.ceil(_ACTIVATIONS / 16 / len(kernel.channels) / neurons)
        return jax.lax.map(jax.checkpoint(residual), prepared, batch_size=size)

    def _loop(self, start: Carry, points: Sequence[Prepared], steps: Any) -> Carry:
        def body(carry: Carry) -> Carry:
            after = self.step(carry, points)
            finite = jnp.isfinite(
                after.loss + sum(leaf.sum() for leaf in after.parameters.values())
            )
            return after._replace(steps=carry.steps + 1, going=after.going & finite)

        return jax.lax.while_loop(lambda carry: carry.going & (carry.steps < steps), body, start)

    def _culprit(self, before: Carry) -> str:
        """The term with the largest gradient before the step that failed."""

        def losses(parameters: Parameters) -> dict[str, Any]:
            residuals = self.residuals(parameters, self._points)
            return self._objective.losses(dict.fromkeys(before.attention, 1.0), residuals)

        values, gradients = on_host(
            jax.jit(lambda p: (losses(p), jax.jacrev(losses)(p)))(before.parameters)
        )
        sizes = {n: sum(np.abs(leaf).max() for leaf in g.values()) for n, g in gradients.items()}
        return max(
            sizes, key=lambda n: (not np.isfinite(values[n]), np.nan_to_num(sizes[n], nan=np.inf))
        )


class Adam(FirstOrder):
    redraw_every: int | None = 250
    _ending = ""

    def __init__(self, objective: Objective, stage: Stage, parameters: Parameters) -> None:
        rate = optax.exponential_decay(stage.learning_rate, stage.decay_steps, stage.decay_rate)
        super().__init__(objective, optax.adam(rate), parameters)

    def loss(
        self, parameters: Parameters, attention: Attention, points: Sequence[Prepared]
    ) -> tuple[jax.Array, Attention]:
        """λ is updated from the current residual first, and carries no gradient."""
        residuals = self.residuals(parameters, points)
        attention, weights = self._objective.attend(attention, jax.lax.stop_gradient(residuals))
        return sum(self._objective.losses(weights, residuals).values()), attention

    def step(self, carry: Carry, points: Sequence[Prepared]) -> Carry:
        differentiated = jax.value_and_grad(self.loss, has_aux=True)
        (loss, attention), gradient = differentiated(carry.parameters, carry.attention, points)
        updates, state = self._rule.update(gradient, carry.state)
        parameters = optax.apply_updates(carry.parameters, updates)
        return carry._replace(parameters=parameters, attention=attention, state=state, loss=loss)


class LBFGS(FirstOrder):
    """The points and λ stay as they are, since the line search and the history depend on them."""

    redraw_every: int | None = None
    check_every = 100
    _ending = "the line search found no lower loss"

    def __init__(self, objective: Objective, stage: Stage, parameters: Parameters) -> None:
        super().__init__(objective, optax.lbfgs(memory_size=stage.memory), parameters)

    def step(self, carry: Carry, points: Sequence[Prepared]) -> Carry:
        weights = self._objective.weights(carry.attention)

        def loss_of(parameters: Parameters) -> jax.Array:
            return sum(self._objective.losses(weights, self.residuals(parameters, points)).values())

        loss, gradient = optax.value_and_grad_from_state(loss_of)(
            carry.parameters, state=carry.state
        )
        updates, state = self._rule.update(
            gradient, carry.state, carry.parameters, value=loss, grad=gradient, value_fn=loss_of
        )
        lowered = optax.tree.get(state, "value") < loss
        moved = optax.apply_updates(carry.parameters, updates)
        parameters = optax.tree.where(lowered, moved, carry.parameters)
        return carry._replace(parameters=parameters, state=state, loss=loss, going=lowered)
