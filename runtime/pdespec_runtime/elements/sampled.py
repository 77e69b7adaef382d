"""Parts of an integrand that NumPy computes: functions of time alone, tables, special functions."""

import ngsolve
import numpy as np
import sympy

from pdespec_compiler.lower.elements.coefficients import Coefficient
from pdespec_compiler.symbolic.numeric import Evaluator, evaluate
from pdespec_compiler.symbolic.symbols import variable
from pdespec_runtime.elements.mesh.grid import Grid
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.problem import Problem


class Samples:
    """A function of space becomes polynomials of `degree`, so its error falls with the run's."""

    def __init__(self, problem: Problem, grid: Grid, degree: int) -> None:
        self._problem, self._grid, self._degree = problem, grid, degree
        self._time = variable(problem.domain.time or "")
        self._instant = 0.0
        self._parameters: dict[sympy.Basic, ngsolve.Parameter] = {}
        self._functions: dict[tuple[bool, sympy.Basic], ngsolve.GridFunction] = {}
        self._is_current = False

    def __call__(self, on_walls: bool, node: sympy.Basic) -> Coefficient:
        if node.free_symbols == {self._time}:
            self._is_current = False
            return self._parameters.setdefault(node, ngsolve.Parameter(0))
        if (on_walls, node) not in self._functions:
            self._is_current &= not node.has(self._time)
            self._functions[on_walls, node] = self._function(on_walls, node)
        return self._functions[on_walls, node]

    def _function(
        self, on_walls: bool, node: sympy.Basic, instant: float | None = None
    ) -> ngsolve.GridFunction:
        return (self._grid.trace if on_walls else self._grid.function)(self.fit(node, instant))

    def fit(self, node: sympy.Basic, instant: float | None = None) -> Polynomials:
        problem = self._problem

        def values(points: np.ndarray) -> np.ndarray:
            rows = problem.rows(points, instant).clip(problem.domain.low, problem.domain.high)
            return np.nan_to_num(evaluate(node, problem.domain.bind(rows)))

        return Polynomials.fit(self._grid.mesh, self._degree, values)

    def move_to(self, instant: float) -> None:
        if self._is_current and instant == self._instant:
            return
        self._instant, self._is_current = instant, True
        value = Evaluator({self._time: np.float64(instant)})
        with np.errstate(all="ignore"):
            for node, parameter in self._parameters.items():
                parameter.Set(float(value(node)))
        for (on_walls, node), function in self._functions.items():
            if node.has(self._time):
                function.vec.data = self._function(on_walls, node, instant).vec
