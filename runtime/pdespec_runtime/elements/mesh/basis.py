"""Orthonormal polynomials on a simplex (Dubiner's), and quadrature there.

Points are barycentric rows. The reference coordinates are all of them but the first. Modes are
ordered by degree and have mean square 1, so the first coefficient is a polynomial's mean.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from pdespec_runtime.elements.mesh.coarse import lattice

_BATCH = 2_000_000
"""Numbers in one temporary array: enough to hide Python's overhead, and only 16 MB."""


def batches(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` rows, for work that takes `width` numbers a row."""
    step = max(1, _BATCH // width)
    return (slice(start, start + step) for start in range(0, count, step))


def mode_count(dimension: int, degree: int) -> int:
    return math.comb(degree + dimension, dimension)


@functools.cache
def exponents(dimension: int, degree: int) -> np.ndarray:
    """The multi-indices up to a total degree, lowest first. Shape (modes, dimension)."""
    every = itertools.product(range(degree + 1), repeat=dimension)
    kept = sorted((n for n in every if sum(n) <= degree), key=lambda n: (sum(n), n[::-1]))
    return np.array(kept, int).reshape(len(kept), dimension)


def _jacobi(degree: int, alpha: int, x: np.ndarray, s: np.ndarray) -> list[np.ndarray]:
    """sⁿ Pₙ(x/s) for n up to `degree`, where P are Jacobi's polynomials for (alpha, 0)."""
    rows = [np.ones_like(x), ((alpha + 2) * x + alpha * s) / 2]
    for n in range(2, degree + 1):
        m = 2 * n + alpha
        scale = 2 * n * (n + alpha) * (m - 2)
        linear = ((m - 1) * m * (m - 2) / scale) * x + ((m - 1) * alpha**2 / scale) * s
        rows.append(
            linear * rows[-1] - (2 * (n + alpha - 1) * (n - 1) * m / scale) * s * s * rows[-2]
        )
    return rows[: degree + 1]


def modes(barycentric: np.ndarray, degree: int) -> np.ndarray:
    """Every mode at each point. Shape (points, modes)."""
    columns = np.ascontiguousarray(barycentric.T)
    products: dict[tuple[int, ...], np.ndarray] = {(): np.ones_like(columns[0])}
    total = columns[0]
    for k, column in enumerate(columns[1:], 1):
        x, total = column - total, column + total
        used = {sum(index) for index in products}
        factors = {m: _jacobi(degree - m, 2 * m + k - 1, x, total) for m in used}
        products = {
            (*index, n): math.sqrt((2 * (sum(index) + n) + k) / k) * factor * product
            for index, product in products.items()
            for n, factor in enumerate(factors[sum(index)])
        }
    return np.array([products[tuple(n)] for n in exponents(len(columns) - 1, degree).tolist()]).T


@functools.cache
def quadrature(dimension: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Inner points, and weights that add up to 1 and are exact up to a degree."""
    points, weights = np.ones((1, 1)), np.ones(1)
    for k in range(1, dimension + 1):
        nodes, shares = np.polynomial.legendre.leggauss((degree + k + 1) // 2)
        height = (nodes + 1) / 2
        shrunk = np.multiply.outer(1 - height, points).reshape(-1, k)
        points = np.column_stack([shrunk, np.repeat(height, len(weights))])
        weights = np.outer(k * shares / 2 * (1 - height) ** (k - 1), weights).ravel()
    return points, weights


def on_facets(points: np.ndarray) -> np.ndarray:
    """A facet's points as points of a cell, for the facet opposite each corner in turn."""
    return np.array([np.insert(points, corner, 0, axis=1) for corner in range(points.shape[1] + 1)])


@functools.cache
def projection(dimension: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points, and the matrix (points, modes) that takes values there to the nearest polynomial."""
    points, weights = quadrature(dimension, 2 * degree)
    return points, weights[:, None] * modes(points, degree)


@functools.cache
def interpolation(dimension: int, degree: int) -> np.ndarray:
    """The matrix (modes, nodes) that takes values at the `lattice` to coefficients."""
    return np.linalg.inv(modes(lattice(dimension, degree), degree))


@functools.cache
def differentiation(dimension: int, degree: int) -> np.ndarray:
    """`coefficients @ result[k]` are those of the derivative along reference coordinate k."""
    points, project = projection(dimension, degree)
    step = 1e-30  # An imaginary step differentiates a polynomial without cancellation.
    slopes = [modes(points + 1j * step * way, degree).imag / step for way in directions(dimension)]
    degrees = exponents(dimension, degree).sum(axis=1)
    return np.array([slope.T @ project for slope in slopes]) * (degrees[:, None] > degrees)


def directions(dimension: int) -> np.ndarray:
    """How the barycentric coordinates change along each reference coordinate."""
    return np.column_stack([-np.ones(dimension), np.eye(dimension)])


@functools.cache
def taylor_matrices(dimension: int, degree: int, order: int) -> np.ndarray:
    """∂ᵅ/α! for each α of `exponents(dimension, order)`, in the manner of `differentiation`."""
    if not order:
        return np.eye(mode_count(dimension, degree))[None]
    first = differentiation(dimension, degree)
    return np.array(
        [
            functools.reduce(
                np.matmul,
                (
                    np.linalg.matrix_power(matrix, n) / math.factorial(n)
                    for matrix, n in zip(first, index, strict=True)
                ),
            )
            for index in exponents(dimension, order).tolist()
        ]
    )


def expand(
    coefficients: np.ndarray, rows: np.ndarray, barycentric: np.ndarray, degree: int, order: int
) -> np.ndarray:
    """Taylor coefficients, in reference coordinates, of polynomial `rows[i]` at point i.

    `coefficients` has shape (polynomials, components, modes), and the result
    (terms, points, components).
    """
    matrices = taylor_matrices(barycentric.shape[1] - 1, degree, order)
    _, components, count = coefficients.shape
    if period := _period(rows, barycentric):
        tables = matrices @ modes(barycentric[:period], degree).T
        values = coefficients[rows[::period]].reshape(-1, count) @ tables
        values = values.reshape(len(matrices), -1, components, period).swapaxes(2, 3)
        return values.reshape(len(matrices), -1, components)
    result = np.empty((len(matrices), len(rows), components))
    for part in batches(len(rows), components * count):
        table = modes(barycentric[part], degree)
        used, which = np.unique(rows[part], return_inverse=True)
        own = coefficients[used].reshape(-1, count)
        for term, matrix in enumerate(matrices):
            derived = (own @ matrix if term else own).reshape(-1, components, count)
            result[term, part] = np.einsum("pcm,pm->pc", derived[which], table)
    return result


def _period(rows: np.ndarray, barycentric: np.ndarray) -> int:
    """If these are the same points in one cell after another, as in quadrature, how many; or 0."""
    period = int(np.argmax(rows != rows[0])) if len(rows) else 0
    if period < 2 or len(rows) % period:
        return 0
    alike = (rows.reshape(-1, period) == rows[::period, None]).all()
    return period if alike and np.array_equal(barycentric[period:], barycentric[:-period]) else 0
