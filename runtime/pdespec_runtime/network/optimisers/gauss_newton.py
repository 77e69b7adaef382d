"""Levenberg–Marquardt, with each step corrected for the curvature of its valley.

The damped linear problem gives a step δ and the residual r + Jδ that it should lead to. Where the
true residual departs from that, the same factor corrects the step:

    δ ← −(JᵀJ + μ)⁻¹ Jᵀ (r(θ + δ) − Jδ)

One such correction is geodesic acceleration. Several, with Anderson mixing, allow much less
damping, and each costs one evaluation of the residual where a new step costs a Gram matrix.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import Attention, Objective
from pdespec_runtime.network.optimisers.base import Advance, NotFinite
from pdespec_runtime.network.optimisers.choice import Choice
from pdespec_runtime.network.optimisers.damped import LeastSquares
from pdespec_runtime.network.tiles import Layout, Programs, Tiled
from pdespec_runtime.verdict.stops import StopReason

FIRST_DAMPING = 1e-2
"""As a part of the Gram matrix's largest diagonal entry."""
RELAX, TIGHTEN = 2.5, 3.0
"""By which the damping falls after a step, and rises after a failed try."""
CORRECTIONS = 6
"""Further ones gain less than a new Jacobian would."""
_MIXED = 3
"""The earlier corrections that Anderson mixing combines."""
_AS_PREDICTED = 0.9
"""The part of the predicted decrease after which no correction is worth making."""
_TRIES = 30
"""Enough for the damping to rise from rounding error to a plain gradient step."""


class GaussNewton:
    redraw_every = 1
    check_every = 10
    compiles_ahead = True

    def __init__(
        self, objective: Objective, programs: Programs, stage: Stage, parameters: Parameters
    ) -> None:
        self._objective, self._programs, self._layout = objective, programs, Layout(parameters)
        self._start = self._layout.flatten(parameters)
        self._points: list[Tiled] = []
        self._damping, self._choice = 0.0, Choice()

    def use(self, points: Sequence[Prepared]) -> None:
        first = not self._points
        self._points = [self._programs.tile(*pair) for pair in enumerate(points)]
        if first:
            self._programs.compile(self._start, self._points)

    def state(self) -> dict[str, Any]:
        return {"damping": self._damping, "choice": asdict(self._choice)}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._damping = float(state["damping"])
        self._choice = Choice(**{name: float(value) for name, value in state["choice"].items()})

    def advance(self, parameters: Parameters, attention: Attention, steps: int) -> Advance:
        theta = self._layout.flatten(parameters)
        residuals = self._programs.residuals(theta, self._points)
        for term in self._objective.terms:
            if not np.isfinite(residuals[term.group][:, term.column]).all():
                raise NotFinite(term.name)
        attention, weights = self._objective.attend(attention, residuals)
        scales = list(map(np.sqrt, self._objective.grouped(weights, residuals, np)))
        residual = _weighted(scales, residuals)
        with np.errstate(all="ignore"):
            system = self._choice.linearise(
                self._objective, self._programs, theta, self._points, scales
            )
            if not np.isfinite(system.largest):
                raise NotFinite(self._steepest(theta, scales))
            moved = self._step(theta, system, scales, residual)
        loss = float(np.square(residual).sum())
        if moved is None:
            self._damping = 0.0
            return Advance(parameters, attention, 1, loss, StopReason.NO_DESCENT)
        return Advance(self._layout.restore(moved), attention, 1, loss)

    def _steepest(self, theta: np.ndarray, scales: Sequence[np.ndarray]) -> str:
        """The term that has the largest entry of the Jacobian."""
        peaks, found = self._objective.devices.jit(lambda rows: abs(rows).max(axis=1)), []
        for points, scale in zip(self._points, scales, strict=True):
            blocks = self._programs.jacobian(theta, points, scale)
            sizes = np.concatenate([np.asarray(peaks(rows))[:used] for rows, used in blocks])
            found.append(np.nan_to_num(sizes.reshape(scale.shape).max(axis=0), nan=np.inf))
        return max(self._objective.terms, key=lambda term: found[term.group][term.column]).name

    def _step(
        self,
        theta: np.ndarray,
        system: LeastSquares,
        scales: Sequence[np.ndarray],
        residual: np.ndarray,
    ) -> np.ndarray | None:
        def at(step: np.ndarray) -> np.ndarray:
            return _weighted(scales, self._programs.residuals(theta + step, self._points))

        loss = np.square(residual).sum()
        damping = max(
            self._damping or FIRST_DAMPING * system.largest * min(loss, 1.0),
            system.least * system.largest,
        )
        for attempt in range(_TRIES):
            if system.factorise(damping):
                step, reached = _follow(system, residual, at)
                if reached < loss:
                    self._damping = damping / RELAX
                    self._choice.learn(system, damping, theta + step)
                    return theta + step
            damping *= TIGHTEN ** (1 + attempt // 2)
            if damping > 1e6 * system.largest:
                break
        return None


def _follow(
    system: LeastSquares, residual: np.ndarray, at: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, float]:
    """The best corrected step, and the loss that it reaches."""
    first = step = system.solve(residual)
    start, predicted = np.square(residual).sum(), np.square(residual + system.push(step)).sum()
    best, lowest = step, np.inf
    images, changes = [], []
    for correction in range(CORRECTIONS + 1):
        moved = at(step)
        loss = np.square(moved).sum()
        if not loss < lowest:
            break
        best, lowest = step, loss
        if correction == CORRECTIONS or start - loss > _AS_PREDICTED * (start - predicted):
            break
        images.append(first + system.correction(step, moved - residual))
        changes.append(images[-1] - step)
        step = images[-1]
        if len(images) > 1 and np.isfinite(step).all():
            recent = slice(-_MIXED - 1, None)
            mix = np.linalg.lstsq(np.diff(changes[recent], axis=0).T, changes[-1])[0]
            step = step - mix @ np.diff(images[recent], axis=0)
    return best, float(lowest)


def _weighted(scales: Sequence[np.ndarray], residuals: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([(s * r).ravel() for s, r in zip(scales, residuals, strict=True)])


create = GaussNewton
