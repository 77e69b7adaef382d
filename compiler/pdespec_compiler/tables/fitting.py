"""A spline through the rows of a table, and how many of its derivatives those rows determine.

Scattered rows are interpolated by radial basis functions, and a spline is laid through that
interpolant's values on a fine grid: a spline costs the same at every point, however many rows.
"""

import functools
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import (
    LinearNDInterpolator,
    PchipInterpolator,
    RBFInterpolator,
    make_interp_spline,
)
from scipy.spatial import KDTree, QhullError

from pdespec_compiler.symbolic.splines import DEGREE, Spline

ROUNDING = 1e-6
"""Coordinates this close, as a fraction of the table's width, are the same."""

_AGREEMENT = 0.2
"""A derivative is determined if leaving out every other row changes it by less than this."""
_WRAP = 40
"""Rows repeated past a periodic seam. The pull of a spline's end falls by 0.43 a row."""
_REACH = 1.001
"""A table is defined for so many cells past each end: cell centres stop short of a face."""
_NODES = 2**16
_GLOBAL_ROWS = 3000
"""Above this, each value comes from the nearest rows alone, since one system for all costs n³."""
_TRIALS = 8192
_OVERSHOOT = 0.02
"""Of the range of the values. A spline rings by a tenth of a step."""
_KERNELS = {2: "quintic", 1: "cubic", 0: "linear"}
"""By the degree of the polynomial that each needs beside it."""


class Fit(NamedTuple):
    spline: Spline
    resolved: int
    """The highest order of derivative that the rows determine."""
    span: np.ndarray
    """The corners of the box that the rows cover."""
    scattered: np.ndarray | None = None
    """The rows' coordinates, unless they fill a grid."""
    kind: str = "spline"


