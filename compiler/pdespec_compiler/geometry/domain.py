"""The places on a problem's region, and points drawn from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_compiler.geometry import designs
from pdespec_compiler.geometry.atlas import Atlas
from pdespec_compiler.geometry.designs import Layout
from pdespec_compiler.geometry.extent import Extent
from pdespec_compiler.geometry.patches import Patch, patches
from pdespec_compiler.geometry.pieces import Piece, draw
from pdespec_compiler.geometry.places import BOUNDARY, INTERIOR, Place, Site
from pdespec_compiler.geometry.shrink import shrunken
from pdespec_compiler.geometry.surfaces import GeometryError, length

_SHALLOWEST, _DEEPEST = 1e-4, 5e-2
"""How far from the boundary points near it lie, as fractions of the box."""


@dataclass(frozen=True)
class Domain(Extent):
    """An extent with its places."""

    @cached_property
    def _atlas(self) -> Atlas:
        return Atlas(self)

    def holds(self, place: Place, points: np.ndarray) -> np.ndarray:
        """Which points of the closed region belong to a place."""
        held = np.zeros(len(points), bool)
        for site in place:
            held |= self._atlas.holds(site, points)
        return held

    def is_empty(self, place: Place) -> bool:
        return not any(map(self._atlas.pieces, place))

    def is_inner(self, place: Place) -> bool:
        """Whether all of a place is a wall or a cut with the region on both of its sides."""
        sites = [site for site in place if self._atlas.pieces(site)]
        return bool(sites) and all(map(self._atlas.is_inner, sites))

    def pieces(self, place: Place) -> list[Piece]:
        """The smooth pieces of a place that is not empty."""
        if self.is_empty(place):
            raise GeometryError("no point of the region is at this place")
        return [piece for site in dict.fromkeys(place) for piece in self._atlas.pieces(site)]

    def dimension(self, place: Place) -> int:
        """The number of free axes: 0 if the place is a set of isolated points."""
        return max(piece.rank for piece in self.pieces(place))

    def has_normal(self, place: Place) -> bool:
        """Whether all of a place has a normal in space."""
        return all(piece.probes[0, len(self.axes) :].any() for piece in self.pieces(place))

    def draw(
        self, place: Place, count: int, rng: np.random.Generator, method: Layout = "random"
    ) -> np.ndarray:
        """`count` points of a place in shuffled order, uniform on each of its smooth pieces.

        Pieces share the points by their measure once the box is squeezed into a cube, and none
        goes without. A grid has the nearest whole size. Isolated points come once each.
        """
        return draw(self.pieces(place), count, rng, method)

    def collocate(
        self, place: Place, count: int, rng: np.random.Generator, method: Layout = "random"
    ) -> np.ndarray:
        """Points to train on: those of `draw`, unless a shape's `shrink` lays out the interior."""
        if place == INTERIOR and self._shrunken:
            return draw([self._shrunken], count, rng, method)
        return self.draw(place, count, rng, method)

    @cached_property
    def _shrunken(self) -> Piece | None:
        shrink = self.region.shrink if self.region else None
        return shrunken(self._atlas, shrink) if shrink else None

    def quadrature(self, place: Place, count: int) -> tuple[np.ndarray, np.ndarray]:
        """About `count` points on each smooth piece of a place, and weights that integrate."""
        rows, weights = zip(*(p.quadrature(count) for p in self.pieces(place)), strict=True)
        return np.vstack(rows), np.concatenate(weights)

    def draw_near_boundary(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Inner points at log-uniform depths below the boundary, faces in time and seams too."""
        ends = [name for name in self.axes if name == self.time or name in self.periodic]
        faces = [Site(((name, end),)) for name in ends for end in self.bounds[name]]
        outline = self.pieces((*BOUNDARY, *faces))
        width, size, found = len(self.axes), self.size, []
        for _ in range(20):
            rows = np.resize(draw(outline, count, rng, "random"), (count, len(self.columns)))
            outward = (rows[:, :width] == self.high) * 1.0 - (rows[:, :width] == self.low)
            walled = rows[:, width:].any(axis=1)
            outward[walled] = 0
            outward[:, self.spatial] += rows[:, width:] * size[self.spatial]
            depth = np.exp(rng.uniform(np.log(_SHALLOWEST), np.log(_DEEPEST), count))
            rows[:, :width] -= size * outward * (depth / length(outward))[:, None]
            rows[:, width:] = 0
            found.append(rows[self.contains(rows)])
            if sum(map(len, found)) >= count:
                return np.vstack(found)[:count]
        # The region is thinner than most depths, so all of it is near the boundary.
        return self.draw(INTERIOR, count, rng)

    @cached_property
    def patches(self) -> tuple[Patch, ...]:
        """The smooth pieces that bound the region in space, then in time; none that is periodic."""
        return tuple(patches(self._atlas))

    def cover(self, place: Place) -> tuple[Patch, ...] | None:
        """The patches that make up a place, if it consists of whole patches and nothing else."""
        if self.is_empty(place):
            return None
        touched = set()
        for piece in self.pieces(place):
            if piece.rank != len(self.axes) - 1 or not (patch := self._patch_of(piece)):
                return None
            touched.add(patch)
        for patch in touched:
            fringe = np.vstack([piece.fringe() for piece in self.pieces(patch.place)])
            if not self.holds(place, fringe).all():
                return None
        return tuple(patch for patch in self.patches if patch in touched)

    def _patch_of(self, piece: Piece) -> Patch | None:
        for patch in self.patches:
            if patch.sheet is piece.sheet and (
                patch.sheet or self.holds(patch.place, piece.probes).all()
            ):
                return patch
        return None

    def junction(self, first: Patch, second: Patch) -> np.ndarray:
        """Points, without normals, spread over where two different patches meet; maybe none."""
        one, other = first.sheet, second.sheet
        if not one and not other:
            return np.empty((0, len(self.axes)))
        solid = self.solid
        if one and other:
            spatial = solid.junction(one, other)
        else:
            spatial = next(solid.sheets[sheet][:32] for sheet in (one, other) if sheet)
        count = max(len(spatial), 32 * bool(len(spatial)))
        points = self.low + self.size * designs.probes(count, len(self.axes))
        points[:, self.spatial] = np.resize(spatial, (count, len(self.space)))
        for name, value in filter(None, (first.face, second.face)):
            points[:, self.axes.index(name)] = value
        return points

    def touch(self, first: Patch, second: Patch) -> bool:
        """Whether two patches meet."""
        return first == second or bool(len(self.junction(first, second)))
