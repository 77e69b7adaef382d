"""From the loose triangles of a file to a surface that is known to enclose a solid."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pdespec_compiler.geometry.mesh import Mesh
from pdespec_compiler.geometry.simplices import vector_areas
from pdespec_compiler.geometry.surfaces import GeometryError, length, spelt

_SAME = 2e-6
"""Corners this close are one, as a fraction of the surface's size: STL has about seven digits."""
_TRIED = 4096


def closed_mesh(triangles: np.ndarray, low: np.ndarray, high: np.ndarray) -> Mesh:
    """Corners that are on a face of the domain's box, but for rounding, are moved onto it."""
    corners, faces = _welded(triangles.reshape(-1, 3))
    corners = snapped(corners, low, high)
    faces = faces[(faces != np.roll(faces, 1, 1)).all(1)]
    _check_edges(corners, faces)
    triangles = corners[faces]
    areas = vector_areas(triangles)
    sizes = length(areas)
    volume = np.einsum("ni,ni->", triangles[:, 0] - corners.mean(0), areas) / 3
    if abs(volume) <= 1e-9 * sizes.sum() ** 1.5:
        raise GeometryError("the surface encloses no volume")
    mesh = Mesh(triangles[sizes > 1e-14 * sizes.max(), :: 1 if volume > 0 else -1])
    _check_sides(mesh)
    return mesh


def snapped(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    for end in (low, high):
        points = np.where(abs(points - end) <= _SAME * (high - low + abs(end)), end, points)
    return points


def _welded(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct corners, and the three of each triangle."""
    order = np.lexsort(points.T)
    new = np.append(True, np.diff(points[order], axis=0).any(1))
    corners, which = points[order[new]], np.empty(len(points), np.intp)
    which[order] = np.cumsum(new) - 1
    close = KDTree(corners).query_pairs(_SAME * np.ptp(corners, 0).max(), output_type="ndarray")
    links = coo_array((np.ones(len(close)), tuple(close.T)), shape=(len(corners),) * 2)
    groups = connected_components(links, directed=False)[1]
    return corners[np.unique(groups, return_index=True)[1]], groups[which].reshape(-1, 3)


def _check_edges(corners: np.ndarray, faces: np.ndarray) -> None:
    """Two triangles share each edge, and run along it in opposite directions."""
    start, end = faces.ravel().astype(np.int64), np.roll(faces, -1, 1).ravel().astype(np.int64)
    keys = np.minimum(start, end) * len(corners) + np.maximum(start, end)
    _, firsts, which, uses = np.unique(keys, True, True, True)
    for wrong, fault, cure in (
        (uses == 1, "is not closed: {} of its edges have one triangle", "cap its openings"),
        (uses > 2, "branches: {} of its edges have over two triangles", "remove inner faces"),
        (
            np.bincount(which, np.sign(end - start)) != 0,
            "is not oriented: at {} of its edges the two triangles face opposite ways",
            "unify its normals",
        ),
    ):
        if wrong.any():
            edge = firsts[wrong.argmax()]
            where = spelt((corners[start[edge]] + corners[end[edge]]) / 2)
            raise GeometryError(
                f"the surface {fault.format(wrong.sum())}, as at {where}; {cure} in a mesh editor"
            )


def _check_sides(mesh: Mesh) -> None:
    """Sound edges still allow shells that overlap, or one of several that is inside out."""
    triangles = mesh.triangles[:: len(mesh.triangles) // _TRIED + 1]
    areas, centres = vector_areas(triangles), triangles.mean(1)
    longest = length(triangles - np.roll(triangles, 1, 1)).max(1)
    step = 1e-4 * areas / longest[:, None]
    wrong = (mesh.windings(centres - step) != 1) | (mesh.windings(centres + step) != 0)
    wrong &= length(areas) > 1e-5 * longest**2  # The normal of a needle is mostly rounding.
    if wrong.any():
        raise GeometryError(
            f"the surface crosses itself, or a shell of it is inside out, near"
            f" {spelt(centres[wrong.argmax()])}; unite its parts in a mesh editor"
        )
