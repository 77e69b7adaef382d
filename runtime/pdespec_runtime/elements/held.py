"""The unknowns that conditions prescribe: on walls, and at single vertices."""

import math

import ngsolve
import numpy as np
import sympy

from pdespec_compiler.lower.elements.forms import Forms
from pdespec_compiler.plan.weak.records import Pin
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable
from pdespec_runtime.elements.mesh.grid import Grid
from pdespec_runtime.elements.problem import Problem, WeakForm

_ON_RIM = 1e-13
"""The product of a facet's barycentric coordinates, where one of them is zero but for rounding."""


class Held:
    """Making it takes the pins out of the space's free unknowns."""

    def __init__(self, problem: Problem, weak: WeakForm, grid: Grid, forms: Forms) -> None:
        self._problem, self._weak, self._grid, self._forms = problem, weak, grid, forms
        spaces, time = weak.formulation.spaces, variable(problem.domain.time or "")
        self._points: list[tuple[int, np.ndarray, sympy.Expr]] = []
        self._walls: list[tuple[int, ngsolve.CoefficientFunction, ngsolve.Region]] = []
        for number, space in enumerate(spaces):
            if space.held and grid.mesh.dimension == 1:
                for wall, value in space.held.items():
                    self._points += [self._at(number, v, value) for v in self._vertices(wall)]
            elif space.held:
                values = {
                    f"f{wall}": forms.coefficient(value) for wall, value in space.held.items()
                }
                data = grid.ng.BoundaryCF(values, default=0)
                data = data * grid.normal if space.kind == "slope" else data
                self._walls.append((number, data, grid.ng.Boundaries("|".join(values))))
        numbers = {space.name: number for number, space in enumerate(spaces)}
        self.pins: list[tuple[Pin, int]] = []
        """Each with its unknown."""
        self.levels: dict[str, tuple[np.ndarray, float]] = {}
        """For a field that is shifted after the solve: a point, and the value there."""
        for gauge in problem.plan.gauges:
            anchor = [dict(gauge.anchor)[axis] for axis in problem.domain.space]
            self.levels[gauge.field] = np.array([anchor]), 0.0
        for pin in weak.formulation.pins:
            number = numbers[pin.space]
            vertex = self._vertex(pin, spaces[number].parts, pin.is_anywhere)
            found = self._at(number, vertex, sympy.S.Zero if pin.is_anywhere else pin.value)
            if pin.is_afterwards:
                point = problem.coarse.vertices[[self._vertex(pin, spaces[number].parts, False)]]
                value = evaluate(pin.value, problem.domain.bind(problem.rows(point)))[0]
                self.levels[pin.space] = point, float(value)
            if forms.space.FreeDofs()[found[0]]:
                self._points.append(found)
                self.pins.append((pin, found[0]))
                for coupling in (False, True):
                    forms.space.FreeDofs(coupling).Clear(found[0])
        self.free = np.array(forms.space.FreeDofs(), bool)
        formulas = [v for s in spaces for v in s.held.values()] + [p.value for p, _ in self.pins]
        self._moves = any(formula.has(time) for formula in formulas)
        self._values: np.ndarray | None = None

    def _vertices(self, wall: int) -> list[int]:
        coarse = self._problem.coarse
        return np.unique(coarse.facets[self._weak.partition.facet_labels == wall]).tolist()

    def _vertex(self, pin: Pin, pieces: tuple[int, ...], anywhere: bool) -> int:
        coarse = self._problem.coarse
        if pin.wall is not None and not anywhere:
            among = np.array(self._vertices(pin.wall))
        else:
            among = np.unique(coarse.cells[np.isin(self._weak.partition.cell_labels, pieces)])
        # A pressure may be unbounded at a corner, so a free level is fixed away from the walls.
        if anywhere and len(inner := np.setdiff1d(among, np.union1d(coarse.facets, coarse.pins))):
            among = inner
        offsets = (coarse.vertices[among] - pin.point) / np.ptp(coarse.vertices, axis=0)
        vertex = int(among[np.linalg.norm(offsets, axis=1).argmin()])
        for image in coarse.images:
            vertex = int(image[vertex])
        return vertex

    def _at(self, space: int, vertex: int, value: sympy.Expr) -> tuple[int, np.ndarray, sympy.Expr]:
        """The unknown of a vertex is the value there."""
        unknown = self._forms.space.Range(space).start + vertex
        return unknown, self._problem.coarse.vertices[[vertex]], value

    def __call__(self, instant: float) -> np.ndarray:
        """Zero at the free unknowns."""
        if self._values is None or self._moves:
            function = ngsolve.GridFunction(self._forms.space)
            values = function.vec.FV().NumPy()
            for number, data, walls in self._walls:
                space, part = self._weak.formulation.spaces[number], function.components[number]
                if space.kind != "slope":
                    _interpolate(part, data, walls, may_jump=len(set(space.held.values())) > 1)
                # Unlike interpolation, projection bears data that are infinite at a corner.
                if space.kind == "slope" or not np.isfinite(values).all():
                    part.Set(data, definedon=walls)
            for unknown, point, value in self._points:
                at = self._problem.domain.bind(self._problem.rows(point, instant))
                values[unknown] = evaluate(value, at)[0]
            self._values = np.where(self.free, 0.0, values)
        return self._values


def _interpolate(
    part: ngsolve.GridFunction,
    data: ngsolve.CoefficientFunction,
    walls: ngsolve.Region,
    may_jump: bool,
) -> None:
    """Each facet keeps the moments of its data, and so the flow through it."""
    part.Set(data, definedon=walls, dual=True)
    if may_jump:
        # Where facets disagree on their rim it now has their mean, which each must make up for.
        agreed = ngsolve.GridFunction(part.space)
        agreed.vec.data = part.vec
        size = walls.mesh.dim - 1
        shares = [ngsolve.specialcf.xref(size)[k] for k in range(size)]
        inside = math.prod(shares, start=1 - sum(shares))
        part.Set(ngsolve.IfPos(inside - _ON_RIM, data, agreed), definedon=walls, dual=True)
