"""The flat faces of a surface of triangles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdespec_compiler.geometry.simplices import vector_areas
from pdespec_compiler.geometry.surfaces import length

_FLAT = 2e-7
"""A corner this near a plane is in it, as a fraction of the coordinates: STL has seven digits."""


class Polyhedron(NamedTuple):
    corners: np.ndarray
    triangles: np.ndarray
    """Numbers of corners, anticlockwise from outside."""
    faces: np.ndarray
    """The number of the flat face that each triangle is in."""

    def outlines(self) -> Iterator[list[np.ndarray]]:
        """For each face its loops of corners, the outer one first."""
        start, end = self.triangles.ravel(), np.roll(self.triangles, -1, 1).ravel()
        owners = np.repeat(self.faces, 3)
        rim = owners != owners[_twins(self.triangles)]
        # A corner between just two faces is in the middle of a straight edge.
        needed = np.bincount(start[rim], minlength=len(self.corners)) > 2
        edges = np.flatnonzero(rim)[owners[rim].argsort(kind="stable")]
        for some in np.split(edges, np.flatnonzero(np.diff(owners[edges])) + 1):
            loops = list(_loops(dict(zip(start[some].tolist(), end[some].tolist(), strict=True))))
            points = [self.corners[k[needed[k]] if needed[k].sum() > 2 else k] for k in loops]
            yield sorted(
                points, key=lambda p: -length(np.cross(p - p[0], np.roll(p, -1, 0)).sum(0))
            )


def polyhedron(triangles: np.ndarray) -> Polyhedron:
    """Neighbours in one plane make a face, unless it would be warped, or pinched at a corner."""
    from scipy.sparse import coo_array  # Slow to import, and most specs have no measured shape.
    from scipy.sparse.csgraph import connected_components

    corners, numbers = np.unique(triangles.reshape(-1, 3), return_inverse=True, axis=0)
    numbers, count = numbers.reshape(-1, 3), len(triangles)
    areas, slack = vector_areas(triangles), _FLAT * np.abs(corners).max()
    normals, mine, other = (
        areas / length(areas)[:, None],
        np.arange(3 * count) // 3,
        _twins(numbers) // 3,
    )
    heights = np.einsum("nij,nj->ni", triangles[other] - triangles[mine, :1], normals[mine])
    level = (np.abs(heights).max(1) <= slack) & ((normals[mine] * normals[other]).sum(1) > 0.9)
    links = coo_array((np.ones(level.sum()), (mine[level], other[level])), shape=(count, count))
    faces = connected_components(links, directed=False)[1]
    totals = np.column_stack([np.bincount(faces, column) for column in areas.T])
    first = triangles[np.unique(faces, return_index=True)[1], :1]
    heights = np.einsum("nij,nj->ni", triangles - first[faces], totals[faces])
    warped = np.abs(heights).max(1) > 2 * slack * length(totals)[faces]
    rim = faces[mine] != faces[other]
    keys, uses = np.unique(
        faces[mine][rim] * np.int64(len(corners)) + numbers.ravel()[rim], return_counts=True
    )
    unsound = np.isin(faces, [*faces[warped], *(keys[uses > 1] // len(corners))])
    faces = np.where(unsound, count + np.arange(count), faces)
    return Polyhedron(corners, numbers, np.unique(faces, return_inverse=True)[1])


def _twins(triangles: np.ndarray) -> np.ndarray:
    """For each edge of each triangle, the one that runs back along it; itself if none does."""
    start, end = triangles.ravel().astype(np.int64), np.roll(triangles, -1, 1).ravel()
    keys, backs = start * (start.max() + 1) + end, end * (start.max() + 1) + start
    order = keys.argsort()
    found = order[np.searchsorted(keys, backs, sorter=order).clip(0, len(keys) - 1)]
    return np.where(keys[found] == backs, found, np.arange(len(keys)))


def _loops(following: dict[int, int]) -> Iterator[np.ndarray]:
    while following:
        loop = [next(iter(following))]
        while (after := following.pop(loop[-1], loop[0])) != loop[0]:
            loop.append(after)
        yield np.array(loop)
