"""Residual-based attention (Anagnostopoulos et al. 2024, Algorithm 1)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Attention(NamedTuple):
    weights: Any
    rate: Any
    """η* for the next update."""


@dataclass(frozen=True)
class RBA:
    """λ ← γλ + η*|e|/‖e‖∞, which tends to at most η*/(1 − γ). The loss sees λ + offset.

    >>> rule = RBA(gamma=0.5, eta=0.25)
    >>> rule.update(rule.init(2), np.array([1.0, -4.0]))[1]
    array([0.0625, 0.25  ])
    """

    gamma: float
    eta: float
    offset: float = 0.0
    power: int = 2
    first_eta: float | None = None
    """η* of the first update, where it differs."""

    def init(self, count: int, rng: np.random.Generator | None = None) -> Attention:
        return Attention(np.zeros(count), np.asarray(self.first_eta or self.eta))

    def update(self, state: Attention, residual: Any) -> tuple[Attention, Any]:
        size = abs(residual)
        largest = size.max()
        weights = self.gamma * state.weights + state.rate * size / (largest + (largest == 0))
        state = Attention(weights, 0 * state.rate + self.eta)
        return state, self.weights(state)

    def weights(self, state: Attention) -> Any:
        return state.weights + self.offset


def create(init: int, **keys: Any) -> RBA:
    return RBA(**keys, first_eta=1.0 if init == 2 else None)
