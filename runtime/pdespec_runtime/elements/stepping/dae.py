"""A model between two switches, with the Jacobians and factors that are kept while they serve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.stepping.factors import Factors, factorise
from pdespec_runtime.elements.stepping.model import Matrix, Model
from pdespec_runtime.elements.stepping.timeline import Segment
from pdespec_runtime.elements.stepping.traits import Traits

_ROUNDING = 10 * np.finfo(float).eps


@dataclass
class Work:
    """Counts, which are the same on any machine."""

    solves: int = 0
    cost: float = 0.0
    """Calls and matrix entries, weighted so that a unit is of the order of a second."""


class Dae:
    """Its arguments are on the march's clock, and its residuals have only the free rows."""

    def __init__(self, model: Model, segment: Segment, traits: Traits, work: Work) -> None:
        self.model, self.segment, self.work = model, segment, work
        self.constant, self._autonomous = traits.constant, traits.autonomous
        self.free = np.flatnonzero(model.free)
        self.fixed = np.flatnonzero(~model.free)
        self._signs = np.random.default_rng(0).choice([-1.0, 1.0], len(self.free))
        self._stiffness: Matrix = None
        self._entries = 0

    def held(self, clock: np.ndarray) -> np.ndarray:
        """The values at `fixed`, a row for each instant."""
        if self._autonomous or not len(self.fixed):
            return np.broadcast_to(self._held, (len(clock), len(self.fixed)))
        return np.array([self.model.held(t)[self.fixed] for t in self.segment.times(clock)])

    @cached_property
    def _held(self) -> np.ndarray:
        return self.model.held(self.segment.instant)[self.fixed]

    @cached_property
    def _load(self) -> np.ndarray:
        zero, t = np.zeros((1, self.model.size)), np.array([self.segment.instant])
        return self.model.residuals(zero, t, zero)[:, self.free]

    def residuals(self, states: np.ndarray, clock: np.ndarray, rates: np.ndarray) -> np.ndarray:
        if self.constant and self._autonomous and self._stiffness is not None:
            self.work.cost += 2e-4 + 2e-9 * len(states) * self._entries
            stiffness, mass = self._rows
            return self._load + (stiffness @ states.T + mass @ rates.T).T
        self.work.cost += 4e-4 + len(states) * (3e-5 + 2e-8 * self._entries)
        times, direction = self.segment.times(clock), self.segment.direction
        return self.model.residuals(states, times, direction * rates)[:, self.free]

    def linearise(self, state: np.ndarray, clock: float, rate: np.ndarray) -> None:
        if self.constant and self._stiffness is not None:
            return
        t, direction = float(self.segment.times(clock)), self.segment.direction
        stiffness, mass = self.model.jacobians(state, t, direction * rate)
        self._rows = stiffness[self.free], direction * mass[self.free]
        self._magnitudes = abs(self._rows[0])
        self._stiffness, self._mass = (rows[:, self.free] for rows in self._rows)
        self._entries = stiffness.size
        self.work.cost += 1e-3 + 3e-7 * self._entries
        self.algebraic = self.free[np.ravel(abs(self._mass).sum(axis=0)) == 0]
        """The free unknowns whose rates appear nowhere."""

    def factor(self, shift: complex) -> Factors:
        matrix = self._stiffness + (shift if shift.imag else shift.real) * self._mass
        factors = factorise(matrix)
        arithmetic = factors.entries**2 / max(len(self.free), 1) * (3 if shift.imag else 1)
        self.work.cost += 2e-4 + 1e-7 * factors.entries + 2e-10 * arithmetic
        return factors

    def solve(self, factors: Factors, load: np.ndarray) -> np.ndarray:
        """A whole vector, with 0 where values are prescribed."""
        self.work.solves += 1
        self.work.cost += 2e-5 + 3e-9 * factors.entries
        result = np.zeros(self.model.size, load.dtype)
        result[self.free] = factors.solve(load)
        return result

    def noise(self, factors: Factors, state: np.ndarray) -> np.ndarray:
        """How much rounding in the residual moves each watched field."""
        load = _ROUNDING * (self._magnitudes @ abs(state)) * self._signs
        return self.model.norms(self.solve(factors, load)[None] + _ROUNDING * state)

    def coupling(self, factors: Factors) -> np.ndarray:
        """Entry (f, g) is the error that field f takes, within a step, from a unit error in g."""
        blocks = list(self.model.watched.values())
        result = np.zeros((len(blocks), len(blocks)))
        for source, block in enumerate(blocks if len(blocks) > 1 else []):
            inside = np.isin(self.free, block)
            if np.isin(self.free[inside], self.algebraic).all():
                continue
            response = self.model.norms(self.solve(factors, inside * self._signs)[None])
            if response[source] > 0:
                result[:, source] = response / response[source]
        np.fill_diagonal(result, 0)
        return result
