"""The keys of `geometry`."""

from typing import Annotated

from pydantic import Field, StrictInt

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.load.files import Selection
from pdespec_compiler.load.settings import Section
from pdespec_compiler.load.values import Interval, Point, Scalar


class Box(Section):
    """A box whose faces lie along the axes."""

    low: Point
    """The corner with the least coordinates."""
    high: Point
    """The opposite corner."""


class Ball(Section):
    """The points within a distance of a centre."""

    center: Point
    """The centre, in the order of `space`."""
    radius: Scalar
    """The radius."""


class Ellipse(Section):
    """An ellipse, or with three radii an ellipsoid, whose axes lie along the coordinates."""

    center: Point
    """The centre, in the order of `space`."""
    radii: Point
    """The half-width along each coordinate."""


class Cylinder(Section):
    """A circular cylinder with flat ends."""

    start: Point
    """The centre of one end."""
    end: Point
    """The centre of the other end."""
    radius: Scalar
    """The radius."""


class Shrink(Section):
    """Interior points made by shrinking copies of a tube's wall towards its centre line."""

    along: str
    """The coordinate that the tube runs along."""
    layers: Annotated[StrictInt, Field(ge=2, le=10**6)] = 200
    """The number of copies, equally spaced from the centre line to the wall."""


class Stl(Section):
    """The solid inside a closed surface of triangles."""

    file: str
    """An STL, OBJ or PLY file. Its path is relative to the spec."""
    scale: Scalar = 1
    """The factor that turns the file's lengths into the spec's."""
    shrink: Shrink | None = None
    """Train on shrunken copies of the wall, not on uniform points."""


class Cloud(Selection):
    """The solid inside points of a wall. Columns `nx`, `ny` and `nz` may give outward normals."""

    scale: Scalar = 1
    """The factor that turns the file's lengths into the spec's."""
    shrink: Shrink | None = None
    """Train on shrunken copies of the wall, not on uniform points."""


class PolygonFile(Selection):
    """A polygon with a vertex in each row of a data file, in order around it."""

    scale: Scalar = 1
    """The factor that turns the file's lengths into the spec's."""


class Step(Section):
    """The solids of a CAD file."""

    file: str
    """A STEP file. Its path is relative to the spec."""
    scale: Scalar = 1
    """The spec's length of a millimetre, in which any STEP file is read: 0.001 for metres."""


class Shape(Section):
    """Exactly one kind of shape. Its numbers may be constant expressions."""

    box: Box | None = None
    """A rectangle or a box."""
    disk: Ball | None = None
    """A disk."""
    sphere: Ball | None = None
    """A solid sphere."""
    ellipse: Ellipse | None = None
    """An ellipse or a solid ellipsoid."""
    cylinder: Cylinder | None = None
    """A solid cylinder."""
    polygon: (
        Annotated[tuple[Interval, ...], Field(max_length=limits.VERTICES)] | PolygonFile | None
    ) = None
    """The vertices of a polygon, in order around it, or a file of them."""
    stl: Stl | None = None
    """A surface from an STL, OBJ or PLY file."""
    step: Step | None = None
    """A part from a STEP file."""
    cloud: Cloud | None = None
    """Points of a boundary, from a data file."""


class Geometry(Section):
    """A region of space inside the domain's box."""

    shapes: dict[str, Shape] = Field(default_factory=dict)
    """Named shapes. `box` is the domain's own box."""
    region: str | None = None
    """Shapes joined by `+`, cut by `-` and intersected by `&`, from left to right."""
