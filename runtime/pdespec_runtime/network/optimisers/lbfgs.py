"""L-BFGS, from Optax."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import optax

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import Objective
from pdespec_runtime.network.optimisers.first_order import Carry, FirstOrder
from pdespec_runtime.network.tiles import Programs
from pdespec_runtime.verdict.stops import StopReason


class LBFGS(FirstOrder):
    """The points and λ stay as they are, since the line search and the history depend on them."""

    redraw_every = None
    check_every = 100
    _ending = StopReason.LINE_SEARCH_FAILED

    def __init__(
        self, objective: Objective, programs: Programs, stage: Stage, parameters: Parameters
    ) -> None:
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


create = LBFGS
