"""A drawing as an OpenCascade body, which is split at interfaces and marked at seams."""

import itertools
from collections.abc import Iterator

import numpy as np
from netgen import occ

from pdespec_compiler.geometry import Box, Combination, GeometryError
from pdespec_compiler.geometry.cuts import Contour, Cut
from pdespec_compiler.geometry.region import BOX
from pdespec_compiler.geometry.solid import TOLERANCE
from pdespec_runtime.elements.meshing.solids import Body, Workshop, bounds, point, spatial

_TOUCH = 1e-5
"""In OpenCascade's units, and well above its tolerance."""


def build(shop: Workshop) -> Body:
    drawing = shop.drawing
    body = _combined(shop, drawing.region.tree)
    if shop.parts(body) and _overhangs(shop, body):
        body = body * _combined(shop, BOX)
    if not (parts := shop.parts(body)):
        raise GeometryError("it is empty")
    body = occ.Glue(parts) if len(parts) > 1 else parts[0]
    for cut in drawing.interfaces:
        body = _split(shop, body, cut)
    for cut in drawing.seams:
        body = _marked(shop, body, cut)
    # Netgen passes over a vertex inside a solid, so those are put into its mesh afterwards.
    pins = [occ.Vertex(point(pin)) for pin in shop.pins]
    slack = TOLERANCE * float(shop.size.min())
    if drawing.dimension == 3:
        pins = [p for p in pins if min(shell.Distance(p) for shell in body.shells) < slack]
    for pin in pins:
        pin.SetTolerance(slack)
    body = _imprinted(shop, body, pins)
    for axis in drawing.periodic * min(len(drawing.periodic), 2):
        body = _matched(shop, body, axis)
    for axis in drawing.periodic:
        _identify(shop, body, axis)
    return body


def _combined(shop: Workshop, tree: Combination | str) -> Body:
    if tree == BOX:
        return shop.solid(Box(shop.drawing.low.tolist(), shop.drawing.high.tolist()))
    if isinstance(tree, str):
        return shop.solid(shop.drawing.region.shapes[tree])
    left, right = _combined(shop, tree.left), _combined(shop, tree.right)
    if not shop.parts(left) or not shop.parts(right):
        empty, other = (right, left) if shop.parts(left) else (left, right)
        return {"+": other, "-": left, "&": empty}[tree.op]
    return left + right if tree.op == "+" else left - right if tree.op == "-" else left * right


def _overhangs(shop: Workshop, body: Body) -> bool:
    low, high = bounds(body)
    return bool((low < -_TOUCH).any() or (high > spatial(shop.size) + _TOUCH).any())


def _meet(first: Body, second: Body) -> bool:
    one, other = bounds(first), bounds(second)
    return bool(((one[0] <= other[1] + _TOUCH) & (other[0] <= one[1] + _TOUCH)).all())


def _split(shop: Workshop, body: Body, cut: Cut) -> Body:
    if isinstance(cut, Contour):
        return _imprinted(shop, body, shop.blades(cut))
    # One operation gives both sides the same wall. A cut and an intersection need not.
    split = _imprinted(shop, body, [w for w in shop.walls(shop.solid(cut)) if _meet(w, body)])
    return split if len(shop.parts(split)) > len(shop.parts(body)) else body


def _marked(shop: Workshop, body: Body, cut: Cut) -> Body:
    """With its walls split where they cross a cut."""
    if isinstance(cut, Contour):
        return _split(shop, body, cut)
    tool, marks = shop.solid(cut), []
    for wall in shop.walls(body):
        within = shop.walls(wall * tool) if _meet(wall, tool) else []
        if within and sum(part.mass for part in within) < wall.mass * (1 - 1e-9):
            marks += within
    return _imprinted(shop, body, marks)


def _imprinted(shop: Workshop, body: Body, marks: list[Body]) -> Body:
    """Split by shapes of a lower dimension, of which nothing else is kept."""
    return occ.Compound(shop.parts(occ.Glue([body, *marks]))) if marks else body


def _ends(shop: Workshop, body: Body, axis: int) -> Iterator[list[Body]]:
    """The walls at the low end of an axis, and those at its high end."""
    for end in (0, shop.size[axis]):
        yield [w for w in shop.walls(body) if (abs(bounds(w)[:, axis] - end) < _TOUCH).all()]


def _matched(shop: Workshop, body: Body, axis: int) -> Body:
    """With each end of a periodic axis split as the other is."""
    low, high = _ends(shop, body, axis)
    shift = shop.size[axis] * np.eye(3)[axis]
    marks = [wall.Move(occ.Vec(*shift)) for wall in low]
    return _imprinted(shop, body, marks + [wall.Move(occ.Vec(*-shift)) for wall in high])


def _identify(shop: Workshop, body: Body, axis: int) -> None:
    shift = shop.size[axis] * np.eye(3)[axis]
    move = occ.gp_Trsf.Translation(occ.Vec(*shift))
    for low, high in itertools.product(*_ends(shop, body, axis)):
        if np.abs(bounds(high) - bounds(low) - shift).max() < 100 * _TOUCH:
            low.Identify(high, f"period{axis}", occ.IdentificationType.PERIODIC, move)
