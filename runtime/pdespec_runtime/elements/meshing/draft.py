"""One mesh of Netgen's, in OpenCascade's units, seen as arrays."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from netgen import meshing, occ

from pdespec_compiler.geometry.solid import TOLERANCE
from pdespec_compiler.geometry.surfaces import length
from pdespec_runtime.elements.mesh.coarse import lattice
from pdespec_runtime.elements.meshing import curving, topology
from pdespec_runtime.elements.meshing.cavities import Tetrahedra
from pdespec_runtime.elements.meshing.solids import SPAN, Body

ROUNDING = 1e-12 * SPAN
_INSET = 0.005
"""Jacobians are taken just inside a cell, since they must vanish where two walls are tangent."""


@dataclass(frozen=True)
class Sizes:
    largest: float
    per_radian: float
    across_gaps: float | None = None
    """Cells per width of a gap between two edges, if gaps count at all."""
    local: tuple[tuple[np.ndarray, float], ...] = ()
    """Points, each with the size of the cells there."""

    def finer_at(self, simplices: np.ndarray, factor: float) -> "Sizes":
        widths = length(simplices[:, :, None] - simplices[:, None]).max((1, 2))
        places = lattice(simplices.shape[1] - 1, 2) @ simplices
        spots = ((p, factor * w) for some, w in zip(places, widths, strict=True) for p in some)
        return replace(self, local=(*self.local, *spots))

    def after_failure(self) -> "Sizes":
        gaps = 3 * self.across_gaps if self.across_gaps else 0.02
        return Sizes(0.8 * self.largest, 1.4 * self.per_radian, gaps, self.local)


class Curved(NamedTuple):
    """The cells that are not straight, with their nodes in Netgen's order of vertices."""

    cells: np.ndarray
    nodes: np.ndarray
    degree: int
    quality: np.ndarray
    """The least Jacobian of each over its greatest; negative if it folds."""


@dataclass(frozen=True)
class Draft:
    """Vertices are numbered from 0 here, and from 1 in Netgen."""

    mesh: Any
    dimension: int

    def _simplices(self, dimension: int) -> np.ndarray:
        return getattr(self.mesh, f"Elements{dimension}D")().NumPy()

    @property
    def vertices(self) -> np.ndarray:
        return np.array(self.mesh.Coordinates())[:, : self.dimension]

    @property
    def cells(self) -> np.ndarray:
        return self._simplices(self.dimension)["nodes"][:, : self.dimension + 1].astype(int) - 1

    @property
    def parts(self) -> np.ndarray:
        """Which part of the body each cell is in."""
        return np.array(self._simplices(self.dimension)["index"])

    @property
    def walls(self) -> np.ndarray:
        """The facets in the walls of the body."""
        return np.sort(self._simplices(self.dimension - 1)["nodes"][:, : self.dimension] - 1)

    def labels(self, facets: np.ndarray) -> np.ndarray:
        """The wall of the body that each facet lies in, or −1."""
        walls = self.walls
        numbers = topology.numbered(np.vstack([walls, facets]))
        labels = np.full(numbers.max() + 1, -1)
        labels[numbers[: len(walls)]] = self._simplices(self.dimension - 1)["index"]
        return labels[numbers[len(walls) :]]

    def is_whole(self, parts: int) -> bool:
        """Where Netgen gives up, it may leave a part or a pocket without cells."""
        if len(np.unique(self.parts)) < parts:
            return False
        facets, neighbours = topology.all_facets(np.sort(self.cells))
        return bool((self.labels(facets[neighbours[:, 1] < 0]) >= 0).all())

    def curved(self, degree: int) -> Curved:
        dimension, corners = self.dimension, self.vertices[self.cells]
        points = lattice(dimension, degree)
        self.mesh.Curve(degree)
        nodes = np.zeros((len(corners), len(points), dimension))
        self.mesh.CalcElementMapping(np.ascontiguousarray(points[:, :dimension]), nodes)
        cells = np.flatnonzero(~(np.abs(nodes - points @ corners).max((1, 2)) <= ROUNDING))
        checked = (1 - _INSET) * lattice(dimension, degree + 2) + _INSET / (dimension + 1)
        values = curving.jacobians(nodes[cells], degree, checked)
        values *= np.sign(np.linalg.det(corners[cells, 1:] - corners[cells, :1]))[:, None]
        quality = np.nan_to_num(values.min(1) / np.abs(values).max(1), nan=-1)
        return Curved(cells, nodes[cells], degree, quality)

    def mend(self, pins: list[np.ndarray], poor: np.ndarray) -> list[np.ndarray]:
        """Puts vertices at pins and below poor tetrahedra. Returns the pins that have none."""
        cells, count = self.cells, len(self.vertices)
        solid = Tetrahedra(self.vertices, cells, self.parts, self.walls)
        missed = [pin for pin in pins if not solid.pin(pin, TOLERANCE * SPAN)]
        for cell in np.sort(cells[poor]).tolist():
            solid.thicken(tuple(cell))
        if len(solid.vertices) > count:
            for point in solid.vertices[count:]:
                self.mesh.Add(meshing.MeshPoint(meshing.Pnt(*point)))
            self._simplices(3)["nodes"][:] = 0  # Netgen drops cells that have no vertices.
            for cell, part in solid.parts.items():
                self.mesh.Add(meshing.Element3D(part, [vertex + 1 for vertex in cell]))
            self.mesh.Compress()
            self.mesh.UpdateTopology()
        return missed


def draft(body: Body, dimension: int, sizes: Sizes) -> Draft | None:
    """None if Netgen gives up."""
    settings = meshing.MeshingParameters(
        maxh=sizes.largest, curvaturesafety=sizes.per_radian, segmentsperedge=0.5, grading=0.7
    )
    for point, size in sizes.local:
        settings.RestrictH(*np.append(point, 0)[:3], size)
    try:
        mesh = occ.OCCGeometry(body, dim=dimension).GenerateMesh(
            settings, closeedgefac=sizes.across_gaps, minedgelen=1e-7 * SPAN
        )
    except meshing.NgException:
        return None
    return Draft(mesh, dimension)
