"""Consistent values: algebraic fields found, and a start reconciled with its walls.

A backward Euler step of negligible length keeps M·y, and meets every constraint. Where the index
is 2, as in a flow, the first such step takes an impulse and only the next gives the pressure.
"""

import numpy as np

from pdespec_runtime.elements.stepping.collocation import TINY
from pdespec_runtime.elements.stepping.dae import Dae
from pdespec_runtime.elements.stepping.factors import Factors, Singular

_ITERATIONS = 60
_LEAST_DAMPING = 1e-6
_HARMLESS = 0.1
"""Of the tolerance: so small a change of prescribed values is simply made."""
_RAMP = 16
"""The parts in which a jump at a wall is made, if Newton's method cannot make it at once."""


def make_consistent(
    dae: Dae, clock: float, state: np.ndarray, length: float, tolerance: float
) -> np.ndarray | None:
    """None if Newton's method finds no such values."""
    euler = _Euler(dae, clock, length, tolerance)
    held = dae.held(np.array([clock]))[0]
    direct = state.copy()
    direct[dae.fixed] = held
    if dae.is_unconstrained(direct, clock):
        moved, size = (dae.model.norms(vector[None]) for vector in (direct - state, state))
        if (moved <= _HARMLESS * tolerance * size).all():
            return direct
    first = euler.step(state, held)
    if first is None and len(dae.algebraic):  # Zero is a poor guess under a root or a power.
        guess = state.copy()
        guess[dae.algebraic] += 1
        first = euler.step(guess, held)
    if first is None and len(held):
        first = state
        for values in np.linspace(state[dae.fixed], held, _RAMP + 1)[1:]:
            if (first := euler.step(first, values)) is None:
                return None
    if first is None or (second := euler.step(first, held)) is None:
        return None
    third = euler.step(second, held)
    return None if third is None else second - 2 * (third - second)


class _Euler:
    """Damped so that the Newton correction falls, which no scaling of the equations affects."""

    def __init__(self, dae: Dae, clock: float, length: float, tolerance: float) -> None:
        self._dae, self._clock, self._length, self._tolerance = dae, clock, length, tolerance
        self._factors: Factors | None = None

    def step(self, state: np.ndarray, held: np.ndarray) -> np.ndarray | None:
        increment = np.zeros_like(state)
        increment[self._dae.fixed] = held - state[self._dae.fixed]
        try:
            result = self._iterate(state, increment)
        except Singular:
            result = None
        if result is None:
            self._factors = None
        return result

    def _iterate(self, state: np.ndarray, increment: np.ndarray) -> np.ndarray | None:
        dae, norms = self._dae, self._dae.model.norms
        for _ in range(_ITERATIONS):
            if fresh := self._factors is None:
                dae.linearise(state + increment, self._clock, increment / self._length)
                self._factors = dae.factor(1 / self._length)
            update = self._correction(state, increment)
            sizes = norms(np.array([state, state + increment, state + increment - update]))
            noise = dae.noise(self._factors, abs(state + increment) + abs(update))
            allowed = 1e-3 * self._tolerance * sizes + noise + TINY
            distance = (norms(update[None]) / allowed).max()
            if distance <= 1 or dae.constant:
                return state + increment - update
            damping = 1.0
            while True:
                trial = increment - damping * update
                left = (norms(self._correction(state, trial)[None]) / allowed).max()
                if left <= (1 - damping / 4) * distance:
                    increment = trial
                    break
                if not fresh:
                    break
                if (damping := damping / 3) < _LEAST_DAMPING:
                    return None
            if not left < max(0.1 * distance, 1):
                self._factors = None
        return None

    def _correction(self, state: np.ndarray, increment: np.ndarray) -> np.ndarray:
        assert self._factors
        states, rates = (state + increment)[None], increment[None] / self._length
        residual = self._dae.residuals(states, np.array([self._clock]), rates)[0]
        return self._dae.solve(self._factors, residual)
