"""Geometric grading: rings of cells that shrink towards a point, and layers that thin out towards
a wall or a ridge."""

import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pdespec_runtime.elements.mesh.coarse import CoarseMesh
from pdespec_runtime.elements.mesh.simplices import Simplices, edges_of, find, split
from pdespec_runtime.elements.mesh.slicing import sliced

RATIO = 0.25
"""Of the sizes of successive rings or layers. Smaller ones are too coarse for degrees below 8."""

MARGIN = 1.15
"""A layer passes through a vertex whose height is within this factor of its own."""

_GRAZING = 0.25
"""The least sine of the angle at which an edge counts as leaving a feature."""


class Feature(NamedTuple):
    """A wall, which repeats the number of its face, or the ridge where two faces meet in 3D."""

    first: int
    second: int

    @property
    def is_wall(self) -> bool:
        return self.first == self.second

    def pieces(self, coarse: CoarseMesh, mesh: Simplices) -> np.ndarray:
        """The facets of a wall, or the edges of a ridge."""
        faces = coarse.faces[mesh.facet_parents]
        if self.is_wall:
            return mesh.facets[faces == self.first]
        own, other = (mesh.distinct(edges_of(mesh.facets[faces == face])) for face in self)
        return own[find(mesh.keys(other), mesh.keys(own)) >= 0]


Layers = Mapping[Feature, tuple[float, ...]]
"""For each feature, the heights above it that cells end at, descending, in the mesh's units."""


def features(coarse: CoarseMesh) -> list[Feature]:
    """The walls and ridges. An interval has none: its ends are corners."""
    if coarse.dimension == 1:
        return []
    result = [Feature(face, face) for face in np.unique(coarse.faces).tolist()]
    if coarse.dimension == 3:
        edges = edges_of(coarse.facets).reshape(-1, 2)
        rows = np.unique(np.column_stack([edges, np.repeat(coarse.faces, 3)]), axis=0).tolist()
        groups = itertools.groupby(rows, key=lambda row: row[:2])
        pairs = {p for _, own in groups for p in itertools.combinations([r[2] for r in own], 2)}
        result += itertools.starmap(Feature, sorted(pairs))
    return result


def in_order(chosen: Iterable[Feature]) -> list[Feature]:
    """Walls, then ridges."""
    return sorted(chosen, key=lambda feature: (not feature.is_wall, feature))


def corners(coarse: CoarseMesh) -> np.ndarray:
    """The vertices where a field may be singular: where faces meet in a point, and the pins."""
    faces = np.repeat(coarse.faces, coarse.dimension)
    pairs = np.unique(np.column_stack([coarse.facets.ravel(), faces]), axis=0)
    vertices, counts = np.unique(pairs[:, 0], return_counts=True)
    return np.union1d(vertices[counts >= coarse.dimension], coarse.pins).astype(int)


def _among(mesh: Simplices, vertices: np.ndarray) -> np.ndarray:
    """The mask of some vertices and their periodic twins."""
    on = np.zeros(len(mesh.vertices), bool)
    on[mesh.representatives[vertices]] = True
    return on[mesh.representatives]


def _edges_at(mesh: Simplices, on: np.ndarray) -> np.ndarray:
    edges = edges_of(mesh.cells[on[mesh.cells].any(axis=1)])
    return mesh.distinct(edges[on[edges].any(axis=2)])


def grade(
    mesh: Simplices, vertices: np.ndarray, levels: np.ndarray, units: np.ndarray
) -> tuple[Simplices, np.ndarray]:
    """Cut so many rings around each vertex. Also gives the old cell of each new one."""
    origins = np.arange(len(mesh.cells))
    for level in range(levels.max(initial=0)):
        on = _among(mesh, vertices[levels > level])
        edges = _edges_at(mesh, on)
        if (joining := on[edges].all(axis=1)).any():
            mesh, sources = split(mesh, edges[joining], 0.5, units)
            on, origins = _among(mesh, vertices[levels > level]), origins[sources]
            edges = _edges_at(mesh, on)
        mesh, sources = split(mesh, edges, np.where(on[edges[:, 0]], RATIO, 1 - RATIO), units)
        origins = origins[sources]
    return mesh, origins


def without_chords(
    coarse: CoarseMesh, mesh: Simplices, chosen: Iterable[Feature], units: np.ndarray
) -> Simplices:
    """Halve the edges that leave a feature and end on it again, which no layer could cross."""
    for feature in chosen:
        pieces, twins = feature.pieces(coarse, mesh), mesh.representatives
        on = _among(mesh, pieces)
        edges = _edges_at(mesh, on)
        edges = edges[on[edges].all(axis=1)]
        own = np.unique(mesh.keys(np.sort(twins[edges_of(pieces)], axis=2)))
        if len(chords := edges[find(own, mesh.keys(np.sort(twins[edges], axis=1))) < 0]):
            mesh, _ = split(mesh, chords, 0.5, units)
    return mesh


def heights(coarse: CoarseMesh, mesh: Simplices, feature: Feature, units: np.ndarray) -> np.ndarray:
    """Each vertex's distance from a feature; NaN unless it is on the feature or next to it."""
    pieces, points, twins = (
        feature.pieces(coarse, mesh),
        mesh.vertices / units,
        mesh.representatives,
    )
    on = _among(mesh, pieces)
    tangents = np.linalg.qr((points[pieces[:, 1:]] - points[pieces[:, :1]]).swapaxes(1, 2)).Q
    projectors = np.zeros((len(points), mesh.dimension, mesh.dimension))
    np.add.at(projectors, twins[pieces], (tangents @ tangents.swapaxes(1, 2))[:, None])
    edges = _edges_at(mesh, on)
    feet, tops = np.where(on[edges[:, :1]], edges, edges[:, ::-1]).T
    steps, feet = points[tops] - points[feet], twins[feet]
    along = np.einsum("ex,exy,ey->e", steps, projectors[feet], steps)
    along /= np.bincount(twins[pieces].ravel(), minlength=len(points))[feet]
    squares = np.square(steps).sum(axis=1)
    result = np.full(len(points), np.nan)
    np.fmin.at(result, twins[tops], np.sqrt(np.maximum(squares - along, _GRAZING**2 * squares)))
    return np.where(on, 0, result[twins])


def layered(
    coarse: CoarseMesh, mesh: Simplices, layers: Layers, units: np.ndarray
) -> tuple[Simplices, np.ndarray]:
    """Cut along every layer. Also gives the old cell of each new one."""
    origins, rows = np.arange(len(mesh.cells)), []
    for feature, own in layers.items():
        # A layer ends at a vertex below its height, so only cells that touch the feature are cut.
        ratios = heights(coarse, mesh, feature, units) / np.array(own[::-1])[:, None]
        rows += list(np.where(ratios == 0, 0, np.fmax(ratios, 1)))
    table = np.array(rows)
    for own in layers.values():
        ratios, table = table[: len(own)], table[len(own) :]
        levels = np.where((ratios > 1 / MARGIN) & (ratios < MARGIN), 0, ratios - 1)
        mesh, sources, table = sliced(mesh, levels, table)
        origins = origins[sources]
    return mesh, origins
