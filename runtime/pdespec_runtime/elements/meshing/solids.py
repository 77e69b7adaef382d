"""Shapes and cuts as OpenCascade makes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from netgen import occ

from pdespec_compiler.geometry import (
    Ball,
    Box,
    Cylinder,
    Ellipse,
    GeometryError,
    Mesh,
    Polygon,
    Step,
)
from pdespec_compiler.geometry.cad import read_solid
from pdespec_compiler.geometry.cuts import Contour, Cut, HalfSpace, Quadric
from pdespec_compiler.geometry.polyhedra import Polyhedron
from pdespec_compiler.geometry.step import StepFile
from pdespec_compiler.geometry.surfaces import length
from pdespec_runtime.elements.meshing.contours import trace
from pdespec_runtime.elements.meshing.drawing import Drawing

Body = Any
"""A shape of OpenCascade's."""

SPAN = 100.0
"""The longest side of the box in OpenCascade's units, whose tolerance is a fixed 1e-7."""
_SEWN = 2e-6 * SPAN
_SAME_RADIUS = 1e-11


@dataclass(frozen=True, eq=False)
class Workshop:
    """Makes shapes in scaled coordinates, so that the spec's units do not matter."""

    drawing: Drawing

    @property
    def scale(self) -> float:
        return SPAN / float((self.drawing.high - self.drawing.low).max())

    @property
    def size(self) -> np.ndarray:
        return (self.drawing.high - self.drawing.low) * self.scale

    def scaled(self, place: Any) -> np.ndarray:
        """In OpenCascade's units and three coordinates, with the box's low corner at the origin."""
        return spatial((np.asarray(place) - self.drawing.low[: len(place)]) * self.scale)

    def unscaled(self, points: np.ndarray) -> np.ndarray:
        return self.drawing.low + points / self.scale

    @property
    def pins(self) -> list[np.ndarray]:
        return list(map(self.scaled, self.drawing.points))

    def parts(self, body: Body) -> list[Body]:
        return list(body.solids if self.drawing.dimension == 3 else body.faces)

    def walls(self, body: Body) -> list[Body]:
        return list(dict.fromkeys(body.faces if self.drawing.dimension == 3 else body.edges))

    def solid(self, cut: Cut) -> Body:
        match cut:
            case Box():
                # What lies far beyond the box would only cost digits.
                ends = (self.scaled(end).clip(-SPAN, 2 * SPAN) for end in (cut.low, cut.high))
                low, high = ends
                high = np.maximum(high, low + (high == low))
                if cut.dimension == 3:
                    return occ.Box(point(low), point(high))
                (x0, y0, _), (x1, y1, _) = low, high
                return self._swept(_polygon([(x0, y0, 0), (x1, y0, 0), (x1, y1, 0), (x0, y1, 0)]))
            case Polygon():
                return self._swept(_polygon([self.scaled(corner) for corner in cut.corners]))
            case Ball():
                radii = np.full(cut.dimension, cut.radius)
                return self._quadric(cut.center, radii, np.eye(cut.dimension))
            case Ellipse():
                return self._quadric(cut.center, np.array(cut.radii, float), np.eye(cut.dimension))
            case Quadric():
                return self._quadric(cut.center, cut.radii, cut.frame)
            case Cylinder():
                start, axis = self.scaled(cut.start), np.subtract(cut.end, cut.start) * self.scale
                radius = cut.radius * self.scale
                return occ.Cylinder(point(start), occ.Dir(*axis), radius, float(length(axis)))
            case HalfSpace():
                return self._half_space(cut)
            case Step(file=StepFile(content, scale)):  # type: ignore[misc]
                solid = read_solid(content).Scale(occ.Pnt(0, 0, 0), scale * self.scale)
                return solid.Move(occ.Vec(*self.scaled(np.zeros(3))))
            case Mesh() if not isinstance(cut, Step):
                return self._polyhedron(cut.polyhedron)
        raise GeometryError(f"a {type(cut).__name__.lower()} has no surface to mesh")

    def _polyhedron(self, polyhedron: Polyhedron) -> Body:
        faces = []
        for loops in polyhedron.outlines():
            outer, *holes = (
                _polygon(loop, False)
                for loop in _flattened([(p - self.drawing.low) * self.scale for p in loops])
            )
            faces.append(outer - occ.Compound(holes) if holes else outer)
        shells = occ.Sew([face for some in faces for face in some.faces], _SEWN).shells
        # A shell that is inside out bounds a cavity, in which there may be solid again.
        body, *others = sorted(map(occ.Solid, shells), key=lambda solid: -abs(solid.mass))
        for solid in others:
            solid = solid if solid.mass > 0 else solid.Reversed()
            body = body - solid if self.parts(body * solid) else body + solid
        return body if body.mass > 0 else body.Reversed()

    def blades(self, contour: Contour) -> list[Body]:
        """Its curves across the box, in three dimensions extruded through it."""
        edges = []
        for curve in trace(contour, self.drawing.low, self.drawing.high):
            points, closed = [self.scaled(place) for place in curve], (curve[0] == curve[-1]).all()
            edges.append(occ.SplineInterpolation(list(map(point, points[closed * 1 :])), closed))
        if self.drawing.dimension == 2:
            return edges
        along = np.delete(np.eye(3), contour.axes, axis=0)[0]
        return [occ.Prism(e.Move(occ.Vec(*-along)), occ.Vec(*(SPAN + 2) * along)) for e in edges]

    def _swept(self, face: Body) -> Body:
        """A shape of the plane, in three dimensions extruded past both ends of the box."""
        if self.drawing.dimension == 2:
            return face
        return occ.Prism(face.Move(occ.Vec(0, 0, -1)), occ.Vec(0, 0, self.size[2] + 2))

    def _half_space(self, cut: HalfSpace) -> Body:
        middle = (self.drawing.low + self.drawing.high) / 2
        foot = self.scaled(middle + (cut.offset - middle @ cut.direction) * cut.direction)
        normal, reach = spatial(cut.direction), 2 * SPAN
        if self.drawing.dimension == 2:
            side, depth = reach * np.cross(normal, [0, 0, 1]), reach * normal
            return _polygon([foot + side, foot - side, foot - side - depth, foot + side - depth])
        first, second = reach * np.linalg.svd(normal[None])[2][1:]
        lid = _polygon([foot + first, foot + second, foot - first, foot - second], False)
        return occ.Prism(lid, occ.Vec(*(-reach * normal)))

    def _quadric(self, center: Any, radii: np.ndarray, frame: np.ndarray) -> Body:
        order = np.argsort(-radii, kind="stable")
        radii, frame = radii[order] * self.scale, np.array([spatial(row) for row in frame[order]])
        centre, is_round = self.scaled(center), np.ptp(radii) < _SAME_RADIUS * radii[0]
        if len(radii) == 3:
            ball = occ.Sphere(occ.Pnt(0, 0, 0), radii[0])
            if is_round:
                return ball.Move(occ.Vec(*centre))
            stretch = frame.T * (radii / radii[0]) @ frame
            return occ.gp_GTrsf(stretch.ravel().tolist(), centre.tolist())(ball)
        axis = np.cross(*frame)
        axis *= np.sign(axis[np.abs(axis).argmax()])
        reach = self.drawing.dimension // 3 * SPAN
        if reach:
            centre += ((spatial(self.size) / 2 - centre) @ axis - reach) * axis
        first = np.eye(3)[0] if is_round and not axis[0] else frame[0]
        plane = occ.WorkPlane(occ.Axes(point(centre), occ.Dir(*axis), occ.Dir(*first)))
        face = (plane.Circle(0, 0, radii[0]) if is_round else plane.Ellipse(*radii)).Face()
        return occ.Prism(face, occ.Vec(*(2 * reach * axis))) if reach else face


