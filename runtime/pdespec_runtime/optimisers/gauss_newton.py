"""Levenberg–Marquardt with geodesic acceleration (Transtrum and Sethna 2012).

A step is δ = v + a/2, where v solves the damped linear problem for the residual r and a solves it,
with the same factor, for r's second derivative along v.
"""

from collections.abc import Sequence

import numpy as np

from pdespec_compiler.lower.kernel import Prepared
from pdespec_compiler.lower.network import Parameters
from pdespec_runtime.objective import Attention, Objective
from pdespec_runtime.optimisers.base import Advance, NotFinite
from pdespec_runtime.optimisers.damped import DampedSystem
from pdespec_runtime.tiles import Layout, Programs, Tiled

FIRST_DAMPING = 1e-2
"""As a part of the Gram matrix's largest diagonal entry."""
LEAST_DAMPING = 1e-16
RELAX, TIGHTEN = 2.5, 3.0
_PROBE = 0.1
"""The finite difference along v."""
_TRIES = 30


class GaussNewton:
    redraw_every = 1
    check_every = 10

    def __init__(self, objective: Objective, programs: Programs, parameters: Parameters) -> None:
        self._objective, self._programs, self._layout = objective, programs, Layout(parameters)
        self._start = self._layout.flatten(parameters)
        self._points: list[Tiled] = []
        self._damping = 0.0

    def use(self, points: Sequence[Prepared]) -> None:
        first = not self._points
        self._points = [self._programs.tile(*pair) for pair in enumerate(points)]
        if first:
            self._programs.compile(self._start, self._points)

    def advance(self, parameters: Parameters, attention: Attention, steps: int) -> Advance:
        theta = self._layout.flatten(parameters)
        residuals = self._programs.residuals(theta, self._points)
        for term in self._objective.terms:
            if not np.isfinite(residuals[term.group][:, term.column]).all():
                raise NotFinite(term.name)
        attention, weights = self._objective.attend(attention, residuals)
        scales = [np.empty_like(residual) for residual in residuals]
        for term, factor in zip(
            self._objective.terms, self._objective.factors(weights, residuals), strict=True
        ):
            scales[term.group][:, term.column] = np.sqrt(factor)
        residual = _weighted(scales, residuals)
        with np.errstate(all="ignore"):
            moved = self._step(theta, self._linearise(theta, scales), scales, residual)
        loss = float(np.square(residual).sum())
        if moved is None:
            self._damping = 0.0
            return Advance(
                parameters, attention, 1, loss, "no damping gives a step that lowers the loss"
            )
        return Advance(self._layout.restore(moved), attention, 1, loss)

    def _linearise(self, theta: np.ndarray, scales: Sequence[np.ndarray]) -> DampedSystem:
        blocks = [
            self._programs.jacobian(theta, *pair) for pair in zip(self._points, scales, strict=True)
        ]
        system = DampedSystem([block for group in blocks for block in group])
        if not np.isfinite(system.largest):

            def size(group: int, column: int) -> float:
                rows = np.concatenate(blocks[group])[column :: scales[group].shape[1]]
                return float(np.nan_to_num(np.abs(rows).max(), nan=np.inf))

            raise NotFinite(max(self._objective.terms, key=lambda t: size(t.group, t.column)).name)
        return system

    def _step(
        self,
        theta: np.ndarray,
        system: DampedSystem,
        scales: Sequence[np.ndarray],
        residual: np.ndarray,
    ) -> np.ndarray | None:
        def at(vector: np.ndarray) -> np.ndarray:
            return _weighted(scales, self._programs.residuals(vector, self._points))

        loss = np.square(residual).sum()
        damping = max(
            self._damping or FIRST_DAMPING * system.largest * min(loss, 1.0),
            LEAST_DAMPING * system.largest,
        )
        for attempt in range(_TRIES):
            if system.factorise(damping):
                velocity = system.solve(residual)
                bend = (at(theta + _PROBE * velocity) - residual) / _PROBE - system.push(velocity)
                moved = theta + velocity + system.solve(2 / _PROBE * bend) / 2
                if np.square(at(moved)).sum() < loss:
                    self._damping = damping / RELAX
                    return moved
            damping *= TIGHTEN ** (1 + attempt // 2)
            if damping > 1e6 * system.largest:
                break
        return None


def _weighted(scales: Sequence[np.ndarray], residuals: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([(s * r).ravel() for s, r in zip(scales, residuals, strict=True)])
