"""A solid whose walls all run along one axis or lie across it, seen as a stack of slabs."""

import functools
from typing import NamedTuple

import numpy as np

from pdespec_compiler.geometry import Ball, Box, Combination, Cylinder, Ellipse, Polygon, Region
from pdespec_compiler.geometry.cuts import Contour, Cut, HalfSpace, Quadric
from pdespec_compiler.geometry.region import BOX
from pdespec_compiler.geometry.shapes import Shape
from pdespec_compiler.geometry.solid import FLUSH, TOLERANCE
from pdespec_runtime.elements.meshing.drawing import Drawing
from pdespec_runtime.elements.meshing.structured import merged

Tree = Combination | str

_ALIGNED = 1e-13


class Prism(NamedTuple):
    """A cut as its section, and where it starts and ends. A plane across the axis has none."""

    section: Cut | None
    ends: tuple[float, ...] = ()


class Stack(NamedTuple):
    axis: int
    section: Drawing
    """What any slab fills, with the walls of all slabs as its interfaces."""
    levels: np.ndarray
    """Where the slabs meet, and the two ends."""


def stack(drawing: Drawing) -> Stack | None:
    """None if the drawing is not of this kind. The axis is the longest that will do."""
    for axis in np.argsort(drawing.low - drawing.high).tolist() if drawing.dimension == 3 else ():
        prisms = [_prism(cut, axis) for cut in drawing.cuts]
        if all(prisms):
            return _stack(drawing, axis, [prism for prism in prisms if prism])
    return None


def _prism(cut: Cut, axis: int) -> Prism | None:
    def flat(point: object) -> tuple[float, ...]:
        return tuple(np.delete(np.asarray(point, float), axis).tolist())

    match cut:
        case Box() | Ball() | Ellipse() | Polygon() if cut.dimension == 2:
            return Prism(cut) if axis == 2 else None
        case Box():
            return Prism(Box(flat(cut.low), flat(cut.high)), (cut.low[axis], cut.high[axis]))
        case Cylinder() if flat(cut.start) == flat(cut.end):
            return Prism(Ball(flat(cut.start), cut.radius), (cut.start[axis], cut.end[axis]))
        case HalfSpace() if not any(flat(cut.direction)):
            return Prism(None, (cut.offset,))
        case HalfSpace() if not cut.direction[axis]:
            return Prism(HalfSpace(np.delete(cut.direction, axis), cut.offset))
        case Quadric() if np.abs(cut.frame[:, axis]).max() < _ALIGNED:
            frame = np.delete(cut.frame, axis, 1)
            return Prism(Quadric(np.delete(cut.center, axis), cut.radii, frame))
        case Contour() if axis not in cut.axes:
            return Prism(Contour(cut.level, (*cut.symbols[:axis], *cut.symbols[axis + 1 :])))
    return None


def _stack(drawing: Drawing, axis: int, prisms: list[Prism]) -> Stack | None:
    levels = np.array([drawing.low[axis], drawing.high[axis]])
    size = float(np.ptp(levels))
    levels = merged(levels, [end for prism in prisms for end in prism.ends], FLUSH * size)
    levels = merged(levels, drawing.points[:, axis].tolist(), TOLERANCE * size)
    walls = dict(zip(drawing.region.used, prisms, strict=False))
    trees = [
        _present(drawing.region.tree, {n for n, p in walls.items() if _spans(p, height)} | {BOX})
        for height in (levels[1:] + levels[:-1]) / 2
    ]
    if not (filled := [number for number, tree in enumerate(trees) if tree]):
        return None
    distinct = [tree for tree in dict.fromkeys(trees) if tree]
    whole = functools.reduce(lambda left, right: Combination("+", left, right), distinct)
    shapes = {n: p.section for n, p in walls.items() if isinstance(p.section, Shape)}
    inner = prisms if len(distinct) > 1 else prisms[len(walls) :]
    section = Drawing(
        Region(shapes, BOX if BOX in distinct else whole),
        np.delete(drawing.low, axis),
        np.delete(drawing.high, axis),
        tuple(other - (other > axis) for other in drawing.periodic if other != axis),
        tuple(prism.section for prism in inner if prism.section),
        (),
        np.unique(np.delete(drawing.points, axis, 1), axis=0),
    )
    return Stack(axis, section, levels[filled[0] : filled[-1] + 2])


def _spans(prism: Prism, height: float) -> bool:
    return not prism.ends or min(prism.ends) < height < max(prism.ends)


def _present(tree: Tree, names: set[str]) -> Tree | None:
    """A combination without the shapes that are not among some; None if that leaves nothing."""
    if isinstance(tree, str):
        return tree if tree in names else None
    left, right = _present(tree.left, names), _present(tree.right, names)
    if left and right:
        return Combination(tree.op, left, right)
    return {"+": left or right, "-": left, "&": None}[tree.op]
