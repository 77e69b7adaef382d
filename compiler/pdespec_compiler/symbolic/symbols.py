"""The symbols that expressions are made of.

Coordinates, ranged parameters and unknown constants are plain real symbols. A field and each of
its partial derivatives is a symbol too, a `Jet`, so a residual is an ordinary function of symbols.
"""

from collections.abc import Collection, Iterable, Mapping

import sympy

Index = tuple[str, ...]
"""The coordinates of a partial derivative, sorted and repeated: ("x", "x", "y") is ∂³/∂x²∂y."""

Dependence = Mapping[str, Collection[str]]
"""The axes that each field varies in. A jet of any other name stands for one number."""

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


class Compound(sympy.Symbol):
    """A symbol that stands for an expression of fields, and knows its own total derivative."""

    __slots__ = ()

    def derivative(self, coordinate: str, depends_on: Dependence) -> sympy.Expr:
        raise NotImplementedError


class Held(sympy.Function):
    """A linear operation on its first argument, which is not carried out."""

    is_real = True

    def _eval_evalf(self, precision: int) -> None:
        return None


class Partial(Held):
    """`Partial(e, x)`: the total derivative of `e` along the coordinate `x`."""

    nargs = 2

    @classmethod
    def eval(cls, expression: sympy.Expr, coordinate: sympy.Symbol) -> sympy.Expr | None:
        return sympy.S.Zero if expression.is_number else None


class Sided(Held):
    """The limit of an expression on one side of an interface. Both sides share one normal."""

    nargs = 1

    @classmethod
    def eval(cls, expression: sympy.Expr) -> sympy.Expr | None:
        return expression if expression.is_number else None


class Ahead(Sided):
    """On the side that the normal points to."""


class Behind(Sided):
    """On the side that the normal comes from."""


def differentiate(expression: sympy.Expr, coordinate: str, depends_on: Dependence) -> sympy.Expr:
    """The total derivative along a coordinate. It passes inside whatever is `Held`."""
    found = expression.atoms(Jet, Compound, Held)
    masks = {node: sympy.Dummy(real=True) for node in found if isinstance(node, Held)}
    plain = expression.xreplace(masks)
    rates = {
        symbol: jet(symbol.field, (*symbol.index, coordinate))
        for symbol in sorted((s for s in found if isinstance(s, Jet)), key=lambda s: s.name)
        if coordinate in depends_on.get(symbol.field, ())
    }
    rates |= {s: s.derivative(coordinate, depends_on) for s in found if isinstance(s, Compound)}
    for node, mask in masks.items():
        if plain.has(mask):
            inner = differentiate(node.args[0], coordinate, depends_on)
            rates[mask] = node.func(inner, *node.args[1:])
    chain = (plain.diff(symbol) * rate for symbol, rate in rates.items())
    result = sympy.Add(plain.diff(variable(coordinate)), *chain)
    return result.xreplace({mask: node for node, mask in masks.items()})


def differentiate_piecewise(
    expression: sympy.Expr, coordinate: str, depends_on: Dependence
) -> sympy.Expr:
    """The total derivative away from every jump. Only the expression's own deltas are kept."""
    result = differentiate(expression, coordinate, depends_on)
    own = {delta.args[0] for delta in expression.atoms(sympy.DiracDelta)}
    arisen = [delta for delta in result.atoms(sympy.DiracDelta) if delta.args[0] not in own]
    return result.xreplace(dict.fromkeys(arisen, sympy.S.Zero))


def expanded(expression: sympy.Expr, depends_on: Dependence) -> sympy.Expr:
    """An expression with its `Partial`s carried out, away from every jump."""
    done: dict[sympy.Basic, sympy.Expr] = {}
    for node in sympy.postorder_traversal(expression) if expression.has(Partial) else ():
        if isinstance(node, Partial) and node not in done:
            inner, coordinate = node.args
            done[node] = differentiate_piecewise(inner.xreplace(done), coordinate.name, depends_on)
    return expression.xreplace(done)
