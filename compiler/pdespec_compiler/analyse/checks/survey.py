"""What several checks need to know about a problem, each thing worked out once."""

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import sympy

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import INTERIOR, Place
from pdespec_compiler.parse.system import Field, System, Term
from pdespec_compiler.symbolic.functionals import all_jets, functionals
from pdespec_compiler.symbolic.numeric import Evaluator, evaluate
from pdespec_compiler.symbolic.symbols import NET, Jet, jets, variable

ROUNDING = 1e-10
"""A result this small beside the terms that it is made of is zero."""

_POINTS = 256

Values = Mapping[sympy.Symbol, np.ndarray | float]


class Survey:
    """Points here are rows, as `Domain.draw` gives them.

    `part` stands for the interior, if the system is what holds in one part of the region.
    """

    def __init__(self, system: System, part: Place = INTERIOR) -> None:
        self.system, self.domain, self.part = system, system.domain, part
        self.terms = system.terms
        self.coordinates = [a for a in self.domain.axes if a not in self.domain.parameters]
        self.size = dict(zip(self.domain.axes, self.domain.high - self.domain.low, strict=True))
        self.guesses = {variable(unknown.name): unknown.guess for unknown in system.unknowns}
        """A trial value for each unknown constant, and for each functional."""
        if wanted := system.eigenvalues:
            self.guesses[variable(wanted.name)] = wanted.near or 0.7
        self.guesses |= {node: 0.7 for term in self.terms for node in functionals(term.residual)}
        fourier = system.network.fourier
        self.periodic = {*self.domain.periodic, *((fourier and fourier.coordinates) or ())}
        """The axes in which every field is periodic, if only because the network is."""
        self.points = functools.cache(self._points)
        self.slopes = functools.cache(_slopes)

    def _points(self, place: Place) -> np.ndarray:
        place = self.part if place == INTERIOR else place
        return self.domain.draw(place, _POINTS, np.random.default_rng(0), "latin_hypercube")

    def values(self, points: np.ndarray) -> dict[sympy.Symbol, np.ndarray | float]:
        """The axes and the normal at points, and each unknown's guess."""
        return {**self.domain.bind(points), **self.guesses}

    def is_given(self, expression: sympy.Expr) -> bool:
        """Whether an expression is known before solving."""
        return expression.free_symbols <= set(self.domain.columns)

    def is_linear(self, term: Term) -> bool:
        """Whether a term is given data plus given multiples of fields and their derivatives."""
        return (
            not term.residual.free_symbols & set(self.guesses)
            and not any(map(jets, term.residual.atoms(sympy.Rel)))
            and all(map(self.is_given, self.slopes(term.residual).values()))
        )

    def codimension(self, place: Place) -> int:
        """0 for a part of the interior, 1 for a face or a cut, and more for edges and points."""
        return len(self.domain.axes) - self.domain.dimension(place)

    def symbols(self, terms: Iterable[Term]) -> set[Jet]:
        return {symbol for term in terms for symbol in self.slopes(term.residual)}

    def coefficients(self, term: Term, symbols: Sequence[Jet], values: Values) -> np.ndarray:
        """Those of a linear term: a row for each point, and a column for each symbol."""
        slopes = self.slopes(term.residual)
        return np.stack([evaluate(slopes.get(s, sympy.S.Zero), values) for s in symbols], axis=-1)

    def shared(self, place: Place, other: Place) -> np.ndarray:
        """Points of a place that belong to another. A lone one is a chance hit on their border."""
        points = self.points(place)
        found = points[self.domain.holds(other, points)]
        return found if len(found) >= min(len(points) / 4, 3) else found[:0]

    def fields(self, term: Term) -> set[str]:
        return {symbol.field for symbol in self.slopes(term.residual)}

    def order(self, field: str, axis: str | None) -> int:
        """A field's highest derivative along an axis in the equations."""
        symbols = self.symbols(self.system.equations)
        return max((s.index.count(axis) for s in symbols if s.field == field), default=0)

    @functools.cached_property
    def floating(self) -> set[str]:
        """The fields, such as a pressure, of which the equations have only spatial derivatives."""
        symbols = self.symbols(self.system.equations)
        held = {s.field for s in symbols if not s.index or self.domain.time in s.index}
        return {symbol.field for symbol in symbols} - held

    @functools.cached_property
    def is_determined(self) -> bool:
        """Whether there is one equation for each field, and nothing but conditions beside them.

        Only then does the order of the equations say how many conditions there must be.
        """
        system = self.system
        return (
            len(system.equations) == len(system.fields)
            and not system.observations
            and not system.constraints
            and not any(functionals(term.residual) for term in system.conditions)
            and not any(s.index for node in self.guesses for s in all_jets(node))
            and all(set(self.coordinates) <= set(field.depends_on) for field in system.fields)
            and all(self.codimension(term.place) for term in system.conditions)
        )

    def is_fixed(self, field: Field, points: np.ndarray) -> np.ndarray:
        """Where a field's form leaves the network no say."""
        say = sympy.S.One if field.form is None else field.form.diff(NET)
        values = {**self.values(points), NET: 0.3}
        return ~(np.abs(evaluate(say, values)) > ROUNDING * magnitude(say, values))

    def is_built_in(self, points: np.ndarray) -> np.ndarray:
        """Where a field's form may hold a condition."""
        return np.any([self.is_fixed(field, points) for field in self.system.fields], axis=0)

    @property
    def conditions_span(self) -> Span:
        """Where to report a condition that is not there."""
        system = self.system
        return system.spans["conditions"] if system.conditions else system.equations[0].span

    def describe(self, point: np.ndarray, axes: Iterable[str] | None = None) -> str:
        """A point in words, rounded to a millionth of the box."""
        named = dict(zip(self.domain.axes, point, strict=False))
        return ", ".join(
            f"{axis} = {round(named[axis] / self.size[axis], 6) * self.size[axis] + 0:.4g}"
            for axis in axes or self.domain.axes
        )


