"""Parts that touch only at a point or along a line, through which nothing flows.

With a vertex in common they would be joined, by an error that shrinks too slowly to be seen.
"""

from dataclasses import replace

import numpy as np

from pdespec_runtime.elements.mesh.coarse import CoarseMesh
from pdespec_runtime.elements.meshing import topology


def parted(mesh: CoarseMesh) -> CoarseMesh:
    """With a copy of a vertex for each group of its cells that facets join."""
    cells = mesh.cells
    facets, neighbours = topology.all_facets(cells)
    inner = neighbours[:, 1] >= 0
    one, other = (_corners(cells, side, facets[inner]).ravel() for side in neighbours[inner].T)
    groups = np.arange(cells.size)
    while (groups[one] != groups[other]).any():
        np.minimum.at(groups, one, groups[other])
        np.minimum.at(groups, other, groups[one])
    # On a periodic seam, cells are also joined through their twins.
    twinned = mesh.images != np.arange(len(mesh.vertices))
    groups[np.isin(cells.ravel(), [*np.nonzero(twinned)[1], *mesh.images[twinned]])] = 0
    # Copies follow one another, so every row still ascends.
    keys, numbers = np.unique(cells.ravel() * np.int64(cells.size) + groups, return_inverse=True)
    originals = keys // cells.size
    if len(originals) == len(mesh.vertices):
        return mesh
    first = originals.searchsorted(np.arange(len(mesh.vertices)))
    images = first[mesh.images[:, originals]] + np.arange(len(originals)) - first[originals]
    return replace(
        mesh,
        vertices=mesh.vertices[originals],
        cells=numbers.reshape(cells.shape),
        facets=numbers[_corners(cells, mesh.neighbours[:, 0], mesh.facets)],
        images=images,
        pins=first[mesh.pins],
    )


def _corners(cells: np.ndarray, owners: np.ndarray, facets: np.ndarray) -> np.ndarray:
    """Where, in the flattened cells, the vertices of each facet stand in a cell that it bounds."""
    places = (cells[owners, None] == facets[..., None]).argmax(axis=2)
    return owners[:, None] * cells.shape[1] + places
