"""The floor, and Bessel's functions in operations that JAX can trace.

The formulas are Schläfli's integrals by Gauss's rule, with the power series near zero and Hankel's
expansion far from it.
"""

import functools
import math
from types import ModuleType
from typing import Any

import numpy as np
import sympy

BESSEL = {"besselj": "jv", "bessely": "yv", "besseli": "iv", "besselk": "kv"}
"""SymPy's names, with SciPy's."""

_NODES, _TERMS = 192, 48
_NEAR, _FAR = {"j": 4.0, "i": 25.0}, 200.0
"""Gauss's rule resolves the oscillations up to `_FAR`, but cancels too much below `_NEAR`."""


class Floor(sympy.Function):
    """The greatest whole number that is not above the argument. Its slope is zero."""

    nargs = 1
    is_real = True

    @classmethod
    def eval(cls, argument: sympy.Expr) -> sympy.Expr | None:
        return sympy.floor(argument) if argument.is_number else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero


def floor(value: sympy.Expr) -> sympy.Expr:
    """As a choice between even and odd steps, so that whatever looks for jumps finds these.

    Each branch is constant well beyond its own steps. The nudge puts 0.6/0.2 on the step 3.
    """
    if value.is_number:
        return Floor(value)
    quarter, is_even = sympy.Rational(1, 4), sympy.sin(sympy.pi * value + 1e-11) >= 0
    even, odd = 2 * Floor(value / 2 + quarter), 2 * Floor(value / 2 - quarter) + 1
    return sympy.Piecewise((even, is_even), (odd, True))


def bessel(name: str, order: float, argument: Any, xp: ModuleType) -> Any:
    """One of `BESSEL`. It is NaN where it is not real."""
    kind, is_whole = name[-1], order == round(order)
    if order < 0 and (is_whole or kind == "k"):
        return (-1.0) ** (order * (kind in "jy")) * bessel(name, -order, argument, xp)
    argument = xp.asarray(argument * 1.0)
    x = xp.where(argument < 0, -argument, argument)
    if kind in "yk":
        values = _integrals(kind, order, x, xp)
    else:
        is_near, edge = x < _NEAR[kind], _NEAR[kind]
        near = _series(kind, order, xp.where(is_near, x, edge), xp)
        values = xp.where(is_near, near, _integrals(kind, order, xp.where(is_near, edge, x), xp))
    if kind in "jy":
        values = xp.where(x > _FAR, _hankel(kind, order, xp.maximum(x, _FAR), xp), values)
    mirrored = (-1.0) ** order if is_whole and kind in "ji" else np.nan
    return (values * xp.where(argument < 0, mirrored, 1.0)).astype(argument.dtype)


@functools.cache
def _rule() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


def _series(kind: str, order: float, x: Any, xp: ModuleType) -> Any:
    total, square = 1.0, (x / 2) ** 2 * (-1 if kind == "j" else 1)
    for k in range(_TERMS, 0, -1):
        total = 1 + total * square / (k * (order + k))
    power = (x / 2) ** (int(order) if order == round(order) else order)
    return total * power / math.gamma(order + 1)


def _integrals(kind: str, order: float, x: Any, xp: ModuleType) -> Any:
    nodes, weights = (xp.asarray(part).reshape(-1, *[1] * x.ndim) for part in _rule())
    x, angle = x[None], np.pi * nodes
    end = xp.arccosh(1 + (45 + 4 * abs(order)) / x)  # Where the tail has fallen below rounding.
    t = end * nodes
    decay = -x * (xp.sinh(t) if kind in "jy" else xp.cosh(t))
    rising, falling = xp.exp(decay + order * t), xp.exp(decay - order * t)
    cosine, sine = math.cos(order * np.pi), math.sin(order * np.pi)
    match kind:
        case "j":
            parts = xp.cos(x * xp.sin(angle) - order * angle), -sine * falling / np.pi
        case "y":
            parts = xp.sin(x * xp.sin(angle) - order * angle), -(rising + cosine * falling) / np.pi
        case "i":
            parts = xp.exp(x * xp.cos(angle)) * xp.cos(order * angle), -sine * falling / np.pi
        case _:
            parts = 0.0, (rising + falling) / 2
    return (weights * (parts[0] + end * parts[1])).sum(0)


def _hankel(kind: str, order: float, x: Any, xp: ModuleType) -> Any:
    phase = x - (order / 2 + (0.25 if kind == "j" else 0.75)) * np.pi
    sums, term = [0.0, 0.0], 1.0
    for k in range(_TERMS // 2):
        sums[k % 2] += (-1) ** (k // 2) * term
        term = term * (4 * order**2 - (2 * k + 1) ** 2) / (8 * (k + 1) * x)
    return xp.sqrt(2 / (np.pi * x)) * (sums[0] * xp.cos(phase) - sums[1] * xp.sin(phase))
