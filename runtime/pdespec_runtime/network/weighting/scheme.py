"""What a weighting scheme is, and the one that weights nothing."""

from typing import Any, NamedTuple, Protocol

import numpy as np

State = Any
"""A named tuple of arrays, which are scalars or have one entry per point."""


class Scheme(Protocol):
    """Per-point weights λ. Its methods are pure, and take NumPy or JAX arrays alike."""

    @property
    def power(self) -> int:
        """The loss is mean(λᵖe²)."""

    def init(self, count: int, rng: np.random.Generator) -> State: ...

    def update(self, state: State, residual: Any) -> tuple[State, Any]:
        """The next state, and the λ with which this step's loss is formed."""

    def weights(self, state: State) -> Any:
        """λ as it stands."""


class Uniform(NamedTuple):
    """λ = 1."""

    power: int = 2

    def init(self, count: int, rng: np.random.Generator) -> State:
        return ()

    def update(self, state: State, residual: Any) -> tuple[State, Any]:
        return state, 1.0

    def weights(self, state: State) -> Any:
        return 1.0
