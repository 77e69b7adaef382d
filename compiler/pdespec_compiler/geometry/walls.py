"""Walls made of many segments or triangles, which need not close."""

import numpy as np

from pdespec_compiler.geometry import simplices
from pdespec_compiler.geometry.surfaces import Measured, length

_NEAR = 0.01
"""Distances are exact up to this fraction of the wall's diagonal."""


class Wall(Measured):
    """The side of a point is that of the nearest simplex."""

    def __init__(self, parts: np.ndarray) -> None:
        from scipy.spatial import KDTree  # Slow to import, and most specs have no measured shape.

        self._parts, self._tree = parts, simplices.BoxTree(parts)
        self._centres = KDTree(parts.mean(1))
        self._near = _NEAR * length(np.ptp(parts, axis=(0, 1)))
        areas = simplices.vector_areas(parts)
        self._normals = areas / length(areas)[:, None]

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of the nearest simplex, and the signed distance from it."""
        nearest = self._centres.query(points, eps=0.25)[1]
        least = simplices.distances(self._parts[nearest], points)
        radius = np.minimum(least, self._near)[:, None]
        for asked, met in self._tree.pairs(points - radius, points + radius):
            found = simplices.distances(self._parts[met], points[asked])
            np.minimum.at(least, asked, found)
            best = found == least[asked]
            nearest[asked[best]] = met[best]
        side = np.einsum("ni,ni->n", points - self._parts[nearest, 0], self._normals[nearest])
        return nearest, np.copysign(least, side)

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nearest, distances = self._nearest(points)
        return distances, self._normals[nearest]


def sags(triangles: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """How far a surface with these normals at the corners rises over the middle of each edge."""
    sides, turns = triangles - np.roll(triangles, 1, 1), normals - np.roll(normals, 1, 1)
    return np.einsum("nij,nij->ni", sides, turns) / 8


class SmoothWall(Wall):
    """A smooth surface known by its normals at the corners of triangles: a quadric over each."""

    def __init__(self, triangles: np.ndarray, normals: np.ndarray) -> None:
        super().__init__(triangles)
        self._corner_normals, self._sags = normals, sags(triangles, normals)
        self._doubt = np.abs(self._sags).max(1)
        self.reach = 1.5 * float(self._doubt.max())
        """The surface is nowhere further from the triangles."""

    def _over(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """The nearest triangle, the distance from it, and the surface's height and normal there."""
        nearest, distances = self._nearest(points)
        arms = self._parts[nearest] - points[:, None]
        shares = (
            np.cross(np.roll(arms, -1, 1), np.roll(arms, -2, 1)) @ self._normals[nearest, :, None]
        )
        shares = np.maximum(shares[..., 0], 1e-300)
        shares /= shares.sum(1, keepdims=True)
        heights = 4 * (self._sags[nearest] * shares * np.roll(shares, 1, 1)).sum(1)
        normals = np.einsum("ni,nij->nj", shares, self._corner_normals[nearest])
        return nearest, distances, heights, normals / length(normals)[:, None]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point counts as on the surface if it is no further off than the triangles are."""
        nearest, distances, heights, normals = self._over(points)
        gaps = distances - heights
        return np.where(np.abs(gaps) <= self._doubt[nearest], 0, gaps), normals

    def lift(self, points: np.ndarray) -> np.ndarray:
        """Points of the triangles, moved onto the surface."""
        nearest, _, heights, _ = self._over(points)
        return points + heights[:, None] * self._normals[nearest]

    def slivers(self, points: np.ndarray) -> np.ndarray:
        """1 for a point above the triangles but below the surface, −1 for the reverse, else 0."""
        result = np.zeros(len(points))
        for asked, _ in self._tree.pairs(points - self.reach, points + self.reach):
            _, distances, heights, _ = self._over(points[close := np.unique(asked)])
            result[close] = np.sign(heights) * (distances * (heights - distances) > 0)
        return result
