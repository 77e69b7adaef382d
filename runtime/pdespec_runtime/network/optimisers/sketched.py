"""Damped least squares through a sketch of the Jacobian.

A network's Jacobian has far fewer singular values above the damping than it has columns. A sketch
with a few times that many rows keeps them all, and has a much smaller Gram matrix. Its step is
then refined with exact products, so the sketch decides how good a step is, and not where it leads.
"""

import math
from collections.abc import Callable

import numpy as np

from pdespec_runtime.network.optimisers.damped import LeastSquares
from pdespec_runtime.network.optimisers.jacobians import Jacobian, Sketch
from pdespec_runtime.network.tiles import Block

_WORTHWHILE = 0.05
"""The part of the decrease so far that a refinement has to add for another to follow."""


class Sketched(LeastSquares):
    """`solve` and `push` are of the whole problem, and the rest of its sketch."""

    def __init__(
        self, jacobian: Jacobian, sketch: Sketch, factored: Callable[[list[Block]], LeastSquares]
    ) -> None:
        self._jacobian, self._sketched, self._small = jacobian, sketch.of, factored(sketch.blocks)
        self.largest, self.least = self._small.largest, self._small.least
        self._solved: tuple[np.ndarray, np.ndarray] | None = None

    def factorise(self, damping: float) -> bool:
        self._damping = damping
        return self._small.factorise(damping)

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """The best step in the span of the sketch's, and of preconditioned gradients."""
        direction, directions, images = self._small.solve(self._sketched(residual)), [], []
        step, gained = np.zeros_like(direction), 0.0
        left = start = np.concatenate([residual, step])  # The damping is so many more residuals.
        for refinement in range(self._jacobian.refinements + 1):
            if refinement:
                gradient = self._jacobian.pull(left[: len(residual)]) + self._damping * step
                direction = self.divide(gradient)
            image = np.concatenate([self.push(direction), math.sqrt(self._damping) * direction])
            if not 0 < (size := math.sqrt(np.square(image).sum())) < math.inf:
                break
            directions.append(direction / size)
            images.append(image / size)
            mix = np.linalg.lstsq(np.transpose(images), -start)[0]
            step, left = mix @ directions, start + mix @ images
            remaining = np.square(left).sum()
            before, gained = gained, np.square(start).sum() - remaining
            if min(gained - before, remaining) < _WORTHWHILE * gained:
                break
        self._solved = step, (left - start)[: len(residual)]
        return step

    def divide(self, vector: np.ndarray) -> np.ndarray:
        return self._small.divide(vector)

    def push(self, step: np.ndarray) -> np.ndarray:
        if self._solved and self._solved[0] is step:
            return self._solved[1]
        return self._jacobian.push(step)

    def correction(self, step: np.ndarray, change: np.ndarray) -> np.ndarray:
        return self._small.correction(step, self._sketched(change))

    def rank(self, probe: np.ndarray) -> float:
        return self._small.rank(probe)
