"""A solid from a STEP file. Points are drawn from fine triangles, and meshes from the file."""

from dataclasses import InitVar, dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdespec_compiler.geometry import simplices
from pdespec_compiler.geometry.mesh import Mesh
from pdespec_compiler.geometry.surfaces import Facet, GeometryError
from pdespec_compiler.geometry.walls import SmoothWall


class StepFile(NamedTuple):
    content: bytes
    scale: float
    """The length of a millimetre in the spec's units."""


@dataclass(frozen=True, eq=False)
class Step(Mesh):
    normals: np.ndarray
    """Of the true surface, at each corner of each triangle."""
    file: InitVar[StepFile | None] = None
    """Only a mesher needs it, so it is not stored with a run."""
    flat_share = 0.0

    def __post_init__(self, file: StepFile | None) -> None:
        super().__post_init__()
        object.__setattr__(self, "file", file)
        if self.normals.shape != self.triangles.shape:
            raise GeometryError("the normals of a STEP part do not fit its triangles")

    @cached_property
    def curved(self) -> np.ndarray:
        return np.ptp(self.normals, axis=1).any(1)

    @cached_property
    def _bulge(self) -> SmoothWall | None:
        curved = self.curved
        return SmoothWall(self.triangles[curved], self.normals[curved]) if curved.any() else None

    def encloses(self, points: np.ndarray) -> np.ndarray:
        slivers = self._bulge.slivers(points) if self._bulge else np.zeros(len(points))
        return np.where(slivers, slivers > 0, super().encloses(points))

    @property
    def _margin(self) -> float:
        return self._bulge.reach if self._bulge else 0.0

    def _wall(self, chosen: np.ndarray) -> Facet:
        wall = SmoothWall(self.triangles[chosen], self.normals[chosen])
        flat = Facet(wall, *simplices.chart(self.triangles[chosen]), is_whole=True)
        return replace(flat, chart=lambda cube: wall.lift(flat.chart(cube)))
