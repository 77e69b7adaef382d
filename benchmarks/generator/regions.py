"""Regions, and the pieces of boundary on which each takes a condition."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import cos, prod, sin, tau
from random import Random
from typing import Any

import sympy

from benchmarks.generator.quantities import Axis, number, rounded
from benchmarks.generator.solutions import draw

Space = Sequence[Axis]
Point = Sequence[float]


@dataclass(frozen=True)
class Face:
    """One end of an axis; `outward` is −1 at the low end and 1 at the high one."""

    axis: Axis
    outward: int

    @property
    def level(self) -> float:
        return self.axis.width if self.outward > 0 else 0

    @property
    def at(self) -> str:
        return f"{self.axis.name} = {number(self.axis.position(self.level))}"

    def normal(self, axis: Axis) -> sympy.Expr:
        return sympy.Integer(self.outward if axis == self.axis else 0)

    def confine(self, value: sympy.Expr) -> sympy.Expr:
        """An expression that equals `value` here, and tells nothing of it elsewhere."""
        return value.xreplace({self.axis.symbol: sympy.Float(self.level)})


@dataclass(frozen=True)
class Surface:
    """A named shape's boundary. `vanishing` is zero on it and of order one inside the region."""

    at: str
    shape: dict[str, Any]
    vanishing: sympy.Expr

    def normal(self, axis: Axis) -> sympy.Expr:
        return sympy.Symbol(f"normal[{'xyz'.index(axis.name)}]")

    def confine(self, value: sympy.Expr) -> sympy.Expr:
        return value + self.vanishing


Piece = Face | Surface


@dataclass(frozen=True)
class Region:
    pieces: list[Piece]
    formula: str = "box"

    @property
    def shapes(self) -> dict[str, Any]:
        return {piece.at: piece.shape for piece in self.pieces if isinstance(piece, Surface)}


@dataclass(frozen=True)
class Layout:
    """A kind of region. Its box is 1 wide along x, and one of `widths` along each other axis."""

    name: str
    dimension: int
    build: Callable[[Random, Space], Region]
    widths: tuple[float, ...] = (1,)


def _box(random: Random, space: Space) -> Region:
    return Region([Face(axis, end) for axis in space if not axis.periodic for end in (-1, 1)])


def _ball(random: Random, space: Space) -> Region:
    return Region([_round("body", space, [0.5] * len(space), 0.5)], "body")


def _shell(random: Random, space: Space) -> Region:
    centre = [0.5 + random.choice((0, 0, 0.1))] + [0.5] * (len(space) - 1)
    hole = _round("hole", space, centre, draw(random, 0.12, 0.28))
    return Region([*_ball(random, space).pieces, hole], "body - hole")


def _perforated(random: Random, space: Space) -> Region:
    """Holes in different quarters of the plate, so that none meets another or an edge."""
    quarters = random.sample([(a, b) for a in (0.27, 0.73) for b in (0.27, 0.73)], 4)
    holes = [
        _round(f"hole{n}", space, [a, b * space[1].width], draw(random, 0.08, 0.16))
        for n, (a, b) in enumerate(quarters[: random.randint(1, 3)], 1)
    ]
    formula = " - ".join(["box", *(hole.at for hole in holes)])
    return Region([*_box(random, space).pieces, *holes], formula)


def _convex(random: Random, space: Space) -> Region:
    return _polygon(space, _around(random, [0.5] * random.randint(3, 6)), (0.5, 0.5))


def _notched(random: Random, space: Space) -> Region:
    radii = [0.5, 0.5, draw(random, 0.1, 0.16), 0.5, 0.5, draw(random, 0.1, 0.5)]
    return _polygon(space, _around(random, radii), (0.5, 0.5))


def _elbow(random: Random, space: Space) -> Region:
    a, b = draw(random, 0.4, 0.6), draw(random, 0.4, 0.6)
    return _polygon(space, [(0, 0), (1, 0), (1, b), (a, b), (a, 1), (0, 1)], (a / 2, b / 2))


def _cylinder(random: Random, space: Space) -> Region:
    z = space[2]
    side = _round("body", space[:2], [0.5, 0.5], 0.5).vanishing
    caps = 4 / z.width**2 * z.symbol * (z.width - z.symbol)
    return Region([Surface("body", _upright(space, 0.5, 0), side * caps)], "body")


def _bored(random: Random, space: Space) -> Region:
    radius = draw(random, 0.12, 0.25)
    side = _round("bore", space[:2], [0.5, 0.5], radius).vanishing
    bore = Surface("bore", _upright(space, radius, 0.25), side)
    return Region([*_box(random, space).pieces, bore], "box - bore")


def _place(space: Space, point: Point) -> list[float]:
    return [axis.position(value) for axis, value in zip(space, point, strict=True)]


def _round(name: str, space: Space, centre: Point, radius: float) -> Surface:
    ball = {"center": _place(space, centre), "radius": rounded(radius * space[0].unit)}
    squared = sum((axis.symbol - value) ** 2 for axis, value in zip(space, centre, strict=True))
    return Surface(name, {"disk" if len(space) == 2 else "sphere": ball}, 3 * (squared - radius**2))


def _upright(space: Space, radius: float, overhang: float) -> dict[str, Any]:
    start, end = (_place(space, (0.5, 0.5, z)) for z in (-overhang, space[2].width + overhang))
    return {"cylinder": {"start": start, "end": end, "radius": rounded(radius * space[0].unit)}}


def _around(random: Random, radii: Sequence[float]) -> list[Point]:
    """Corners at about equal angles around the middle of the box."""
    turn = random.random()
    angles = [tau * (turn + n + random.uniform(-0.1, 0.1)) / len(radii) for n in range(len(radii))]
    return [
        (round(0.5 + radius * cos(angle), 2), round(0.5 + radius * sin(angle), 2))
        for radius, angle in zip(radii, angles, strict=True)
    ]


def _polygon(space: Space, corners: Sequence[Point], centre: Point) -> Region:
    """A polygon that is star-shaped about `centre`, where its edges' equations multiply to 1."""
    x, y = (axis.symbol for axis in space)
    lines = [
        (bx - ax) * (y - ay) - (by - ay) * (x - ax)
        for (ax, ay), (bx, by) in zip(corners, [*corners[1:], corners[0]], strict=True)
    ]
    middle = prod(float(line.xreplace({x: centre[0], y: centre[1]})) for line in lines)
    shape = {"polygon": [_place(space, corner) for corner in corners]}
    # Beyond a re-entrant corner the product grows large, and tanh keeps it of order one.
    vanishing = sympy.tanh(float(f"{1 / middle:.2g}") * sympy.Mul(*lines))
    return Region([Surface("body", shape, vanishing)], "body")


NO_SPACE = Layout("", 0, _box)
INTERVAL = Layout("an interval", 1, _box)
RECTANGLE = Layout("a rectangle", 2, _box, (0.5, 1, 1, 2))
BRICK = Layout("a brick", 3, _box, (0.5, 1, 2))
ROUND = (Layout("a disk", 2, _ball), Layout("an annulus", 2, _shell))
PLANE = (
    *ROUND,
    Layout("a plate with holes", 2, _perforated, (1, 2)),
    Layout("a convex polygon", 2, _convex),
    Layout("a notched polygon", 2, _notched),
    Layout("an L-shaped plate", 2, _elbow),
)
SOLID = (
    Layout("a sphere", 3, _ball),
    Layout("a spherical shell", 3, _shell),
    Layout("a cylinder", 3, _cylinder, (0.5, 1, 2)),
    Layout("a bored block", 3, _bored),
)
BOXES = (INTERVAL, RECTANGLE, BRICK)
