"""What a mesh must have for point and line sources."""

import numpy as np

from pdespec_compiler.plan.weak.records import Formulation, Unsupported
from pdespec_runtime.elements.mesh.grading import grade
from pdespec_runtime.elements.mesh.simplices import edges_of
from pdespec_runtime.elements.mesh.subdivision import Mesh

_RINGS = 5
"""Around a point source in a solid. Without them it looks like a layer at every wall near it."""
_ASKEW = 1e-6
"""Of an edge's length: how far from a line its ends may be."""


def graded(mesh: Mesh, form: Formulation) -> Mesh:
    points = [integral.point for integral in form.integrals if integral.point is not None]
    if mesh.dimension < 3 or not points:
        return mesh
    distances = np.linalg.norm(mesh.vertices[:, None] - np.array(points), axis=2)
    vertices = np.unique(distances.argmin(axis=0))
    base, _ = grade(mesh.base, vertices, np.full(len(vertices), _RINGS), mesh.units)
    return mesh.derive(base, mesh.layers)


def lines(mesh: Mesh, form: Formulation, cell_labels: np.ndarray) -> dict[str, np.ndarray]:
    """The edges that make up each line, by its name. Raises `Unsupported`."""
    found = {}
    for integral in form.integrals:
        if integral.line is None:
            continue
        cells = mesh.cells[np.isin(cell_labels[mesh.parents], integral.parts)]
        edges = np.unique(edges_of(cells).reshape(-1, 2), axis=0)
        ends = mesh.vertices[edges] - integral.line.point
        offsets = np.linalg.norm(np.cross(ends, integral.line.direction), axis=2).max(axis=1)
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        found[integral.line_name] = edges[offsets < _ASKEW * lengths]
        if not len(found[integral.line_name]):
            raise Unsupported("a line source does not pass through the region")
    return found
