"""Transfinite interpolation of conditions on the flat faces at the two ends of one axis.

With C₁…Cₙ the conditions and polynomials pⱼ such that Cᵢpⱼ = δᵢⱼ, the Boolean sum
g + Σ pⱼ (dataⱼ − Cⱼg) meets them all. Applied axis after axis it keeps the earlier ones too,
provided that the data agree where faces meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.symbolic.symbols import variable

_S = variable("axis.position")


@dataclass(frozen=True)
class FaceCondition:
    """Σ coefficients[k] ∂ᵏu/∂axisᵏ = data, where the axis has the value `at`."""

    at: float
    coefficients: tuple[sympy.Expr, ...]
    data: sympy.Expr

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1


@dataclass(frozen=True)
class Blend:
    """The form `interpolant + distance·net` along one axis."""

    interpolant: sympy.Expr
    distance: sympy.Expr
    flat_inputs: tuple[sympy.Expr, ...]
    """Inputs to use in place of the axis where the network must have no slope at a face."""


def tidy(value: float) -> sympy.Expr:
    """A whole number as such, so that sin(π·1) is exactly zero and forms read well."""
    return (
        sympy.Integer(int(value))
        if value == int(value) and abs(value) < 1e15
        else sympy.Float(value, 17)
    )


def rounded(value: float) -> sympy.Expr:
    """Three digits of a value, held at full precision so that arithmetic with it loses nothing."""
    return tidy(float(f"{value:.3g}"))


def blend(
    interpolant: sympy.Expr,
    axis: str,
    span: tuple[float, float],
    conditions: Sequence[FaceCondition],
    saturation: float,
) -> Blend | None:
    """Extend `interpolant` to meet conditions at the ends of `span`; `None` if no form exists.

    With conditions at the first end alone, a `saturation` r > 0 makes the polynomials functions of
    tanh(r·s)/r, so that they level off over a span much longer than the solution's own time scale.
    """
    x, start, length = variable(axis), tidy(span[0]), tidy(span[1] - span[0])
    ends = [[c for c in conditions if c.at == end] for end in span]
    sloped = [len(end) == 1 and end[0].order == 1 for end in ends]
    for end, is_sloped in zip(ends, sloped, strict=True):
        if not is_sloped and sorted(c.order for c in end) != list(range(len(end))):
            return None

    def applied(condition: FaceCondition, power: int) -> sympy.Expr:
        return sum(
            c * sympy.diff(_S**power, _S, k).subs(_S, span.index(condition.at)) / length**k
            for k, c in enumerate(condition.coefficients)
        )

    count = len(conditions)
    matrix = sympy.Matrix([[applied(c, p) for p in range(count + 1)] for c in conditions])
    reduced, pivots = matrix.row_join(sympy.eye(count)).rref()
    if pivots[-1] > count:
        return None
    if any(sloped):
        distance = sympy.Add(*(c * _S**p for p, c in enumerate(matrix.nullspace()[0])))
    else:
        distance = _S ** len(ends[0]) * (1 - _S) ** len(ends[1])
    position = (x - start) / length
    reach = 1.0
    if saturation and not ends[1] and not sloped[0] and count <= 3:
        rate = rounded(saturation)
        position = sympy.tanh(rate * position) / rate
        reach = float(np.tanh(saturation) / saturation)
    profile = np.polyval(
        [float(c) for c in sympy.Poly(distance, _S).all_coeffs()], np.linspace(0, reach, 65)[1:]
    )
    if profile[:-1].min() * profile[:-1].max() <= 0:
        return None

    extended = interpolant
    for j, condition in enumerate(conditions):
        present = sum(c * interpolant.diff(x, k) for k, c in enumerate(condition.coefficients))
        switch = sympy.Add(*(reduced[row, count + 1 + j] * _S**p for row, p in enumerate(pivots)))
        missing = (condition.data - present).xreplace({x: tidy(condition.at)})
        extended += switch.subs(_S, position) * missing
    distance = distance / tidy(profile[np.argmax(np.abs(profile))])
    flat = tuple(feature.subs(_S, (x - start) / length) for feature in _flat_inputs(*sloped))
    return Blend(extended, distance.subs(_S, position), flat)


def _flat_inputs(at_start: bool, at_end: bool) -> tuple[sympy.Expr, ...]:
    """Two inputs without slope at those ends, which leave the higher derivatives there free."""
    if at_start and at_end:
        return 2 * _S**2 * (3 - 2 * _S) - 1, 16 * _S**2 * (1 - _S) ** 2
    away = _S if at_start else 1 - _S
    return (2 * away**2 - 1, 7 * away**2 * (1 - away)) if at_start or at_end else ()
