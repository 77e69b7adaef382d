"""Arithmetic and functions of scalars, kept real, finite and small enough for SymPy."""

import functools
import math
import re
from collections.abc import Callable
from fractions import Fraction

import sympy

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.parse.report import Refusal
from pdespec_compiler.symbolic.numeric import evaluate

_EXACT_BITS = 1100
"""Enough for any float. A longer fraction is rounded, since its length doubles when squared."""


def number(text: str) -> sympy.Expr:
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
        hint = "write a complex field as two real ones"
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


_TRIGONOMETRIC = [
    name + suffix for name in ("sin", "cos", "tan", "cot", "sec", "csc") for suffix in ("", "h")
]
UNARY: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    **{name: getattr(sympy, name) for name in (*_TRIGONOMETRIC, "erf", "erfc", "log")},
    **{arc + name: getattr(sympy, "a" + name) for name in _TRIGONOMETRIC for arc in ("a", "arc")},
    **dict.fromkeys(("abs", "Abs"), _abs),
    "sign": _sign,
    "exp": _exp,
    "ln": sympy.log,
    "log10": lambda value: sympy.log(value) / sympy.log(10),
    "sqrt": lambda value: power(value, sympy.S.Half),
}
BINARY = dict.fromkeys(("atan2", "arctan2"), sympy.atan2)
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
