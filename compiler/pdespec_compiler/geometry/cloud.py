"""A solid bounded by a cloud of points: a quadric at each, blended into one surface."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pdespec_compiler.geometry import simplices
from pdespec_compiler.geometry.sieve import Sieve
from pdespec_compiler.geometry.surfaces import Facet, GeometryError, Measured, length

_BLENDED = 4
_SECTORS = 12
_NEIGHBOURS = 40
_CHUNK = 16384


@dataclass(frozen=True, eq=False)
class Cloud(Measured):
    """Near point i the surface is the zero of h + g·d + d·Q·d, where d is the offset from it.

    `reconstruct` fits those. Past an open end the surface runs on, so a box can close it.
    """

    points: np.ndarray
    heights: np.ndarray
    slopes: np.ndarray
    bends: np.ndarray
    radii: np.ndarray
    """Of the neighbourhood that each quadric was fitted to."""
    trims: np.ndarray
    """Planes that cut off what is beyond them, each a row of its outward normal and its offset."""

    def __post_init__(self) -> None:
        count, width = self.points.shape
        found = self.heights.shape, self.radii.shape, self.slopes.shape, self.bends.shape
        wanted = (count,), (count,), (count, width), (count, width, width)
        if count <= _BLENDED or found != wanted or self.trims.shape[1:] != (width + 1,):
            raise GeometryError("the quadrics of a cloud do not fit its points")

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @cached_property
    def thickness(self) -> float:
        """How far the points scatter about the surface."""
        return float(6 * np.sqrt(np.mean(self.heights**2)) + 0.01 * np.median(self.radii))

    @cached_property
    def tree(self) -> Any:
        from scipy.spatial import KDTree  # Slow to import, and most specs have no measured shape.

        # Plain midpoint splits are several times quicker to search from off the surface.
        return KDTree(self.points, 32, compact_nodes=False, balanced_tree=False)

    @cached_property
    def _sieve(self) -> Sieve:
        spare = np.median(self.radii)
        return Sieve(self, self.points.min(0) - spare, self.points.max(0) + spare)

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = np.array_split(points, len(points) // _CHUNK + 1)
        distances, normals = zip(*map(self._locate, parts), strict=True)
        distance, normal = np.concatenate(distances), np.vstack(normals)
        for plane in self.trims:
            beyond = points @ plane[:-1] - plane[-1]
            normal[beyond > distance] = plane[:-1]
            distance = np.maximum(distance, beyond)
        return distance, normal

    def _locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        apart, nearest = self.tree.query(points, _BLENDED + 1)
        # A weight falls to zero as its point leaves the nearest few, so the blend is continuous.
        weights = (1 - apart[:, :-1] / apart[:, -1:] + 1e-9) ** 2
        weights /= weights.sum(1, keepdims=True)
        nearest = nearest[:, :-1]
        offsets, slopes = points[:, None] - self.points[nearest], self.slopes[nearest]
        # Beyond the points that it was fitted to, a quadric bends no further.
        bent = (
            offsets
            * (self.radii[nearest] / np.maximum(apart[:, :-1], self.radii[nearest]))[..., None]
        )
        turns = np.einsum("nkij,nkj->nki", self.bends[nearest], bent)
        values = self.heights[nearest] + np.einsum("nki,nki->nk", slopes, offsets)
        values += np.einsum("nki,nki->nk", turns, 2 * offsets - bent)
        slopes = slopes + 2 * turns
        weights /= length(slopes)
        normals = np.einsum("nk,nki->ni", weights, slopes)
        normals[:, 0] += length(normals) == 0  # Midway between two walls any direction will do.
        return np.einsum("nk,nk->n", weights, values), normals / length(normals)[:, None]

    def inside(self, points: np.ndarray) -> np.ndarray:
        return self._sieve.inside(points)

    def encloses(self, points: np.ndarray) -> np.ndarray:
        return self.distance(points) < 0

    def is_clear(self, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        distances, normals = self.locate(centres)
        return np.abs(distances) > np.abs(normals) @ half + 0.3 * length(half) + self.thickness

    def _projected(self, points: np.ndarray) -> np.ndarray:
        pending, close = np.arange(len(points)), 1e-8 * np.ptp(self.points, axis=0).max()
        for _ in range(30):
            distances, normals = self.locate(points[pending])
            points[pending] -= distances[:, None] * normals
            if not len(pending := pending[np.abs(distances) > close]):
                break
        return points

    def facets(self, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
        tiles = self._tiles()
        if (near := simplices.touching(tiles, low, high)).any():
            flat, area = simplices.chart(tiles[near])
            yield Facet(self, lambda cube: self._projected(flat(cube)), area, is_whole=True)

    def _tiles(self) -> np.ndarray:
        """Each point's Voronoi cell in its tangent plane, cut into sectors.

        Points drawn from these are uniform on the surface, however uneven the cloud is.
        """
        distances, normals = self.locate(self.points)
        centres = self.points - distances[:, None] * normals
        apart, nearest = self.tree.query(self.points, min(_NEIGHBOURS + 1, len(centres)))
        offsets = centres[nearest[:, 1:]] - centres[:, None]
        frames = tangents(normals)
        if self.dimension == 3:  # Sectors that all lay alike would all miss the same corners.
            turns = np.arange(len(frames))[:, None, None]
            frames = np.cos(turns) * frames + np.sin(turns) * frames[:, ::-1] * [[1], [-1]]
        across = np.einsum("nki,nji->nkj", offsets, frames)
        angles = 2 * np.pi * (np.arange(_SECTORS) + 0.5) / _SECTORS
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        if self.dimension == 2:
            rays = np.array([[1.0], [-1.0]])
        # A ray e meets the bisector of an offset d at |d|² / (2 d·e).
        nearness = 2 * across @ rays.T / np.maximum(length(offsets)[..., None] ** 2, 1e-300)
        furthest = np.minimum(apart[:, -1], 2 * self.radii)[:, None]
        reach = 1 / np.maximum(nearness.max(1), 1 / furthest)
        if self.dimension == 2:
            corners = np.stack([0 * rays, rays], axis=1)
        else:
            half = np.pi / _SECTORS  # A triangle is given the area of its sector of a circle.
            sides = np.tan(half) * rays[:, ::-1] * [-1, 1]
            corners = (
                np.stack([0 * rays, rays - sides, rays + sides], 1) * (half / np.tan(half)) ** 0.5
            )
        tiles = centres[:, None, None] + np.einsum(
            "ns,scj,nji->nsci", reach, corners, frames, optimize=True
        )
        return tiles[self.tree.indices].reshape(-1, self.dimension, self.dimension)


def tangents(normals: np.ndarray) -> np.ndarray:
    """For each unit normal, orthonormal rows that span its tangent plane."""
    if normals.shape[1] == 2:
        return (normals[:, ::-1] * [-1, 1])[:, None]
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(1)])
    first /= length(first)[:, None]
    return np.stack([first, np.cross(normals, first)], axis=1)
