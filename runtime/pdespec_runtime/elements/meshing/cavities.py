"""New vertices among straight tetrahedra: a cavity is emptied, and its facets joined to the vertex.

The cavity grows through its worst facet for as long as it can, and the best stage is kept
(Klingner and Shewchuk, 2007).
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdespec_compiler.geometry.surfaces import length

Simplex = tuple[int, ...]

_MOST_CELLS = 80
_DEPTHS = 0.3, 0.5, 0.8, 1.2, 1.7
"""Where a vertex may go below a wall, in widths of the cell that it replaces."""
_LEAST_SHAPE, _LEAST_FOR_PIN = 0.04, 1e-5
"""Six times a new cell's volume over its width cubed, which is 0.71 at best."""


class Cavity(NamedTuple):
    shape: float
    """Of the worst cell that would fill it."""
    point: list[float]
    cells: list[Simplex]
    facets: list[Simplex]


class Tetrahedra:
    """Each simplex is its ascending vertices."""

    def __init__(
        self, vertices: np.ndarray, cells: np.ndarray, parts: np.ndarray, walls: np.ndarray
    ) -> None:
        self.vertices: list[list[float]] = vertices.tolist()
        self.parts: dict[Simplex, int] = {}
        self._beside: dict[Simplex, list[Simplex]] = defaultdict(list)
        self._walls = set(map(tuple, np.sort(walls).tolist()))
        self._walls_at: dict[int, list[Simplex]] = defaultdict(list)
        self._pinned: set[int] = set()
        for wall in self._walls:
            for vertex in wall:
                self._walls_at[vertex].append(wall)
        for cell, part in zip(np.sort(cells).tolist(), parts.tolist(), strict=True):
            self._add(tuple(cell), part)

    def pin(self, point: np.ndarray, slack: float) -> bool:
        """Makes a point a vertex for good, if sound cells allow it."""
        cells, vertices = np.array(list(self.parts)), np.array(self.vertices)
        gaps = length(vertices[cells] - point)
        if gaps.min() <= slack:
            self._pinned.add(int(cells.flat[gaps.argmin()]))
            return True
        corners = vertices[cells]
        sides = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        weights = (np.linalg.pinv(sides) @ (point - corners[:, 0])[..., None])[..., 0]
        cell = tuple(cells[np.minimum(weights.min(1), 1 - weights.sum(1)).argmax()].tolist())
        if (cavity := self._cavity(cell, point.tolist())).shape < _LEAST_FOR_PIN:
            return False
        self._pinned.add(self._fill(cavity))
        return True

    def thicken(self, cell: Simplex) -> None:
        """Replaces a cell that hugs a curved wall, and so folds, by cells that reach inward."""
        if cell not in self.parts:
            return
        corners, inward = np.array([self.vertices[v] for v in cell]), np.zeros(3)
        for wall in {wall for vertex in cell for wall in self._walls_at[vertex]}:
            for other in self._beside[wall] if len(set(wall) & set(cell)) > 1 else ():
                if self.parts[other] == self.parts[cell]:
                    first, second, third = (np.array(self.vertices[v]) for v in wall)
                    normal = np.cross(second - first, third - first)
                    inward += normal * np.sign(self._volume(wall, self._apex(other, wall)))
        if inward.any():
            step = inward / length(inward) * length(corners[:, None] - corners).max()
            points = (corners.mean(0) + depth * step for depth in _DEPTHS)
            best = max(self._cavity(cell, point.tolist()) for point in points)
            if best.shape >= _LEAST_SHAPE:
                self._fill(best)

    def _cavity(self, cell: Simplex, point: list[float]) -> Cavity:
        cells: list[Simplex] = []
        shapes: dict[Simplex, float] = {}
        best = Cavity(-math.inf, point, [], [])
        while len(cells) < _MOST_CELLS:
            cells.append(cell)
            for facet in _facets(cell):
                if shapes.pop(facet, None) is None:
                    shapes[facet] = self._shape(facet, cell, point)
            worst = min(shapes, key=shapes.__getitem__)
            if not all(any(v in facet for facet in shapes) for v in self._pinned & set(cell)):
                break
            if shapes[worst] > best.shape:
                best = Cavity(shapes[worst], point, cells.copy(), list(shapes))
            if worst in self._walls:
                break
            cell = next(other for other in self._beside[worst] if other not in cells)
        return best

    def _fill(self, cavity: Cavity) -> int:
        part, new = self.parts[cavity.cells[0]], len(self.vertices)
        self.vertices.append(cavity.point)
        for cell in cavity.cells:
            del self.parts[cell]
            for facet in _facets(cell):
                self._beside[facet].remove(cell)
        for facet in cavity.facets:
            self._add((*facet, new), part)
        return new

    def _add(self, cell: Simplex, part: int) -> None:
        self.parts[cell] = part
        for facet in _facets(cell):
            self._beside[facet].append(cell)

    def _apex(self, cell: Simplex, facet: Simplex) -> list[float]:
        return self.vertices[sum(cell) - sum(facet)]

    def _shape(self, facet: Simplex, cell: Simplex, point: list[float]) -> float:
        """Of the cell from a facet to a point; negative if that is not on the old cell's side."""
        corners = [point, *(self.vertices[vertex] for vertex in facet)]
        width = max(itertools.starmap(math.dist, itertools.combinations(corners, 2)))
        side = math.copysign(1, self._volume(facet, self._apex(cell, facet)))
        return side * self._volume(facet, point) / width**3

    def _volume(self, facet: Simplex, point: list[float]) -> float:
        """Six times the signed volume. On so few numbers NumPy is slower."""
        x, y, z = point
        (a, b, c), (d, e, f), (g, h, i) = (
            (x - u, y - v, z - w) for u, v, w in map(self.vertices.__getitem__, facet)
        )
        return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)


def _facets(cell: Simplex) -> Iterator[Simplex]:
    return itertools.combinations(cell, 3)
