"""Smooth functions of order one: exact solutions and variable coefficients."""

from collections.abc import Sequence
from math import sqrt
from random import Random

import sympy

from benchmarks.generator.quantities import Axis, Quantity, written

# With more axes a function varies less along each, so that the difficulty stays moderate.
_DETAIL = {1: 3.0, 2: 1.5, 3: 1.0, 4: 0.7}


def draw(random: Random, low: float, high: float) -> float:
    """A number of two significant digits, as a person would choose one."""
    return float(f"{random.uniform(low, high):.2g}")


def signed(random: Random, low: float, high: float) -> float:
    return random.choice((-1, 1)) * draw(random, low, high)


def solution(random: Random, axes: Sequence[Axis]) -> sympy.Expr:
    """A wave and one or two features of other kinds. Along time they travel, or swell and fade."""
    features = [_wave, *random.sample((_ripple, _bump, _front, _rational), random.choice((1, 2)))]
    detail = _DETAIL[len(axes)]
    return sympy.Add(*(signed(random, 0.3, 0.9) * f(random, axes, detail) for f in features))


def coefficient(random: Random, space: Sequence[Axis]) -> Quantity:
    """A coefficient that varies in space and stays between 0.3 and 4."""
    value = random.choice(
        (
            1 + draw(random, 0.3, 0.7) * _wave(random, space, 0.7),
            1 + draw(random, 1, 3) * _bump(random, space, 0.7),
        )
    )
    return Quantity(f"({written(value)})", value)


def _wave(random: Random, axes: Sequence[Axis], detail: float) -> sympy.Expr:
    phase = sum(
        2 * sympy.pi * random.randint(1, max(1, round(detail))) / axis.width * axis.symbol
        if axis.periodic
        else signed(random, 2 * detail / axis.width, 6 * detail / axis.width) * axis.symbol
        for axis in axes
    )
    return sympy.sin(phase + draw(random, 0.1, 3))


def _ripple(random: Random, axes: Sequence[Axis], detail: float) -> sympy.Expr:
    """A standing wave whose amplitude changes across the region."""
    envelope = sympy.exp(signed(random, 0.5, 1.5) * _offset(random, axes[-1]))
    return envelope * sympy.Mul(*(_wave(random, [axis], detail) for axis in axes))


def _front(random: Random, axes: Sequence[Axis], detail: float) -> sympy.Expr:
    steepness = 6 * detail / sqrt(len(axes))
    return sympy.tanh(sum(signed(random, 1, steepness) * _offset(random, a) for a in axes))


def _bump(random: Random, axes: Sequence[Axis], detail: float) -> sympy.Expr:
    return sympy.exp(-_squared_distance(random, axes, detail))


def _rational(random: Random, axes: Sequence[Axis], detail: float) -> sympy.Expr:
    return 1 / (1 + _squared_distance(random, axes, detail))


def _squared_distance(random: Random, axes: Sequence[Axis], detail: float) -> sympy.Expr:
    return sum(draw(random, 3 * detail**2, 10 * detail**2) * _offset(random, a) ** 2 for a in axes)


def _offset(random: Random, axis: Axis) -> sympy.Expr:
    """About the distance from a point near the middle, in widths; periodic if the axis is."""
    fraction = axis.symbol / sympy.Rational(axis.width) - draw(random, 0.25, 0.75)
    return sympy.sin(2 * sympy.pi * fraction) / 4 if axis.periodic else fraction
