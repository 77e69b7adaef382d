"""The spatial region, and which parts of its shapes' outlines really bound it.

Tolerances are fractions of the box along each axis, so neither units nor proportions matter.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_compiler.geometry.chains import chain_facets, is_chain
from pdespec_compiler.geometry.designs import grid, probes
from pdespec_compiler.geometry.index import SurfaceIndex
from pdespec_compiler.geometry.region import BOX, Region
from pdespec_compiler.geometry.shapes import Box, Polygon
from pdespec_compiler.geometry.surfaces import Facet, Measured, Plane, Surface, length

TOLERANCE = 1e-6
"""A point this near counts as on a surface. It forgives coordinates given to seven digits."""
LEEWAY = 2e-3
"""A measured point this near a wall is taken to be on it. It forgives three digits."""
FLUSH = 1e-8
"""Surfaces this near are one surface."""
_ACROSS = 3 * FLUSH
"""The step that tells the two sides of a surface apart."""
_ALONG = 10 * TOLERANCE
"""The step along a surface that gets clear of a corner."""
_FAR = 0.08
"""More than the spacing of the points that are kept for each sheet."""
_MOST_CELLS = 64
_FEW_SHEETS = 12

Cell = tuple[np.ndarray, np.ndarray]
"""The corner and the widths of a box within a facet's unit cube."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """All of the boundary that lies in one surface and has the region on one side."""

    surface: Surface
    sign: int
    """Turns the surface's normal outward."""
    facets: tuple[tuple[str, Facet], ...]
    """Every facet that lies in the surface, after the name of its shape."""
    inner: str | None = None
    """If it is no boundary but has the region on both sides, the shape whose wall it is."""

    def normal(self, points: np.ndarray) -> np.ndarray:
        return self.sign * self.surface.normal(points) + 0

    @property
    def is_measured(self) -> bool:
        return isinstance(self.surface, Measured)

    @cached_property
    def face(self) -> tuple[int, float] | None:
        """The axis and the value on it, if the sheet lies in an axis-aligned plane."""
        if not isinstance(self.surface, Plane) or np.count_nonzero(self.surface.direction) > 1:
            return None
        axis = int(np.flatnonzero(self.surface.direction)[0])
        return axis, float(self.surface.origin[axis])


