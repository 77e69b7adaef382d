"""Values on the axis, where u/r and the like have only a limit."""

import math

import sympy

from pdespec_compiler.parse.context import Context
from pdespec_compiler.symbolic import imaginary, symbols

_NEAR = sympy.Rational(1, 10**7)
"""Of the radius. Nearer to the axis, dividing by r would magnify a solution's error more than
taking the limit changes a value."""


def finite(scope: Context, value: sympy.Expr) -> sympy.Expr:
    """An expression that takes its own limit on the axis."""
    if (there := limit(scope, value)) == value:
        return value
    assert scope.frame and scope.domain
    r = scope.frame.symbols[0]
    near = _NEAR * sympy.Float(scope.domain.bounds[r.name][1])
    pairs = zip(imaginary.split(there), imaginary.split(value), strict=True)
    return imaginary.join(*(sympy.Piecewise((a, r < near), (b, True)) for a, b in pairs))


def limit(scope: Context, value: sympy.Expr) -> sympy.Expr:
    """What to take at r = 0 for an expression: itself, unless symmetry cancels its poles.

    Where nothing varies round the axis, a vector's components across it are odd in r, and all
    else is even.
    """
    frame, domain = scope.frame, scope.domain
    if not frame or not domain or frame.has_angle or not frame.axis(domain.bounds):
        return value
    across = (0, 1) if frame.kind == "cylindrical" else (0,)
    parts = (part for i, item in scope.vectors if i in across for part in imaginary.split(item))
    odd = {part.field for part in parts if isinstance(part, symbols.Jet) and not part.index}
    try:
        return _Laurent(frame.symbols[0], odd, scope.depends_on).regular(value)
    except (TypeError, ValueError):  # SymPy will not compare 1/0, even in a dead branch.
        return value


class _Laurent:
    def __init__(self, r: sympy.Symbol, odd: set[str], depends_on: symbols.Dependence) -> None:
        self._r, self._odd, self._depends_on = r, odd, depends_on

    def regular(self, node: sympy.Expr) -> sympy.Expr:
        """With each part that has poles as its term of order zero, by l'Hôpital's rule."""
        if not self._has_pole(node):
            return node
        if not self._order(node):
            by_parts = node.func(*map(self.regular, node.args))
            if not self._has_pole(by_parts):
                return by_parts
        terms = sympy.Add.make_args(sympy.expand_mul(node)) if node.is_Add or node.is_Mul else ()
        order = max(map(self._order, terms), default=0)
        rest = sympy.Add(*(term * self._r**order for term in terms))
        if not order or self._has_pole(rest):
            return node
        for _ in range(order):
            if not self._vanishes(rest):
                return node
            rest = symbols.differentiate_piecewise(rest, self._r.name, self._depends_on)
        value = rest.xreplace({self._r: sympy.S.Zero}) / math.factorial(order)
        return node if value.has(sympy.nan, sympy.zoo) else value

    def _has_pole(self, node: sympy.Basic) -> bool:
        return any(p.base == self._r and p.exp.is_negative for p in node.atoms(sympy.Pow))

    def _order(self, term: sympy.Basic) -> int:
        """That of the pole which is a factor of a product."""
        powers = (f.exp for f in sympy.Mul.make_args(term) if f.is_Pow and f.base == self._r)
        return next((-int(power) for power in powers if power.is_Integer and power < 0), 0)

    def _vanishes(self, value: sympy.Expr) -> bool:
        """On the axis, as every odd function does."""
        odd = [
            symbol
            for symbol in symbols.jets(value)
            if (symbol.index.count(self._r.name) + (symbol.field in self._odd)) % 2
        ]
        there = value.xreplace(dict.fromkeys([self._r, *odd], sympy.S.Zero))
        return bool(sympy.expand_mul(there) == 0)
