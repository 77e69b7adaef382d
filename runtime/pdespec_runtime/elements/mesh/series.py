"""The chain rule to any order: derivatives in a cell's reference coordinates become true ones.

A series is an array whose first axis runs over `basis.exponents(dimension, order)`.
"""

import functools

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


def chain_rule(chart: np.ndarray, order: int) -> np.ndarray:
    """From the series of position in reference coordinates, shape (terms, points, dimension),
    the matrices (reference terms, true terms, points) that convert any other series."""
    dimension = chart.shape[2]
    linear, higher = slice(1, dimension + 1), slice(dimension + 1, None)
    inverse = np.linalg.inv(chart[linear].transpose(1, 0, 2))
    step = np.zeros_like(chart)
    step[linear] = inverse.transpose(1, 0, 2)
    # δξ = J⁻¹(δx − N(δξ)), where N is the map's nonlinear part, gains an order each time.
    for _ in range(order - 1 if chart[higher].any() else 0):
        bend = np.einsum("atp,apx->tpx", monomials(step, order)[higher, higher], chart[higher])
        step[higher] = -np.einsum("tpx,pxk->tpk", bend, inverse)
    return monomials(step, order)
