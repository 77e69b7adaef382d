"""The faces of OBJ and PLY files, given by the numbers of their vertices, cut into triangles."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from pdespec_compiler.tables.table import TableError

_MOST_CORNERS = 1000
"""Of a face that is not convex, whose cutting takes quadratic time."""


def triangulated(file: str, vertices: np.ndarray, faces: Iterable[Sequence[int]]) -> np.ndarray:
    """Shape (triangles, corners, axes). Vertices are numbered from 0."""
    by_size = defaultdict(list)
    for face in faces:
        by_size[len(face)].append(face)
    if not by_size:
        raise TableError(file, None, "the file has no faces; points alone are a `cloud`, from CSV")
    if min(by_size) < 3:
        raise TableError(file, None, f"a face has {min(by_size)} vertices, and needs at least 3")
    triangles = []
    for numbers in map(np.array, by_size.values()):
        if numbers.min() < 0 or numbers.max() >= len(vertices):
            raise TableError(file, None, f"a face names a vertex beyond the {len(vertices)} given")
        with np.errstate(all="ignore"):
            triangles += _cut(file, vertices[numbers])
    return np.vstack(triangles)


def _cut(file: str, faces: np.ndarray) -> list[np.ndarray]:
    """A fan from the first corner serves where each of its triangles faces as the whole does."""
    size = faces.shape[1]
    fans = faces[:, [(0, k, k + 1) for k in range(1, size - 1)]]
    areas = np.cross(fans[:, :, 1] - fans[:, :, 0], fans[:, :, 2] - fans[:, :, 0])
    normals = areas.sum(axis=1)
    shares = np.einsum("fti,fi->ft", areas, normals) / np.square(normals).sum(axis=1)[:, None]
    folded = (shares < 1e-9).any(axis=1)
    if folded.any() and size > _MOST_CORNERS:
        raise TableError(file, None, f"a face has {size} vertices; export the surface as triangles")
    return [fans[~folded].reshape(-1, 3, 3), *map(_ears, faces[folded], normals[folded])]


def _ears(corners: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Clips convex corners with no other corner in their triangle, one after another."""
    triangles, misses, slack = [], 0, 1e-9 * normal @ normal
    while len(corners) > 3:
        ear, others = corners[:3], corners[3:]
        sides = np.cross(normal, np.roll(ear, -1, axis=0) - ear)
        others = others[(others[:, None] != ear).any(axis=2).all(axis=1)]
        covered = (np.einsum("pki,ki->pk", others[:, None] - ear, sides) >= -slack).all(axis=1)
        is_ear = (ear[2] - ear[0]) @ sides[0] > slack and not covered.any()
        # A face that crosses itself has no ear. The check of the whole surface will name it.
        if is_ear or misses > len(corners):
            triangles.append(ear)
            corners, misses = np.delete(corners, 1, axis=0), 0 if is_ear else misses
        else:
            misses += 1
        corners = np.roll(corners, -1, axis=0)
    return np.array([*triangles, corners])
