"""Breaks a site into the smooth pieces that points are drawn from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from pdespec_compiler.geometry.extent import Extent
from pdespec_compiler.geometry.pieces import Piece
from pdespec_compiler.geometry.places import WHOLE_BOUNDARY, Site
from pdespec_compiler.geometry.region import BOX, Combination
from pdespec_compiler.geometry.shapes import Ball
from pdespec_compiler.geometry.solid import TOLERANCE, Cell, Sheet, Solid
from pdespec_compiler.geometry.surfaces import Facet, GeometryError, ball_volume, directions, length
from pdespec_compiler.symbolic.numeric import constant, evaluate


class Atlas:
    """The pieces of every site of one domain, each worked out once."""

    def __init__(self, domain: Extent) -> None:
        self.domain = domain
        self.space, self.size = domain.spatial, domain.size
        self._known: dict[Site, tuple[Piece, ...]] = {}
        self._filled: dict[Site, list[Sheet]] = {}
        self._bounding: dict[str, bool] = {}

    @property
    def solid(self) -> Solid:
        return self.domain.solid

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        """The spatial boundary, periodic faces aside, under names that no shape can have."""
        seams = [
            (axis, end)
            for axis, name in enumerate(self.domain.space)
            for end in self.domain.bounds[name]
            if name in self.domain.periodic
        ]
        sheets = self.solid.sheets if self.space else {}
        return {f"#{n}": sheet for n, sheet in enumerate(sheets) if sheet.face not in seams}

    def pieces(self, site: Site) -> tuple[Piece, ...]:
        """The pieces that are not empty."""
        if site not in self._known:
            self._known[site] = self._split(site)
        return self._known[site]

    def _split(self, site: Site) -> tuple[Piece, ...]:
        low, high = self._window(site)
        if (low > high).any():
            return ()
        pinned = [name for name, _ in site.fixed if name in self.domain.space]
        if site.surface and not pinned:
            return self._walls(site, self._named(site), low, high)
        if len(pinned) == 1:
            axis = self.domain.space.index(pinned[0])
            if site.inner and not site.surface:
                return self._inner_cut(site, axis, low, high)
            value, slack = low[self.space[axis]], TOLERANCE * self.solid.size[axis]
            faces = [
                sheet
                for sheet in self._named(site)
                if sheet.face and sheet.face[0] == axis and abs(sheet.face[1] - value) <= slack
            ]
            if walls := self._walls(site, faces, low, high):
                return walls
        cut = self._cut(site, low, high)
        if not len(cut.probes):
            return ()
        return self._against_boundary(site, cut) if pinned else (cut,)

    def _named(self, site: Site) -> list[Sheet]:
        """The sheets that a site's surface may lie in; those of the boundary, if it names none."""
        surface = site.surface or WHOLE_BOUNDARY
        if surface in self.sheets:
            return [self.sheets[surface]]
        if surface == WHOLE_BOUNDARY or not self.space:
            return [] if site.inner else list(self.sheets.values())
        if not self._shape(surface):
            raise GeometryError(f"no shape is called {surface!r}")
        outer = [sheet for sheet in self.sheets.values() if surface in dict(sheet.facets)]
        if surface not in self._bounding:
            whole = Site(surface=surface)
            walls = (w for s in outer for w in self._sheet_walls(whole, s, *self._window(whole)))
            self._bounding[surface] = any(len(wall.probes) for wall in walls)
        if self._bounding[surface] and not site.inner:
            return outer
        return self.solid.inner_sheets(surface)

    def is_inner(self, site: Site) -> bool:
        if site.surface:
            return all(sheet.inner for sheet in self._named(site))
        pinned = [name for name, _ in site.fixed if name in self.domain.space]
        outer = any(piece.probes[0, len(self.size) :].any() for piece in self.pieces(site))
        return len(pinned) == 1 and (site.inner or not outer)

    def _inner_cut(
        self, site: Site, axis: int, low: np.ndarray, high: np.ndarray
    ) -> tuple[Piece, ...]:
        """The part of a plane that has the region on both sides, with its normal along the axis."""
        block = self._block(low, high)

        def chart(cube: np.ndarray) -> np.ndarray:
            rows = block.chart(cube)
            rows[:, len(self.size) + axis] = 1
            return rows

        def keep(rows: np.ndarray) -> np.ndarray:
            return self._meets(site, rows) & self.solid.surrounds(rows[:, self.space], axis)

        cut = replace(block, chart=chart, keep=keep)
        return (cut,) if len(cut.probes) else ()

    def _shape(self, surface: str | None) -> str | None:
        return surface if surface in self.solid.shapes else None

    def _window(self, site: Site) -> tuple[np.ndarray, np.ndarray]:
        """The domain's box, narrowed by fixed values and by bounds such as `x < 1`."""
        low, high = self.domain.low.copy(), self.domain.high.copy()
        if self.space and not site.fixed and not site.surface:
            low[self.space], high[self.space] = self.solid.extent
        for name, value in site.fixed:
            axis = self.domain.axes.index(name)
            for end in (low[axis], high[axis]):
                value = end if abs(value - end) <= TOLERANCE * self.size[axis] else value
            low[axis], high[axis] = max(low[axis], value), min(high[axis], value)
        for part in sympy.And.make_args(site.condition):
            if hasattr(part, "lts") and part.lts in self.domain.symbols and part.gts.is_number:
                axis = self.domain.symbols.index(part.lts)
                high[axis] = min(high[axis], constant(part.gts))
            elif hasattr(part, "gts") and part.gts in self.domain.symbols and part.lts.is_number:
                axis = self.domain.symbols.index(part.gts)
                low[axis] = max(low[axis], constant(part.lts))
        return low, high

    def _meets(self, site: Site, rows: np.ndarray) -> np.ndarray:
        if site.condition == sympy.true:
            return np.ones(len(rows), bool)
        if site.surface or any(name in self.domain.space for name, _ in site.fixed):
            return self.domain.meets_on_wall(site.condition, rows)
        return evaluate(site.condition, self.domain.bind(rows)).copy()

    def _block(self, low: np.ndarray, high: np.ndarray) -> Piece:
        """The box between two corners, which coincide along the axes that are not free."""
        free = np.flatnonzero(low < high)
        corner = np.concatenate([low, np.zeros(len(self.space))])

        def chart(cube: np.ndarray) -> np.ndarray:
            rows = np.tile(corner, (len(cube), 1))
            for axis, u in zip(free, cube.T, strict=True):
                rows[:, axis] = np.minimum(low[axis] + u * (high[axis] - low[axis]), high[axis])
            return rows

        unit = float(self.size[free].prod())
        return Piece(len(free), chart, None, float((high - low)[free].prod()), lambda _: unit)

    def _cut(self, site: Site, low: np.ndarray, high: np.ndarray) -> Piece:
        """The closed region within a box."""
        block = self._block(low, high)
        if not self.domain.region and site.condition == sympy.true:
            return block

        def closed(rows: np.ndarray) -> np.ndarray:
            return self._meets(site, rows) & self.domain.contains(rows)

        def quick(rows: np.ndarray) -> np.ndarray:
            return self._meets(site, rows) & self.solid.inside(rows[:, self.space])

        fills_space = self.space and (low < high)[self.space].all()
        if fills_space and (ball := self._ball(low, high)):
            block = ball
        return replace(block, keep=quick if fills_space else closed, confirm=closed)

    def _ball(self, low: np.ndarray, high: np.ndarray) -> Piece | None:
        """A ball that holds the region, in so many dimensions that it is little of its box."""
        region, count = self.solid.region, len(self.space)
        tree = region.tree
        while isinstance(tree, Combination) and tree.op != "+":
            tree = tree.right if (tree.op, tree.left) == ("&", BOX) else tree.left
        ball = region.shapes.get(tree) if isinstance(tree, str) else None
        if count <= 3 or not isinstance(ball, Ball):
            return None
        rest_high = high.copy()
        rest_high[self.space] = low[self.space]
        rest, volume = self._block(low, rest_high), ball_volume(count, ball.radius)
        if volume >= (high - low)[self.space].prod():
            return None

        def chart(cube: np.ndarray) -> np.ndarray:
            rows, radii = rest.chart(cube[:, count:]), ball.radius * cube[:, :1] ** (1 / count)
            rows[:, self.space] = ball.center + radii * directions(cube[:, 1:count])
            return rows

        def unit(rows: np.ndarray) -> np.ndarray | float:
            return rest.unit(rows) * self.solid.size.prod()

        return Piece(count + rest.rank, chart, None, volume * rest.volume, unit, None, False)

    def _against_boundary(self, site: Site, cut: Piece) -> tuple[Piece, ...]:
        """A cut that lies in just one sheet, such as a point of a face, takes its normal."""
        points = cut.probes[:64, self.space]
        reached = self.solid.near(self._named(site), points)
        within = [sheet for sheet, _ in reached if self.solid.reaches(sheet, points).all()]
        if len(within) != 1:
            return (cut,) if within or not site.surface else ()

        def chart(cube: np.ndarray) -> np.ndarray:
            rows = cut.chart(cube)
            rows[:, len(self.size) :] = within[0].normal(rows[:, self.space])
            return rows

        return (replace(cut, chart=chart),)

    def _walls(
        self, site: Site, sheets: Sequence[Sheet], low: np.ndarray, high: np.ndarray
    ) -> tuple[Piece, ...]:
        walls = (wall for sheet in sheets for wall in self._sheet_walls(site, sheet, low, high))
        return tuple(wall for wall in walls if len(wall.probes))

    def _sheet_walls(
        self, site: Site, sheet: Sheet, low: np.ndarray, high: np.ndarray
    ) -> Iterator[Piece]:
        rest_high = high.copy()
        rest_high[self.space] = low[self.space]
        rest, only = self._block(low, rest_high), self._shape(site.surface)
        facets = [(name, facet) for name, facet in sheet.facets if only in (None, name)]
        for position, (name, facet) in enumerate(facets):
            earlier = {other for other, _ in facets[:position]} - {name}

            def keep(rows: np.ndarray, earlier: set[str] = earlier) -> np.ndarray:
                kept, points = self._meets(site, rows), rows[:, self.space]
                for other in earlier:  # Where outlines overlap, only the first counts.
                    kept[kept] = ~self.solid.outlined_by(other, sheet, points[kept])
                kept[kept] = self.solid.bounded_by(sheet, points[kept])
                return kept

            plain = not self.domain.region and site.condition == sympy.true
            for cell in self.solid.cells(facet, low[self.space], high[self.space]):
                yield replace(self._wall(sheet, facet, cell, rest), keep=None if plain else keep)

    def _wall(self, sheet: Sheet, facet: Facet, cell: Cell, rest: Piece) -> Piece:
        """A cell of a facet, swept along the axes that are not spatial."""
        (corner, width), size = cell, self.solid.size

        def chart(cube: np.ndarray) -> np.ndarray:
            points = facet.chart(corner + width * cube[:, : len(width)])
            if sheet.face:
                points[:, sheet.face[0]] = sheet.face[1]
            rows = rest.chart(cube[:, len(width) :])
            rows[:, self.space], rows[:, len(self.size) :] = points, sheet.normal(points)
            return rows

        def unit(rows: np.ndarray) -> np.ndarray:
            return rest.unit(rows) * size.prod() / length(rows[:, len(self.size) :] * size)

        volume = facet.area * float(width.prod()) * rest.volume
        return Piece(len(width) + rest.rank, chart, None, volume, unit, sheet, facet.has_corners)

    def _sheets_of(self, site: Site) -> list[Sheet]:
        if site not in self._filled:
            self._filled[site] = list({p.sheet: None for p in self.pieces(site) if p.sheet})
        return self._filled[site]

    def holds(self, site: Site, rows: np.ndarray) -> np.ndarray:
        """Which rows, all of them points of the closed region, belong to a site."""
        held = self._meets(site, rows) & bool(self.pieces(site))
        for name, value in site.fixed:
            axis = self.domain.axes.index(name)
            held &= np.abs(rows[:, axis] - value) <= TOLERANCE * self.size[axis]
        if sheets := self._sheets_of(site):
            points, shape = rows[held][:, self.space], self._shape(site.surface)
            held[held] = self.solid.reaches_any(sheets, points, shape)
        elif site.inner and self.is_inner(site) and not site.surface:
            (axis,) = (self.domain.space.index(x) for x, _ in site.fixed if x in self.domain.space)
            held[held] = self.solid.surrounds(rows[held][:, self.space], axis)
        return held
