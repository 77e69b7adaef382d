"""The chain rule to any order: derivatives in a cell's reference coordinates become true ones.

A series is an array whose first axis runs over `basis.exponents(dimension, order)`.
"""

import functools
import itertools

import numpy as np

from pdespec_runtime.elements.mesh.basis import exponents


@functools.cache
def terms(dimension: int, order: int) -> dict[tuple[int, ...], int]:
    """The place of each multi-index in a series."""
    return {tuple(n): place for place, n in enumerate(exponents(dimension, order).tolist())}


@functools.cache
def _products(dimension: int, order: int) -> list[tuple[int, int, int]]:
    """The terms of two series without constants, and the term that their product adds to."""
    places = terms(dimension, order)
    return [
        (places[a], places[b], places[total])
        for a in places
        for b in places
        if any(a) and any(b) and (total := tuple(np.add(a, b).tolist())) in places
    ]


def monomials(step: np.ndarray, order: int) -> np.ndarray:
    """Every power of a vector of series, shape (terms, points, dimension), without constants.

    The result has shape (powers, terms, points).
    """
    count, points, dimension = step.shape
    places = terms(dimension, order)
    result = np.zeros((count, count, points))
    result[0, 0] = 1
    for index, place in list(places.items())[1:]:
        axis = int(np.flatnonzero(index)[0])
        lower = places[tuple(n - (k == axis) for k, n in enumerate(index))]
        if not lower:
            result[place] = step[..., axis]
            continue
        for a, b, total in _products(dimension, order):
            result[place, total] += result[lower, a] * step[b, :, axis]
    return result


def cofactors(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of many small matrices, whose rows and columns are the first two axes, and the determinants.

    LAPACK takes ten times as long, one matrix at a time.
    """
    if len(matrix) == 1:
        result = np.ones_like(matrix)
    elif len(matrix) == 2:
        result = np.array([[matrix[1, 1], -matrix[1, 0]], [-matrix[0, 1], matrix[0, 0]]])
    else:
        turns = [(1, 2), (2, 0), (0, 1)]
        result = np.empty(matrix.shape)
        for (row, (a, b)), (column, (c, d)) in itertools.product(enumerate(turns), repeat=2):
            result[row, column] = matrix[a, c] * matrix[b, d] - matrix[a, d] * matrix[b, c]
    return result, (matrix[0] * result[0]).sum(axis=0)


def chain_rule(chart: np.ndarray, order: int) -> np.ndarray:
    """From the series of position in reference coordinates, shape (terms, points, dimension),
    the matrices (reference terms, true terms, points) that convert any other series."""
    dimension = chart.shape[2]
    linear, higher = slice(1, dimension + 1), slice(dimension + 1, None)
    minors, determinants = cofactors(chart[linear].swapaxes(1, 2))
    inverse = (minors / determinants).T
    step = np.zeros_like(chart)
    step[linear] = inverse.swapaxes(0, 1)
    # δξ = J⁻¹(δx − N(δξ)), where N is the map's nonlinear part, gains an order each time.
    for _ in range(order - 1 if chart[higher].any() else 0):
        bend = np.einsum("atp,apx->tpx", monomials(step, order)[higher, higher], chart[higher])
        step[higher] = -np.einsum("tpx,pxk->tpk", bend, inverse)
    return monomials(step, order)
