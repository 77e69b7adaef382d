"""Errors against an exact solution, by a quadrature that does not miss its thin features."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from sympy.core.relational import Relational

import pdespec
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable

POINTS = 20_000
_MARGIN = 1e-9
"""Of an interval. Nearer to its end, rounding would decide on which side of a jump a point is."""


def errors(spec: Mapping[str, Any], solution: pdespec.Solution) -> dict[str, float]:
    """Each field's relative L2 error, which is infinite if any value is missing."""
    system = parse(load(dict(spec)))
    points, weights = quadrature(system, "geometry" not in spec)
    values = solution(**dict(zip(system.domain.axes, points.T, strict=True)))
    found = {}
    for name, reference in system.references.items():
        truth = evaluate(reference.truth, system.domain.bind(points))
        if not np.isfinite(truth).all():
            raise ArithmeticError(f"the exact solution for {name} is not finite")
        error = math.sqrt(weights @ (values[name] - truth) ** 2 / (weights @ truth**2))
        found[name] = math.inf if math.isnan(error) else error
    return found


def breaks(system: System, axis: str) -> np.ndarray:
    """The ends of an axis, and the values between them at which a reference changes formula."""
    x, (low, high) = variable(axis), system.domain.bounds[axis]
    gaps = {
        comparison.lhs - comparison.rhs
        for reference in system.references.values()
        for comparison in reference.truth.atoms(Relational)
        if comparison.free_symbols == {x}
    }
    roots = [float(-gap.subs(x, 0) / gap.diff(x)) for gap in gaps if gap.diff(x).is_number]
    return np.unique(np.clip([low, high, *roots], low, high))


def quadrature(system: System, is_box: bool, count: int = POINTS) -> tuple[np.ndarray, np.ndarray]:
    """Random points, with weights whose mean is about 1.

    Along time and the axes of a box, each interval between breaks gets as many points, and they
    crowd towards its ends.
    """
    domain = system.domain
    points = domain.draw(INTERIOR, count, np.random.default_rng(1), "latin_hypercube")
    points, weights = points[:, : len(domain.axes)].copy(), np.ones(len(points))
    for column, axis in enumerate(domain.axes):
        if is_box or axis not in domain.space:
            ends = breaks(system, axis)
            widths, whole = np.diff(ends), np.ptp(ends)
            s, index = np.modf((points[:, column] - ends[0]) / whole * len(widths))
            index, total = index.astype(int), s**3 + (1 - s) ** 3
            fraction = np.clip(s**3 / total, _MARGIN, 1 - _MARGIN)
            points[:, column] = ends[index] + widths[index] * fraction
            weights *= 3 * (s * (1 - s) / total) ** 2 * len(widths) * widths[index] / whole
    return points, weights
