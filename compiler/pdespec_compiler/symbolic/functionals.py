"""Values that are not local: integrals, extremes, and values at another place.

Each is a symbol, so algebra around it cannot reach inside: `jets` lists only what is needed at the
point itself, and an `Evaluator` takes its value as it takes that of any other symbol.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import sympy

from pdespec_compiler.symbolic.symbols import (
    Compound,
    Dependence,
    Jet,
    differentiate,
    normal,
    variable,
)

Sites = tuple[Any, ...]
"""A `geometry.Place`, in the space coordinates alone."""


def bound(name: str) -> sympy.Symbol:
    """A variable of integration that is not an axis. The dot keeps it apart from users' names."""
    return variable(f"bound.{name}")


class Functional(Compound):
    """Something made from the values of `operand` at other points."""

    __slots__ = ("_key", "axes", "operand")

    operand: sympy.Expr
    """In axes, jets, unknown constants and further functionals. Never in held form."""
    axes: frozenset[str]
    """The names of the variables that it still depends on: axes, unknowns and `bound` ones."""
    _key: sympy.Tuple

    @classmethod
    def _make(cls, operand: sympy.Expr, axes: set[str], *key: Any) -> Self:
        node = sympy.Symbol.__xnew__(cls, cls.__name__, real=True)
        node.operand, node.axes = operand, frozenset(axes)
        node._key = sympy.Tuple(operand, sympy.Tuple(*map(variable, sorted(axes))), *key)
        return node

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self._key,)

    def sort_key(self, order: Any = None) -> Any:
        return self.class_key(), (2, (self.name, self._key.sort_key())), sympy.S.One.sort_key(), 1

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def parts(self) -> tuple[sympy.Expr, ...]:
        """The operand, and any other expression that it holds."""
        return (self.operand,)

    def mapped(
        self, change: Callable[[sympy.Expr], sympy.Expr], depends_on: Dependence
    ) -> sympy.Expr:
        """The same functional of changed `parts`."""
        raise NotImplementedError


class OverSpace(Functional):
    """Of all the points of a place, at one value of time and of each ranged parameter."""

    __slots__ = ("place", "space")

    place: Sites
    space: tuple[str, ...]

    @classmethod
    def of(
        cls, operand: sympy.Expr, place: Sites, space: tuple[str, ...], depends_on: Dependence
    ) -> sympy.Expr:
        if operand == 0:
            return sympy.S.Zero
        gone = {*space, *(normal(name).name for name in space)}
        sites = [
            sympy.Tuple(variable(repr((s.fixed, s.surface, s.inner))), s.condition) for s in place
        ]
        node = cls._make(operand, _varying(operand, depends_on) - gone, *sites)
        node.place, node.space = place, space
        return node

    def mapped(
        self, change: Callable[[sympy.Expr], sympy.Expr], depends_on: Dependence
    ) -> sympy.Expr:
        return self.of(change(self.operand), self.place, self.space, depends_on)

    def _sympystr(self, printer: Any) -> str:
        place = " or ".join(filter(None, map(_site_in_words, self.place)))
        return f"{self.name.lower()}({printer.doprint(self.operand)}{', ' * bool(place)}{place})"


class Integral(OverSpace):
    """By the Cartesian measure of the place: at isolated points, the sum of the values there.

    Any Jacobian is a factor of the operand already. A mean is the quotient of two of these.
    """

    __slots__ = ()

    def derivative(self, coordinate: str, depends_on: Dependence) -> sympy.Expr:
        if coordinate not in self.axes:
            return sympy.S.Zero
        return self.mapped(lambda part: differentiate(part, coordinate, depends_on), depends_on)


class Extremum(OverSpace):
    __slots__ = ()

    def derivative(self, coordinate: str, depends_on: Dependence) -> sympy.Expr:
        if coordinate in self.axes:
            raise NotImplementedError(f"a {self.name.lower()} has no derivative")
        return sympy.S.Zero


class Maximum(Extremum):
    __slots__ = ()


class Minimum(Extremum):
    __slots__ = ()


class ValueAt(Functional):
    """The operand where some axes have other values. The rest keep those of the point itself."""

    __slots__ = ("at",)

    at: tuple[tuple[str, sympy.Expr], ...]
    """Each axis with its value, an expression at the point itself: ("t", t − 1)."""

    @classmethod
    def of(
        cls, operand: sympy.Expr, at: Mapping[str, sympy.Expr], depends_on: Dependence
    ) -> sympy.Expr:
        varying = _varying(operand, depends_on)
        moved = {x: at[x] for x in sorted(at) if x in varying and at[x] != variable(x)}
        if not moved:
            return operand
        axes = (varying - set(moved)).union(*(_varying(v, depends_on) for v in moved.values()))
        node = cls._make(operand, axes, *(sympy.Tuple(variable(x), moved[x]) for x in moved))
        node.at = tuple(moved.items())
        return node

    @property
    def parts(self) -> tuple[sympy.Expr, ...]:
        return (self.operand, *(value for _, value in self.at))

    def mapped(
        self, change: Callable[[sympy.Expr], sympy.Expr], depends_on: Dependence
    ) -> sympy.Expr:
        return self.of(change(self.operand), {x: change(v) for x, v in self.at}, depends_on)

    def derivative(self, coordinate: str, depends_on: Dependence) -> sympy.Expr:
        at = dict(self.at)
        rates = {coordinate: sympy.S.One} | {
            x: differentiate(value, coordinate, depends_on) for x, value in self.at
        }
        return sympy.Add(
            *(
                rate * self.of(differentiate(self.operand, x, depends_on), at, depends_on)
                for x, rate in rates.items()
                if rate != 0
            )
        )

    def _sympystr(self, printer: Any) -> str:
        operand = printer.doprint(self.operand)
        at = ", ".join(f"{axis} = {printer.doprint(value)}" for axis, value in self.at)
        text = f"{operand}({at})" if self.operand.is_Symbol else f"({operand})({at})"
        return text.replace("bound.", "")


