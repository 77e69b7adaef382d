"""Which of millions of points are in a measured shape, without asking the shape about each."""

from typing import Protocol

import numpy as np

_UNKNOWN, _MIXED, _OUTSIDE, _INSIDE = range(4)
_CELLS = 2**12, 2**15, 2**18, 2**21


class Body(Protocol):
    def encloses(self, points: np.ndarray) -> np.ndarray:
        """Which points are inside: exact, but slow."""

    def is_clear(self, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        """Which boxes of one size the surface surely misses."""


class Sieve:
    """Ever finer lattices over a box, which remember the cells that lie wholly on one side."""

    def __init__(self, body: Body, low: np.ndarray, high: np.ndarray) -> None:
        self._body, self._low, self._size = body, low, high - low
        sides = (round(cells ** (1 / len(low))) for cells in _CELLS)
        self._lattices = [np.zeros([side] * len(low), np.int8) for side in sides]
        self._asked = 0

    def inside(self, points: np.ndarray) -> np.ndarray:
        self._asked += len(points)
        unit = (points - self._low) / self._size
        states = np.full(len(points), _MIXED, np.int8)
        pending = np.flatnonzero(((unit >= 0) & (unit < 1)).all(1))
        for lattice in self._lattices:
            if self._asked >= 2 * lattice.size:  # Until then, its cells cost more than they save.
                states[pending] = found = self._states(lattice, unit.take(pending, 0))
                pending = pending[found == _MIXED]
        result, mixed = states == _INSIDE, np.flatnonzero(states == _MIXED)
        result[mixed] = self._body.encloses(points[mixed])
        return result

    def _states(self, lattice: np.ndarray, unit: np.ndarray) -> np.ndarray:
        side, flat = len(lattice), lattice.reshape(-1)
        cells = (unit * side).astype(np.intp) @ (np.array(lattice.strides) // lattice.itemsize)
        new = np.unique(cells[flat[cells] == _UNKNOWN])
        corners = np.column_stack(np.unravel_index(new, lattice.shape))
        centres = self._low + self._size * (corners + 0.5) / side
        clear = self._body.is_clear(centres, self._size / (2 * side))
        flat[new] = _MIXED
        flat[new[clear]] = np.where(self._body.encloses(centres[clear]), _INSIDE, _OUTSIDE)
        return flat[cells]
