"""A formulation on one mesh and of one degree: NGSolve's spaces, and its forms' integrands."""

import functools
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

import ngsolve
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.lower.elements.coefficients import Coefficient, Translator
from pdespec_compiler.lower.elements.linearise import Entries
from pdespec_compiler.plan.weak.records import Integral, Space
from pdespec_compiler.symbolic.symbols import Jet, normal, variable

_SHAPES = ngsolve.POINT, ngsolve.SEGM, ngsolve.TRIG, ngsolve.TET


class Ground(Protocol):
    """The mesh, with pieces named c0, c1… and walls f0, f1…"""

    @property
    def ng(self) -> ngsolve.Mesh: ...

    @property
    def coordinates(self) -> Sequence[Coefficient]: ...

    @property
    def normal(self) -> Coefficient: ...


Locator = Callable[[Integral], tuple[int, Sequence[float]]]
"""For a point: its cell, and its reference coordinates there."""


def _names(prefix: str, parts: Iterable[int]) -> str:
    return "|".join(f"{prefix}{part}" for part in parts)


def _total(parts: Iterable[Any]) -> Any:
    return functools.reduce(operator.add, parts)


def build_space(mesh: ngsolve.Mesh, space: Space, degree: int, periodic: bool) -> ngsolve.FESpace:
    order = degree - space.lower
    if space.kind == "number" or (space.kind in ("multiplier", "trace") and mesh.dim == 1):
        return ngsolve.NumberSpace(mesh)
    if space.kind in ("multiplier", "trace"):
        # A facet's own bubbles must be able to meet the multiplier's conditions.
        order = max(degree - mesh.dim, 0) if space.kind == "multiplier" else degree
        walls = mesh.Boundaries(_names("f", space.parts))
        return ngsolve.Compress(ngsolve.SurfaceL2(mesh, order=order, definedon=walls))
    options: dict[str, Any] = {"order": order}
    if len(space.parts) < len(set(mesh.GetMaterials())):
        options["definedon"] = mesh.Materials(_names("c", space.parts))
    if space.kind == "discontinuous":
        return ngsolve.L2(mesh, **options)
    kind = ngsolve.NormalFacetFESpace if space.kind == "slope" else ngsolve.H1
    built = kind(mesh, dirichlet=_names("f", space.held), **options)
    return ngsolve.Periodic(built) if periodic else built


