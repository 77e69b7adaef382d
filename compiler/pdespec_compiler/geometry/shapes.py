"""The shapes that regions are built from.

A two-dimensional shape in three dimensions is extruded along the third coordinate. Each shape
answers `inside(points)`, which may go either way on its outline, and lists its `facets` given
the corners of the domain's box, which say how far to extrude.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_compiler.geometry.cloud import Cloud
from pdespec_compiler.geometry.mesh import Mesh
from pdespec_compiler.geometry.ovals import Oval, oval_globe, oval_tube
from pdespec_compiler.geometry.surfaces import (
    Facet,
    GeometryError,
    Round,
    flat,
    globe,
    hypersphere,
    length,
    lid,
    tube,
)

Point = Sequence[float]

_PAIRS = 2**20
"""Of a point and an edge, in one batch."""


@dataclass(frozen=True)
class Box:
    """The points between two corners."""

    low: Point
    high: Point

    def __post_init__(self) -> None:
        low, high = _coordinates("a box's corners", [self.low, self.high])
        if (low >= high).any():
            raise GeometryError("each coordinate of a box's low corner must be below the high one")

    @property
    def dimension(self) -> int:
        return len(self.low)

    def inside(self, points: np.ndarray) -> np.ndarray:
        result = np.ones(len(points), bool)
        for column, low, high in zip(points.T, self.low, self.high, strict=False):
            result &= (low <= column) & (column <= high)
        return result

    def facets(self, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
        low, high = _padded(self.low, low), _padded(self.high, high)
        for axis in range(self.dimension):
            sides = np.delete(np.diag(high - low), axis, axis=0)
            direction = np.eye(len(low))[axis]
            yield flat(low, sides, 0 - direction, "a side")
            yield flat(np.where(direction, high, low), sides, direction, "a side")


@dataclass(frozen=True)
class Ball:
    """A disk, or a solid sphere in any dimension."""

    center: Point
    radius: float

    def __post_init__(self) -> None:
        _coordinates("a centre", [self.center])
        _check_radius(self.radius)

    @property
    def dimension(self) -> int:
        return len(self.center)

    def inside(self, points: np.ndarray) -> np.ndarray:
        squares = ((column - at) ** 2 for column, at in zip(points.T, self.center, strict=False))
        return np.less(sum(squares), self.radius**2)

    def facets(self, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
        center = _padded(self.center, low)
        surface = Round(center, self.radius, np.eye(self.dimension, len(low)))
        if self.dimension == 1:
            yield from Box(center - self.radius, center + self.radius).facets(low, high)
        elif self.dimension == 2:
            yield tube(surface, np.diag(high - low)[2:], "")
        else:
            yield globe(surface) if self.dimension == 3 else hypersphere(surface)


@dataclass(frozen=True)
class Ellipse:
    """An ellipse or a solid ellipsoid, with a radius along each axis."""

    center: Point
    radii: Point

    def __post_init__(self) -> None:
        _coordinates("an ellipse's centre and radii", [self.center, self.radii])
        for radius in self.radii:
            _check_radius(radius)
        if self.dimension not in (2, 3):
            raise GeometryError(f"an ellipse has 2 or 3 radii, not {self.dimension}")

    @property
    def dimension(self) -> int:
        return len(self.center)

    def inside(self, points: np.ndarray) -> np.ndarray:
        return length((points[:, : self.dimension] - self.center) / self.radii) < 1

    def facets(self, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
        frame = np.eye(self.dimension, len(low))
        surface = Oval(_padded(self.center, low), np.array(self.radii, float), frame)
        if self.dimension == 2:
            yield oval_tube(surface, np.diag(high - low)[2:])
        else:
            yield oval_globe(surface)


@dataclass(frozen=True)
class Cylinder:
    """A solid cylinder about the segment between the centres of its ends."""

    start: Point
    end: Point
    radius: float
    dimension = 3

    def __post_init__(self) -> None:
        start, end = _coordinates("a cylinder's ends", [self.start, self.end])
        _check_radius(self.radius)
        if len(start) != 3:
            raise GeometryError(f"a cylinder's ends have 3 coordinates, not {len(start)}")
        if (start == end).all():
            raise GeometryError("a cylinder's start and end must differ")

    @cached_property
    def _axis(self) -> np.ndarray:
        return np.subtract(self.end, self.start, dtype=float)

    @cached_property
    def _side(self) -> Round:
        first = np.cross(self._axis, np.eye(3)[np.argmin(np.abs(self._axis))])
        frame = np.array([first, np.cross(self._axis, first)])
        return Round(np.array(self.start, float), self.radius, frame / length(frame)[:, None])

    def inside(self, points: np.ndarray) -> np.ndarray:
        along = (points - self._side.origin) @ self._axis / (self._axis @ self._axis)
        return (along >= 0) & (along <= 1) & (self._side.distance(points) < 0)

    def facets(self, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
        direction = self._axis / length(self._axis)
        far_rim = Round(np.array(self.end, float), self.radius, self._side.frame)
        yield tube(self._side, self._axis[None], "the side")
        yield lid(self._side, 0 - direction, "the start")
        yield lid(far_rim, direction, "the end")


@dataclass(frozen=True)
class Polygon:
    """A simple polygon, convex or not, with its vertices in order either way round."""

    vertices: Sequence[Point]
    dimension = 2

    def __post_init__(self) -> None:
        if len(self.vertices) < 3 or len(self._edges[0]) < 3:
            raise GeometryError("a polygon needs at least 3 different vertices")
        start, end = self._edges
        # Entry (i, j) is negative if edge j has an end on each side of the line through edge i.
        side, origin = (end - start)[:, None], start[:, None]
        straddles = self._turn(side, start - origin) * self._turn(side, end - origin) < 0
        if len(crossings := np.argwhere(straddles & straddles.T)):
            first, second = crossings[0] + 1
            raise GeometryError(
                f"edges {first} and {second} of the polygon cross; list its vertices in order"
            )
        if not self.orientation:
            raise GeometryError("the polygon encloses no area")

    @cached_property
    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        start = _coordinates("a polygon's vertices", self.vertices)
        if start.shape[1] != 2:
            raise GeometryError(f"a polygon's vertices have 2 coordinates, not {start.shape[1]}")
        start = start[(np.abs(start - np.roll(start, -1, 0)) > 1e-12 * np.ptp(start, 0)).any(1)]
        return start, np.roll(start, -1, 0)

    @property
    def corners(self) -> np.ndarray:
        """The vertices, none of them repeated."""
        return self._edges[0]

    @cached_property
    def orientation(self) -> float:
        """1 if anticlockwise, −1 if clockwise and 0 without area (the shoelace formula)."""
        start, end = self._edges
        return float(self._sign(_cross(start - start[0], end - start[0]).sum()))

    def _turn(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return self._sign(_cross(first, second))

    def _sign(self, area: np.ndarray) -> np.ndarray:
        return np.sign(area) * (np.abs(area) > 1e-12 * np.ptp(self._edges[0], 0).prod())

    def inside(self, points: np.ndarray) -> np.ndarray:
        """A ray from an inner point crosses the outline an odd number of times."""
        x, y = points[:, 0], points[:, 1]
        (x0, y0), (x1, y1) = (ends.T for ends in self._edges)
        # In order of height, the points level with an edge are a run.
        order = y.argsort()
        first, last = y[order].searchsorted(np.sort([y0, y1], axis=0))
        met, crossings = np.flatnonzero(last > first), np.zeros(len(points), int)
        for some in np.array_split(met, (last - first).sum() // _PAIRS + 1):
            runs = (last - first)[some]
            edge = np.repeat(some, runs)
            at = order[np.arange(len(edge)) + np.repeat(last[some] - np.cumsum(runs), runs)]
            slopes = np.repeat((x1 - x0)[some] / (y1 - y0)[some], runs)
            crossed = x[at] - x0[edge] < (y[at] - y0[edge]) * slopes
            crossings += np.bincount(at[crossed], minlength=len(points))
        return crossings % 2 == 1

    def facets(self, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
        zero = np.zeros_like(low)
        for number, (start, end) in enumerate(zip(*self._edges, strict=True), 1):
            dx, dy = side = end - start
            direction = _padded([dy, -dx], zero) * self.orientation / length(side) + 0
            sides = np.vstack([_padded(side, zero), np.diag(high - low)[2:]])
            yield flat(_padded(start, low), sides, direction, f"edge {number}")


Shape = Box | Ball | Ellipse | Cylinder | Polygon | Mesh | Cloud


def _coordinates(what: str, points: Sequence[Point]) -> np.ndarray:
    if len({len(point) for point in points}) != 1:
        raise GeometryError(f"{what} must all have the same number of coordinates")
    array = np.array(points, float)
    if not array.size or not np.isfinite(array).all():
        raise GeometryError(f"{what} must be given by finite numbers")
    return array


def _check_radius(radius: float) -> None:
    if not 0 < radius < np.inf:
        raise GeometryError(f"a radius must be positive and finite, not {radius:g}")


def _padded(point: Point | np.ndarray, rest: np.ndarray) -> np.ndarray:
    return np.concatenate([point, rest[len(point) :]])


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
