"""A SymPy expression as an NGSolve coefficient, built by walking its tree. No code is generated."""

import functools
import math
import operator
from collections.abc import Callable
from typing import TypeAlias

import ngsolve
import numpy as np
import sympy
from sympy.core.relational import Relational

from pdespec_compiler.symbolic.numeric import constant
from pdespec_compiler.symbolic.splines import Tabulated
from pdespec_compiler.symbolic.symbols import Jet

Coefficient: TypeAlias = ngsolve.CoefficientFunction

_TINY = 1e-150
"""Stands for zero under a root or a logarithm, so that a derivative there is large but finite."""
_LARGEST_EXPONENT = 700


def _abs(a: Coefficient) -> Coefficient:
    return ngsolve.IfPos(a, a, -a)


def _max(a: Coefficient, b: Coefficient) -> Coefficient:
    return ngsolve.IfPos(a - b, a, b)


def _min(a: Coefficient, b: Coefficient) -> Coefficient:
    return ngsolve.IfPos(a - b, b, a)


def _exp(a: Coefficient) -> Coefficient:
    return ngsolve.exp(_min(a, _LARGEST_EXPONENT))


def _tanh(a: Coefficient) -> Coefficient:
    bounded = _max(_min(a, 20), -20)
    return ngsolve.sinh(bounded) / ngsolve.cosh(bounded)


def _sign(a: Coefficient) -> Coefficient:
    return ngsolve.IfPos(a, 1, ngsolve.IfPos(-a, -1, 0))


_FUNCTIONS: dict[str, Callable[..., Coefficient]] = {
    **{
        name: getattr(ngsolve, name)
        for name in (
            "sin",
            "cos",
            "tan",
            "asin",
            "acos",
            "atan",
            "atan2",
            "sinh",
            "cosh",
            "erf",
            "log",
        )
    },
    **dict.fromkeys(("floor", "Floor"), ngsolve.floor),
    **dict.fromkeys(("re", "conjugate"), lambda a: a),
    **dict.fromkeys(("im", "arg", "DiracDelta"), lambda *_: ngsolve.CF(0)),
    "exp": _exp,
    "tanh": _tanh,
    "erfc": lambda a: 1 - ngsolve.erf(a),
    "asinh": lambda a: _sign(a) * ngsolve.log(_abs(a) + ngsolve.sqrt(a * a + 1)),
    "acosh": lambda a: ngsolve.log(a + ngsolve.sqrt(a * a - 1)),
    "atanh": lambda a: ngsolve.log((1 + a) / (1 - a)) / 2,
    "Abs": _abs,
    "sign": _sign,
    "Heaviside": lambda a, *_: (1 + _sign(a)) / 2,
    "Not": lambda a: 1 - a,
    "ITE": ngsolve.IfPos,
}
_FOLDS = {
    "Add": operator.add,
    "Mul": operator.mul,
    "And": operator.mul,
    "Or": _max,
    "Max": _max,
    "Min": _min,
}
_RECIPROCALS = {
    "sec": "cos",
    "csc": "sin",
    "cot": "tan",
    "sech": "cosh",
    "csch": "sinh",
    "coth": "tanh",
}


class Translator:
    """`known` has the coordinates and jets. `sample` gives a part that has no field in it, which
    is computed elsewhere: a function of time alone, or one that NGSolve lacks."""

    def __init__(
        self,
        known: Callable[[sympy.Symbol], Coefficient],
        time: sympy.Symbol | None,
        sample: Callable[[sympy.Basic], Coefficient],
    ) -> None:
        self._symbol, self._time, self._sample = known, time, sample
        self._done: dict[sympy.Basic, Coefficient] = {}

    def __call__(self, node: sympy.Basic) -> Coefficient:
        if node not in self._done:
            self._done[node] = self._build(node)
        return self._done[node]

    def _build(self, node: sympy.Basic) -> Coefficient:
        name = type(node).__name__
        if node in (sympy.true, sympy.false):
            return ngsolve.CF(float(bool(node)))
        if node.is_number:
            return ngsolve.CF(constant(node))
        if node.free_symbols == {self._time}:
            return self._sample(node)
        if node.is_Symbol:
            return self._symbol(node)
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, Relational):
            return self._comparison(node)
        if name == "Piecewise":
            result = ngsolve.CF(math.nan)
            for piece, test in reversed(node.args):
                result = (
                    self(piece)
                    if test == sympy.true
                    else ngsolve.IfPos(self(test), self(piece), result)
                )
            return result
        if name in _FOLDS:
            return functools.reduce(_FOLDS[name], map(self, node.args))
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](*map(self, node.args))
        if name in _RECIPROCALS:
            return 1 / _FUNCTIONS[_RECIPROCALS[name]](self(node.args[0]))
        if name[0] == "a" and name[1:] in _RECIPROCALS:
            return _FUNCTIONS["a" + _RECIPROCALS[name[1:]]](1 / self(node.args[0]))
        if isinstance(node, Tabulated) and node.has(Jet):
            return _table(node, self(node.args[0]))
        return self._sample(node)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> Coefficient:
        value = self(base)
        if exponent.is_Integer:
            power = value ** abs(int(exponent))
            return power if exponent > 0 else 1 / power
        if exponent == sympy.S.Half and not base.has(Jet):
            return ngsolve.sqrt(_max(value, 0))
        # A field that should be positive dips below zero between the nodes of a coarse mesh.
        return _exp(self(exponent) * ngsolve.log(_max(value, _TINY)))

    def _comparison(self, test: Relational) -> Coefficient:
        if isinstance(test, sympy.Eq | sympy.Ne):
            differs = ngsolve.IfPos(_abs(self(test.lhs - test.rhs)), 1, 0)
            return differs if isinstance(test, sympy.Ne) else 1 - differs
        if test.rel_op in ("<", ">"):
            return ngsolve.IfPos(self(test.gts - test.lts), 1, 0)
        return ngsolve.IfPos(self(test.lts - test.gts), 0, 1)


def _table(node: Tabulated, argument: Coefficient) -> Coefficient:
    """A table of a field. NGSolve's spline is zero from its last knot on, so that is moved out."""
    spline, (derivative,) = node.lookup.spline, node.orders
    (knots,), (degree,), (low, high) = spline.knots, spline.degrees, spline.limits[:, 0]
    if derivative > degree:
        return ngsolve.CF(0)
    curve = ngsolve.BSpline(
        degree + 1, knots[:-1].tolist(), np.append(spline.coefficients, [0] * degree).tolist()
    )
    for _ in range(derivative):
        curve = curve.Differentiate()
    inside = curve(_max(_min(argument, np.nextafter(high, low)), low))
    if not derivative:
        return inside
    return ngsolve.IfPos((argument - low) * (high - argument), inside, 0)
