"""Geometric grading: layers of cells that thin out towards a wall, a ridge or a point."""

from typing import NamedTuple

import numpy as np

from pdespec_runtime.elements.mesh.coarse import CoarseMesh
from pdespec_runtime.elements.mesh.simplices import Simplices, edges_of, find, split

WALL, RIDGE, POINT = range(3)


class Feature(NamedTuple):
    """A face, the ridge where two faces meet, or a coarse vertex. They are graded in this order."""

    kind: int
    first: int
    second: int
    """The other face of a ridge. A wall or a point repeats its own number."""

    def holds(self, coarse: CoarseMesh, mesh: Simplices) -> np.ndarray:
        """Which vertices lie on the feature or on a periodic twin of it."""
        twins, faces = mesh.representatives, coarse.faces[mesh.facet_parents]
        if self.kind == POINT:
            return twins == twins[self.first]
        on = np.zeros((2, len(twins)), bool)
        for row, face in zip(on, (self.first, self.second), strict=True):
            row[twins[mesh.facets[faces == face]]] = True
        return on.all(axis=0)[twins]


class Grading(NamedTuple):
    levels: int
    ratio: float
    """Of each layer's distance from the feature to that of the layer before."""


def grade(
    coarse: CoarseMesh, mesh: Simplices, feature: Feature, grading: Grading, units: np.ndarray
) -> tuple[Simplices, np.ndarray]:
    """At each level, split every edge that leaves a feature. Also gives each cell's old cell."""
    origins = np.arange(len(mesh.cells))
    if feature.kind != POINT and len(chords := _chords(coarse, mesh, feature)):
        mesh, origins = split(mesh, chords, 0.5, units)
    on = feature.holds(coarse, mesh)
    for _ in range(grading.levels):
        edges = edges_of(mesh.cells[on[mesh.cells].any(axis=1)])
        edges = mesh.distinct(edges[on[edges].sum(axis=2) == 1])
        fractions = np.where(on[edges[:, 0]], grading.ratio, 1 - grading.ratio)
        mesh, sources = split(mesh, edges, fractions, units)
        origins, on = origins[sources], np.append(on, np.zeros(len(edges), bool))
    return mesh, origins


def _chords(coarse: CoarseMesh, mesh: Simplices, feature: Feature) -> np.ndarray:
    """The edges that leave a feature and end on it again. No layer could cross them."""
    on = feature.holds(coarse, mesh)
    edges = edges_of(mesh.cells[on[mesh.cells].sum(axis=1) > 1])
    edges = mesh.distinct(edges[on[edges].all(axis=2)])
    twins = mesh.representatives
    faces = coarse.faces[mesh.facet_parents]
    within = np.ones(len(edges), bool)
    for face in {feature.first, feature.second}:
        own = np.unique(mesh.keys(np.sort(twins[edges_of(mesh.facets[faces == face])], axis=2)))
        within &= find(own, mesh.keys(np.sort(twins[edges], axis=1))) >= 0
    return edges[~within]
