"""A base for Optax's rules. Many steps run in one dispatch, without a visit to the host."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import (
    Attention,
    Objective,
    in_precision,
    on_host,
    refilled,
)
from pdespec_runtime.network.optimisers.base import Advance, NotFinite
from pdespec_runtime.network.optimisers.slices import Slices
from pdespec_runtime.network.tiles import Layout
from pdespec_runtime.verdict.stops import StopReason


class Carry(NamedTuple):
    theta: Any
    """The parameters as one vector, with which Optax's rules compile several times faster."""
    attention: Attention
    state: optax.OptState
    loss: Any
    steps: Any
    going: Any


class FirstOrder(abc.ABC):
    check_every = 250
    compiles_ahead = False
    redraw_every: int | None
    _ending: StopReason | None
    """Why a step may report that it cannot go on."""

    def __init__(
        self, objective: Objective, rule: optax.GradientTransformation, parameters: Parameters
    ) -> None:
        self._objective, self._rule = objective, rule
        self._devices, self._layout = objective.devices, Layout(parameters)
        self._slices = Slices(objective)
        # Optax starts some entries as weak types, which would cost a second compilation.
        vector = in_precision(self._layout.flatten(parameters))
        start = jax.tree.map(np.asarray, jax.jit(rule.init)(vector))
        self._state = self._devices.place(start)
        self._run = self._devices.jit(self._loop)
        self._points: Sequence[Prepared] = ()

    def use(self, points: Sequence[Prepared]) -> None:
        self._points = self._devices.place(in_precision(list(points)))

    def state(self) -> dict[str, Any]:
        return {"optax": list(map(np.asarray, jax.tree.leaves(self._state)))}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._state = self._devices.place(refilled(self._state, state["optax"]))

    def traced(self, parameters: Parameters, attention: Attention) -> jax.stages.Traced:
        """The one program that takes steps."""
        return self._run.trace(self._start(parameters, attention), self._points, 1)

    def _start(self, parameters: Parameters, attention: Attention) -> Carry:
        theta, attention, loss = in_precision((self._layout.flatten(parameters), attention, 0.0))
        start = Carry(theta, attention, (), loss, np.int32(0), np.True_)
        return self._devices.place(start)._replace(state=self._state)

    def advance(self, parameters: Parameters, attention: Attention, steps: int) -> Advance:
        start = self._start(parameters, attention)
        end = self._run(start, self._points, steps)
        self._state = end.state
        theta, attention = on_host((end.theta, end.attention))
        result = Advance(self._layout.restore(theta), attention, int(end.steps), float(end.loss))
        if not np.isfinite(np.append(theta, result.loss)).all():
            raise NotFinite(self._culprit(self._run(start, self._points, result.steps - 1)))
        return result if end.going else result._replace(ended=self._ending)

    @abc.abstractmethod
    def step(self, carry: Carry, points: Sequence[Prepared]) -> Carry: ...

    def residuals(self, theta: jax.Array, points: Sequence[Prepared]) -> list[jax.Array]:
        parameters = self._layout.restore(theta)
        return [self._slices.residual(group, parameters, at) for group, at in enumerate(points)]

    def weighted(
        self,
        theta: jax.Array,
        weights: dict[str, Any],
        points: Sequence[Prepared],
        residuals: Sequence[jax.Array],
    ) -> Any:
        """The loss, given the residuals at `theta`."""
        parameters = self._layout.restore(theta)
        factors = self._objective.grouped(weights, residuals, jnp)
        return sum(
            self._slices.loss(group, parameters, *each)
            for group, each in enumerate(zip(points, residuals, factors, strict=True))
        )

    def batch(self, carry: Carry, points: Sequence[Prepared]) -> Sequence[Prepared]:
        """The points of the next step."""
        return points

    def _loop(self, start: Carry, points: Sequence[Prepared], steps: Any) -> Carry:
        def body(carry: Carry) -> Carry:
            after = self.step(carry, points)
            finite = jnp.isfinite(after.loss + after.theta.sum())
            return after._replace(steps=carry.steps + 1, going=after.going & finite)

        return jax.lax.while_loop(lambda carry: carry.going & (carry.steps < steps), body, start)

    def _culprit(self, before: Carry) -> str:
        """The term with the largest gradient before the step that failed."""

        def losses(theta: jax.Array, points: Sequence[Prepared]) -> dict[str, Any]:
            residuals = self.residuals(theta, self.batch(before, points))
            return self._objective.losses(dict.fromkeys(before.attention, 1.0), residuals)

        both = self._devices.jit(lambda *at: (losses(*at), jax.jacrev(losses)(*at)))
        values, gradients = on_host(both(before.theta, self._points))
        sizes = {name: np.abs(gradient).max() for name, gradient in gradients.items()}
        return max(
            sizes, key=lambda n: (not np.isfinite(values[n]), np.nan_to_num(sizes[n], nan=np.inf))
        )
