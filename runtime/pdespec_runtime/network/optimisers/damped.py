"""Damped least squares through a Gram matrix, on the host or on the devices."""

import abc
import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import blas, lapack

from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.tiles import Block


class LeastSquares(abc.ABC):
    """min ‖r + Jδ‖² + μ‖δ‖². Its vectors are on the host."""

    largest: float
    """The largest diagonal entry of the Gram matrix; NaN if any entry of J is."""
    least = 1e-16
    """The part of that below which a damping is lost in rounding."""

    @abc.abstractmethod
    def factorise(self, damping: float) -> bool:
        """False if rounding leaves the damped matrix indefinite."""

    @abc.abstractmethod
    def solve(self, residual: np.ndarray) -> np.ndarray:
        """δ = −(JᵀJ + μ)⁻¹Jᵀr."""

    @abc.abstractmethod
    def divide(self, vector: np.ndarray) -> np.ndarray:
        """(JᵀJ + μ)⁻¹v."""

    @abc.abstractmethod
    def push(self, step: np.ndarray) -> np.ndarray:
        """Jδ."""

    def correction(self, step: np.ndarray, change: np.ndarray) -> np.ndarray:
        """What undoes the part of a step's change of the residual that is not linear."""
        return self.solve(change - self.push(step))

    def rank(self, probe: np.ndarray) -> float:
        """About how many singular values exceed the damping, from a vector of random signs."""
        return -float((probe * self.solve(self.push(probe))).sum())


def least_squares(blocks: Sequence[Block], devices: Devices) -> LeastSquares:
    if devices.is_host:
        return OnHost([block.on_host() for block in blocks])
    return OnDevices(blocks, devices)


class Rows:
    """A matrix J in blocks of rows, in the host's memory."""

    def __init__(self, blocks: Sequence[np.ndarray]) -> None:
        self.blocks, self._edges = blocks, np.cumsum([len(block) for block in blocks])[:-1]

    def push(self, step: np.ndarray) -> np.ndarray:
        return np.concatenate([blas.dgemv(1.0, block.T, step, trans=1) for block in self.blocks])

    def pull(self, residual: np.ndarray) -> np.ndarray:
        """Jᵀr."""
        parts = zip(self.blocks, np.split(residual, self._edges), strict=True)
        return np.sum([blas.dgemv(1.0, block.T, part) for block, part in parts], axis=0)


class OnHost(Rows, LeastSquares):
    """Takes the Gram matrix of the Jacobian's smaller side, by SciPy's BLAS.

    `syrk` does half the work of a general product, which XLA does not exploit, and NumPy's own BLAS
    would bring a second pool of threads.
    """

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
        super().__init__(blocks)
        self._factor = np.empty_like(self._gram)
        self.largest = float(self._gram.diagonal().max())

    def factorise(self, damping: float) -> bool:
        self._damping = damping
        np.copyto(self._factor, self._gram)
        np.fill_diagonal(self._factor, self._gram.diagonal() + damping)
        return bool(lapack.dpotrf(self._factor, lower=1, clean=0, overwrite_a=1)[1] == 0)

    def solve(self, residual: np.ndarray) -> np.ndarray:
        if self._dual:  # (JᵀJ + μ)⁻¹Jᵀ = Jᵀ(JJᵀ + μ)⁻¹
            return -self.pull(self._divide(residual))
        return -self._divide(self.pull(residual))

    def divide(self, vector: np.ndarray) -> np.ndarray:
        if self._dual:
            return (vector + self.solve(self.push(vector))) / self._damping
        return self._divide(vector)

    def _divide(self, vector: np.ndarray) -> np.ndarray:
        half = blas.dtrsv(self._factor, vector, lower=1)
        return blas.dtrsv(self._factor, half, lower=1, trans=1)


class OnDevices(LeastSquares):
    """Each device holds its share of the Jacobian's rows, and all hold the Gram matrix."""

    def __init__(self, blocks: Sequence[Block], devices: Devices) -> None:
        self._rows, self._devices = [block.rows for block in blocks], devices
        self._used = np.concatenate([np.arange(len(rows)) < used for rows, used in blocks])
        self._dual = self._used.sum() < self._rows[0].shape[1]
        self._gram, largest = _compiled(dual_gram if self._dual else gram, devices)(self._rows)
        self.largest = float(largest)

    def factorise(self, damping: float) -> bool:
        self._damping = damping
        self._factor, finite = self._call(factor, self._gram, vector=np.asarray(damping))
        return bool(finite)

    def solve(self, residual: np.ndarray) -> np.ndarray:
        padded, way = np.zeros(len(self._used)), dual_solve if self._dual else solve
        padded[self._used] = residual
        return -np.asarray(self._call(way, self._factor, self._rows, vector=padded), np.float64)

    def divide(self, vector: np.ndarray) -> np.ndarray:
        if self._dual:
            return (vector + self.solve(self.push(vector))) / self._damping
        return np.asarray(self._call(divide, self._factor, vector=vector), np.float64)

    def push(self, step: np.ndarray) -> np.ndarray:
        return np.asarray(self._call(push, self._rows, vector=step), np.float64)[self._used]

    def _call(self, function: Any, *arrays: Any, vector: np.ndarray) -> Any:
        placed = self._devices.place(vector.astype(self._gram.dtype))
        return _compiled(function, self._devices)(*arrays, placed)


@functools.cache
def _compiled(function: Any, devices: Devices) -> Any:
    return devices.jit(function)


def gram(blocks: Sequence[jax.Array]) -> tuple[jax.Array, jax.Array]:
    matrix = sum(block.T @ block for block in blocks)
    return jnp.asarray(matrix), jnp.where(jnp.isnan(jnp.trace(matrix)), np.nan, jnp.max(matrix))


def dual_gram(blocks: Sequence[jax.Array]) -> tuple[jax.Array, jax.Array]:
    return gram([jnp.concatenate(blocks).T])


def factor(matrix: jax.Array, damping: jax.Array) -> tuple[jax.Array, jax.Array]:
    lower = jnp.linalg.cholesky(matrix + damping * jnp.eye(len(matrix), dtype=matrix.dtype))
    return lower, jnp.isfinite(lower.diagonal()).all()


def divide(lower: jax.Array, vector: jax.Array) -> jax.Array:
    return jax.scipy.linalg.cho_solve((lower, True), vector)


def solve(lower: jax.Array, blocks: Sequence[jax.Array], residual: jax.Array) -> jax.Array:
    return divide(lower, _pull(blocks, residual))


def dual_solve(lower: jax.Array, blocks: Sequence[jax.Array], residual: jax.Array) -> jax.Array:
    return _pull(blocks, divide(lower, residual))


def _pull(blocks: Sequence[jax.Array], residual: jax.Array) -> jax.Array:
    parts = jnp.split(residual, np.cumsum([len(block) for block in blocks])[:-1])
    return jnp.asarray(sum(part @ block for part, block in zip(parts, blocks, strict=True)))


def push(blocks: Sequence[jax.Array], step: jax.Array) -> jax.Array:
    return jnp.concatenate([block @ step for block in blocks])
