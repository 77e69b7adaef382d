"""One step of Radau IIA for F(t, y, y′) = 0, and an estimate of its error."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pdespec_runtime.elements.stepping.anderson import Anderson
from pdespec_runtime.elements.stepping.dae import Dae
from pdespec_runtime.elements.stepping.factors import Factors, Singular
from pdespec_runtime.elements.stepping.model import Resolution
from pdespec_runtime.elements.stepping.tableau import Tableau, radau

TINY = 1e-140
"""The size of a field that is zero. Its square is still a double."""

_ITERATIONS = 16
_NEWTON_SHARE = 0.003
"""Of the tolerance. The iteration's errors add up over the steps; interpolation's do not."""
_STALE = 30
"""Jacobians are renewed when a field has grown or shrunk by this factor."""
_BIRTH = 10.0
"""A field that starts from zero, and grows so much in one iteration, had no value yet."""
_REUSE = 1.25
"""Factors serve a step that is longer or shorter than theirs by this much."""
_COUPLED = 0.03
"""A field that vanishes is measured against this share of what others would put into it."""


@dataclass(frozen=True, eq=False)
class Step:
    begin: float
    length: float
    state: np.ndarray
    increments: np.ndarray
    """Of the stages."""
    sizes: np.ndarray
    """Of each watched field, the largest in the step."""
    balances: np.ndarray
    """The least size that each can be measured against, given the others."""
    noise: np.ndarray

    @property
    def result(self) -> np.ndarray:
        return self.state + self.increments[-1]

    def continued_back(self, algebraic: np.ndarray, tableau: Tableau) -> "Step":
        """With starting values taken from the stages, for unknowns on which they do not depend."""
        shift = np.zeros_like(self.state)
        shift[algebraic] = tableau.backwards @ self.increments[:, algebraic]
        return replace(self, state=self.state + shift, increments=self.increments - shift)


class Collocation:
    """Newton's method with frozen Jacobians, which the eigenvectors of the tableau decouple."""

    def __init__(self, dae: Dae, resolution: Resolution, stages: int) -> None:
        self.dae, self.tableau = dae, radau(stages)
        self._tolerance, self._slow = resolution.tolerance, resolution.slow
        self._factors: list[Factors] = []
        self._factored = 0.0
        self._linearised: tuple[float, np.ndarray] | None = None
        """When the Jacobians were taken, and the fields' sizes then."""
        self._contraction = 1.0

    def attempt(
        self, clock: float, length: float, state: np.ndarray, last: Step | None, floors: np.ndarray
    ) -> Step | None:
        """None if the iteration fails even with fresh Jacobians."""
        guess = self._guess(length, state, last)
        sizes = self.dae.model.norms(state[None]) + floors + TINY
        if self._linearised and self._linearised[0] == clock and not self.dae.constant:
            # They are of a rejected guess. If far too large, they would hide every residual.
            self._linearised = None
        while True:
            if self._linearised is None or self._is_stale(clock, sizes):
                middle = len(guess) // 2
                rate = self.tableau.inverse[middle] @ guess / length
                instant = clock + length * self.tableau.nodes[middle]
                self.dae.linearise(state + guess[middle], instant, rate)
                self._linearised, self._factors = (clock, sizes), []
            fresh = self.dae.constant or self._linearised[0] == clock
            try:
                self._factorise(length)
                if step := self._iterate(clock, length, state, guess.copy(), floors):
                    return step
            except Singular:
                pass
            self._linearised, self._contraction = None, 1.0
            if fresh:
                return None

    def _is_stale(self, clock: float, sizes: np.ndarray) -> bool:
        assert self._linearised
        when, then = self._linearised
        changed = abs(np.log(sizes / then)).max() > math.log(_STALE)
        return (
            not self.dae.constant and when != clock and (changed or self._contraction > self._slow)
        )

    def _guess(self, length: float, state: np.ndarray, last: Step | None) -> np.ndarray:
        """The last polynomial goes on, unless that would magnify its error too much."""
        stages = len(self.tableau.nodes)
        if last and not self.dae.constant:
            ratio = length / last.length
            if self._tolerance * (2 + 4 * ratio) ** stages < 3:
                onward = self.tableau.basis(1 + ratio * self.tableau.nodes) @ last.increments
                return onward - last.increments[-1]
        return np.zeros((stages, len(state)))

    def _factorise(self, length: float) -> None:
        if self._factors and 1 / _REUSE < length / self._factored < _REUSE:
            return
        self._factors = []
        self._factors = [self.dae.factor(shift / length) for shift in self.tableau.shifts]
        self._factored, self._contraction = length, 1.0
        self._coupling = self.dae.coupling(self._factors[0])

    def _iterate(
        self, clock: float, length: float, state: np.ndarray, stages: np.ndarray, floors: np.ndarray
    ) -> Step | None:
        dae, tableau, norms = self.dae, self.tableau, self.dae.model.norms
        instants = clock + length * tableau.nodes
        stages[:, dae.fixed] = dae.held(instants) - state[dae.fixed]
        exact = dae.constant and abs(length / self._factored - 1) < 1e-12
        history: list[np.ndarray] = []
        first, is_zero = floors, norms(state[None]) == 0
        for iteration in range(_ITERATIONS):
            residuals = dae.residuals(state + stages, instants, tableau.inverse @ stages / length)
            if not np.isfinite(residuals).all():
                return None
            loads = tableau.split @ residuals
            parts = map(dae.solve, self._factors, [loads[0].real, *loads[1:]])
            update = (tableau.join @ np.array(list(parts))).real
            stages = stages - update
            sizes = norms(np.vstack([state, state + stages]))
            balances = _COUPLED * self._coupling @ sizes
            scales = np.maximum(np.maximum(sizes, balances), floors) + TINY
            if not history:
                noise = dae.noise(self._factors[0], abs(state + stages).max(axis=0))
            step = Step(clock, length, state, stages, sizes, balances, noise)
            if exact:
                return step if np.isfinite(sizes).all() else None
            allowed = _NEWTON_SHARE * self._tolerance * scales + noise
            history.append(norms(update))
            distances = (history / allowed).max(axis=1)
            if not np.isfinite(distance := distances[-1]):
                return None
            # A field that starts from zero gets its first value only once others have theirs.
            if iteration == 0 or (scales > _BIRTH * first)[is_zero].any():
                self._contraction, anderson = 0.0, Anderson(dae.weights(scales))
                history, first = history[-1:], scales
            else:
                recent = min(len(history) - 1, 3)
                rate = self._contraction = (distance / distances[-1 - recent]) ** (1 / recent)
                if rate < 1 and distance * rate / (1 - rate) < 1 and (recent > 1 or rate < 0.1):
                    return step
                late = distance * rate ** (2 * (_ITERATIONS - iteration)) > 1
                if distance > 1 and (rate > 3 or (len(history) > 4 and late)):
                    return None
            if distance < 1:
                return step
            stages = anderson.mixed(stages, update)
        return None

    def errors(self, step: Step) -> np.ndarray:
        """Of each watched field within the step, which is far larger than that at its end.

        It is the Newton correction for the polynomial's defect: h times the defect in a slow
        component, and the error of interpolation in a stiff or algebraic one.
        """
        dae, (values, slopes) = self.dae, self.tableau.at_probes
        instants = step.begin + step.length * self.tableau.probes
        states = step.state + values @ step.increments
        residuals = dae.residuals(states, instants, slopes @ step.increments / step.length)
        if not np.isfinite(residuals[0]).all():  # A coefficient may be singular at the start.
            residuals[0] = 0
        errors = np.array([dae.solve(self._factors[0], residual) for residual in residuals])
        errors[0] *= 0.25  # The defect is some four times larger at the start than within.
        errors[1, dae.fixed] = states[1, dae.fixed] - dae.held(instants[1:])[0]
        return dae.model.norms(errors)
