"""A model between two switches, with the Jacobians and factors that are kept while they serve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.stepping.factors import Factors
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
    """Its arguments are on the march's clock, and its residuals are 0 in the prescribed rows."""

    def __init__(self, model: Model, segment: Segment, traits: Traits, work: Work) -> None:
        self.model, self.segment, self.work = model, segment, work
        self.constant, self._autonomous = traits.constant, traits.autonomous
        self.fixed = np.flatnonzero(~model.free)
        self._signs = np.random.default_rng(0).choice([-1.0, 1.0], model.size) * model.free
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
        return self._loads(np.array([self.segment.instant]))

    def _loads(self, times: np.ndarray) -> np.ndarray:
        zero = np.zeros((len(times), self.model.size))
        return self._evaluated(zero, times, zero)

    def _evaluated(self, states: np.ndarray, times: np.ndarray, rates: np.ndarray) -> np.ndarray:
        self.work.cost += 5e-4 + len(states) * (5e-5 + 8e-9 * self._entries)
        return self.model.residuals(states, times, rates)

    def residuals(self, states: np.ndarray, clock: np.ndarray, rates: np.ndarray) -> np.ndarray:
        times, rates = self.segment.times(clock), self.segment.direction * rates
        if self.constant and self._stiffness is not None:
            # From the very matrices that were factorised, so that one correction is exact.
            self.work.cost += 2e-4 + 2e-9 * len(states) * self._entries
            result = (self._stiffness @ states.T + self._mass @ rates.T).T
            result += self._load if self._autonomous else self._loads(times)
        else:
            result = self._evaluated(states, times, rates)
        result[:, self.fixed] = 0
        return result

    def linearise(self, state: np.ndarray, clock: float, rate: np.ndarray) -> None:
        if self.constant and self._stiffness is not None:
            return
        t, direction = float(self.segment.times(clock)), self.segment.direction
        self._stiffness, self._mass = self.model.jacobians(state, t, direction * rate)
        self._magnitudes, self._entries = abs(self._stiffness), self._stiffness.size
        self.work.cost += 1e-3 + 2e-7 * self._entries
        free = self.model.free
        self.algebraic = np.flatnonzero(free & (free @ abs(self._mass) == 0))
        """The free unknowns whose rates appear nowhere."""

    def is_unconstrained(self, state: np.ndarray, clock: float) -> bool:
        """Whether every state that has the prescribed values is consistent."""
        if self._stiffness is None:
            self.linearise(state, clock, np.zeros_like(state))
        return bool(self._mass.diagonal()[self.model.free].all())

    def factor(self, shift: complex) -> Factors:
        shift = self.segment.direction * (shift if shift.imag else shift.real)
        factors = self.model.factorise(self._stiffness, self._mass, shift)
        effort = 1e-7 * factors.entries + 3e-10 * factors.arithmetic
        self.work.cost += 2e-4 + effort * (2 if shift.imag else 1)
        return factors

    def solve(self, factors: Factors, load: np.ndarray) -> np.ndarray:
        self.work.solves += 1
        self.work.cost += 5e-5 + 3e-9 * factors.entries
        return factors.solve(load)

    def noise(self, factors: Factors, state: np.ndarray) -> np.ndarray:
        """How much rounding in the residual moves each watched field."""
        load = _ROUNDING * (self._magnitudes @ abs(state)) * self._signs
        return self.model.norms(self.solve(factors, load)[None] + _ROUNDING * state)

    def weights(self, scales: np.ndarray) -> np.ndarray:
        """Of each unknown in a relative norm, given the watched fields' sizes; 0 for the others."""
        result = np.zeros(self.model.size)
        for block, scale in zip(self.model.watched.values(), scales, strict=True):
            result[block] = self.model.weights[block] / scale
        return result

    def coupling(self, factors: Factors) -> np.ndarray:
        """Entry (f, g) is the error that field f takes, within a step, from a unit error in g."""
        blocks = list(self.model.watched.values())
        result = np.zeros((len(blocks), len(blocks)))
        for source, block in enumerate(blocks if len(blocks) > 1 else []):
            load = np.zeros(self.model.size)
            load[block] = self._signs[block]
            load[self.algebraic] = 0
            if not load.any():
                continue
            response = self.model.norms(self.solve(factors, load)[None])
            if response[source] > 0:
                result[:, source] = response / response[source]
        np.fill_diagonal(result, 0)
        return result
