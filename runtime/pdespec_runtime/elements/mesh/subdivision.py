"""A mesh: the coarse one refined where the fields need it, then cut into layers along features."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from pdespec_runtime.elements.mesh.coarse import CoarseMesh
from pdespec_runtime.elements.mesh.grading import Feature, Layers, in_order, layered, without_chords
from pdespec_runtime.elements.mesh.shapes import ROUNDING, Shapes
from pdespec_runtime.elements.mesh.simplices import Simplices, bisect, edges_of, find
from pdespec_runtime.elements.mesh.stored import Reader

_CLEARANCE = 64
"""The smallest cell, over the rounding of its corners' positions."""


def _plain(record: object, kind: type) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(kind)}


@dataclass(frozen=True, eq=False)
class Mesh(Simplices):
    """Simplices with their true shapes, and the recipe that they were derived by."""

    coarse: CoarseMesh
    coarse_shapes: Shapes
    base: Simplices
    """The coarse mesh with bisections and rings around corners. Its cells are well shaped."""
    layers: Layers
    origins: np.ndarray
    """The cell of `base` that each cell lies in."""

    @classmethod
    def of(cls, coarse: CoarseMesh) -> "Mesh":
        cells = np.arange(len(coarse.cells))
        base = Simplices(
            np.asarray(coarse.vertices, float),
            coarse.cells.astype(int),
            cells,
            coarse.facets.astype(int),
            np.arange(len(coarse.facets)),
            coarse.images.astype(int),
        )
        return cls(
            coarse=coarse,
            coarse_shapes=Shapes.of(coarse),
            base=base,
            layers={},
            origins=cells,
            **_plain(base, Simplices),
        )

    def derive(self, base: Simplices, layers: Layers) -> "Mesh":
        """The mesh of the same coarse one that another recipe gives."""
        layers = {feature: layers[feature] for feature in in_order(layers) if layers[feature]}
        base = without_chords(self.coarse, base, layers, self.units)
        mesh, origins = layered(self.coarse, base, layers, self.units)
        return dataclasses.replace(
            self, base=base, layers=layers, origins=origins, **_plain(mesh, Simplices)
        )

    @property
    def unlayered(self) -> "Mesh":
        """The base, as a mesh."""
        return self._unlayered if self.layers else self

    @cached_property
    def _unlayered(self) -> "Mesh":
        return self.derive(self.base, {})

    def bisected(self, times: int = 1) -> "Mesh":
        """With every cell of the base halved so many times."""
        base = self.base
        for _ in range(times):
            base, _ = bisect(base, np.ones(len(base.cells), bool), self.units)
        return self.derive(base, self.layers)

    @cached_property
    def units(self) -> np.ndarray:
        """What lengths along each axis are divided by when edges are compared: the sides of the
        box if the coarse cells are stretched as it is, and otherwise its longest side."""
        sides = np.ptp(self.coarse.vertices, axis=0)
        spans = np.diff(self.coarse.vertices[edges_of(self.coarse.cells)], axis=2)[:, :, 0]

        def distortion(units: np.ndarray) -> float:
            longest = np.linalg.norm(spans / units, axis=2).max(axis=1)
            return np.log(longest).mean() + np.log(units).mean()

        even = np.full(self.dimension, sides.max())
        return sides if distortion(sides) < distortion(even) - np.log(1.5) else even

    @cached_property
    def shapes(self) -> Shapes:
        if self.cells is self.base.cells and np.array_equal(self.cells, self.coarse.cells):
            return self.coarse_shapes
        return self.coarse_shapes.parts(self.vertices[self.cells], self.parents)

    def positions(self, cells: np.ndarray, barycentric: np.ndarray) -> np.ndarray:
        """True points. The cells' shape is broadcast against that of the barycentric rows."""
        shape = np.broadcast_shapes(np.shape(cells), np.shape(barycentric)[:-1])
        rows = np.broadcast_to(barycentric, (*shape, self.dimension + 1))
        flat = np.broadcast_to(cells, shape).ravel(), rows.reshape(-1, self.dimension + 1)
        return self.shapes.chart(*flat, 0)[0].reshape(*shape, self.dimension)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The diameter of each cell."""
        return np.linalg.norm(self._edges(), axis=2).max(axis=1)

    @cached_property
    def scaled_sizes(self) -> np.ndarray:
        """The diameter of each cell, in `units`."""
        return np.linalg.norm(self._edges() / self.units, axis=2).max(axis=1)

    def _edges(self) -> np.ndarray:
        return np.diff(self.vertices[edges_of(self.cells)], axis=2)[:, :, 0]

    @cached_property
    def finest(self) -> float:
        """The least size, in `units`, that doubles leave a cell a definite shape at."""
        return float(_CLEARANCE * ROUNDING * (np.abs(self.coarse.vertices) / self.units).max())

    @cached_property
    def widths(self) -> np.ndarray:
        """The least height of each cell."""
        return 1 / np.linalg.norm(self.shapes.gradients, axis=1).max(axis=1)

    @cached_property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """For each facet, the cells behind and ahead of it, as in the coarse mesh's `neighbours`,
        and the corner of each that is opposite the facet. Both have shape (facets, 2)."""
        keys = self.keys(self.facets)
        order = np.argsort(keys)
        neighbours = self.coarse.neighbours[self.facet_parents]
        cells, corners = np.full((2, len(keys), 2), -1)
        for corner in range(self.dimension + 1):
            places = find(keys[order], self.keys(np.delete(self.cells, corner, axis=1)))
            owners = np.flatnonzero(places >= 0)
            facets = order[places[owners]]
            side = (neighbours[facets, 0] != self.parents[owners]).astype(int)
            cells[facets, side], corners[facets, side] = owners, corner
        return cells, corners

    def arrays(self) -> dict[str, np.ndarray]:
        """All that `restore` needs, as plain arrays."""
        recipe = {
            "features": np.array([f for f, own in self.layers.items() for _ in own], int).reshape(
                -1, 2
            ),
            "heights": np.array([height for own in self.layers.values() for height in own], float),
            "origins": self.origins,
        }
        groups = {
            "coarse": _plain(self.coarse, CoarseMesh),
            "base": _plain(self.base, Simplices),
            "mesh": _plain(self, Simplices) | recipe,
        }
        return {
            f"{group}.{name}": np.asarray(array)
            for group, arrays in groups.items()
            for name, array in arrays.items()
        }

    @classmethod
    def restore(cls, arrays: Mapping[str, np.ndarray]) -> "Mesh":
        """Raises ValueError if the arrays are damaged."""
        coarse, reader = Reader(arrays, "coarse.").coarse_mesh(), Reader(arrays, "mesh.")
        base, fine = Reader(arrays, "base.").simplices(coarse), reader.simplices(coarse)
        features = reader.integers("features", (None, 2), coarse.faces.max(initial=0) + 1)
        heights = reader.reals("heights", (len(features),))
        reader.require((heights > 0).all(), "heights", "is out of range")
        layers: dict[Feature, tuple[float, ...]] = {}
        for feature, height in zip(
            starmap(Feature, features.tolist()), heights.tolist(), strict=True
        ):
            layers[feature] = (*layers.get(feature, ()), height)
        origins = reader.integers("origins", (len(fine.cells),), len(base.cells))
        mesh = dataclasses.replace(
            cls.of(coarse), base=base, layers=layers, origins=origins, **_plain(fine, Simplices)
        )
        filled = np.bincount(mesh.parents, mesh.shapes.volumes, len(coarse.cells))
        whole = np.allclose(filled, mesh.coarse_shapes.volumes, rtol=1e-3, atol=0)
        reader.require(whole, "cells", "does not fill the coarse mesh")
        reader.require((mesh.sides[0][:, 0] >= 0).all(), "facets", "has a facet of no cell")
        return mesh