class Solid:
    """A region clipped to its box. Points here have the spatial coordinates only."""

    def __init__(self, region: Region, low: np.ndarray, high: np.ndarray) -> None:
        self.region, self.low, self.high, self.size = region, low, high, high - low
        self.shapes = {BOX: Box(low.tolist(), high.tolist()), **region.shapes}
        self._inner: dict[str, list[Sheet]] = {}
        self._indices: dict[tuple[Sheet, ...], SurfaceIndex] = {}

    @cached_property
    def sheets(self) -> dict[Sheet, np.ndarray]:
        """The sheets that bound the region, each with points spread over it."""
        groups = self._coincident
        count = int(np.clip(2**14 // len(groups), 64, 2048)) if self.region.shapes else 256
        cube = probes(count, len(self.low) - 1)
        found = {}
        for group in groups:
            parts = [
                facet.chart(corner + width * cube)
                for _, facet in group
                for corner, width in self.cells(facet, self.low, self.high)
            ]
            for sign in (1, -1) if parts else ():
                sheet, points = Sheet(group[0][1].surface, sign, tuple(group)), np.vstack(parts)
                if (live := self.bounded_by(sheet, points)).any():
                    found[sheet] = points[live]
        return found

    @cached_property
    def outline(self) -> np.ndarray:
        """Points spread over the whole boundary."""
        return np.vstack(list(self.sheets.values()))

    @cached_property
    def extent(self) -> tuple[np.ndarray, np.ndarray]:
        """The corners of a box that holds the region with a little to spare."""
        # In many dimensions the points of a wall come nowhere near its extremes.
        if not self.region.shapes or not self.sheets or len(self.size) > 3:
            return self.low, self.high
        low, high = self.outline.min(0), self.outline.max(0)
        spare = 0.1 * (high - low)
        return np.maximum(low - spare, self.low), np.minimum(high + spare, self.high)

    def inner_sheets(self, name: str) -> list[Sheet]:
        """The sheets in which a shape's wall may run through the region, facing out of it."""
        if name not in self._inner:
            self._inner[name] = [
                Sheet(group[0][1].surface, sign, tuple(group), name)
                for group in self._coincident
                for sign in sorted({_facing(group[0][1], f) for owner, f in group if owner == name})
            ]
        return self._inner[name]

    @cached_property
    def _coincident(self) -> list[list[tuple[str, Facet]]]:
        """All facets, grouped by the surface that they lie in."""
        facets = [(name, facet) for name in self.shapes for facet in self._facets(name)]
        index = SurfaceIndex([facet.surface for _, facet in facets], self.size)
        groups: dict[int, list[tuple[str, Facet]]] = {}
        cube = probes(7, len(self.low) - 1)
        for number, (name, facet) in enumerate(facets):
            points = facet.chart(cube)
            for first in () if isinstance(facet.surface, Measured) else index.through(points):
                surface = facets[first][1].surface
                if first not in groups or isinstance(surface, Measured):
                    continue
                if np.abs(self.gap(surface, points)).max() < FLUSH:
                    groups[first].append((name, facet))
                    break
            else:
                groups[number] = [(name, facet)]
        return list(groups.values())

    def _facets(self, name: str) -> Iterator[Facet]:
        shape = self.shapes[name]
        if isinstance(shape, Polygon) and is_chain(shape, self.shapes.values()):
            return chain_facets(shape, self.low, self.high)
        return shape.facets(self.low, self.high)

    def cells(self, facet: Facet, low: np.ndarray, high: np.ndarray) -> Iterator[Cell]:
        """The parts of a facet that come near a box, halved until they are not much larger."""
        rank = len(low) - 1
        if facet.is_whole:
            yield np.zeros(rank), np.ones(rank)
            return
        size = np.maximum(high - low, TOLERANCE * self.size)
        cube = grid(9**rank, rank) if rank < 3 else np.vstack([np.zeros(rank), np.eye(rank)])
        pending = [(np.zeros(rank), np.ones(rank))]
        while pending:
            corner, width = pending.pop(0)
            image = (facet.chart(corner + width * cube) - low) / size
            span = np.ptp(image, axis=0)
            spare = 0.1 * span + TOLERANCE * self.size / size
            if (image.min(0) - spare > 1).any() or (image.max(0) + spare < 0).any():
                continue
            if span.max() <= 4 or len(pending) > _MOST_CELLS or rank > 2:
                yield corner, width
                continue
            image = image.reshape(*[9] * rank, -1)
            axis = np.argmax([np.ptp(image, axis=axis).max() for axis in range(rank)])
            half = np.eye(rank)[axis] * width / 2
            pending += [(corner, width - half), (corner + half, width - half)]

    def gap(self, surface: Surface, points: np.ndarray) -> np.ndarray:
        """The signed distance to a nearby surface, as a fraction of the box."""
        distances, normals = _located(surface, points)
        return distances / length(normals * self.size)

    def heading(self, normals: np.ndarray) -> np.ndarray:
        """The unit normals that the same surfaces have once the box is squeezed into a cube."""
        stretched = normals * self.size
        return stretched / length(stretched)[:, None]

    def inside(self, points: np.ndarray) -> np.ndarray:
        """Quick, but it may go either way on the outline of any shape."""
        return self.region.combine({name: s.inside(points) for name, s in self.shapes.items()})

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Which points are in the closed region, within the tolerance."""
        if self.region.tree == BOX:
            return (np.abs((points - self.low) / self.size - 0.5) <= 0.5 + TOLERANCE).all(1)
        # Two steps in a skew direction see past seams and past faces that were cut away flush.
        skew = _ACROSS * self.size * np.sqrt(np.resize([1, 0.7, 0.3], len(self.size)))
        result = self.inside(points + skew) | self.inside(points - skew)
        result[~result] = self.reaches_any(self.sheets, points[~result])
        return result

    def surrounds(self, points: np.ndarray, axis: int) -> np.ndarray:
        """Which points have the closed region on both sides along an axis."""
        step = _ALONG * self.size * np.eye(len(self.size))[axis]
        return self.contains(points - step) & self.contains(points + step)

    def near(
        self, sheets: Collection[Sheet], points: np.ndarray
    ) -> Iterator[tuple[Sheet, np.ndarray]]:
        """The sheets that points may be on, each with the numbers of those points."""
        if len(sheets) <= _FEW_SHEETS:
            return ((sheet, np.arange(len(points))) for sheet in sheets)
        listed = tuple(sheets)
        if listed not in self._indices:
            self._indices[listed] = SurfaceIndex([sheet.surface for sheet in listed], self.size)
        found = self._indices[listed].near(points, 2 * TOLERANCE)
        return ((listed[number], chosen) for number, chosen in found)

    def reaches_any(
        self, sheets: Collection[Sheet], points: np.ndarray, shape: str | None = None
    ) -> np.ndarray:
        result = np.zeros(len(points), bool)
        for sheet, chosen in self.near(sheets, points):
            if len(rest := chosen[~result[chosen]]):
                result[rest] = self.reaches(sheet, points[rest], shape)
        return result

    def nears(self, points: np.ndarray) -> np.ndarray:
        """Which points are in the closed region, or beside a wall by rounding or by noise."""
        result = self.contains(points)
        for sheet in self.sheets if self.region.shapes else ():
            rest = np.flatnonzero(~result)
            distances, normals = _located(sheet.surface, points[rest])
            scatter = sheet.surface.thickness if isinstance(sheet.surface, Measured) else 0
            close = np.abs(distances) <= LEEWAY * length(normals * self.size) + scatter
            result[rest[close]] = self._borders(sheet, points[rest[close]], LEEWAY, None)
        return result

    def bounded_by(self, sheet: Sheet, points: np.ndarray) -> np.ndarray:
        """Which points of a sheet's surface have the region behind them and not ahead.

        On an inner sheet it is the shape that is only behind, and the region is on both sides.

        Only shapes that share the surface are asked at a step's distance. Asking the others there
        too would turn a mere point of tangency into a sliver of boundary.
        """
        flush = {name for name, _ in sheet.facets}
        inside = {
            name: self._astride(name, sheet, points) if name in flush else solid.inside(points)
            for name, solid in self.shapes.items()
        }
        behind, ahead = np.broadcast_to(self.region.combine(inside), (2, len(points)))
        if sheet.inner:
            return behind & ahead & inside[sheet.inner][0] & ~inside[sheet.inner][1]
        return behind & ~ahead

    def outlined_by(self, name: str, sheet: Sheet, points: np.ndarray) -> np.ndarray:
        """Which points of a sheet are on the outline of one of the shapes in its surface."""
        behind, ahead = self._astride(name, sheet, points)
        return behind != ahead

    def _astride(self, name: str, sheet: Sheet, points: np.ndarray) -> np.ndarray:
        """Whether a shape is just behind each point of a sheet, and whether just ahead."""
        if sheet.is_measured:  # All of such a surface is the outline of its one shape.
            return np.repeat([[sheet.sign > 0], [sheet.sign < 0]], len(points), axis=1)
        step = _ACROSS * self.size * self.heading(sheet.normal(points))
        return (
            self.shapes[name]
            .inside(np.vstack([points - step, points + step]))
            .reshape(2, len(points))
        )

    def reaches(self, sheet: Sheet, points: np.ndarray, shape: str | None = None) -> np.ndarray:
        """Which points are on a sheet, or on one shape's part of it, rim included."""
        result = np.abs(self.gap(sheet.surface, points)) <= TOLERANCE
        if not result.any():
            return result
        if self.region.tree == BOX and shape in (None, BOX) and not sheet.inner:
            return result & self.contains(points)
        result[result] = self._borders(sheet, points[result], _ALONG, shape)
        return result

    def _borders(
        self, sheet: Sheet, points: np.ndarray, step: float, shape: str | None
    ) -> np.ndarray:
        """Which points, all close to a sheet's surface, have the sheet below them or a step off."""
        dimension, result = len(self.size), np.zeros(len(points), bool)
        star = np.vstack([np.eye(dimension), -np.eye(dimension)])
        cube = grid(3**dimension, dimension) * 2 - 1 if dimension <= 3 else star
        for steps in (np.zeros((1, dimension)), cube):
            if result.all():
                break
            around = (points[~result, None] + step * self.size * steps).reshape(-1, dimension)
            for _ in range(1 if sheet.is_measured else 3):
                distances, normals = _located(sheet.surface, around)
                gaps = distances / length(normals * self.size)
                around = around - gaps[:, None] * self.heading(normals) * self.size
            live = self.bounded_by(sheet, around)
            if shape:
                live &= self.outlined_by(shape, sheet, around)
            result[~result] = live.reshape(-1, len(steps)).any(1)
        return result

    def junction(self, first: Sheet, second: Sheet) -> np.ndarray:
        """Points where two sheets meet, found by Newton's method from points of each."""
        points = np.vstack(
            [self.sheets[s][:: len(self.sheets[s]) // 16 + 1] for s in (first, second)]
        )
        surfaces = first.surface, second.surface
        for one, other in ((first, second), (second, first)):
            apart = self.gap(other.surface, self.sheets[one])
            if apart.min() > _FAR or apart.max() < -_FAR:
                return points[:0]
        for _ in range(1 if all(isinstance(s, Plane) for s in surfaces) else 30):
            gaps = np.stack([self.gap(s, points) for s in surfaces], axis=1)
            if np.abs(gaps).max() < 1e-15:
                break
            slopes = np.stack([self.heading(s.normal(points)) for s in surfaces], axis=1)
            step = (np.linalg.pinv(slopes, rcond=1e-9) @ gaps[..., None])[..., 0]
            points = points - self.size * step / np.maximum(length(step), 1)[:, None]
        return points[self.reaches(first, points) & self.reaches(second, points)]


def _facing(first: Facet, other: Facet) -> int:
    """1 if two facets in one surface have the same normal, and otherwise −1."""
    if isinstance(first.surface, Plane) and isinstance(other.surface, Plane):
        return 1 if first.surface.direction @ other.surface.direction > 0 else -1
    return 1


def _located(surface: Surface, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signed distance and the normal, which a measured surface finds in one search."""
    if isinstance(surface, Measured):
        return surface.locate(points)
    return surface.distance(points), surface.normal(points)