def levels(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values of a coordinate, and which of them each row has."""
    values, which = np.unique(column, return_inverse=True)
    # Relative to the widest gap too, or the fine end of a graded table would be merged.
    gaps = np.diff(values, prepend=values[0])
    new = gaps > ROUNDING * np.minimum(np.ptp(values), np.maximum(abs(values), 1e-6 * gaps.max()))
    new[0] = True
    return values[new], (np.cumsum(new) - 1)[which]


def fit(
    points: np.ndarray,
    values: np.ndarray,
    periods: Sequence[float | None],
    interpolation: str | None = None,
) -> Fit:
    """Rows are distinct and vary along every axis. May raise `numpy.linalg.LinAlgError`.

    `interpolation` is that of a spec; a spline is never constant by pieces, so `nearest` is linear.
    """
    if interpolation is None:
        smooth = fit(points, values, periods, "spline")
        return (
            fit(points, values, periods, "monotone") if _rings(smooth, points, values) else smooth
        )
    ticks, positions = zip(*map(levels, points.T), strict=True)
    if math.prod(map(len, ticks)) != len(values):
        return _scattered(points, values) if interpolation == "spline" else _faceted(points, values)
    grid = np.empty(tuple(map(len, ticks)))
    grid[positions] = values
    if interpolation == "spline":
        return _gridded(list(ticks), grid, periods)
    return _bounded(list(ticks), grid, periods, interpolation == "monotone")


def _rings(smooth: Fit, points: np.ndarray, values: np.ndarray) -> bool:
    """Whether a spline takes a sign that no row has, or overshoots the plateaus of a step."""
    if smooth.resolved > 1:
        return False
    rng, width = np.random.default_rng(0), np.ptp(points, axis=0)
    rows = points[rng.integers(len(points), size=_TRIALS)]
    nearest = KDTree(points / width).query(rows / width, min(2 * len(width) + 1, len(points)))[1]
    others = points[nearest[np.arange(_TRIALS), rng.integers(1, nearest.shape[1], _TRIALS)]]
    between = smooth.spline(list((rows + others).T / 2), (0,) * len(width))
    low, high, margin = values.min(), values.max(), _OVERSHOOT * np.ptp(values)
    is_flipped = (low > 0 and between.min() <= 0) or (high < 0 and between.max() >= 0)
    is_stepped = np.isin(values, (low, high)).mean() > 0.5 and len(values) > DEGREE + 1
    return bool(
        is_flipped
        or (is_stepped and (between.min() < low - margin or between.max() > high + margin))
    )


def _bounded(
    ticks: list[np.ndarray], grid: np.ndarray, periods: Sequence[float | None], is_cubic: bool
) -> Fit:
    """Straight lines, or Fritsch and Carlson's monotone cubics. Neither leaves the rows' range.

    The coefficients of the cubics are their Bézier points, of which those at the rows are implied.
    """
    for axis, period in enumerate(periods):
        if period:
            ticks[axis], grid = _wrapped(ticks[axis], grid, axis, period)
    knots = []
    for axis, along in enumerate(ticks):
        knots.append(np.pad(along.repeat(1 + is_cubic), 1 + is_cubic, "edge"))
        if is_cubic:
            rows = np.moveaxis(grid, axis, -1)
            slopes, thirds = PchipInterpolator(along, rows, axis=-1)(along, 1), np.diff(along) / 3
            before, after = np.append(0, thirds), np.append(thirds, 0)
            pairs = np.stack([rows - slopes * before, rows + slopes * after], axis=-1)
            grid = np.moveaxis(pairs.reshape(*rows.shape[:-1], -1), -1, axis)
    spline = Spline(tuple(knots), np.ascontiguousarray(grid), _limits(ticks, _REACH))
    span = np.array([t[[0, -1]] for t in ticks]).T
    return Fit(spline, int(is_cubic), span, kind="monotone" if is_cubic else "linear")


def _faceted(points: np.ndarray, values: np.ndarray) -> Fit:
    """Scattered rows joined by simplices, and the nearest row's value outside those."""
    unit, nodes, ticks, span = _lattice(points)
    try:
        grid = LinearNDInterpolator(unit, values)(nodes)
    except QhullError:
        raise ValueError("the rows are in one plane") from None
    grid = np.where(np.isnan(grid), values[KDTree(unit).query(nodes)[1]], grid)
    lines = _bounded(ticks, grid.reshape([len(t) for t in ticks]), [], is_cubic=False)
    return lines._replace(span=span, scattered=points)


def _lattice(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[np.ndarray], np.ndarray]:
    """Scattered rows in a unit cube, the nodes of a fine grid there, its true ticks, and a span."""
    (count, rank), low, width = points.shape, points.min(0), np.ptp(points, axis=0)
    spacing = min(count ** (-1 / rank), 0.125)
    side = int(min(_NODES ** (1 / rank), max(96, 3 / spacing)))
    steps = np.linspace(-spacing, 1 + spacing, side)
    nodes = steps[np.indices([side] * rank).reshape(rank, -1).T]
    span = np.array([low, low + width]) + spacing / 2 * width * [[-1], [1]]
    return (points - low) / width, nodes, list(low[:, None] + width[:, None] * steps), span


def _gridded(ticks: list[np.ndarray], grid: np.ndarray, periods: Sequence[float | None]) -> Fit:
    rng = np.random.default_rng(0)
    between = [np.interp(rng.uniform(0, len(t) - 1, _TRIALS), range(len(t)), t) for t in ticks]
    size = _size(grid)
    for axis, period in enumerate(periods):
        if period:
            ticks[axis], grid = _wrapped(ticks[axis], grid, axis, period)
    halves = [np.unique([*range(0, len(t) - 2, 2), 0, len(t) - 1]) for t in ticks]
    coarse = [t[half] for t, half in zip(ticks, halves, strict=True)]
    spline, other = _through(ticks, grid), _through(coarse, grid[np.ix_(*halves)])
    span = np.array([t[[0, -1]] for t in ticks]).T
    return Fit(spline, _resolved(spline, other, between, size), span)


def _wrapped(
    ticks: np.ndarray, grid: np.ndarray, axis: int, period: float
) -> tuple[np.ndarray, np.ndarray]:
    """Continued periodically, if the rows span one period with or without its far end."""
    count, gap = len(ticks), period - np.ptp(ticks)
    if abs(gap) < 0.1 * np.diff(ticks).min():
        if np.abs(grid.take(0, axis) - grid.take(-1, axis)).max() > 1e-3 * _size(grid):
            return ticks, grid
        count -= 1
    elif not 0 < gap < 1.1 * np.diff(ticks).max():
        return ticks, grid
    turns, rows = np.divmod(np.arange(-_WRAP, count + _WRAP + 1), count)
    return ticks[rows] + period * turns, grid.take(rows, axis)


def _through(ticks: Sequence[np.ndarray], grid: np.ndarray, reach: float = _REACH) -> Spline:
    knots = []
    for axis, along in enumerate(ticks):
        line = make_interp_spline(along, grid, min(DEGREE, len(along) - 1), axis=axis)
        knots.append(line.t)
        grid = np.moveaxis(line.c, 0, axis)
    return Spline(tuple(knots), np.ascontiguousarray(grid), _limits(ticks, reach))


def _limits(ticks: Sequence[np.ndarray], reach: float) -> np.ndarray:
    cells = np.array([np.minimum(np.diff(t)[[0, -1]], np.ptp(t) / 8) for t in ticks]).T
    return np.array([t[[0, -1]] for t in ticks]).T + reach * cells * [[-1], [1]]


def _scattered(points: np.ndarray, values: np.ndarray) -> Fit:
    (count, rank), (unit, nodes, ticks, span) = points.shape, _lattice(points)
    order = np.random.default_rng(0).permutation(count)
    kept, left = order[: (count + 1) // 2], order[(count + 1) // 2 :][:_TRIALS]
    # Smoother kernels are more accurate on clean values, and overshoot more on noisy ones.
    trials = {d: _radial(unit[kept], values[kept], d) for d in _degrees(unit[kept])}
    errors = {d: np.abs(trial(unit[left]) - values[left]).max() for d, trial in trials.items()}
    degree = min(errors, key=errors.__getitem__)
    spline, other = (
        _through(ticks, radial(nodes).reshape([len(t) for t in ticks]), 0)
        for radial in (_radial(unit, values, degree), trials[degree])
    )
    neighbours = KDTree(unit).query(unit[left], [min(2 * rank + 1, count)])[1][:, 0]
    between = list((points[left] + points[neighbours]).T / 2)
    resolved = _resolved(spline, other, between, _size(values))
    if np.abs(spline(list(points.T), (0,) * rank) - values).max() > 0.05 * _size(values):
        resolved = -1  # The rows have detail that is finer than the grid.
    return Fit(spline, resolved, span, points)


def _degrees(unit: np.ndarray) -> list[int]:
    """Rows on a circle do not determine a quadratic, nor rows on a line a linear function."""
    columns = [np.ones(len(unit)), *(unit - 0.5).T]

    def is_determined(degree: int) -> bool:
        factors = itertools.combinations_with_replacement(columns, degree)
        monomials = np.array([functools.reduce(np.multiply, each) for each in factors])
        return bool(np.linalg.matrix_rank(monomials, rtol=1e-3) == len(monomials))

    return [degree for degree in (2, 1) if is_determined(degree)] or [0]


def _radial(
    unit: np.ndarray, values: np.ndarray, degree: int
) -> Callable[[np.ndarray], np.ndarray]:
    nearest = None if len(unit) <= _GLOBAL_ROWS else 16 * unit.shape[1]
    with warnings.catch_warnings(action="ignore"):  # The result is checked on rows left out.
        return RBFInterpolator(unit, values, nearest, kernel=_KERNELS[degree], degree=degree)


def _size(values: np.ndarray) -> float:
    return float(max(np.ptp(values), 0.05 * np.abs(values).max()))


def _resolved(spline: Spline, coarse: Spline, at: Sequence[np.ndarray], size: float) -> int:
    for order in range(DEGREE + 1):
        for axis, column in enumerate(at):
            orders = tuple(order * (other == axis) for other in range(len(at)))
            fine = spline(at, orders)
            # A derivative that is next to nothing need not agree with itself.
            floor = size * (2 / (np.ptp(column) or np.inf)) ** order
            scale = max(np.ptp(fine), np.abs(fine).max() * bool(order), floor)
            if np.abs(fine - coarse(at, orders)).max() > _AGREEMENT * scale:
                return order - 1
    return DEGREE


def gaps(rows: np.ndarray, points: np.ndarray, neighbours: int) -> np.ndarray:
    """How far points are from scattered rows, over how far the nearest row is from so many more."""
    width = np.ptp(rows, axis=0)
    tree = KDTree(rows / width)
    distance, nearest = tree.query(points / width)
    return distance / tree.query(tree.data[nearest], [min(neighbours + 1, len(rows))])[0][:, 0]
