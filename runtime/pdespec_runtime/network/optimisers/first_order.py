"""Adam and L-BFGS, from Optax. Many steps run in one dispatch, without a visit to the host."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import (
    Attention,
    Objective,
    count_of,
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


class Adam(FirstOrder):
    redraw_every = 250
    _ending = None

    def __init__(self, objective: Objective, stage: Stage, parameters: Parameters) -> None:
        rate = optax.exponential_decay(stage.learning_rate, stage.decay_steps, stage.decay_rate)
        super().__init__(objective, optax.adam(rate), parameters)

    def loss(
        self, theta: jax.Array, attention: Attention, points: Sequence[Prepared]
    ) -> tuple[jax.Array, Attention]:
        """λ is updated from the current residual first, and carries no gradient."""
        residuals = self.residuals(theta, points)
        attention, weights = self._objective.attend(attention, jax.lax.stop_gradient(residuals))
        return self.weighted(theta, weights, points, residuals), attention

    def step(self, carry: Carry, points: Sequence[Prepared]) -> Carry:
        starts, whole = self._starts(carry, points), dict(carry.attention)
        own = [t for t in self._objective.terms if not self._objective.batching[t.group].shared]
        attention = whole | {t.name: _sliced(whole[t.name], *starts[t.group]) for t in own}
        (loss, attention), gradient = jax.value_and_grad(self.loss, has_aux=True)(
            carry.theta, attention, self.batch(carry, points)
        )
        for term in own:
            start, _ = starts[term.group]
            attention[term.name] = _merged(whole[term.name], attention[term.name], start)
        updates, state = self._rule.update(gradient, carry.state)
        theta = carry.theta + updates
        return carry._replace(theta=theta, attention=attention, state=state, loss=loss)

    def batch(self, carry: Carry, points: Sequence[Prepared]) -> Sequence[Prepared]:
        pairs = zip(points, self._starts(carry, points), strict=True)
        return [_sliced(prepared, *where) for prepared, where in pairs]

    def _starts(self, carry: Carry, points: Sequence[Prepared]) -> list[tuple[Any, int]]:
        """The first row of each group's mini-batch, and its length."""
        _, taken = optax.tree.get_all_with_path(carry.state, "count")[0]
        found = []
        for prepared, batching in zip(points, self._objective.batching, strict=True):
            count = count_of(prepared) // batching.batches
            found.append((taken % batching.batches * count, count))
        return found


def _sliced(tree: Any, start: Any, count: int) -> Any:
    def part(array: jax.Array) -> jax.Array:
        is_whole = not array.ndim or len(array) == count
        return array if is_whole else jax.lax.dynamic_slice_in_dim(array, start, count)

    return jax.tree.map(part, tree)


def _merged(whole: Any, part: Any, start: Any) -> Any:
    def merge(old: jax.Array, new: jax.Array) -> jax.Array:
        return jax.lax.dynamic_update_slice_in_dim(old, new, start, 0) if old.ndim else new

    return jax.tree.map(merge, whole, part)


class LBFGS(FirstOrder):
    """The points and λ stay as they are, since the line search and the history depend on them."""

    redraw_every = None
    check_every = 100
    _ending = StopReason.LINE_SEARCH_FAILED

    def __init__(self, objective: Objective, stage: Stage, parameters: Parameters) -> None:
        super().__init__(objective, optax.lbfgs(memory_size=stage.memory), parameters)

    def step(self, carry: Carry, points: Sequence[Prepared]) -> Carry:
        weights = self._objective.weights(carry.attention)

        def loss_of(theta: jax.Array) -> jax.Array:
            return self.weighted(theta, weights, points, self.residuals(theta, points))

        loss, gradient = optax.value_and_grad_from_state(loss_of)(carry.theta, state=carry.state)
        updates, state = self._rule.update(
            gradient, carry.state, carry.theta, value=loss, grad=gradient, value_fn=loss_of
        )
        lowered = optax.tree.get(state, "value") < loss
        theta = jnp.where(lowered, carry.theta + updates, carry.theta)
        return carry._replace(theta=theta, state=state, loss=loss, going=lowered)
