"""LU factors of K + shift·M on the free unknowns, for a real or a complex shift."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

_SWEEPS = 3
"""Of equilibration. Each halves the exponents by which rows and columns differ."""
_WORST_BLOCK = 1e7
"""The condition number of a cell's own block, beyond which eliminating it loses too many digits."""


class Singular(ArithmeticError):
    """The matrix is singular, or not finite."""


@dataclass(frozen=True)
class Factors:
    solve: Callable[[np.ndarray], np.ndarray]
    """For one right-hand side. Both vectors are whole, and the result is 0 where it is not free."""
    entries: int
    arithmetic: float = 0.0
    """The multiplications that making them took, roughly."""


def _reciprocals(largest: np.ndarray) -> np.ndarray:
    if not (np.isfinite(largest).all() and largest.all()):
        raise Singular
    return 1 / largest


def dense(matrix: np.ndarray) -> Factors:
    rows = _reciprocals(abs(matrix).max(axis=1))
    decompose, substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
    factors, pivots, fault = decompose(rows[:, None] * matrix)
    if fault:
        raise Singular
    return Factors(lambda load: substitute(factors, pivots, rows * load)[0], matrix.size)


def _sparse(matrix: csc_array) -> Factors:
    """Scaled so that no choice of units decides the pivots, which are diagonal if they can be."""
    if not (size := matrix.shape[0]):
        return Factors(lambda load: load, 0)
    sizes, counts = abs(matrix.data), np.diff(matrix.indptr)
    magnitudes = csc_array((sizes, matrix.indices, matrix.indptr), matrix.shape)
    transposed = magnitudes.T
    # The matrix's own diagonal gives most of the answer, whatever the units.
    columns = rows = 1 / np.sqrt(np.where((own := magnitudes.diagonal()) > 0, own, 1))
    for _ in range(_SWEEPS):
        rows = _reciprocals(magnitudes @ columns)
        columns = _reciprocals(transposed @ rows)
    matrix.data *= rows[matrix.indices] * columns.repeat(counts)
    try:
        factors = splu(matrix, "MMD_AT_PLUS_A", 1e-3, options={"SymmetricMode": True})
    except RuntimeError:
        raise Singular from None
    count = factors.nnz
    return Factors(lambda load: columns * factors.solve(rows * load), count, count**2 / size)


class Condensation:
    """Eliminates the unknowns inside each cell by dense blocks, and factorises what is left.

    `table` has the unknowns that meet in each cell, with −1 for none. `inner` is the mask of those
    that belong to one cell alone.
    """

    def __init__(
        self, pattern: csr_array, free: np.ndarray, table: np.ndarray, inner: np.ndarray
    ) -> None:
        self._pattern, self._free, size = pattern, free, len(free)
        table = np.where(np.append(free, False)[table], table, -1)
        is_inner = np.append(inner, False)[table]
        self._inner, outer = (_packed(table, mask) for mask in (is_inner, ~is_inner & (table >= 0)))
        self._kept = np.setdiff1d(np.flatnonzero(free), self._inner)
        numbers = np.full(size + 1, -1)
        numbers[self._kept] = np.arange(len(self._kept))
        self._outer = numbers[outer]
        slots = numbered(pattern)
        pairs = (self._inner, self._inner), (self._inner, outer), (outer, self._inner)
        self._blocks = [_looked_up(slots, *pair) for pair in pairs]
        self._rest = slots[self._kept][:, self._kept].tocsc()
        self._places = _looked_up(numbered(self._rest), self._outer, self._outer).ravel()
        self._whole: Condensation | None = None

    def factorise(self, entries: np.ndarray) -> Factors:
        """Of the matrix that has these entries in the pattern."""
        if self._whole:
            return self._whole.factorise(entries)
        padded = np.append(0, entries)
        own, right, left = (padded[block] for block in self._blocks)
        absent = np.nonzero(self._inner < 0)
        own[(*absent, absent[1])] = 1
        if (inverse := _inverses(own)) is None:
            if not np.isfinite(entries).all():
                raise Singular
            self._whole = Condensation(self._pattern, self._free, self._inner[:, :0], self._free)
            return self.factorise(entries)
        right, rest = inverse @ right, self._rest
        values = padded[rest.data] - _sums(self._places, left @ right, rest.nnz + 1)[1:]
        core = _sparse(csc_array((values, rest.indices, rest.indptr), rest.shape))
        both, count = np.concatenate([inverse, left @ inverse], axis=1), own.shape[1]
        inner, outer, kept = self._inner, self._outer, self._kept
        shifted = outer.ravel() + 1

        def solve(load: np.ndarray) -> np.ndarray:
            local = (both @ load[inner][..., None])[..., 0]
            shared = core.solve(load[kept] - _sums(shifted, local[:, count:], len(kept) + 1)[1:])
            result = np.zeros(len(load) + 1, load.dtype)
            result[kept] = shared
            if len(kept):  # An absent unknown has a column of zeros.
                local[:, :count] -= (right @ shared[outer][..., None])[..., 0]
            result[inner] = local[:, :count]
            return result[:-1]

        return Factors(solve, core.entries + both.size + right.size, core.arithmetic)


def _packed(table: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The chosen entries of each row first, and −1 after them."""
    order = np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(axis=1).max()]
    return np.take_along_axis(np.where(mask, table, -1), order, axis=1)


def numbered(matrix: csr_array | csc_array) -> csr_array | csc_array:
    """With each entry's number in its place, from 1."""
    numbers = np.arange(1, matrix.nnz + 1, dtype=matrix.indices.dtype)
    return type(matrix)((numbers, matrix.indices, matrix.indptr), matrix.shape)


def _looked_up(slots: csr_array | csc_array, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each cell's block, with 0 where there is no entry or no unknown."""
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    if not rows.size:
        return np.zeros(rows.shape, int)
    found = np.reshape(slots[rows.ravel(), columns.ravel()], rows.shape)
    return np.where((rows >= 0) & (columns >= 0), found, 0)


def _sums(places: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    result = np.zeros(size, values.dtype)
    np.add.at(result, places, values.ravel())
    return result


def _inverses(blocks: np.ndarray) -> np.ndarray | None:
    """None if any is nearly singular, as that of a first derivative alone can be."""
    if not blocks.size:
        return blocks
    sizes = abs(blocks)
    rows = 1 / sizes.max(axis=2, keepdims=True)
    columns = 1 / (sizes * rows).max(axis=1, keepdims=True)
    try:
        inverses = np.linalg.inv(blocks * rows * columns)
    except np.linalg.LinAlgError:
        return None
    if not abs(inverses).max() < _WORST_BLOCK:
        return None
    return inverses * columns.swapaxes(1, 2) * rows.swapaxes(1, 2)
