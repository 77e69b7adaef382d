"""Quantities known twice: as a spec's text, in its units, and as exact values of order one."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import sympy
from sympy.printing.str import StrPrinter


def rounded(value: float) -> float:
    """Without the last digits' noise, so that 3 × 0.1 is written 0.3."""
    return float(f"{value:.15g}")


def number(value: float) -> str:
    return f"{value:.15g}"


def times(factor: float, text: str) -> str:
    return text if rounded(factor) == 1 else f"{number(factor)}*{text}"


def shifted(text: str, origin: float) -> str:
    return f"({text} {'-' if origin > 0 else '+'} {number(abs(origin))})" if origin else text


class _Printer(StrPrinter):
    def _print_Float(self, expr: sympy.Float) -> str:
        return number(float(expr))


def written(expression: sympy.Expr) -> str:
    """An expression in a spec's notation."""
    return _Printer({"order": "none"}).doprint(expression).replace("**", "^")


@dataclass(frozen=True)
class Axis:
    """The coordinate `unit·(origin + symbol)`, where `symbol` runs from 0 to `width`."""

    name: str
    width: float
    unit: float
    origin: float
    periodic: bool = False

    @property
    def symbol(self) -> sympy.Symbol:
        return sympy.Symbol(self.name.upper())

    def position(self, scaled: float) -> float:
        return rounded(self.unit * rounded(self.origin + scaled))


@dataclass(frozen=True)
class Quantity:
    """At the exact solution, `text` equals `unit·value`."""

    text: str
    value: sympy.Expr
    unit: float = 1

    def __mul__(self, other: "Quantity") -> "Quantity":
        text = f"{self.text}*{other.text}"
        return Quantity(text, self.value * other.value, self.unit * other.unit)

    def __pow__(self, power: int) -> "Quantity":
        return Quantity(f"{self.text}^{power}", self.value**power, self.unit**power)

    def through(self, function: sympy.FunctionClass) -> "Quantity":
        """A function of this quantity, made dimensionless first."""
        return Quantity(f"{function}({times(1 / self.unit, self.text)})", function(self.value))


@dataclass(frozen=True)
class Field:
    """The field `offset + unit·exact`."""

    name: str
    exact: sympy.Expr
    unit: float
    offset: float

    @property
    def excess(self) -> Quantity:
        return Quantity(shifted(self.name, self.offset), self.exact, self.unit)

    def d(self, *axes: Axis) -> Quantity:
        value = self.exact
        for axis in axes:
            value = value.diff(axis.symbol)
        text = f"{self.name}_{''.join(axis.name for axis in axes)}"
        return Quantity(text, value, self.unit / prod(axis.unit for axis in axes))

    def diffusion(self, conductivity: Quantity, space: Sequence[Axis]) -> Quantity:
        fluxes = [conductivity * self.d(axis) for axis in space]
        value = sum(flux.value.diff(axis.symbol) for flux, axis in zip(fluxes, space, strict=True))
        text = f"div({conductivity.text}*grad({self.name}))"
        return Quantity(text, value, fluxes[0].unit / space[0].unit)

    def laplacian(self, space: Sequence[Axis]) -> Quantity:
        first, *others = (self.d(axis, axis) for axis in space)
        if not others:
            return first
        value = sum((other.value for other in others), first.value)
        return Quantity(f"laplacian({self.name})", value, first.unit)

    def bilaplacian(self, space: Sequence[Axis]) -> Quantity:
        if len(space) == 1:
            return self.d(*[space[0]] * 4)
        inner = self.laplacian(space)
        return Field(inner.text, inner.value, inner.unit, 0).laplacian(space)


@dataclass(frozen=True)
class Equation:
    """`lhs = offset + unit·value`."""

    lhs: str
    value: sympy.Expr
    unit: float
    offset: float = 0


def value_of(field: Field) -> Equation:
    return Equation(field.name, field.exact, field.unit, field.offset)


def balance(*terms: tuple[float, Quantity], material: float = 1) -> Equation:
    """A weighted sum, forced so that the exact solution satisfies it.

    The weights are dimensionless. Each gets the units that match its term to the first, whose
    own coefficient is multiplied by `material`.
    """
    unit = material * terms[0][1].unit
    lhs = " ".join(
        f"{'-' if weight < 0 else '+'} {times(abs(weight) * unit / term.unit, term.text)}"
        for weight, term in terms
    )
    lhs = lhs[2:] if lhs[0] == "+" else f"-{lhs[2:]}"
    return Equation(lhs, sympy.Add(*(weight * term.value for weight, term in terms)), unit)
