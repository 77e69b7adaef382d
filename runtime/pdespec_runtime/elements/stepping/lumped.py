"""A problem with no space: ordinary and algebraic equations, evaluated by NumPy."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import sympy

from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import jet, variable
from pdespec_compiler.transform.time_order import evolving, span_of, starting_values, starts_of
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.stepping.model import Review, Trial

_ITERATIONS = 100


class Lumped:
    """A `Model` with one unknown for each field of a first-order system."""

    mesh = None

    def __init__(self, system: System) -> None:
        self._system, time = system, system.domain.time or ""
        self._names = [field.name for field in system.fields]
        self._time = variable(time)
        self._jets = [jet(name, index) for index in ((), [time]) for name in self._names]
        self._equations = _Formulas([term.residual for term in system.equations], self._jets)
        self.size = len(self._names)
        self.free, self.weights = np.ones(self.size, bool), np.ones(self.size)
        self.watched = {name: np.array([index]) for index, name in enumerate(self._names)}

    def _at(self, states: np.ndarray, times: np.ndarray | float, rates: np.ndarray) -> Evaluator:
        columns = dict(zip(self._jets, [*states.T, *rates.T], strict=True))
        return Evaluator({self._time: np.asarray(times, float), **columns})

    def norms(self, rows: np.ndarray) -> np.ndarray:
        return abs(rows).max(axis=0)

    def held(self, t: float) -> np.ndarray:
        return np.zeros(self.size)

    def residuals(self, states: np.ndarray, times: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return self._equations.values(self._at(states, times, rates), len(states))

    def jacobians(
        self, state: np.ndarray, t: float, rate: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        slopes = self._equations.slopes(self._at(state, t, rate))
        return slopes[:, : self.size], slopes[:, self.size :]

    def start(self) -> np.ndarray:
        t, given = span_of(self._system)[0], starting_values(self._system)
        evaluator = Evaluator({self._time: np.float64(t)})
        formulas = (given.get(field.name, field.guess) for field in self._system.fields)
        state = np.array([0.0 if f is None else evaluator(f) for f in formulas], float)
        if evolving(self._system) <= set(given):
            return state
        for guess in (state, np.where(state == 0, 1, state)):
            if (found := self._implied(guess, t)) is not None:
                return found
        return np.full(self.size, np.nan)

    def _implied(self, guess: np.ndarray, t: float) -> np.ndarray | None:
        """By Gauss–Newton on the equations and conditions, for the values and the rates."""
        terms = (*self._system.equations, *starts_of(self._system))
        formulas = _Formulas([term.residual for term in terms], self._jets)
        unknowns = np.append(guess, 0 * guess)
        for _ in range(_ITERATIONS):
            evaluator = self._at(unknowns[: self.size], t, unknowns[self.size :])
            residual, slopes = formulas.values(evaluator, 1)[0], formulas.slopes(evaluator)
            if not np.isfinite(residual).all():
                return None
            if (abs(residual) <= 1e-14 * abs(slopes) @ abs(unknowns) + 1e-200).all():
                return unknowns[: self.size]
            columns = abs(slopes).max(axis=0) + 1e-100
            rows = abs(slopes / columns).max(axis=1) + 1e-100
            unknowns -= (
                np.linalg.lstsq(slopes / columns / rows[:, None], residual / rows)[0] / columns
            )
        return None

    def switched(self, instant: float) -> Self:
        return self

    def review(self, trial: Trial) -> Review:
        return Review(np.zeros(self.size))

    def unpack(self, state: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self._names, state.reshape(-1, 1, 1), strict=True))

    def pack(self, fields: Mapping[str, np.ndarray], mesh: Mesh | None, t: float) -> np.ndarray:
        return np.array([fields[name].item() for name in self._names])


class _Formulas:
    """Some expressions, and those of their derivatives that are not zero."""

    def __init__(self, formulas: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> None:
        self._formulas, self._shape = formulas, (len(formulas), len(symbols))
        columns = {symbol: column for column, symbol in enumerate(symbols)}
        self._slopes = {
            (row, columns[symbol]): formula.diff(symbol)
            for row, formula in enumerate(formulas)
            for symbol in formula.free_symbols & set(columns)
        }

    def values(self, evaluator: Evaluator, count: int) -> np.ndarray:
        result = np.empty((count, len(self._formulas)))
        for row, formula in enumerate(self._formulas):
            result[:, row] = evaluator(formula)
        return result

    def slopes(self, evaluator: Evaluator) -> np.ndarray:
        """One that is not finite, as of a root at zero, counts as 0: it only steers iterations."""
        result = np.zeros(self._shape)
        for entry, formula in self._slopes.items():
            result[entry] = evaluator(formula)
        return np.where(np.isfinite(result), result, 0)
