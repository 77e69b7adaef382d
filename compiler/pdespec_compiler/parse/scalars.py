"""Arithmetic and functions of scalars, kept real, finite and small enough for SymPy."""

import functools
import math
import re
from collections.abc import Callable
from fractions import Fraction

import sympy

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.parse.report import Refusal
from pdespec_compiler.symbolic import imaginary, special
from pdespec_compiler.symbolic.numeric import evaluate

_EXACT_BITS = 1100
"""Enough for any float. A longer fraction is rounded, since its length doubles when squared."""


def number(text: str) -> sympy.Expr:
    if text.endswith("j"):
        return number(text[:-1]) * imaginary.UNIT
    value = float(text)
    if value == 0 and not re.match(r"[^eE]*[1-9]", text):
        return sympy.S.Zero
    if value == 0 or math.isinf(value):
        raise Refusal("too-large", "this number is beyond the range of floating point")
    return sympy.Rational(Fraction(text if len(text) < 100 else repr(value)))


@functools.lru_cache(maxsize=2**16)
def _size(expression: sympy.Basic) -> int:
    """Its nodes, with each repeat counted. All constants in it must be real and finite."""
    size = 1 + sum(map(_size, expression.args))
    if not _varies(expression) and isinstance(expression, sympy.Expr):
        _check_constant(expression)
    return size


@functools.lru_cache(maxsize=2**16)
def _varies(expression: sympy.Basic) -> bool:
    return expression.is_Symbol or any(map(_varies, expression.args))


