"""Damped least squares by QR, for a damping that a Gram matrix would lose in rounding."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from pdespec_runtime.network.optimisers.damped import LeastSquares, Rows

_PANEL = 64


class Orthogonal(Rows, LeastSquares):
    """Reduces J to a square upper triangle T, once. Each damping then costs a QR of T and √μ.

    A tall J is QT. A wide one is RᵀQᵀ, and T is Rᵀ with its rows and columns in reverse order.
    """

    least = 1e-26

    def __init__(self, blocks: Sequence[np.ndarray]) -> None:
        super().__init__(blocks)
        shape = sum(map(len, blocks)), blocks[0].shape[1]
        self._wide, self._side = shape[0] < shape[1], min(shape)
        whole = np.concatenate(blocks, out=np.empty(shape, order="C" if self._wide else "F"))
        tall, self._panel = whole.T if self._wide else whole, min(_PANEL, self._side)
        self.largest = float(np.einsum("ij,ij->j", tall, tall).max())
        *self._first, _ = lapack.dgeqrt(self._panel, tall, overwrite_a=1)
        square = self._first[0][: self._side]
        self._triangle = square.T[::-1, ::-1] if self._wide else square

    def factorise(self, damping: float) -> bool:
        self._damping, side = damping, self._side
        below = np.zeros((side, side), order="F")
        np.fill_diagonal(below, math.sqrt(damping))
        self._factor, *self._second, _ = lapack.dtpqrt(
            side, self._panel, self._triangle, below, overwrite_b=1
        )
        return True

    def solve(self, residual: np.ndarray) -> np.ndarray:
        top = (residual[::-1] if self._wide else self._turned(residual, "T"))[: self._side, None]
        top, *_ = lapack.dtpmqrt(self._side, *self._second, top, np.zeros_like(top), trans="T")
        step = -blas.dtrsv(self._factor, top[:, 0])
        if self._wide:
            return self._turned(np.pad(step[::-1], (0, len(self._first[0]) - self._side)), "N")
        return step

    def divide(self, vector: np.ndarray) -> np.ndarray:
        if not self._wide:
            return self._divide(vector)
        seen, unseen = np.split(self._turned(vector, "T"), [self._side])
        return self._turned(np.append(self._divide(seen[::-1])[::-1], unseen / self._damping), "N")

    def _turned(self, vector: np.ndarray, transposed: str) -> np.ndarray:
        """By Q ("N") or Qᵀ ("T")."""
        return lapack.dgemqrt(*self._first, vector[:, None], trans=transposed)[0][:, 0]

    def _divide(self, vector: np.ndarray) -> np.ndarray:
        return blas.dtrsv(self._factor, blas.dtrsv(self._factor, vector, trans=1))
