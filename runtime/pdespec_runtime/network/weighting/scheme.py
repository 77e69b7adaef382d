"""What a weighting scheme is."""

from typing import Any, Protocol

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