class Along(Functional):
    """∫ operand d`variable` from `low` to `high`, which are expressions at the point itself.

    The variable is a `bound` one, or an axis: then the operand's fields are taken along it, and
    points of the line that are outside the region count as zero.
    """

    __slots__ = ("high", "low", "variable")

    variable: sympy.Symbol
    low: sympy.Expr
    high: sympy.Expr

    @classmethod
    def of(
        cls,
        operand: sympy.Expr,
        over: sympy.Symbol,
        limits: tuple[sympy.Expr, sympy.Expr],
        depends_on: Dependence,
    ) -> sympy.Expr:
        if operand == 0 or limits[0] == limits[1]:
            return sympy.S.Zero
        inner = _varying(operand, depends_on) - {over.name}
        axes = inner.union(*(_varying(limit, depends_on) for limit in limits))
        node = cls._make(operand, axes, over, *limits)
        node.variable, (node.low, node.high) = over, limits
        return node

    @property
    def parts(self) -> tuple[sympy.Expr, ...]:
        return (self.operand, self.low, self.high)

    def mapped(
        self, change: Callable[[sympy.Expr], sympy.Expr], depends_on: Dependence
    ) -> sympy.Expr:
        limits = change(self.low), change(self.high)
        return self.of(change(self.operand), self.variable, limits, depends_on)

    def derivative(self, coordinate: str, depends_on: Dependence) -> sympy.Expr:
        """Leibniz's rule."""
        result = sympy.S.Zero
        if coordinate != self.variable.name:
            inner = differentiate(self.operand, coordinate, depends_on)
            result = self.of(inner, self.variable, (self.low, self.high), depends_on)
        for sign, limit in ((1, self.high), (-1, self.low)):
            if (rate := differentiate(limit, coordinate, depends_on)) != 0:
                result += sign * rate * moved(self.operand, {self.variable.name: limit}, depends_on)
        return result

    def _sympystr(self, printer: Any) -> str:
        parts = map(printer.doprint, (self.operand, self.variable, self.low, self.high))
        return f"integral({', '.join(parts)})".replace("bound.", "")


def moved(operand: sympy.Expr, at: Mapping[str, sympy.Expr], depends_on: Dependence) -> sympy.Expr:
    """An expression at another place: by substitution if it is a plain formula."""
    if operand.has(Jet, Functional):
        return ValueAt.of(operand, at, depends_on)
    return operand.xreplace({variable(axis): value for axis, value in at.items()})


def functionals(expression: sympy.Basic) -> list[Functional]:
    """The outermost ones, in a fixed order."""
    return sorted(expression.atoms(Functional), key=sympy.default_sort_key)


def nested(expression: sympy.Basic) -> Iterator[sympy.Basic]:
    """An expression, and the parts of its functionals at every depth."""
    yield expression
    for node in functionals(expression):
        for part in node.parts:
            yield from nested(part)


def all_jets(expression: sympy.Basic) -> list[Jet]:
    """Like `jets`, with those inside functionals."""
    return sorted({s for part in nested(expression) for s in part.atoms(Jet)}, key=lambda s: s.name)


def substitute(
    expression: sympy.Expr, values: Mapping[sympy.Basic, sympy.Expr], depends_on: Dependence
) -> sympy.Expr:
    """Like `xreplace`, for jets and constants, inside functionals too."""
    inner = {
        node: node.mapped(lambda part: substitute(part, values, depends_on), depends_on)
        for node in expression.atoms(Functional)
        if node not in values
    }
    return expression.xreplace({**inner, **values})


def axes_of(expression: sympy.Basic, axes: tuple[str, ...], depends_on: Dependence) -> list[str]:
    """Those of `axes` that a value varies in."""
    varying = _varying(expression, depends_on)
    return [axis for axis in axes if axis in varying]


def _varying(expression: sympy.Basic, depends_on: Dependence) -> set[str]:
    """The names of the variables that a value depends on, itself or through its fields."""
    names: set[str] = set()
    for symbol in expression.free_symbols:
        if isinstance(symbol, Functional):
            names |= symbol.axes
        else:
            names.update(depends_on[symbol.field] if isinstance(symbol, Jet) else [symbol.name])
    return names


def _site_in_words(site: Any) -> str:
    words = [site.surface, *(f"{axis} = {value:g}" for axis, value in site.fixed)]
    words += [] if site.condition == sympy.true else [str(site.condition)]
    return " and ".join(filter(None, words))
