"""The modes nearest to a number, on one mesh and of one degree: (A + σB)⁻¹B has the largest
eigenvalues 1/(σ − λ) for them."""

import time
from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.plan.weak.records import Integral
from pdespec_compiler.symbolic.symbols import jet, jets, variable
from pdespec_runtime.elements.discrete import Discretisation
from pdespec_runtime.elements.eigen import IMAGINARY, of_mode
from pdespec_runtime.elements.eigen.arnoldi import largest
from pdespec_runtime.elements.linear import Singular
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.meter import Meter
from pdespec_runtime.elements.problem import Problem
from pdespec_runtime.elements.solving import FALSE_TIME, Solved, Solver

_RIGID = 7
"""At least so many are found: one more than the motions of a free body, to give zero a scale."""
_SPREAD = 1e5
"""If the farthest eigenvalue is this much farther from σ than the nearest, it loses digits…"""
_ASIDE = 1.234e-3
"""…so σ moves aside, by this part of the farthest's distance."""
_OFF_ZERO = 1e-12
"""Of the largest eigenvalue of a mesh: how far σ starts from `near`, which may be one."""
_MOST_SHIFTS = 8
_CELLS_PER_MODE = 2
_SOLVES_PER_MODE = 12
_REAL = 1e-9
"""Beside the distance from σ, an imaginary part this small is rounding."""


class ModeSolver(Solver):
    def __init__(self, problem: Problem, meter: Meter) -> None:
        super().__init__(problem, meter)
        assert problem.plan.system.eigenvalues
        self._wanted = problem.plan.system.eigenvalues
        self._symbol, self._aside = variable(self._wanted.name), 0.0
        self._count = max(self._wanted.count, _RIGID)

    def first_mesh(self) -> Mesh:
        mesh = super().first_mesh()
        while len(mesh.cells) < _CELLS_PER_MODE * self._count:
            mesh = mesh.bisected(1)
        return mesh

    def _discretise(self, mesh: Mesh, degree: int) -> Discretisation:
        """B takes the place of the matrix of rates."""

        def gain(term: sympy.Expr) -> sympy.Expr:
            rates = {j: jet(j.field, [*j.index, FALSE_TIME]) for j in jets(term)}
            return term.diff(self._symbol).xreplace(rates)

        extra: list[Integral] = []
        for integral in self.problem.weak_form().formulation.integrals:
            terms = {test: gain(e) for test, e in integral.terms.items() if e.has(self._symbol)}
            extra += [replace(integral, terms=terms)] if terms else []
        return Discretisation(self.problem, mesh, degree, None, tuple(extra), {self._symbol: 0.0})

    def unsolved(self, mesh: Mesh) -> Solved:
        return self._none(self._discretise(mesh, self.least_degree))

    def _none(self, discrete: Discretisation) -> Solved:
        values = np.full(1, complex(np.nan))
        return replace(self._modes(discrete, values, np.zeros((discrete.size, 1))), solved=False)

    def solve(self, mesh: Mesh, degree: int, near: Solved | None, insist: bool = True) -> Solved:
        discrete = self._discretise(mesh, degree)
        stiffness, mass = discrete.jacobians(np.zeros(discrete.size))
        if not abs(mass).max():
            return self._none(discrete)
        self._aside = self._aside or _OFF_ZERO * abs(stiffness).max() / abs(mass).max()
        for _ in range(_MOST_SHIFTS):
            shift = self._wanted.near - self._aside
            try:
                distances, vectors = self._around(discrete, mass, shift)
            except Singular:
                self._aside *= 1e3
                continue
            except ArithmeticError:
                break
            if not len(distances):
                break
            sizes = np.sort(abs(distances))[: self._count]
            if sizes[-1] < _SPREAD * sizes[0] and self._aside < 10 * _ASIDE * sizes[-1]:
                distances.imag[abs(distances.imag) < _REAL * abs(distances)] = 0
                return self._modes(discrete, shift + distances, vectors)
            self._aside = _ASIDE * sizes[-1]
        return self._none(discrete)

    def _around(
        self, discrete: Discretisation, mass: np.ndarray, shift: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """λ − σ, and real vectors: a complex pair gives its real and its imaginary part."""
        discrete.system = replace(discrete.system, solves=_SOLVES_PER_MODE * self._count)
        work = discrete.system.cost.work
        self.meter.check(work)
        started, free = time.monotonic(), discrete.free
        solve, units = discrete.factor(np.zeros(discrete.size), shift=shift), np.ones(discrete.size)

        def whole(part: np.ndarray) -> np.ndarray:
            y = np.zeros((discrete.size, *part.shape[1:]))
            y[free] = part
            return (y.T * units).T

        def operator(part: np.ndarray) -> np.ndarray:
            self.meter.check()
            image = (solve(np.where(free, mass @ whole(part), 0)) / units)[free]
            if not np.isfinite(image).all():
                raise Singular("the shift is an eigenvalue")
            return image

        try:
            # Orthogonality must see every field, whatever its units.
            typical = whole(operator(operator(np.random.default_rng(0).normal(size=free.sum()))))
            for block in discrete.blocks.values():
                units[block] = max(abs(typical[block]).max(), 1e-12 * abs(typical).max())
            units /= units.max() or 1
            values, vectors = largest(operator, int(free.sum()), self._count)
        finally:
            self.meter.charge(work, time.monotonic() - started)
        real = np.where(values.imag < 0, vectors.imag, vectors.real)
        return -1 / values.astype(complex), whole(real)

    def _modes(self, discrete: Discretisation, values: np.ndarray, vectors: np.ndarray) -> Solved:
        fields, constants = {}, {}
        for number, column in enumerate(np.argsort(values.real, kind="stable")):
            y = vectors[:, column]
            found = discrete.read(y / (abs(y).max() or 1))
            for field in self.problem.plan.system.fields:
                fields[of_mode(field.name, number)] = found[field.name]
            constants[of_mode(self._wanted.name, number)] = float(values[column].real)
            constants[of_mode(IMAGINARY, number)] = float(values[column].imag)
        return Solved(fields, constants, int(discrete.free.sum()), discrete.degree)
