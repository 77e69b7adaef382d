"""Integrals along many lines at once, each refined where its own integrand needs it."""

from collections.abc import Callable

import numpy as np

Integrand = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The values at given positions on given lines."""

_ORDER = 9
_NODES = np.cos(np.pi * np.arange(_ORDER + 1) / _ORDER) * (1 - 1e-12)
"""Chebyshev's extrema. They all but touch a panel's ends, so a jump cannot hide beside one."""
_WEIGHTS = np.linalg.solve(
    np.polynomial.legendre.legvander(_NODES, _ORDER).T, 2 * np.eye(_ORDER + 1)[0]
)
_TOLERANCE = 1e-11
"""Of a panel, over the integral of the integrand's size along its line."""
_HALVINGS = 36
_PANELS, _FEWEST = 64, 4
"""On each line at first, and at most in each later round; fewer where there are many lines."""
_BUDGET = 40_000
"""Panels in one round, over all lines."""


def line_integrals(
    integrand: Integrand, low: np.ndarray, high: np.ndarray, breaks: np.ndarray | None = None
) -> np.ndarray:
    """From `low` to `high` on each line. SciPy's `quad_vec` would split every line alike.

    `breaks` are positions between which the integrand is known to be smooth.
    """
    count = len(low)
    if count > 1 and count * max(_FEWEST, 0 if breaks is None else len(breaks)) > _BUDGET:
        half = count // 2
        return np.r_[
            line_integrals(integrand, low[:half], high[:half], breaks),
            line_integrals(lambda i, s: integrand(i + half, s), low[half:], high[half:], breaks),
        ]
    panels = int(np.clip(_BUDGET // (8 * count), _FEWEST, _PANELS))
    edges = np.linspace(low, high, panels + 1).T
    if breaks is not None:
        first, last = np.sort([low, high], axis=0)[..., None]
        edges = np.clip(np.sort(breaks), first, last)
        edges = np.c_[low, np.where((low <= high)[:, None], edges, edges[:, ::-1]), high]
    # An empty line keeps one panel, so that its integrand is looked at.
    is_panel = (edges[:, :-1] != edges[:, 1:]) | (np.arange(edges.shape[1] - 1) == 0)
    lines, left, right = np.nonzero(is_panel)[0], edges[:, :-1][is_panel], edges[:, 1:][is_panel]

    def rule(lines: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        half = (right - left)[:, None] / 2
        positions = left[:, None] + half * (1 + _NODES)
        values = integrand(lines.repeat(len(_NODES)), positions.ravel())
        return (half * values.reshape(positions.shape)) @ _WEIGHTS

    whole, total = rule(lines, left, right), np.zeros(count)
    sizes = np.bincount(lines, np.abs(whole), count)
    for _ in range(_HALVINGS):
        middle = (left + right) / 2
        parts = rule(np.tile(lines, 2), np.r_[left, middle], np.r_[middle, right]).reshape(2, -1)
        errors = np.abs(parts.sum(axis=0) - whole)
        rough = (errors > _TOLERANCE * sizes[lines]) & (_ranks(lines, -errors) < panels)
        total += np.bincount(lines[~rough], parts.sum(axis=0)[~rough], count)
        lines, whole = np.tile(lines[rough], 2), parts[:, rough].ravel()
        left, right = np.r_[left[rough], middle[rough]], np.r_[middle[rough], right[rough]]
        if not len(lines):
            break
    return total + np.bincount(lines, whole, count)


def _ranks(lines: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Each panel's place among those of its line, in the order of `keys`."""
    order, ranks = np.lexsort((keys, lines)), np.empty(len(lines), int)
    ranks[order] = np.arange(len(lines)) - np.searchsorted(lines[order], lines[order])
    return ranks
