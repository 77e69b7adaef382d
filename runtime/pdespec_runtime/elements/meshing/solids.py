"""A drawing as an OpenCascade body, which is split at interfaces and marked at seams."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from netgen import occ

from pdespec_compiler.geometry import Ball, Box, Combination, Cylinder, GeometryError, Polygon
from pdespec_compiler.geometry.cuts import Contour, Cut, HalfSpace, Quadric
from pdespec_compiler.geometry.region import BOX
from pdespec_compiler.geometry.surfaces import length
from pdespec_runtime.elements.meshing.drawing import Drawing

Body = Any
"""A shape of OpenCascade's."""

SPAN = 100.0
"""The longest side of the box in OpenCascade's units, whose tolerance is a fixed 1e-7."""
_ON_PLANE = 1e-5
_SAME_RADIUS = 1e-11


@dataclass(frozen=True, eq=False)
class Builder:
    drawing: Drawing

    @property
    def scale(self) -> float:
        return SPAN / float((self.drawing.high - self.drawing.low).max())

    @property
    def size(self) -> np.ndarray:
        return (self.drawing.high - self.drawing.low) * self.scale

    def scaled(self, point: Any) -> np.ndarray:
        """In OpenCascade's units and three coordinates, with the box's low corner at the origin."""
        return _spatial((np.asarray(point) - self.drawing.low[: len(point)]) * self.scale)

    def parts(self, body: Body) -> list[Body]:
        return list(body.solids if self.drawing.dimension == 3 else body.faces)

    def walls(self, body: Body) -> list[Body]:
        return list(dict.fromkeys(body.faces if self.drawing.dimension == 3 else body.edges))

    def body(self) -> Body:
        drawing = self.drawing
        body = self._combined(drawing.region.tree)
        if drawing.region.tree != BOX and self.parts(body) and self._overhangs(body):
            body = body * self._combined(BOX)
        if not self.parts(body):
            raise GeometryError("it is empty")
        body = occ.Glue(self.parts(body)) if len(self.parts(body)) > 1 else self.parts(body)[0]
        for cut in drawing.interfaces:
            body = self._split(body, cut)
        for cut in drawing.seams:
            body = self._split(body, cut) if isinstance(cut, Contour) else self._marked(body, cut)
        if len(drawing.points):
            body = occ.Glue([body, *(occ.Vertex(_point(self.scaled(p))) for p in drawing.points)])
        for axis in drawing.periodic * min(len(drawing.periodic), 2):
            body = self._matched(body, axis)
        for axis in drawing.periodic:
            self._identify(body, axis)
        return body

    def _overhangs(self, body: Body) -> bool:
        low, high = bounds(body)
        return bool((low < -_ON_PLANE).any() or (high > _spatial(self.size) + _ON_PLANE).any())

    def _combined(self, tree: Combination | str) -> Body:
        if tree == BOX:
            return self._solid(Box(self.drawing.low.tolist(), self.drawing.high.tolist()))
        if isinstance(tree, str):
            return self._solid(self.drawing.region.shapes[tree])
        left, right = self._combined(tree.left), self._combined(tree.right)
        if not self.parts(left) or not self.parts(right):
            empty, other = (right, left) if self.parts(left) else (left, right)
            return {"+": other, "-": left, "&": empty}[tree.op]
        return left + right if tree.op == "+" else left - right if tree.op == "-" else left * right

    def _split(self, body: Body, cut: Cut) -> Body:
        tool, parts = self._solid(cut), []
        for part in self.parts(body):
            within = self.parts(part * tool) if _meet(part, tool) else []
            beyond = self.parts(part - tool) if within else []
            parts += within + beyond if beyond else [part]
        return occ.Glue(parts) if len(parts) > len(self.parts(body)) else body

    def _marked(self, body: Body, cut: Cut) -> Body:
        """With its walls split where they cross a cut."""
        tool, marks = self._solid(cut), []
        for wall in self.walls(body):
            within = self.walls(wall * tool) if _meet(wall, tool) else []
            if within and sum(part.mass for part in within) < wall.mass * (1 - 1e-9):
                marks += within
        return self._imprinted(body, marks)

    def _imprinted(self, body: Body, marks: list[Body]) -> Body:
        if not marks:
            return body
        parts = self.parts(occ.Glue([body, *marks]))
        return occ.Compound(parts)

    def _ends(self, body: Body, axis: int) -> Iterator[list[Body]]:
        """The walls at the low end of an axis, and those at its high end."""
        for end in (0, self.size[axis]):
            walls = self.walls(body)
            yield [w for w in walls if (abs(bounds(w)[:, axis] - end) < _ON_PLANE).all()]

    def _period(self, axis: int, sign: int = 1) -> Any:
        return occ.Vec(*(sign * self.size[axis] * np.eye(3)[axis]))

    def _matched(self, body: Body, axis: int) -> Body:
        """With each end of a periodic axis split as the other is."""
        low, high = self._ends(body, axis)
        if not np.isclose(sum(w.mass for w in low), sum(w.mass for w in high), 1e-6):
            return body
        marks = [wall.Move(self._period(axis)) for wall in low]
        marks += [wall.Move(self._period(axis, -1)) for wall in high]
        return self._imprinted(body, marks)

    def _identify(self, body: Body, axis: int) -> None:
        shift = self.size[axis] * np.eye(3)[axis]
        for low, high in itertools.product(*self._ends(body, axis)):
            if np.abs(bounds(high) - bounds(low) - shift).max() < 100 * _ON_PLANE:
                move = occ.gp_Trsf.Translation(self._period(axis))
                low.Identify(high, f"period{axis}", occ.IdentificationType.PERIODIC, move)

    def _solid(self, cut: Cut) -> Body:
        match cut:
            case Box():
                # What lies far beyond the box would only cost digits.
                ends = (self.scaled(end).clip(-SPAN, 2 * SPAN) for end in (cut.low, cut.high))
                low, high = ends
                high = np.maximum(high, low + (high == low))
                if cut.dimension == 3:
                    return occ.Box(_point(low), _point(high))
                (x0, y0, _), (x1, y1, _) = low, high
                return self._swept(_polygon([(x0, y0, 0), (x1, y0, 0), (x1, y1, 0), (x0, y1, 0)]))
            case Polygon():
                return self._swept(_polygon([self.scaled(corner) for corner in cut.corners]))
            case Ball():
                radii = np.full(cut.dimension, cut.radius)
                return self._quadric(cut.center, radii, np.eye(cut.dimension))
            case Quadric():
                return self._quadric(cut.center, cut.radii, cut.frame)
            case Cylinder():
                start, axis = self.scaled(cut.start), np.subtract(cut.end, cut.start) * self.scale
                radius = cut.radius * self.scale
                return occ.Cylinder(_point(start), occ.Dir(*axis), radius, float(length(axis)))
            case HalfSpace():
                return self._half_space(cut)
        raise GeometryError(f"a {type(cut).__name__} cannot be meshed")

    def _swept(self, face: Body) -> Body:
        """A shape of the plane, in three dimensions extruded past both ends of the box."""
        if self.drawing.dimension == 2:
            return face
        return occ.Prism(face.Move(occ.Vec(0, 0, -1)), occ.Vec(0, 0, self.size[2] + 2))

    def _half_space(self, cut: HalfSpace) -> Body:
        middle = (self.drawing.low + self.drawing.high) / 2
        foot = self.scaled(middle + (cut.offset - middle @ cut.direction) * cut.direction)
        normal, reach = _spatial(cut.direction), 2 * SPAN
        if self.drawing.dimension == 2:
            side, depth = reach * np.cross(normal, [0, 0, 1]), reach * normal
            return _polygon([foot + side, foot - side, foot - side - depth, foot + side - depth])
        first, second = reach * np.linalg.svd(normal[None])[2][1:]
        lid = _polygon([foot + first, foot + second, foot - first, foot - second], False)
        return occ.Prism(lid, occ.Vec(*(-reach * normal)))

    def _quadric(self, center: Any, radii: np.ndarray, frame: np.ndarray) -> Body:
        order = np.argsort(-radii, kind="stable")
        radii, frame = radii[order] * self.scale, np.array([_spatial(row) for row in frame[order]])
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
            centre += ((_spatial(self.size) / 2 - centre) @ axis - reach) * axis
        first = np.eye(3)[0] if is_round and not axis[0] else frame[0]
        plane = occ.WorkPlane(occ.Axes(_point(centre), occ.Dir(*axis), occ.Dir(*first)))
        face = (plane.Circle(0, 0, radii[0]) if is_round else plane.Ellipse(*radii)).Face()
        return occ.Prism(face, occ.Vec(*(2 * reach * axis))) if reach else face


def bounds(body: Body) -> np.ndarray:
    """The low and the high corner of a box around it."""
    return np.array([[corner.x, corner.y, corner.z] for corner in body.bounding_box])


def _meet(first: Body, second: Body) -> bool:
    one, other = bounds(first), bounds(second)
    return bool(((one[0] <= other[1] + _ON_PLANE) & (other[0] <= one[1] + _ON_PLANE)).all())


def _spatial(vector: np.ndarray) -> np.ndarray:
    return np.append(vector, np.zeros(3 - len(vector)))


def _point(coordinates: Any) -> Any:
    return occ.gp_Pnt(*map(float, coordinates))


def _polygon(corners: Any, upward: bool = True) -> Body:
    """Faces of the plane must all look the same way, or their union keeps its inner edges."""
    corners = np.array(corners, float)
    if upward and np.cross(corners, np.roll(corners, -1, 0))[:, 2].sum() < 0:
        corners = corners[::-1]
    ends = [_point(corner) for corner in corners]
    return occ.Face(occ.Wire(list(map(occ.Segment, ends, [*ends[1:], ends[0]]))))
