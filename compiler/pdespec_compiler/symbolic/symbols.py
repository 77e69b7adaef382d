"""The symbols that expressions are made of.

Coordinates, ranged parameters and unknown constants are plain real symbols. A field and each of
its partial derivatives is a symbol too, a `Jet`, so a residual is an ordinary function of symbols.
"""

from collections.abc import Collection, Iterable, Mapping

import sympy

Index = tuple[str, ...]
"""The coordinates of a partial derivative, sorted and repeated: ("x", "x", "y") is ∂³/∂x²∂y."""

_SEPARATOR = "∂"


def variable(name: str) -> sympy.Symbol:
    """A coordinate, a ranged parameter or an unknown constant."""
    return sympy.Symbol(name, real=True)


def normal(coordinate: str) -> sympy.Symbol:
    """One component of the outward unit normal. The dot keeps it apart from users' names."""
    return variable(f"normal.{coordinate}")


NET = variable("net.output")
"""The network's output, in a field's form."""


class Jet(sympy.Symbol):
    """A field or one of its partial derivatives. Make one with `jet`."""

    __slots__ = ()

    @property
    def field(self) -> str:
        return self.name.split(_SEPARATOR)[0]

    @property
    def index(self) -> Index:
        return tuple(self.name.split(_SEPARATOR)[1:])

    def _sympystr(self, printer: object) -> str:
        if not self.index:
            return self.field
        if all(len(name) == 1 for name in self.index):
            return f"{self.field}_{''.join(self.index)}"
        return f"diff({self.field}, {', '.join(self.index)})"


def jet(field: str, index: Iterable[str] = ()) -> Jet:
    """The derivative of `field` along the coordinates in `index`."""
    return Jet(_SEPARATOR.join([field, *sorted(index)]), real=True)


def jets(expression: sympy.Basic) -> list[Jet]:
    """The fields and derivatives in an expression, in a fixed order."""
    return sorted(expression.atoms(Jet), key=lambda symbol: symbol.name)


def differentiate(
    expression: sympy.Expr, coordinate: str, depends_on: Mapping[str, Collection[str]]
) -> sympy.Expr:
    """The total derivative along a coordinate, given the coordinates that each field varies in."""
    chain = (
        expression.diff(symbol) * jet(symbol.field, (*symbol.index, coordinate))
        for symbol in jets(expression)
        if coordinate in depends_on[symbol.field]
    )
    return sympy.Add(expression.diff(variable(coordinate)), *chain)
