"""A solid bounded by triangles, as an STL file gives them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_compiler.geometry import simplices
from pdespec_compiler.geometry.polyhedra import Polyhedron, polyhedron
from pdespec_compiler.geometry.sieve import Sieve
from pdespec_compiler.geometry.surfaces import Facet, GeometryError, Plane, length
from pdespec_compiler.geometry.walls import Wall


@dataclass(frozen=True, eq=False)
class Mesh:
    """A closed surface, each triangle anticlockwise from outside, as `closed_mesh` makes it."""

    triangles: np.ndarray
    dimension = 3
    flat_share = 0.005
    """With less of the area, triangles in an axis-aligned plane are just part of a curved wall."""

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

    @cached_property
    def curved(self) -> np.ndarray:
        """Which triangles stand for a surface that is not their own plane."""
        return np.zeros(len(self.triangles), bool)

    @cached_property
    def polyhedron(self) -> Polyhedron:
        return polyhedron(self.triangles)

    @property
    def _margin(self) -> float:
        """How far from the triangles the true surface may be."""
        return 0.0

    def inside(self, points: np.ndarray) -> np.ndarray:
        (low, high), result = self._corners, np.zeros(len(points), bool)
        near = ((points >= low - self._margin) & (points <= high + self._margin)).all(1)
        result[near] = self._sieve.inside(points[near])
        return result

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
        result, half = np.ones(len(centres), bool), half + self._margin
        for asked, met in self._tree.pairs(centres - half, centres + half):
            normals = simplices.vector_areas(self.triangles[met])
            heights = np.einsum("ni,ni->n", centres[asked] - self.triangles[met, 0], normals)
            result[asked[np.abs(heights) <= 1.001 * np.abs(normals) @ half]] = False
        return result

    def facets(self, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
        """Flat faces across an axis, such as the ends of a pipe, stand apart for `at: z = 0`."""
        left = np.flatnonzero(simplices.touching(self.triangles, low, high))
        least = self.flat_share * length(simplices.vector_areas(self.triangles[left])).sum()
        for axis in range(3):
            rest = self.triangles[left]
            areas, heights = simplices.vector_areas(rest)[:, axis], rest[:, 0, axis]
            level = np.ptp(rest[..., axis], axis=1) <= 1e-12 * (high - low)[axis]
            flat = np.flatnonzero(level & ~self.curved[left])
            keys = np.column_stack([np.round(heights / (high - low)[axis], 10), np.sign(areas)])
            _, firsts, groups = np.unique(keys[flat], True, True, axis=0)
            wanted = np.bincount(groups, np.abs(areas[flat]), len(firsts)) >= least
            wanted |= np.isin(heights[flat[firsts]], (low[axis], high[axis]))
            for group, first in zip(np.flatnonzero(wanted), flat[firsts[wanted]], strict=True):
                plane = Plane(rest[first, 0], np.eye(3)[axis] * np.sign(areas[first]) + 0)
                yield Facet(plane, *simplices.chart(rest[flat[groups == group]]), is_whole=True)
            left = np.delete(left, flat[wanted[groups]])
        if len(left):
            yield self._wall(left)

    def _wall(self, chosen: np.ndarray) -> Facet:
        triangles = self.triangles[chosen]
        return Facet(Wall(triangles), *simplices.chart(triangles), is_whole=True)
