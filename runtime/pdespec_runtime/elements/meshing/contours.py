"""Points along the curves on which a formula in two coordinates vanishes."""

import numpy as np

from pdespec_compiler.geometry import GeometryError
from pdespec_compiler.geometry.cuts import Contour
from pdespec_compiler.geometry.surfaces import length

_GRID = 768
_POINTS = 1200
"""On each curve. A cubic spline through them is off by about their spacing to the fourth."""
_MOST_CURVES = 200


def trace(contour: Contour, low: np.ndarray, high: np.ndarray) -> list[np.ndarray]:
    """Evenly spaced points of each curve in a box. A closed one ends with its first point."""
    from contourpy import contour_generator  # Few problems need it.

    axes, size = contour.axes, high - low
    ticks = [np.linspace(low[axis], high[axis], _GRID) for axis in axes]
    grid = np.tile(low, (_GRID**2, 1))
    grid[:, axes] = np.reshape(np.meshgrid(*ticks), (2, -1)).T
    values = np.ma.masked_invalid(contour.values(grid).reshape(_GRID, _GRID))
    lines = contour_generator(ticks[0], ticks[1], values, line_type="Separate").lines(0.0)
    if len(lines) > _MOST_CURVES:
        raise GeometryError(f"{contour.level} = 0 has over {_MOST_CURVES} separate curves")
    curves = []
    for line in map(np.asarray, lines):
        points = np.tile(low, (len(line), 1))
        points[:, axes] = line
        if length(np.ptp(points, axis=0) / size) < 1e-6:  # The level only touches zero.
            continue
        for _ in range(3):  # Each pass makes the spacing smoother.
            along = np.append(0, np.cumsum(length(np.diff(points, axis=0))))
            marks = np.linspace(0, along[-1], _POINTS)
            points = np.column_stack([np.interp(marks, along, column) for column in points.T])
            points = _settled(contour, points, low, high)
        curves.append(points)
    return curves


def _settled(contour: Contour, points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """By Newton's method. An end on a side of the box slides along it."""
    free = np.ones(points.shape, bool)
    if (points[0] != points[-1]).any():
        free[[0, -1]] = np.minimum(points - low, high - points)[[0, -1]] > 1e-12 * (high - low)
    for _ in range(5):
        slopes = contour.slopes(points, low, high) * free
        with np.errstate(all="ignore"):
            step = (contour.values(points) / length(slopes) ** 2)[:, None] * slopes
        points = points - np.where(length(step / (high - low))[:, None] < 4 / _GRID, step, 0)
    return points
