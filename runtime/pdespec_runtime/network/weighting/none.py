"""The scheme that weights nothing."""

from typing import Any, NamedTuple

import numpy as np

from pdespec_runtime.network.weighting.scheme import State


class Uniform(NamedTuple):
    """λ = 1."""

    power: int = 2

    def init(self, count: int, rng: np.random.Generator) -> State:
        return ()

    def update(self, state: State, residual: Any) -> tuple[State, Any]:
        return state, 1.0

    def weights(self, state: State) -> Any:
        return 1.0


create = Uniform
