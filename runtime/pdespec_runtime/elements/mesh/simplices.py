"""Conforming simplices, and their refinement by splitting edges."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Simplices:
    """A subdivision of a coarse mesh, in straight coordinates: as if no cell were curved."""

    vertices: np.ndarray
    """Shape (vertices, dimension). The coarse ones come first."""
    cells: np.ndarray
    """Each row ascends."""
    parents: np.ndarray
    """The coarse cell of each cell."""
    facets: np.ndarray
    """Those on the boundary and on interfaces. Each row ascends."""
    facet_parents: np.ndarray
    images: np.ndarray
    """As in the coarse mesh: each vertex's twin across each periodic seam."""

    @property
    def dimension(self) -> int:
        return self.vertices.shape[1]

    @functools.cached_property
    def representatives(self) -> np.ndarray:
        """For each vertex, the one that stands for it and all its periodic twins."""
        return functools.reduce(
            lambda v, image: image[v], self.images, np.arange(len(self.vertices))
        )

    @property
    def volumes(self) -> np.ndarray:
        spans = self.vertices[self.cells[:, 1:]] - self.vertices[self.cells[:, :1]]
        return np.abs(np.linalg.det(spans)) / math.factorial(self.dimension)

    def keys(self, rows: np.ndarray) -> np.ndarray:
        """One integer for each ascending row of vertices."""
        return rows @ len(self.vertices) ** np.arange(rows.shape[-1])[::-1]

    def distinct(self, edges: np.ndarray) -> np.ndarray:
        """Each edge once, in the order of their keys."""
        return np.column_stack(np.divmod(np.unique(self.keys(edges)), len(self.vertices)))


def edges_of(rows: np.ndarray) -> np.ndarray:
    """The ends of the edges of simplices. Shape (simplices, edges, 2)."""
    return rows[:, _pairs(rows.shape[1])]


def _pairs(corners: int) -> np.ndarray:
    return np.array(list(itertools.combinations(range(corners), 2)), int).reshape(-1, 2)


def find(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted key is among ascending keys, or −1."""
    if not len(keys):
        return np.full(wanted.shape, -1)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


def greatest(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The greatest value in each group, or 0. Values are broadcast against the groups."""
    result = np.zeros(count)
    np.maximum.at(result, groups.ravel(), np.broadcast_to(values, groups.shape).ravel())
    return result


def _ranks(mesh: Simplices, edges: np.ndarray, units: np.ndarray) -> np.ndarray:
    """The order of edges by length. Only twins across a periodic seam tie."""
    for image in mesh.images:
        edges = np.where((image[edges] != edges).all(axis=1)[:, None], image[edges], edges)
    keys, first, which = np.unique(
        mesh.keys(np.sort(edges, axis=1)), return_index=True, return_inverse=True
    )
    spans = np.diff(mesh.vertices[edges[first]], axis=1)[:, 0] / units
    ranks = np.empty(len(keys), int)
    ranks[np.argsort(np.square(spans).sum(axis=1), kind="stable")] = np.arange(len(keys))
    return ranks[which]


def split(
    mesh: Simplices, edges: np.ndarray, fractions: np.ndarray | float, units: np.ndarray
) -> tuple[Simplices, np.ndarray]:
    """Split edges in all simplices that share them. Also gives the old cell of each new one.

    `edges` are as `Simplices.distinct` gives them, and include their periodic twins. Each is cut
    at its fraction of the way from its first end. Longer edges, in `units` of each axis, are cut
    first, so neighbours divide a common face alike.
    """
    count, keys, ranks = len(mesh.vertices), mesh.keys(edges), _ranks(mesh, edges, units)
    start, end = mesh.vertices[edges.T]
    added = start + np.reshape(fractions, (-1, 1)) * (end - start)
    touched = np.zeros(count + len(edges), bool)
    touched[edges] = True

    def divide(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        origins, pairs = np.arange(len(rows)), _pairs(rows.shape[1])
        finished = []
        while True:
            near = np.flatnonzero(touched[rows].sum(axis=1) > 1)
            ends = edges_of(rows[near])
            cuts = np.where(ends[..., 1] < count, find(keys, mesh.keys(ends)), -1)
            is_cut = (cuts >= 0).any(axis=1)
            near, cuts = near[is_cut], cuts[is_cut]
            finished.append((np.delete(rows, near, axis=0), np.delete(origins, near)))
            if not len(near):
                rows, origins = map(np.concatenate, zip(*finished, strict=True))
                return rows, origins
            each, local = np.arange(len(near)), np.where(cuts >= 0, ranks[cuts], -1).argmax(axis=1)
            halves = np.array([rows[near], rows[near]])
            for half, corner in zip(halves, pairs[local].T, strict=True):
                half[each, corner] = count + cuts[each, local]
            rows, origins = np.sort(halves.reshape(-1, rows.shape[1])), np.tile(origins[near], 2)

    images = np.empty((len(mesh.images), len(edges)), int)
    for new, image in zip(images, mesh.images, strict=True):
        twins = find(keys, mesh.keys(np.sort(image[edges], axis=1)))
        new[:] = count + np.where((image[edges] != edges).all(axis=1), twins, np.arange(len(edges)))
    (cells, origins), (facets, sources) = divide(mesh.cells), divide(mesh.facets)
    return Simplices(
        np.vstack([mesh.vertices, added]),
        cells,
        mesh.parents[origins],
        facets,
        mesh.facet_parents[sources],
        np.hstack([mesh.images, images]),
    ), origins


def bisect(mesh: Simplices, chosen: np.ndarray, units: np.ndarray) -> tuple[Simplices, np.ndarray]:
    """Halve the longest edge of chosen cells. Also gives the old cell of each new one.

    A cell that has any edge halved has its longest halved first, which keeps angles from closing.
    """
    keys, numbers = np.unique(mesh.keys(edges_of(mesh.cells)), return_inverse=True)
    edges = np.column_stack(np.divmod(keys, len(mesh.vertices)))
    ranks = _ranks(mesh, edges, units)
    own = ranks[numbers].reshape(len(mesh.cells), -1)
    longest, marked = own.max(axis=1), np.zeros(len(edges), bool)
    while not marked[longest[chosen]].all():
        marked[longest[chosen]] = True
        chosen = marked[own].any(axis=1)
    return split(mesh, edges[marked[ranks]], 0.5, units)
