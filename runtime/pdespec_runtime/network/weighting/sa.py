"""Self-adaptive weights (McClenny and Braga-Neto 2020): λ is trained to maximise the loss."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

_BETA1, _BETA2, _EPSILON = 0.9, 0.999, 1e-8


class Ascent(NamedTuple):
    weights: Any
    mean: Any
    square: Any
    steps: Any


@dataclass(frozen=True)
class SelfAdaptive:
    """Gradient ascent on mean(λᵖe²) by Adam, at the same time as the network's descent.

    Adam is spelt out because Gauss–Newton updates the weights on the host, in NumPy.
    """

    eta: float
    start: tuple[float, float]
    power: int = 2

    def init(self, count: int, rng: np.random.Generator) -> Ascent:
        return Ascent(
            rng.uniform(*self.start, count), np.zeros(count), np.zeros(count), np.zeros(())
        )

    def update(self, state: Ascent, residual: Any) -> tuple[Ascent, Any]:
        gradient = self.power * state.weights ** (self.power - 1) * residual**2 / len(residual)
        steps = state.steps + 1
        mean = _BETA1 * state.mean + (1 - _BETA1) * gradient
        square = _BETA2 * state.square + (1 - _BETA2) * gradient**2
        step = mean / (1 - _BETA1**steps) / ((square / (1 - _BETA2**steps)) ** 0.5 + _EPSILON)
        return Ascent(state.weights + self.eta * step, mean, square, steps), state.weights

    def weights(self, state: Ascent) -> Any:
        return state.weights


create = SelfAdaptive
