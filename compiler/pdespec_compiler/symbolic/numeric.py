"""The value of a SymPy expression on arrays, found by walking its tree. No code is generated."""

import functools
import operator
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
import sympy

from pdespec_compiler.symbolic.imaginary import UNIT
from pdespec_compiler.symbolic.inside import Inside
from pdespec_compiler.symbolic.special import BESSEL, bessel
from pdespec_compiler.symbolic.splines import Tabulated

_FUNCTIONS = {
    "Abs": "abs",
    "Floor": "floor",
    **{name: name for name in ("sign", "exp", "log", "atan2")},
    **{
        prefix + name + suffix: prefix + name + suffix
        for prefix in ("", "a")
        for name in ("sin", "cos", "tan")
        for suffix in ("", "h")
    },
}
_RECIPROCALS = {
    name + suffix: base + suffix
    for name, base in {"sec": "cos", "csc": "sin", "cot": "tan"}.items()
    for suffix in ("", "h")
}
_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "Add": operator.add,
    "Mul": operator.mul,
    "And": operator.and_,
    "Or": operator.or_,
    "StrictLessThan": operator.lt,
    "LessThan": operator.le,
    "StrictGreaterThan": operator.gt,
    "GreaterThan": operator.ge,
    "Equality": operator.eq,
    "Unequality": operator.ne,
}


class Evaluator:
    """Evaluates expressions at one set of values, computing each shared subexpression once.

    `xp` is NumPy or `jax.numpy`; `special` supplies `erf` for the latter.
    """

    def __init__(
        self, values: Mapping[Any, Any], xp: ModuleType = np, special: ModuleType | None = None
    ) -> None:
        self._known = dict(values)
        self._xp = xp
        self._special = special

    def __call__(self, node: sympy.Basic) -> Any:
        if node not in self._known:
            self._known[node] = self._compute(node)
        return self._known[node]

    def _compute(self, node: sympy.Basic) -> Any:
        xp, name = self._xp, type(node).__name__
        if node in (sympy.true, sympy.false):
            return bool(node)
        if node.is_number:
            return constant(node)
        if node == UNIT:
            return 1j
        if node.is_Symbol:
            raise KeyError(f"no value for {node}")
        if node.is_Pow:
            return self._power(*node.args)
        if name == "Piecewise":
            result = np.nan
            for piece, condition in reversed(node.args):
                result = xp.where(self(condition), self(piece), result)
            return result
        arguments = [self(argument) for argument in node.args]
        if isinstance(node, Tabulated):
            return node.lookup.spline(arguments, node.orders, xp)
        if isinstance(node, Inside):
            return node.sides(arguments)
        if name in _FOLDS:
            return functools.reduce(_FOLDS[name], arguments)
        if name in _FUNCTIONS:
            return getattr(xp, _FUNCTIONS[name])(*arguments)
        if name in _RECIPROCALS:
            return 1 / getattr(xp, _RECIPROCALS[name])(*arguments)
        if name[0] == "a" and name[1:] in _RECIPROCALS:
            return getattr(xp, "a" + _RECIPROCALS[name[1:]])(1 / arguments[0])
        return self._other(name, arguments)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> Any:
        if exponent.is_Integer:
            return self(base) ** int(exponent)
        if exponent == sympy.S.Half:
            return self._xp.sqrt(self(base))
        return self._xp.power(self(base), self(exponent))

    def _other(self, name: str, arguments: list[Any]) -> Any:
        xp = self._xp
        match name:
            case "Min" | "Max":
                return functools.reduce(xp.minimum if name == "Min" else xp.maximum, arguments)
            case "Heaviside":
                return (1 + xp.sign(arguments[0])) / 2
            case "DiracDelta":  # Zero away from its support; parsing refuses it where that matters.
                return 0 * arguments[0]
            case "Softplus":
                return xp.logaddexp(0, arguments[0])
            case "Not":
                return xp.logical_not(arguments[0])
            case "ITE":
                return xp.where(*arguments)
            case "re" | "conjugate":  # SymPy adds these where it cannot prove a value real.
                return arguments[0]
            case "im" | "arg":
                return 0 * arguments[0]
            case _ if name in BESSEL and xp is not np:
                return bessel(name, arguments[0], arguments[1], xp)
            case _ if name in BESSEL:
                import scipy.special

                return getattr(scipy.special, BESSEL[name])(*arguments)
            case "erf" | "erfc":
                import scipy.special  # Slow to import, and rarely needed by `validate`.

                return getattr(self._special or scipy.special, name)(*arguments)
        raise NotImplementedError(f"cannot evaluate {name}")


def constant(number: sympy.Expr) -> float:
    """A constant expression as a float, or NaN where it is not real."""
    try:
        return float(number)
    except TypeError:
        return np.nan


def evaluate(expression: sympy.Basic, values: Mapping[Any, Any]) -> np.ndarray:
    """An expression in NumPy, broadcast against all `values`. What is undefined comes out NaN."""
    arrays = {symbol: np.asarray(value, float) for symbol, value in values.items()}
    with np.errstate(all="ignore"):
        result = Evaluator(arrays)(expression)
    return np.broadcast_to(result, np.broadcast_shapes(*(a.shape for a in arrays.values())))
