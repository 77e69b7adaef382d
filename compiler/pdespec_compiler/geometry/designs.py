"""Layouts of points in the unit cube."""

import functools
from collections.abc import Callable
from typing import Literal

import numpy as np
import sympy

Layout = Literal["latin_hypercube", "grid", "sobol", "random"]

_SOBOL_BITS = 30


def _random(count: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    return rng.random((count, dimension))


def _latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    strata = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return (strata + rng.random((count, dimension))) / count


def _sobol(count: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    """A random digital shift keeps the sequence's balance and is far quicker than scrambling."""
    digits = _sobol_digits(dimension, (count - 1).bit_length())[:count]
    return ((digits ^ rng.integers(2**_SOBOL_BITS, size=dimension)) + 0.5) / 2**_SOBOL_BITS


@functools.lru_cache(maxsize=32)
def _sobol_digits(dimension: int, log_count: int) -> np.ndarray:
    from scipy.stats import qmc  # Slow to import, and `validate` never needs it.

    points = qmc.Sobol(dimension, scramble=False, bits=_SOBOL_BITS).random_base2(log_count)
    return (points * 2**_SOBOL_BITS).astype(np.int64)


SCATTERS: dict[Layout, Callable[[int, int, np.random.Generator], np.ndarray]] = {
    "random": _random,
    "latin_hypercube": _latin_hypercube,
    "sobol": _sobol,
}


def grid(count: float, dimension: int) -> np.ndarray:
    """The grid with equal sides, faces included, whose size is nearest to `count`."""
    if not dimension:
        return np.empty((1, 0))
    below = max(int(count ** (1 / dimension)), 1)
    side = min(below, below + 1, key=lambda side: abs(side**dimension - count))
    ticks = np.linspace(0, 1, side) if side > 1 else np.array([0.5])
    return ticks[np.indices([side] * dimension).reshape(dimension, -1).T]


@functools.lru_cache(maxsize=32)
def probes(count: int, dimension: int) -> np.ndarray:
    """Evenly spread points that avoid round numbers: Halton's sequence, shifted by √prime.

    SciPy has the sequence too, but importing it would double the time that `validate` takes.
    """
    points = np.empty((count if dimension else 1, dimension))
    for axis in range(dimension):
        base, values = int(sympy.prime(axis + 1)), np.zeros(1)
        while len(values) < count:
            values = (values + np.arange(base)[:, None] / (base * len(values))).ravel()
        points[:, axis] = (values[:count] + np.sqrt(base)) % 1
    points.flags.writeable = False
    return points
