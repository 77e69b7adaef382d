"""Adam, from Optax, with per-point weights and mini-batches."""

from collections.abc import Sequence
from typing import Any

import jax
import optax

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import Attention, Objective, count_of
from pdespec_runtime.network.optimisers.first_order import Carry, FirstOrder
from pdespec_runtime.network.tiles import Programs


class Adam(FirstOrder):
    redraw_every = 250
    _ending = None

    def __init__(
        self, objective: Objective, programs: Programs, stage: Stage, parameters: Parameters
    ) -> None:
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


create = Adam
