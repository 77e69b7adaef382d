"""Which of many surfaces a point may be on, without asking each in turn."""

from collections.abc import Iterator, Sequence

import numpy as np

from pdespec_compiler.geometry.surfaces import Plane, Surface, length

_ENTRIES = 2**21
"""Of one table of distances."""
_THROUGH = 1e-6


class SurfaceIndex:
    """Planes are tested together. Any other surface is always a candidate."""

    def __init__(self, surfaces: Sequence[Surface], size: np.ndarray) -> None:
        self._normals, self._offsets = np.zeros((len(surfaces), len(size))), np.zeros(len(surfaces))
        for number, surface in enumerate(surfaces):
            if isinstance(surface, Plane):
                self._normals[number] = surface.direction / length(surface.direction * size)
                self._offsets[number] = self._normals[number] @ surface.origin

    def through(self, points: np.ndarray) -> list[int]:
        """The surfaces that may hold all of a few points."""
        gaps = np.abs(points[[0, -1]] @ self._normals.T - self._offsets)
        return np.flatnonzero((gaps < _THROUGH).all(0)).tolist()

    def near(self, points: np.ndarray, gap: float) -> Iterator[tuple[int, np.ndarray]]:
        """Surfaces in order, each with the points within a gap of it, as a fraction of the box."""
        count = _ENTRIES // max(len(points), 1) + 1
        for start in range(0, len(self._offsets), count):
            some = slice(start, start + count)
            close = np.abs(self._normals[some] @ points.T - self._offsets[some, None]) <= gap
            for row in np.flatnonzero(close.any(1)).tolist():
                yield start + row, np.flatnonzero(close[row])
