"""LU factors of K + shift·M, for a real or a complex shift."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.linalg import get_lapack_funcs
from scipy.sparse.linalg import splu

from pdespec_runtime.elements.stepping.model import Matrix

_SWEEPS = 4
"""Of equilibration. Each halves the exponents by which rows and columns differ."""


class Singular(ArithmeticError):
    """The matrix is singular, or not finite."""


@dataclass(frozen=True)
class Factors:
    solve: Callable[[np.ndarray], np.ndarray]
    """For one right-hand side."""
    entries: int


def factorise(matrix: Matrix) -> Factors:
    if not matrix.shape[0]:
        return Factors(lambda load: load, 0)
    return (
        _sparse(scipy.sparse.csr_array(matrix)) if scipy.sparse.issparse(matrix) else _dense(matrix)
    )


def _reciprocals(largest: np.ndarray) -> np.ndarray:
    if not (np.isfinite(largest).all() and largest.all()):
        raise Singular
    return 1 / largest


def _dense(matrix: np.ndarray) -> Factors:
    rows = _reciprocals(abs(matrix).max(axis=1))
    decompose, substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
    factors, pivots, fault = decompose(rows[:, None] * matrix)
    if fault:
        raise Singular
    return Factors(lambda load: substitute(factors, pivots, rows * load)[0], matrix.size)


def _sparse(matrix: Matrix) -> Factors:
    """Scaled so that no choice of units decides the pivots, which are diagonal if they can be."""
    size, sizes = matrix.shape[0], abs(matrix.data)
    owners = np.repeat(np.arange(size), np.diff(matrix.indptr))
    rows, columns = np.ones((2, size))
    for _ in range(_SWEEPS):
        scaled = sizes * rows[owners] * columns[matrix.indices]
        rows *= np.sqrt(_reciprocals(np.bincount(owners, scaled, size)))
        columns *= np.sqrt(_reciprocals(np.bincount(matrix.indices, scaled, size)))
    matrix.data = matrix.data * rows[owners] * columns[matrix.indices]
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 1e-3, options={"SymmetricMode": True})
    except RuntimeError:
        raise Singular from None
    return Factors(lambda load: columns * factors.solve(rows * load), factors.nnz)
