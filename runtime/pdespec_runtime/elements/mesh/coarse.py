"""The first mesh of a region. It fixes the geometry; every later mesh subdivides its cells."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

ERROR_PER_DEVIATION = 3.0
"""The error that curved walls leave at every degree, over their distance from the true ones."""


class MeshingError(Exception):
    """The region cannot be meshed. The text gives the cause and a way forward."""


@functools.cache
def lattice(dimension: int, degree: int) -> np.ndarray:
    """The equally spaced nodes of a simplex, as barycentric rows. Degree 0 has the centroid."""
    if degree == 0:
        return np.full((1, dimension + 1), 1 / (dimension + 1))
    counts = [c for c in itertools.product(range(degree + 1), repeat=dimension) if sum(c) <= degree]
    return np.array([(degree - sum(c), *c) for c in counts]) / degree


@dataclass(frozen=True, eq=False)
class CoarseMesh:
    """Conforming simplices in one to three dimensions, in the spec's units."""

    vertices: np.ndarray
    """Shape (vertices, dimension)."""
    cells: np.ndarray
    """Shape (cells, dimension + 1). Each row ascends."""
    facets: np.ndarray
    """Shape (facets, dimension): those on the boundary and on interfaces, but not on a periodic
    seam. Each row ascends."""
    neighbours: np.ndarray
    """Shape (facets, 2): the cell that a facet's normal points out of, and the one that it points
    into, or −1 on the boundary."""
    faces: np.ndarray
    """For each facet, the number of the smooth piece of boundary or interface that it lies in. No
    condition or material changes within a face, and the normals of its facets agree."""
    images: np.ndarray
    """Shape (periodic axes, vertices): for a vertex at the high end of that axis, its twin at the
    low end, and for any other itself. The cells match across a seam, and at least three lie along
    each period."""
    pins: np.ndarray
    """The vertices at the points that the outline asked for, in its order."""
    curved: np.ndarray
    """The cells that are not straight."""
    nodes: np.ndarray
    """Shape (curved cells, nodes, dimension): where the nodes of `lattice(dimension, degree)`
    truly lie."""
    degree: int
    deviation: float = 0.0
    """How far the curved walls typically lie from the true ones, over the size of the region."""

    @property
    def dimension(self) -> int:
        return self.vertices.shape[1]
