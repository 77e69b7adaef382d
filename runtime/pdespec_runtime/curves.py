"""A costly, piecewise smooth function of one variable at very many positions, from fewer."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

Function = Callable[[np.ndarray], np.ndarray]
"""From positions to values, with a row for each."""

_DEGREES = (16, 32, 64)
"""Each one's Chebyshev points hold those of the one before."""
_TOLERANCE = 1e-10
"""Of the last coefficients, over the largest value between two breaks."""


def interpolated(function: Function, positions: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Its values, to `_TOLERANCE`. It may jump at `breaks`, and has no narrow peak between two."""
    breaks = np.sort(breaks)
    # A position on a break is in a group of its own.
    groups = np.searchsorted(breaks, positions) + np.searchsorted(breaks, positions, "right")
    order = np.lexsort((positions, groups))
    parts = np.split(positions[order], np.flatnonzero(np.diff(groups[order])) + 1)
    return np.concatenate([_smooth(function, part) for part in parts])[np.argsort(order)]


def _smooth(function: Function, positions: np.ndarray) -> np.ndarray:
    """They ascend. A kink is closed in on by halving."""
    low, high = positions[[0, -1]]
    values = np.empty((0, 0))
    for degree in _DEGREES:
        if len(positions) < 2 * degree or low == high:
            return function(positions)
        nodes = chebyshev.chebpts2(degree + 1)
        at = np.clip(low + (high - low) * (nodes + 1) / 2, low, high)
        if len(values):
            values = np.insert(values, np.arange(1, len(values)), function(at[1::2]), axis=0)
        else:
            values = function(at)
        if not np.isfinite(values).all():
            return function(positions)
        series = np.linalg.solve(chebyshev.chebvander(nodes, degree), values)
        if (np.abs(series[-3:]) <= _TOLERANCE * np.abs(values).max(axis=0)).all():
            return chebyshev.chebval(2 * (positions - low) / (high - low) - 1, series).T
    return np.concatenate([_smooth(function, half) for half in np.array_split(positions, 2)])
