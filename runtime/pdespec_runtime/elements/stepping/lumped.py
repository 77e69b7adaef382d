"""A problem with no space: ordinary and algebraic equations, evaluated by NumPy."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import sympy

from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import jet, variable
from pdespec_compiler.symbolic.tape import Tape
from pdespec_compiler.transform.time_order import evolving, span_of, starting_values, starts_of
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.stepping.factors import Factors, dense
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
        self._equations = self._formulas(system.equations)
        self.size = len(self._names)
        self.free, self.weights = np.ones(self.size, bool), np.ones(self.size)
        self.watched = {name: np.array([index]) for index, name in enumerate(self._names)}

    def _formulas(self, terms: Sequence[Term]) -> "_Formulas":
        return _Formulas([term.residual for term in terms], self._time, self._jets)

    def norms(self, rows: np.ndarray) -> np.ndarray:
        return abs(rows).max(axis=0)

    def held(self, t: float) -> np.ndarray:
        return np.zeros(self.size)

    def residuals(self, states: np.ndarray, times: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return self._equations.values(times, np.hstack([states, rates]))

    def jacobians(
        self, state: np.ndarray, t: float, rate: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        slopes = self._equations.slopes(t, np.append(state, rate))
        return slopes[:, : self.size], slopes[:, self.size :]

    def factorise(self, stiffness: np.ndarray, mass: np.ndarray, shift: complex) -> Factors:
        return dense(stiffness + shift * mass)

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
        formulas = self._formulas((*self._system.equations, *starts_of(self._system)))
        unknowns = np.append(guess, 0 * guess)
        for _ in range(_ITERATIONS):
            residual = formulas.values(np.array([t]), unknowns[None])[0]
            slopes = formulas.slopes(t, unknowns)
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

    def fine_at(self, unknowns: np.ndarray) -> None:
        return None

    def review(self, trial: Trial) -> Review:
        return Review(np.zeros(self.size))

    def unpack(self, state: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self._names, state.reshape(-1, 1, 1), strict=True))

    def pack(self, fields: Mapping[str, np.ndarray], mesh: Mesh | None, t: float) -> np.ndarray:
        return np.array([fields[name].item() for name in self._names])


class _Formulas:
    """Some expressions, and those of their derivatives that are not zero.

    They take the time, and then the value of each of `symbols`.
    """

    def __init__(
        self, formulas: Sequence[sympy.Expr], time: sympy.Symbol, symbols: Sequence[sympy.Symbol]
    ) -> None:
        self._shape = len(formulas), len(symbols)
        columns = {symbol: column for column, symbol in enumerate(symbols)}
        slopes = {
            (row, columns[symbol]): formula.diff(symbol)
            for row, formula in enumerate(formulas)
            for symbol in formula.free_symbols & set(columns)
        }
        self._entries = tuple(np.reshape(list(slopes), (-1, 2)).astype(int).T)
        self._values = Tape(formulas, [time, *symbols])
        self._slopes = Tape(list(slopes.values()), [time, *symbols])

    def values(self, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        result = np.empty((len(rows), self._shape[0]))
        for column, value in enumerate(self._values([times, *rows.T])):
            result[:, column] = value
        return result

    def slopes(self, t: float, row: np.ndarray) -> np.ndarray:
        """One that is not finite, as of a root at zero, counts as 0: it only steers iterations."""
        result = np.zeros(self._shape)
        result[self._entries] = self._slopes([np.float64(t), *row])
        return np.where(np.isfinite(result), result, 0)