def bounds(body: Body) -> np.ndarray:
    """The low and the high corner of a box around it."""
    return np.array([[corner.x, corner.y, corner.z] for corner in body.bounding_box])


def _flattened(loops: list[np.ndarray]) -> list[np.ndarray]:
    """Exactly in one plane, from which a file's corners stray by their rounding."""
    middle = loops[0].mean(0)
    normal = np.cross(loops[0] - middle, np.roll(loops[0], -1, 0) - middle).sum(0)
    normal /= length(normal)
    return [loop - np.outer((loop - middle) @ normal, normal) for loop in loops]


def spatial(vector: np.ndarray) -> np.ndarray:
    return np.append(vector, np.zeros(3 - len(vector)))


def point(coordinates: Any) -> Any:
    return occ.gp_Pnt(*map(float, coordinates))


def _polygon(corners: Any, upward: bool = True) -> Body:
    """Faces of the plane must all look the same way, or their union keeps its inner edges."""
    corners = np.array(corners, float)
    if upward and np.cross(corners, np.roll(corners, -1, 0))[:, 2].sum() < 0:
        corners = corners[::-1]
    ends = [point(corner) for corner in corners]
    return occ.Face(occ.Wire(list(map(occ.Segment, ends, [*ends[1:], ends[0]]))))
