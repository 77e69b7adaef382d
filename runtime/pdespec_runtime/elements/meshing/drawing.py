"""All that a mesher is told, as plain data in the spec's units."""

import math
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.geometry import Box, Cloud, Domain, GeometryError, Mesh, Polygon, Region, Step
from pdespec_compiler.geometry.cuts import Cut, HalfSpace
from pdespec_compiler.geometry.levels import cuts
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.geometry.solid import Solid
from pdespec_compiler.geometry.surfaces import spelt


@dataclass(frozen=True, eq=False)
class Drawing:
    region: Region
    low: np.ndarray
    high: np.ndarray
    periodic: tuple[int, ...]
    interfaces: tuple[Cut, ...]
    seams: tuple[Cut, ...]
    """With the shapes that share a wall, since each names only its own part of it."""
    points: np.ndarray
    """Shape (points, dimension)."""
    deviation: float = math.inf
    """Of the walls over the region's size, that is worth a higher degree on many cells."""

    @property
    def dimension(self) -> int:
        return len(self.low)

    @property
    def walls(self) -> tuple[Cut, ...]:
        return tuple(self.region.shapes[name] for name in self.region.used)

    @property
    def cuts(self) -> tuple[Cut, ...]:
        return (*self.walls, *self.interfaces, *self.seams)

    @property
    def has_cad(self) -> bool:
        """Whether some of its curved walls are known exactly only to OpenCascade."""
        return any(isinstance(cut, Step) and cut.curved.any() for cut in self.cuts)

    @property
    def is_flat(self) -> bool:
        return not self.has_cad and all(
            isinstance(cut, Box | Polygon | Mesh | HalfSpace) for cut in self.cuts
        )

    def inside(self, points: np.ndarray) -> np.ndarray:
        return Solid(self.region, self.low, self.high).inside(points)


def draw(domain: Domain, outline: Outline) -> Drawing:
    solid = domain.solid
    points = np.array(outline.points, float).reshape(-1, len(domain.space))
    for point in points[~solid.contains(points)] if len(points) else ():
        raise GeometryError(f"the point {spelt(point)} is outside it")
    interfaces = cuts(domain, outline.interfaces)
    owners = [dict(sheet.facets) for sheet in solid.sheets] if solid.region.shapes else []
    sharing = [
        shape
        for name, shape in solid.region.shapes.items()
        if any(name in names and len(names) > 1 for names in owners)
        and not isinstance(shape, Cloud)
        and shape not in interfaces
    ]
    periodic = tuple(domain.space.index(name) for name in domain.periodic if name in domain.space)
    seams = (*cuts(domain, outline.seams), *sharing)
    return Drawing(solid.region, solid.low, solid.high, periodic, tuple(interfaces), seams, points)