def _check_constant(constant: sympy.Expr) -> None:
    if constant in (sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise Refusal("not-real", "this has no finite value", "is something in it zero?")
    value = float(evaluate(constant, {}))
    if math.isnan(value):
        hint = "if it is meant to be complex, write it with 1j"
        raise Refusal("not-real", "this is not a real number", hint)
    if math.isinf(value) or (value == 0 and constant.is_Number and not constant.is_zero):
        raise Refusal("too-large", "a number in this is beyond the range of floating point")


def checked(expression: sympy.Basic) -> sympy.Basic:
    if _size(expression) > limits.EXPRESSION_SIZE:
        message = f"expanded, this has more than {limits.EXPRESSION_SIZE:,} parts"
        raise Refusal("too-large", message, "give a large part a field and an equation of its own")
    if isinstance(expression, sympy.Expr):
        coefficient, rest = expression.as_coeff_Mul(rational=True)
        if _bits(coefficient) > _EXACT_BITS:
            return sympy.Float(coefficient, 17) * rest
    return expression


def _bits(rational: sympy.Rational) -> int:
    return max(rational.p.bit_length(), rational.q.bit_length())


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if exponent.is_number and abs(exponent) > limits.EXPONENT:
        raise Refusal("too-large", f"an exponent may be {limits.EXPONENT} at most")
    if base.has(imaginary.UNIT) or exponent.has(imaginary.UNIT):
        return imaginary.power(base, exponent)
    if base.is_zero and exponent.is_negative:
        raise Refusal("not-real", "this divides by zero")
    if exponent.is_Rational and not exponent.is_Integer:
        # SymPy takes exact roots by factoring: 12^0.1234567 would need millions of digits.
        bits = max(map(_bits, base.atoms(sympy.Rational)), default=0)
        if exponent.q > 100 or bits > 100 or (exponent.q > 4 and _has_coefficient(base)):
            exponent = sympy.Float(exponent, 17)
    return base**exponent


def _has_coefficient(base: sympy.Expr) -> bool:
    return any(factor.is_number for factor in sympy.Mul.make_args(base))


def _exp(argument: sympy.Expr) -> sympy.Expr:
    """SymPy turns exp(c*log(b)) into b^c, which has to pass through `power`."""
    factors, others = [], []
    for term in sympy.Add.make_args(argument):
        coefficient, rest = term.as_coeff_Mul()
        if isinstance(rest, sympy.log):
            factors.append(power(rest.args[0], coefficient))
        else:
            others.append(term)
    return sympy.Mul(sympy.exp(sympy.Add(*others)), *factors)


# Where SymPy cannot prove an argument real, it differentiates Abs and sign as complex functions.
def _abs(value: sympy.Expr) -> sympy.Expr:
    if value.is_real:
        return sympy.Abs(value)
    return sympy.Piecewise((-value, value < 0), (value, True))


def _sign(value: sympy.Expr) -> sympy.Expr:
    if value.is_real:
        return sympy.sign(value)
    return sympy.Piecewise((-1, value < 0), (1, value > 0), (0, True))


def _extreme(kind: type) -> Callable[..., sympy.Expr]:
    def build(*values: sympy.Expr) -> sympy.Expr:
        return kind(*values, evaluate=all(value.is_number for value in values))

    return build


def _heaviside(value: sympy.Expr) -> sympy.Expr:
    return sympy.Heaviside(value) if value.is_real else (1 + _sign(value)) / 2


def _mod(value: sympy.Expr, period: sympy.Expr) -> sympy.Expr:
    return value - period * special.floor(value * power(period, sympy.S.NegativeOne))


def _bessel(name: str) -> Callable[[sympy.Expr, sympy.Expr], sympy.Expr]:
    def build(order: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
        if not order.is_number or abs(order) > limits.BESSEL_ORDER:
            message = f"the order of {name} is a constant, of size {limits.BESSEL_ORDER} at most"
            raise Refusal("invalid-argument", message, f"write {name}(n, x)")
        return getattr(sympy, name)(order, value)

    return build


def apply(name: str, *arguments: sympy.Expr) -> sympy.Expr:
    """One of `UNARY`, `BINARY` and `EXTREMA`."""
    if name in _OF_COMPLEX or not any(value.has(imaginary.UNIT) for value in arguments):
        return (UNARY.get(name) or BINARY.get(name) or EXTREMA[name])(*arguments)
    if name not in imaginary.FUNCTIONS:
        raise Refusal("not-real", f"{name} takes no complex value", COMPLEX)
    return imaginary.FUNCTIONS[name](*arguments)


def real(value: sympy.Expr) -> sympy.Expr:
    if value.has(imaginary.UNIT):
        raise Refusal("not-real", "a real value is needed here, and this is complex", COMPLEX)
    return value


COMPLEX = "take real(…), imag(…) or abs(…) of it"
_OF_COMPLEX: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "real": lambda value: imaginary.split(value)[0],
    "imag": lambda value: imaginary.split(value)[1],
    "conj": imaginary.conjugate,
    "arg": imaginary.argument,
}
_TRIGONOMETRIC = [
    name + suffix for name in ("sin", "cos", "tan", "cot", "sec", "csc") for suffix in ("", "h")
]
UNARY: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    **{name: getattr(sympy, name) for name in (*_TRIGONOMETRIC, "erf", "erfc", "log")},
    **{arc + name: getattr(sympy, "a" + name) for name in _TRIGONOMETRIC for arc in ("a", "arc")},
    **dict.fromkeys(("abs", "Abs"), _abs),
    **dict.fromkeys(("heaviside", "Heaviside"), _heaviside),
    **_OF_COMPLEX,
    "floor": special.floor,
    "sign": _sign,
    "exp": _exp,
    "ln": sympy.log,
    "log10": lambda value: sympy.log(value) / sympy.log(10),
    "sqrt": lambda value: power(value, sympy.S.Half),
}
BINARY: dict[str, Callable[[sympy.Expr, sympy.Expr], sympy.Expr]] = {
    **dict.fromkeys(("atan2", "arctan2"), sympy.atan2),
    **dict.fromkeys(("mod", "Mod"), _mod),
    **{name: _bessel(name) for name in special.BESSEL},
}
EXTREMA = {
    **dict.fromkeys(("min", "Min", "minimum"), _extreme(sympy.Min)),
    **dict.fromkeys(("max", "Max", "maximum"), _extreme(sympy.Max)),
}
RELATIONS = {
    **dict.fromkeys(("=", "=="), sympy.Eq),
    **dict.fromkeys(("!=", "≠"), sympy.Ne),
    **dict.fromkeys(("<=", "≤"), sympy.Le),
    **dict.fromkeys((">=", "≥"), sympy.Ge),
    "<": sympy.Lt,
    ">": sympy.Gt,
}
