"""A problem on one mesh and of one degree: F(t, y, y′) = 0, on vectors of NumPy."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import ngsolve
import numpy as np
import sympy

from pdespec_compiler.lower.elements.forms import Forms
from pdespec_compiler.lower.elements.linearise import Entries, linearise
from pdespec_compiler.plan.weak import plates
from pdespec_compiler.plan.weak.records import Integral
from pdespec_compiler.symbolic.symbols import jets
from pdespec_runtime.elements.concentrated import lines
from pdespec_runtime.elements.held import Held
from pdespec_runtime.elements.linear import LinearSolver, Solve
from pdespec_runtime.elements.linear.cost import System
from pdespec_runtime.elements.linear.machine import threads
from pdespec_runtime.elements.mesh.grid import Grid
from pdespec_runtime.elements.mesh.location import locate
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.problem import Problem, WeakForm
from pdespec_runtime.elements.sampled import Samples

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PENALTY = 6
"""Times the square of the degree over a cell's height, this bounds a trace by the cell's energy."""

_PLATE_EFFORT = 12
"""NGSolve takes second derivatives point by point, without vector instructions."""

_NONLINEAR_EFFORT = 2
"""In a solid, where the finer rule has that many times the points."""

Given = Mapping[sympy.Symbol, np.ndarray | float]


class Discretisation:
    """`instant` says which conditions hold, if some do for only a part of the time.

    `extra` integrals are added, in whose terms the symbols of `given` are numbers, or arrays with
    a value for each cell.
    """

    def __init__(
        self,
        problem: Problem,
        mesh: Mesh,
        degree: int,
        instant: float | None = None,
        extra: tuple[Integral, ...] = (),
        given: Given | None = None,
    ) -> None:
        self.problem, self.mesh, self.degree = problem, mesh, degree
        self.weak = weak = problem.weak_form(instant)
        self.spaces, self._extra = weak.formulation.spaces, extra
        self.grid = _grid(problem, mesh, weak)
        self._samples = Samples(problem, self.grid, degree + 2)
        given = dict(given or {})
        if any(space.kind == "slope" for space in self.spaces):
            given[plates.PENALTY] = _PENALTY * degree**2 / mesh.widths
        self.given = {
            symbol: self.grid.cellwise(value) if np.ndim(value) else ngsolve.Parameter(value)
            for symbol, value in given.items()
        }
        self._forms = Forms(
            self.grid, problem.domain, self.spaces, degree, self.given, self._samples, self._locate
        )
        self.space = self._forms.space
        self.size: int = self.space.ndof
        self.prescribed = Held(problem, weak, self.grid, self._forms)
        self.free = self.prescribed.free
        self.ranges = {
            space.name: np.arange(self.space.Range(n).start, self.space.Range(n).stop)
            for n, space in enumerate(self.spaces)
        }
        self._integrals = (*weak.formulation.integrals, *extra)
        self._weights = ngsolve.Parameter(1), ngsolve.Parameter(0)

    @cached_property
    def blocks(self) -> dict[str, np.ndarray]:
        """The unknowns of each field, and of each other space under its own name."""
        found: dict[str, list[np.ndarray]] = {}
        for space in self.spaces:
            found.setdefault(space.field or space.name, []).append(self.ranges[space.name])
        return {name: np.concatenate(parts) for name, parts in found.items()}

    @cached_property
    def inner(self) -> np.ndarray:
        """The mask of the free unknowns that belong to one cell alone."""
        return self.free & ~np.array(self.space.FreeDofs(True), bool)

    def _locate(self, integral: Integral) -> tuple[int, list[float]]:
        mesh = self.mesh
        if integral.point is None:
            cell, barycentric = 0, np.full(mesh.dimension + 1, 1 / (mesh.dimension + 1))
        else:
            among = np.isin(self.weak.partition.cell_labels, integral.parts)
            found = locate(mesh, np.array([integral.point], float), among)
            cell, barycentric = int(found.cells[0]), found.barycentric[0]
        return cell, barycentric[:-1].tolist()

    def _exactness(self, entries: Entries) -> int:
        """Of the quadrature: a product of two fields, and more for what multiplies it."""
        if any(map(jets, entries.values())):
            return 2 * self.degree + max(self.degree // 2, 2)
        varies = any(gain.free_symbols for gain in entries.values())
        # In a solid, two more degrees for the bends would cost half as much again.
        is_bent = len(self.mesh.shapes.curved) > 0 and self.mesh.dimension < 3
        return 2 * self.degree + 2 * (varies or is_bent)

    @cached_property
    def _entries(self) -> tuple[Entries, ...]:
        return (*self.weak.jacobians, *map(linearise, self._extra))

    @cached_property
    def _residual(self) -> ngsolve.LinearForm:
        form = ngsolve.LinearForm(self.space)
        for integral, entries in zip(self._integrals, self._entries, strict=True):
            form += self._forms.residual(integral, self._exactness(entries))
        return form

    @cached_property
    def _integrands(self) -> list[Any]:
        return [
            self._forms.jacobian(integral, entries, self._exactness(entries), self._weights)
            for integral, entries in zip(self._integrals, self._entries, strict=True)
            if entries
        ]

    def _move(self, y: np.ndarray, t: float, rate: np.ndarray | None) -> None:
        self._forms.state.vec.FV().NumPy()[:] = y
        self._forms.rate.vec.FV().NumPy()[:] = 0 if rate is None else rate
        self._samples.move_to(t)

    def held(self, t: float = 0.0) -> np.ndarray:
        """The prescribed values, with zero at the free unknowns."""
        self._samples.move_to(t)
        return self.prescribed(t)

    def residual(self, y: np.ndarray, t: float = 0.0, rate: np.ndarray | None = None) -> np.ndarray:
        form = self._residual
        self._move(y, t, rate)
        with threads(self.system.residual_work):
            return form.Assemble().vec.FV().NumPy().copy()

    @cached_property
    def system(self) -> System:
        """What the cost of solving depends on."""
        mesh, spaces = self.mesh, self.spaces
        on_cells = [s for s in spaces if s.kind.endswith("continuous")]
        degrees = {s.field or s.name: self.degree - s.lower for s in on_cells}
        return System(
            mesh.dimension,
            len(mesh.cells),
            tuple(degrees.values()),
            accuracy=self.problem.plan.target,
            definite=self.weak.traits.definite and not self._is_skewed,
            condensed=mesh.dimension > 1 and all(i.over != "banks" for i in self._integrals),
            constrained=any(s.kind != "continuous" or s.lower for s in spaces),
            stretch=float(np.percentile(mesh.sizes / mesh.widths, 95)),
            operations=self.weak.operations,
            effort=(_PLATE_EFFORT if any(s.kind == "slope" for s in spaces) else 1)
            * (1 + len(mesh.shapes.curved) / len(mesh.cells))
            * (_NONLINEAR_EFFORT if mesh.dimension == 3 and not self.problem.plan.linear else 1),
        )

    @cached_property
    def _solver(self) -> LinearSolver:
        return LinearSolver(self.space, self._integrands, self.system)

    @property
    def _is_skewed(self) -> bool:
        return any(test.index for integral in self._extra for test in integral.terms)

    def factor(
        self, y: np.ndarray, t: float = 0.0, rate: np.ndarray | None = None, shift: float = 0.0
    ) -> Solve:
        """Solves with ∂F/∂y + shift·∂F/∂y′ on the free unknowns. Raises `Singular`."""
        solver = self._solver
        self._move(y, t, rate)
        self._weigh(1, shift)
        return solver.factor()

    def _weigh(self, state: float, rate: float) -> None:
        self._weights[0].Set(state)
        self._weights[1].Set(rate)

    @cached_property
    def _whole(self) -> ngsolve.BilinearForm:
        form = ngsolve.BilinearForm(self.space, check_unused=False)
        for integrand in self._integrands:
            form += integrand
        return form

    def jacobians(
        self, y: np.ndarray, t: float = 0.0, rate: np.ndarray | None = None
    ) -> tuple["csr_array", "csr_array"]:
        """∂F/∂y and ∂F/∂y′, with all rows and columns."""
        form, found = self._whole, []
        self._move(y, t, rate)
        for weights in ((1, 0), (0, 1)):
            self._weigh(*weights)
            found.append(_sparse(form.Assemble().mat))
        return found[0], found[1]

    @cached_property
    def gram(self) -> "csr_array":
        """∫φψ within each field; 1 for a number."""
        from scipy.sparse import diags_array

        form = ngsolve.BilinearForm(self.space, check_unused=False)
        form += self._forms.gram()
        ones = np.zeros(self.size)
        for space in self.spaces:
            ones[self.ranges[space.name]] = space.kind == "number"
        return (_sparse(form.Assemble().mat) + diags_array(ones)).tocsr()

    def read(self, y: np.ndarray) -> dict[str, Polynomials]:
        """Each field. One whose level is free is made zero at its gauge's anchor."""
        self._forms.state.vec.FV().NumPy()[:] = y
        labels, found = self.weak.partition.cell_labels, dict[str, Polynomials]()
        for space, part in zip(self.spaces, self._forms.state.components, strict=True):
            if space.field is None or space.field not in self.problem.reduction.depends_on:
                continue
            degree = 0 if space.kind == "number" else self.degree - space.lower
            own = self.grid.read(part, degree, np.isin(labels, space.parts))
            if (other := found.get(space.field)) is not None:
                own = Polynomials(
                    self.mesh, degree, np.where(np.isnan(own.values), other.values, own.values)
                )
            found[space.field] = own
        for name, (point, value) in self.prescribed.levels.items():
            found[name].values[:, 0] += np.nan_to_num(value - found[name](point)[0])
        return found

    def project(
        self, fields: Mapping[str, Polynomials | sympy.Expr | float], t: float = 0.0
    ) -> np.ndarray:
        """The nearest vector, cell by cell. What is not given is zero."""
        function = ngsolve.GridFunction(self.space)
        values, anchors = (
            function.vec.FV().NumPy(),
            {p.space: n for p, n in self.prescribed.pins if p.is_anywhere},
        )
        for space, part in zip(self.spaces, function.components, strict=True):
            name = space.field or space.name
            field = fields.get(name.removesuffix(".slope") if space.kind == "slope" else name)
            if field is None:
                continue
            if not isinstance(field, Polynomials):
                field = self._samples.fit(sympy.S(field), t)
            if space.kind == "number":
                values[self.ranges[space.name]] = field.values[0, 0]
            elif space.kind == "slope":
                part.Set(ngsolve.grad(self.grid.function(field)), dual=True)
            else:
                part.Set(self.grid.function(field))
        for name, unknown in anchors.items():
            level, field = values[unknown], name.partition("#")[0]
            for space in (s for s in self.spaces if s.field == field):
                values[self.ranges[space.name][: len(self.mesh.vertices)]] -= level
        return self.tallied(values.copy(), t)

    def tallied(self, y: np.ndarray, t: float = 0.0) -> np.ndarray:
        """With the integrals and point values that its fields give. A formula may divide by one."""
        tallies = self.problem.reduction.tallies
        unknowns = [self.ranges[tally.name][0] for tally in tallies]
        gains = -np.ones(len(tallies))
        if any(implicit := [tally.is_implicit for tally in tallies]):
            ones = np.isin(np.arange(self.size), unknowns)
            rows = self.residual(2.0 * ones, t) - self.residual(1.0 * ones, t)
            gains = np.where(implicit, rows[unknowns], gains)
        inner = {j.field for tally in tallies for j in jets(tally.operand) if j.field != tally.name}
        for _ in range(1 + sum(tally.name in inner for tally in tallies) if tallies else 0):
            y[unknowns] -= np.nan_to_num(self.residual(y, t)[unknowns] / gains, posinf=0, neginf=0)
        return y

    def constants(self, y: np.ndarray) -> dict[str, float]:
        """The value of each number among the unknowns."""
        return {s.name: float(y[self.ranges[s.name][0]]) for s in self.spaces if s.kind == "number"}


def _grid(problem: Problem, mesh: Mesh, weak: WeakForm) -> Grid:
    """Degrees on one mesh share it."""
    last, cells, facets = problem.last_grid, weak.partition.cell_labels, weak.partition.facet_labels
    if last is None or last[0].mesh is not mesh or last[1] is not facets:
        last = problem.last_grid = (
            Grid(mesh, cells, facets, lines(mesh, weak.formulation, cells)),
            facets,
        )
    return last[0]


def _sparse(matrix: Any) -> "csr_array":
    from scipy.sparse import csr_array

    values, columns, starts = (np.array(part) for part in matrix.CSR())
    return csr_array((values, columns, starts.astype(np.int64)), shape=matrix.shape)
