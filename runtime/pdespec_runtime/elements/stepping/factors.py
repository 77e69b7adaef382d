"""LU factors of K + shift·M, for a real or a complex shift."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.linalg import get_lapack_funcs
from scipy.sparse.linalg import splu

from pdespec_runtime.elements.stepping.model import Matrix


class Singular(ArithmeticError):
    """The matrix is singular, or not finite."""


@dataclass(frozen=True)
class Factors:
    solve: Callable[[np.ndarray], np.ndarray]
    """For one right-hand side."""
    entries: int


def factorise(matrix: Matrix, units: np.ndarray, inner: np.ndarray | None = None) -> Factors:
    """`units` are the sizes of the unknowns, which with the rows' own decide the pivots."""
    if not matrix.shape[0]:
        return Factors(lambda b: b, 0)
    sparse = scipy.sparse.issparse(matrix)
    matrix = matrix * units[None, :]
    largest = abs(matrix).max(axis=1)
    largest = largest.toarray().ravel() if sparse else largest
    if not (np.isfinite(largest).all() and largest.all()):
        raise Singular
    matrix = matrix * (1 / largest[:, None])
    scaled = _sparse(matrix) if sparse else _dense(matrix)
    return Factors(lambda b: units * scaled.solve(b / largest), scaled.entries)


def _dense(matrix: np.ndarray) -> Factors:
    decompose, substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
    factors, pivots, fault = decompose(matrix)
    if fault:
        raise Singular
    return Factors(lambda b: substitute(factors, pivots, b)[0], matrix.size)


def _sparse(matrix: Matrix) -> Factors:
    try:
        factors = splu(
            scipy.sparse.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        raise Singular from None
    return Factors(factors.solve, factors.nnz)
