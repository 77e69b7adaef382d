"""Reading arrays that came from a file, and so may be damaged."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdespec_runtime.elements.mesh.basis import mode_count
from pdespec_runtime.elements.mesh.coarse import CoarseMesh
from pdespec_runtime.elements.mesh.simplices import Simplices

HIGHEST_DEGREE = 24
"""Far above any in use. It bounds the work that a damaged file can ask for."""

Shape = tuple[int | None, ...]
"""None stands for any length."""


@dataclass(frozen=True)
class Reader:
    """The arrays whose names start with a prefix. Each method raises ValueError at a fault."""

    arrays: Mapping[str, np.ndarray]
    prefix: str

    def require(self, holds: bool | np.bool_, name: str, fault: str) -> None:
        if not holds:
            raise ValueError(f"the array {self.prefix + name!r} {fault}")

    def array(self, name: str, kinds: str, shape: Shape) -> np.ndarray:
        self.require(self.prefix + name in self.arrays, name, "is missing")
        array = np.asarray(self.arrays[self.prefix + name])
        self.require(array.dtype.kind in kinds or not array.size, name, "has the wrong type")
        fits = array.ndim == len(shape) and all(
            wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
        )
        self.require(fits, name, "has the wrong shape")
        return array

    def reals(self, name: str, shape: Shape) -> np.ndarray:
        array = self.array(name, "fi", shape).astype(float)
        self.require(np.isfinite(array).all(), name, "is not finite")
        return array

    def integers(self, name: str, shape: Shape, stop: float, start: int = 0) -> np.ndarray:
        array = self.array(name, "iu", shape).astype(int)
        self.require(((start <= array) & (array < stop)).all(), name, "is out of range")
        return array

    def rows(self, name: str, corners: int, vertices: int) -> np.ndarray:
        array = self.integers(name, (None, corners), vertices)
        self.require((np.diff(array) > 0).all(), name, "has rows that do not ascend")
        return array

    def cells(self, vertices: np.ndarray) -> np.ndarray:
        cells = self.rows("cells", vertices.shape[1] + 1, len(vertices))
        self.require(len(cells) > 0, "cells", "is empty")
        spans = vertices[cells[:, 1:]] - vertices[cells[:, :1]]
        self.require(np.linalg.det(spans).all(), "cells", "has a cell without volume")
        return cells

    def coarse_mesh(self) -> CoarseMesh:
        vertices = self.reals("vertices", (None, None))
        count, dimension = vertices.shape
        self.require(1 <= dimension <= 3, "vertices", "has the wrong shape")
        cells, facets = self.cells(vertices), self.rows("facets", dimension, count)
        curved = self.integers("curved", (None,), len(cells))
        degree = int(self.integers("degree", (), HIGHEST_DEGREE + 1))
        nodes = mode_count(dimension, degree) if len(curved) else None
        return CoarseMesh(
            vertices,
            cells,
            facets,
            self.integers("neighbours", (len(facets), 2), len(cells), start=-1),
            self.integers("faces", (len(facets),), np.inf),
            self.integers("images", (None, count), count),
            self.integers("pins", (None,), count),
            curved,
            self.reals("nodes", (len(curved), nodes, dimension)),
            degree,
            float(self.reals("deviation", ())),
        )

    def simplices(self, coarse: CoarseMesh) -> Simplices:
        vertices = self.reals("vertices", (None, coarse.dimension))
        kept = np.array_equal(vertices[: len(coarse.vertices)], coarse.vertices)
        self.require(kept, "vertices", "does not start with the coarse mesh's")
        cells, facets = self.cells(vertices), self.rows("facets", coarse.dimension, len(vertices))
        return Simplices(
            vertices,
            cells,
            self.integers("parents", (len(cells),), len(coarse.cells)),
            facets,
            self.integers("facet_parents", (len(facets),), len(coarse.facets)),
            self.integers("images", (len(coarse.images), len(vertices)), len(vertices)),
        )