def _slopes(residual: sympy.Expr) -> dict[Jet, sympy.Expr]:
    """The coefficients of the linearised residual."""
    parts = [(part, jets(part)) for part in sympy.Add.make_args(residual)]
    return {
        symbol: sympy.Add(*(part.diff(symbol) for part, symbols in parts if symbol in symbols))
        for symbol in jets(residual)
    }


def data_of(term: Term) -> sympy.Expr:
    """The right-hand side of a linear term, once the fields are on the left."""
    return -term.residual.xreplace(dict.fromkeys(jets(term.residual), sympy.S.Zero))


def local_parts(expression: sympy.Expr) -> list[sympy.Expr]:
    """The parts with which an expression could be large only between the sampled points."""
    steps = sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs, sympy.sign, sympy.Heaviside
    steep = sympy.exp, sympy.cosh, sympy.tanh, sympy.erf, sympy.erfc, sympy.DiracDelta
    return [node for node in expression.atoms(*steps, *steep) if node.free_symbols]


def magnitude(expression: sympy.Expr, values: Values) -> np.ndarray:
    """An expression's size if nothing in it cancelled, which bounds its rounding error."""
    arrays = {symbol: np.asarray(value, float) for symbol, value in values.items()}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    return np.broadcast_to(_magnitude(expression, Evaluator(arrays)), shape)


def _magnitude(node: sympy.Expr, value: Evaluator) -> np.ndarray:
    if node.is_Add or node.is_Mul:
        combine = np.add if node.is_Add else np.multiply
        return functools.reduce(combine, (_magnitude(part, value) for part in node.args))
    if node.is_Pow and node.exp.is_Number and node.exp > 0:
        return _magnitude(node.base, value) ** float(node.exp)
    if isinstance(node, sympy.sin | sympy.cos | sympy.tan | sympy.log):
        return np.maximum(np.abs(value(node)), 1)
    if isinstance(node, sympy.sinh | sympy.Abs):
        return np.maximum(np.abs(value(node)), _magnitude(node.args[0], value))
    return np.abs(value(node))


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number < 2 else 's'}"
