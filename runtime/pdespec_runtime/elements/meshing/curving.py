"""Polynomial cells, given by their nodes: where they map points, and whether they fold."""

import itertools

import numpy as np

from pdespec_runtime.elements.mesh.coarse import lattice


def basis(degree: int, points: np.ndarray) -> np.ndarray:
    """Lagrange's polynomials on the lattice, at barycentric points: shape (points, nodes)."""
    counts = np.rint(lattice(points.shape[1] - 1, degree) * degree).astype(int)
    steps = np.arange(degree)
    factors = np.cumprod((degree * points[..., None] - steps) / (steps + 1), axis=-1)
    factors = np.concatenate([np.ones_like(factors[..., :1]), factors], axis=-1)
    return factors[:, np.arange(points.shape[1]), counts].prod(-1)


def jacobians(nodes: np.ndarray, degree: int, points: np.ndarray) -> np.ndarray:
    """Determinants at barycentric points, of shape (cells, points), by the complex step."""
    corners, step = np.eye(points.shape[1]), 1e-30
    slopes = [basis(degree, points + 1j * step * (c - corners[0])).imag for c in corners[1:]]
    first, second, *third = (slope / step @ nodes for slope in slopes)
    if third:
        return np.einsum("cpi,cpi->cp", np.cross(first, second), third[0])
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def reordered(nodes: np.ndarray, degree: int, orders: np.ndarray) -> np.ndarray:
    """The nodes of cells whose k-th vertex is to be the one that is now number `orders[:, k]`."""
    dimension = orders.shape[1] - 1
    counts = np.rint(lattice(dimension, degree) * degree).astype(int)
    position = {tuple(row): number for number, row in enumerate(counts.tolist())}
    result = np.empty_like(nodes)
    for order in itertools.permutations(range(dimension + 1)):
        chosen = (orders == order).all(1)
        old = [position[tuple(row)] for row in counts[:, np.argsort(order)].tolist()]
        result[chosen] = nodes[chosen][:, old]
    return result


def on_facets(
    nodes: np.ndarray, degree: int, opposite: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """Where barycentric points of a facet lie, on each cell's facet opposite a given vertex."""
    result = np.empty((len(nodes), len(points), nodes.shape[2]))
    for vertex in range(points.shape[1] + 1):
        chosen = opposite == vertex
        result[chosen] = basis(degree, np.insert(points, vertex, 0, axis=1)) @ nodes[chosen]
    return result