class Forms:
    """`state` and `rate` are the functions at which the residual and the Jacobian are taken.

    A jet along any axis that is not in space is one of the rate. `given` has the coefficient of
    each symbol that is no coordinate, normal or jet. `sample` is told whether it is for a wall.
    """

    def __init__(
        self,
        ground: Ground,
        domain: Domain,
        spaces: Sequence[Space],
        degree: int,
        given: Mapping[sympy.Symbol, Coefficient],
        sample: Callable[[bool, sympy.Basic], Coefficient],
        locate: Locator,
    ) -> None:
        self._ground, self._domain, self._locate = ground, domain, locate
        self._numbers = {space.name: number for number, space in enumerate(spaces)}
        self._kinds = {space.name: space.kind for space in spaces}
        periodic = bool(set(domain.periodic) & set(domain.space))
        self.parts = [build_space(ground.ng, space, degree, periodic) for space in spaces]
        self.space = ngsolve.FESpace(self.parts)
        self.state, self.rate = ngsolve.GridFunction(self.space), ngsolve.GridFunction(self.space)
        self._functions = {
            "state": self.state.components,
            "rate": self.rate.components,
            "trial": self.space.TrialFunction(),
            "test": self.space.TestFunction(),
        }
        self._derivatives: dict[tuple[str, str, int, bool], Coefficient] = {}
        self._given = dict(
            zip(map(variable, domain.space), ground.coordinates, strict=True)
        ) | dict(given)
        time = variable(domain.time) if domain.time else None
        self._translators = {
            over: Translator(
                functools.partial(self._symbol, over),
                time,
                functools.partial(sample, over in ("walls", "line")),
            )
            for over in ("cells", "rims", "walls", "banks", "line", "point")
        }

    def _normal(self, over: str) -> Coefficient:
        if over == "walls":
            return self._ground.normal
        return ngsolve.specialcf.normal(self._ground.ng.dim)

    def _symbol(self, over: str, symbol: sympy.Symbol) -> Coefficient:
        if isinstance(symbol, Jet):
            return self._jet("rate" if self.is_rate(symbol) else "state", symbol, over)
        if symbol in self._given:
            return self._given[symbol]
        return self._normal(over)[[normal(axis) for axis in self._domain.space].index(symbol)]

    def is_rate(self, symbol: Jet) -> bool:
        return not set(symbol.index) <= set(self._domain.space)

    def _jet(self, role: str, symbol: Jet, over: str) -> Coefficient:
        space = self._domain.space
        axes = [space.index(axis) for axis in symbol.index if axis in space]
        is_slope = self._kinds[symbol.field] == "slope"
        traced = role in ("trial", "test") and over == "walls" and (len(axes) == 1 or is_slope)
        function = self._derivative(role, symbol.field, len(axes), traced)
        if len(axes) == 2:
            return function[axes[0] * len(space) + axes[1]]
        if is_slope:
            return function * self._normal(over)
        return function[axes[0]] if axes else function

    def _derivative(self, role: str, name: str, order: int, traced: bool) -> Coefficient:
        """One object for all its components, so that NGSolve evaluates it once."""
        key = role, name, order, traced
        if key not in self._derivatives:
            function = self._functions[role][self._numbers[name]]
            if order:
                function = ngsolve.grad(function) if order == 1 else function.Operator("hesse")
            self._derivatives[key] = function.Trace() if traced else function
        return self._derivatives[key]

    def coefficient(self, expression: sympy.Expr, over: str = "walls") -> Coefficient:
        return self._translators[over](expression)

    def _measure(self, integral: Integral, exactness: int) -> tuple[Any, Coefficient | float]:
        mesh = self._ground.ng
        if integral.over == "point":
            cell, reference = self._locate(integral)
            only = ngsolve.BitArray(mesh.ne)
            only.Clear()
            only.Set(cell)
            rule = {_SHAPES[mesh.dim]: ngsolve.IntegrationRule([tuple(reference)], [1.0])}
            stretch = ngsolve.Det(ngsolve.specialcf.JacobianMatrix(mesh.dim))
            factor = 1 / ngsolve.IfPos(stretch, stretch, -stretch)
            return ngsolve.dx(definedonelements=only, intrules=rule), factor
        rules = {s: ngsolve.IntegrationRule(s, exactness) for s in _SHAPES[1 : mesh.dim + 1]}
        if integral.over == "line":
            return ngsolve.ds(definedon=mesh.BBoundaries(integral.line_name), intrules=rules), 1.0
        if integral.over in ("walls", "banks"):
            walls = mesh.Boundaries(_names("f", integral.parts))
            if integral.over == "banks":
                return ngsolve.ds(definedon=walls, skeleton=True, bonus_intorder=2), 1.0
            return ngsolve.ds(definedon=walls, intrules=rules), 1.0
        pieces = mesh.Materials(_names("c", integral.parts))
        return ngsolve.dx(
            definedon=pieces, element_boundary=integral.over == "rims", intrules=rules
        ), 1.0

    def residual(self, integral: Integral, exactness: int) -> Any:
        measure, factor = self._measure(integral, exactness)
        terms = (
            self.coefficient(value, integral.over) * self._jet("test", test, integral.over)
            for test, value in integral.terms.items()
        )
        return (factor * _total(terms)).Compile() * measure

    def jacobian(
        self,
        integral: Integral,
        entries: Entries,
        exactness: int,
        weights: tuple[Coefficient, Coefficient],
    ) -> Any:
        """`weights` multiply the derivative by the state, and that by the rate."""
        measure, factor = self._measure(integral, exactness)
        over, rows = integral.over, defaultdict(list)
        for (test, trial), gain in entries.items():
            weight = factor * weights[self.is_rate(trial)]
            rows[test].append(
                weight * self.coefficient(gain, over) * self._jet("trial", trial, over)
            )
        terms = (_total(row) * self._jet("test", test, over) for test, row in rows.items())
        return _total(terms).Compile() * measure

    def gram(self) -> Any:
        """∫φψ of every space on cells."""
        inner = [n for name, n in self._numbers.items() if self._kinds[name].endswith("continuous")]
        trials, tests = self._functions["trial"], self._functions["test"]
        return _total(trials[n] * tests[n] for n in inner) * ngsolve.dx
