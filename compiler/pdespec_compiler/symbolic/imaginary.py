"""Complex values as a + b·`UNIT`, where a and b are real expressions.

The unit is a symbol and not SymPy's own, so that a square root of a negative number is still seen
to be a mistake, and SymPy applies none of its rules for real arguments to a complex one.
"""

import functools
from collections.abc import Callable

import sympy

UNIT = sympy.Symbol("1j")
PARTS = ("real", "imag")

Pair = tuple[sympy.Expr, sympy.Expr]


def part_names(field: str) -> tuple[str, ...]:
    """The two real fields that stand for a complex one."""
    return tuple(f"{field}.{part}" for part in PARTS)


def join(real: sympy.Expr, imaginary: sympy.Expr) -> sympy.Expr:
    return real + UNIT * imaginary


@functools.lru_cache(maxsize=2**14)
def split(value: sympy.Expr) -> Pair:
    """The two parts of sums, products, whole powers and choices of complex values."""
    if value == UNIT:
        return sympy.S.Zero, sympy.S.One
    if not value.has(UNIT):
        return value, sympy.S.Zero
    if value.is_Add:
        real, imaginary = zip(*map(split, value.args), strict=True)
        return sympy.Add(*real), sympy.Add(*imaginary)
    if value.is_Mul:
        return functools.reduce(_product, map(split, value.args))
    if value.is_Pow and value.exp.is_Integer:
        return _whole_power(split(value.base), int(value.exp))
    if isinstance(value, sympy.Piecewise):
        real, imaginary = (
            sympy.Piecewise(*((split(piece)[i], test) for piece, test in value.args))
            for i in (0, 1)
        )
        return real, imaginary
    raise NotImplementedError(f"{type(value).__name__} is not defined for complex values")


def _product(first: Pair, second: Pair) -> Pair:
    (a, b), (c, d) = first, second
    return a * c - b * d, a * d + b * c


def _whole_power(base: Pair, exponent: int) -> Pair:
    a, b = base
    if exponent < 0:
        return _whole_power((a / (a**2 + b**2), -b / (a**2 + b**2)), -exponent)
    if exponent == 1:
        return base
    half = _whole_power((a**2 - b**2, 2 * a * b), exponent // 2)
    return _product(half, base) if exponent % 2 else half


def linearly(operation: Callable[[sympy.Expr], sympy.Expr], value: sympy.Expr) -> sympy.Expr:
    """A real, linear operation on each part."""
    real, imaginary = split(value)
    return operation(real) if imaginary == 0 else join(operation(real), operation(imaginary))


def modulus_squared(value: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*(part**2 for part in split(value)))


def conjugate(value: sympy.Expr) -> sympy.Expr:
    real, imaginary = split(value)
    return join(real, -imaginary)


def argument(value: sympy.Expr) -> sympy.Expr:
    real, imaginary = split(value)
    if imaginary == 0:
        return sympy.Piecewise((sympy.pi, real < 0), (0, True))
    return sympy.atan2(imaginary, real)


def _exp(value: sympy.Expr) -> sympy.Expr:
    a, b = split(value)
    return join(sympy.exp(a) * sympy.cos(b), sympy.exp(a) * sympy.sin(b))


def _log(value: sympy.Expr) -> sympy.Expr:
    return join(sympy.log(modulus_squared(value)) / 2, argument(value))


def _sin(value: sympy.Expr) -> sympy.Expr:
    a, b = split(value)
    return join(sympy.sin(a) * sympy.cosh(b), sympy.cos(a) * sympy.sinh(b))


def _cos(value: sympy.Expr) -> sympy.Expr:
    a, b = split(value)
    return join(sympy.cos(a) * sympy.cosh(b), -sympy.sin(a) * sympy.sinh(b))


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """The principal value."""
    return base**exponent if exponent.is_Integer else _exp(exponent * _log(base))


FUNCTIONS: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "exp": _exp,
    **dict.fromkeys(("log", "ln"), _log),
    "log10": lambda z: _log(z) / sympy.log(10),
    "sqrt": lambda z: power(z, sympy.S.Half),
    **dict.fromkeys(("abs", "Abs"), lambda z: sympy.sqrt(modulus_squared(z))),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda z: _sin(z) / _cos(z),
    "sinh": lambda z: -UNIT * _sin(UNIT * z),
    "cosh": lambda z: _cos(UNIT * z),
    "tanh": lambda z: -UNIT * _sin(UNIT * z) / _cos(UNIT * z),
}
"""What each function of the language that takes a complex argument makes of one."""
