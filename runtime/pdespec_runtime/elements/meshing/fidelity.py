"""How closely a mesh follows its drawing, judged by the drawing's own formulas."""

from collections.abc import Iterator

import numpy as np

from pdespec_compiler.geometry import Box, GeometryError, Mesh
from pdespec_compiler.geometry.cuts import Contour, HalfSpace, Quadric
from pdespec_compiler.geometry.ovals import Oval
from pdespec_compiler.geometry.solid import TOLERANCE
from pdespec_compiler.geometry.surfaces import length, spelt
from pdespec_runtime.elements.mesh.coarse import CoarseMesh, lattice
from pdespec_runtime.elements.meshing import curving, topology
from pdespec_runtime.elements.meshing.drawing import Drawing

_BEYOND = 1e-4
"""The step out of a cell that must leave the region, as a fraction of the cell's size."""


def centres(mesh: CoarseMesh) -> np.ndarray:
    """Where each cell maps its centroid."""
    result = mesh.vertices[mesh.cells].mean(1)
    result[mesh.curved] = (curving.basis(mesh.degree, lattice(mesh.dimension, 0)) @ mesh.nodes)[
        :, 0
    ]
    return result


def on_facets(mesh: CoarseMesh, points: np.ndarray) -> np.ndarray:
    """Where barycentric points lie on each facet: shape (facets, points, dimension)."""
    result, cells = points @ mesh.vertices[mesh.facets], mesh.neighbours[:, 0]
    curved = np.isin(cells, mesh.curved)
    shared = (mesh.cells[cells, :, None] == mesh.facets[:, None]).any(2)
    nodes = mesh.nodes[mesh.curved.searchsorted(cells[curved])]
    result[curved] = curving.on_facets(nodes, mesh.degree, shared[curved].argmin(1), points)
    return result


def gaps(drawing: Drawing, mesh: CoarseMesh) -> np.ndarray:
    """How far each facet strays from the drawing's surfaces, over the size of the region."""
    result, curved = np.zeros(len(mesh.facets)), np.isin(mesh.neighbours[:, 0], mesh.curved)
    if curved.any():
        # Between the nodes, where an interpolant is worst.
        points = on_facets(mesh, lattice(mesh.dimension - 1, 2 * mesh.degree + 1))[curved]
        least = np.full(len(points), np.inf)
        for distances in _distances(drawing, points):
            least = np.fmin(least, np.abs(distances).reshape(len(points), -1).max(1))
        result[curved] = least
    return result / np.ptp(mesh.vertices, axis=0).max()


def deviation(gaps: np.ndarray) -> float:
    """Of a whole mesh: the root mean square over its bent facets, or a tenth of the worst."""
    bent = gaps[gaps > 1e-4 * gaps.max(initial=0)]
    return float(max(np.sqrt(np.mean(bent**2)), bent.max() / 10)) if len(bent) else 0.0


def settled(drawing: Drawing, point: np.ndarray) -> np.ndarray:
    """A point moved onto all the surfaces that it is on but for rounding, by Newton's method."""
    size = drawing.high - drawing.low
    steps = 1e-7 * size * np.eye(len(size) + 1, len(size), -1)
    for _ in range(2):
        values = np.array(
            [found.ravel() for found in _distances(drawing, (point + steps)[:, None])]
        )
        slopes = (values[:, 1:] - values[:, :1]) / 1e-7
        close = np.abs(values[:, 0]) < TOLERANCE * length(slopes)
        move = np.linalg.pinv(slopes[close], 1e-4) @ values[close, 0]
        point = point - size * move * (length(move) < 3 * TOLERANCE)
    return point


def _distances(drawing: Drawing, on: np.ndarray) -> Iterator[np.ndarray]:
    """From points of facets to each surface in turn."""
    low, high, points = drawing.low, drawing.high, on.reshape(-1, drawing.dimension)
    for cut in (Box(low.tolist(), high.tolist()), *drawing.cuts):
        if isinstance(cut, HalfSpace):
            yield points @ cut.direction - cut.offset
        elif isinstance(cut, Quadric):
            yield Oval(cut.center, cut.radii, cut.frame).distance(points)
        elif isinstance(cut, Contour):
            with np.errstate(all="ignore"):
                yield cut.values(points) / length(cut.slopes(points, low, high))
        elif isinstance(cut, Mesh):  # For a flat wall, each facet's own plane will do.
            offsets = on - on[:, :1]
            yield offsets @ np.linalg.svd(offsets, full_matrices=False)[2][:, -1, :, None]
        else:
            yield from (facet.surface.distance(points) for facet in cut.facets(low, high))


def check(drawing: Drawing, mesh: CoarseMesh, inside: np.ndarray) -> None:
    """OpenCascade's unions and cuts can fail in silence, and then the mesh is of another region."""
    if drawing.has_cad:  # Its triangles are rougher than the mesh.
        return
    middle = centres(mesh)
    astray = ~drawing.inside(middle) | (topology.sides(drawing.interfaces, middle) != inside).any(1)
    walls = on_facets(mesh, lattice(mesh.dimension - 1, 0))[:, 0]
    arms = walls - middle[mesh.neighbours[:, 0]]
    doubt = 100 * mesh.deviation * np.ptp(mesh.vertices, axis=0).max()
    beyond = walls + arms * np.maximum(_BEYOND, doubt / length(arms))[:, None]
    covered = drawing.inside(beyond) & (mesh.neighbours[:, 1] < 0)
    covered &= (np.bincount(mesh.faces, covered) > np.bincount(mesh.faces) / 2)[mesh.faces]
    for point in (*middle[astray][:1], *walls[covered][:1]):
        raise GeometryError(
            f"OpenCascade could not join its walls and interfaces near {spelt(point)}; if two of"
            " them touch, part them or let them overlap"
        )
