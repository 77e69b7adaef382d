"""A solid bounded by triangles, as an STL file gives them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_compiler.geometry import simplices
from pdespec_compiler.geometry.sieve import Sieve
from pdespec_compiler.geometry.surfaces import Facet, GeometryError, Measured, Plane, length

_NEAR = 0.01
"""Distances are exact up to this fraction of the mesh's diagonal."""
_FLAT_SHARE = 0.005
"""With less of the area, triangles in an axis-aligned plane are just part of a curved wall."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """A closed surface, each triangle anticlockwise from outside, as `closed_mesh` makes it."""

    triangles: np.ndarray
    dimension = 3

    def __post_init__(self) -> None:
        if self.triangles.shape[1:] != (3, 3) or len(self.triangles) < 4:
            raise GeometryError("a closed surface needs at least 4 triangles")

    @cached_property
    def _tree(self) -> simplices.BoxTree:
        return simplices.BoxTree(self.triangles)

    @cached_property
    def _corners(self) -> tuple[np.ndarray, np.ndarray]:
        return self.triangles.min((0, 1)), self.triangles.max((0, 1))

    @cached_property
    def _sieve(self) -> Sieve:
        return Sieve(self, *self._corners)

    def inside(self, points: np.ndarray) -> np.ndarray:
        return self._sieve.inside(points)

    def windings(self, points: np.ndarray) -> np.ndarray:
        """How many times the surface wraps each point."""
        tops, result = points.copy(), np.zeros(len(points))
        tops[:, 2] = self._corners[1][2]
        for asked, met in self._tree.pairs(points, tops):
            np.add.at(result, asked, simplices.crossings(self.triangles[met], points[asked]))
        return result

    def encloses(self, points: np.ndarray) -> np.ndarray:
        return self.windings(points) > 0

    def is_clear(self, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        result = np.ones(len(centres), bool)
        for asked, met in self._tree.pairs(centres - half, centres + half):
            normals = simplices.vector_areas(self.triangles[met])
            heights = np.einsum("ni,ni->n", centres[asked] - self.triangles[met, 0], normals)
            result[asked[np.abs(heights) <= 1.001 * np.abs(normals) @ half]] = False
        return result

    def facets(self, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
        """Flat faces across an axis, such as the ends of a pipe, stand apart for `at: z = 0`."""
        rest = self.triangles[simplices.touching(self.triangles, low, high)]
        least = _FLAT_SHARE * length(simplices.vector_areas(rest)).sum()
        for axis in range(3):
            areas, heights = simplices.vector_areas(rest)[:, axis], rest[:, 0, axis]
            flat = np.flatnonzero(np.ptp(rest[..., axis], axis=1) <= 1e-12 * (high - low)[axis])
            keys = np.column_stack([np.round(heights / (high - low)[axis], 10), np.sign(areas)])
            _, firsts, groups = np.unique(keys[flat], True, True, axis=0)
            wanted = np.bincount(groups, np.abs(areas[flat]), len(firsts)) >= least
            wanted |= np.isin(heights[flat[firsts]], (low[axis], high[axis]))
            for group, first in zip(np.flatnonzero(wanted), flat[firsts[wanted]], strict=True):
                plane = Plane(rest[first, 0], np.eye(3)[axis] * np.sign(areas[first]) + 0)
                yield Facet(plane, *simplices.chart(rest[flat[groups == group]]), is_whole=True)
            rest = np.delete(rest, flat[wanted[groups]], axis=0)
        if len(rest):
            yield Facet(_Wall(rest), *simplices.chart(rest), is_whole=True)


class _Wall(Measured):
    """Triangles that need not close. The side of a point is that of the nearest one."""

    def __init__(self, triangles: np.ndarray) -> None:
        from scipy.spatial import KDTree  # Slow to import, and most specs have no measured shape.

        self._triangles, self._tree = triangles, simplices.BoxTree(triangles)
        self._centres = KDTree(triangles.mean(1))
        self._near = _NEAR * length(np.ptp(triangles, axis=(0, 1)))
        areas = simplices.vector_areas(triangles)
        self._normals = areas / length(areas)[:, None]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nearest = self._centres.query(points, eps=0.25)[1]
        least = simplices.distances(self._triangles[nearest], points)
        radius = np.minimum(least, self._near)[:, None]
        for asked, met in self._tree.pairs(points - radius, points + radius):
            found = simplices.distances(self._triangles[met], points[asked])
            np.minimum.at(least, asked, found)
            best = found == least[asked]
            nearest[asked[best]] = met[best]
        normals = self._normals[nearest]
        side = np.einsum("ni,ni->n", points - self._triangles[nearest, 0], normals)
        return np.copysign(least, side), normals
