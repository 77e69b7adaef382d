"""Damped least squares through the Gram matrix of the Jacobian's smaller side.

The products use SciPy's BLAS directly: `syrk` does half the work of a general product, which XLA
does not exploit, and NumPy's own BLAS would bring a second pool of threads.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack


class DampedSystem:
    """min ‖r + Jδ‖² + μ‖δ‖², for a Jacobian given as blocks of rows."""

    def __init__(self, blocks: Sequence[np.ndarray]) -> None:
        rows, columns = sum(map(len, blocks)), blocks[0].shape[1]
        self._dual = rows < columns
        if self._dual:
            blocks = [np.concatenate(blocks)]
            self._gram = blas.dsyrk(1.0, blocks[0].T, trans=1, lower=1)
        else:
            self._gram = np.zeros((columns, columns), order="F")
            for block in blocks:
                blas.dsyrk(1.0, block.T, beta=1.0, c=self._gram, lower=1, overwrite_c=1)
        self._blocks = blocks
        self._edges = np.cumsum([len(block) for block in blocks])[:-1]
        self._factor = np.empty_like(self._gram)
        self.largest = float(self._gram.diagonal().max())
        """The largest diagonal entry of the Gram matrix; NaN if any entry of J is."""

    def factorise(self, damping: float) -> bool:
        """False if rounding leaves the damped matrix indefinite."""
        np.copyto(self._factor, self._gram)
        np.fill_diagonal(self._factor, self._gram.diagonal() + damping)
        return bool(lapack.dpotrf(self._factor, lower=1, clean=0, overwrite_a=1)[1] == 0)

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """δ = −(JᵀJ + μ)⁻¹Jᵀr = −Jᵀ(JJᵀ + μ)⁻¹r."""
        if self._dual:
            return -self.pull(self._divide(residual))
        return -self._divide(self.pull(residual))

    def push(self, step: np.ndarray) -> np.ndarray:
        """Jδ."""
        return np.concatenate([blas.dgemv(1.0, block.T, step, trans=1) for block in self._blocks])

    def pull(self, residual: np.ndarray) -> np.ndarray:
        """Jᵀr."""
        parts = zip(self._blocks, np.split(residual, self._edges), strict=True)
        return np.sum([blas.dgemv(1.0, block.T, part) for block, part in parts], axis=0)

    def _divide(self, vector: np.ndarray) -> np.ndarray:
        half = blas.dtrsv(self._factor, vector, lower=1)
        return blas.dtrsv(self._factor, half, lower=1, trans=1)
