"""A tensor grid through every wall and interface, where all of them lie along the axes."""

import itertools
import math

import numpy as np

from pdespec_compiler.geometry import GeometryError
from pdespec_compiler.geometry.cuts import Contour, Cut, HalfSpace, Quadric
from pdespec_compiler.geometry.solid import FLUSH, TOLERANCE
from pdespec_compiler.geometry.surfaces import Plane
from pdespec_runtime.elements.mesh.coarse import CoarseMesh
from pdespec_runtime.elements.meshing import topology
from pdespec_runtime.elements.meshing.drawing import Drawing

_ALONG = {1: 6, 2: 4, 3: 2}
"""Cells along a line, a side of a square and an edge of a cube."""
_MOST_ALONG = {1: 6, 2: 16, 3: 8}
"""Cells along the long side of a thin region."""
_MOST_BOXES = 1500
"""Where the planes of the shapes make more, an unstructured mesh has fewer cells."""
_FEW_WALLS = 6
_ROUNDING = 1e-13


def structured_mesh(drawing: Drawing) -> CoarseMesh | None:
    """None if a grid does not suit the drawing."""
    if not (ticks := _ticks(drawing)):
        return None
    dimension, counts = drawing.dimension, [len(line) - 1 for line in ticks]
    boxes = np.indices(counts).reshape(dimension, -1).T
    boxes = boxes[drawing.inside(_at([(line[1:] + line[:-1]) / 2 for line in ticks], boxes))]
    corners = _simplices(boxes, counts)
    used, cells = np.unique(np.ravel_multi_index(corners.T, np.add(counts, 1)).T, False, True)
    vertices = _at(ticks, np.column_stack(np.unravel_index(used, np.add(counts, 1))))
    cells = np.sort(cells.reshape(-1, dimension + 1))
    centres = vertices[cells].mean(1)
    inside = topology.sides(drawing.interfaces, centres)
    facets, neighbours, images = topology.skeleton(drawing, vertices, cells, inside)
    faces = _faces(drawing, ticks, vertices[facets], centres[neighbours[:, 0]])
    pins, nodes = topology.pins(drawing, vertices), np.empty((0, dimension + 1, dimension))
    return CoarseMesh(vertices, cells, facets, neighbours, faces, images, pins, pins[:0], nodes, 1)


def _at(ticks: list[np.ndarray], indices: np.ndarray) -> np.ndarray:
    return np.column_stack([line[index] for line, index in zip(ticks, indices.T, strict=True)])


def _planes(drawing: Drawing, cuts: tuple[Cut, ...]) -> list[list[float]] | None:
    """For each axis, where the cuts cross it; None if any is curved or slanted."""
    found: list[list[float]] = [[] for _ in drawing.low]
    for cut in cuts:
        if isinstance(cut, Quadric | Contour):
            return None
        for surface in (
            [Plane(cut.offset * cut.direction, cut.direction)]
            if isinstance(cut, HalfSpace)
            else (facet.surface for facet in cut.facets(drawing.low, drawing.high))
        ):
            if not isinstance(surface, Plane) or np.count_nonzero(surface.direction) > 1:
                return None
            axis = int(np.flatnonzero(surface.direction)[0])
            found[axis].append(float(surface.origin[axis]))
    return found


def _ticks(drawing: Drawing) -> list[np.ndarray] | None:
    """The grid's values on each axis."""
    groups = drawing.walls, drawing.interfaces, drawing.seams
    walls, interfaces, seams = (_planes(drawing, cuts) for cuts in groups)
    if walls is None or interfaces is None or seams is None:
        return None
    dimension, size = drawing.dimension, drawing.high - drawing.low
    outer = [
        merged(np.array([drawing.low[axis], drawing.high[axis]]), walls[axis], FLUSH * size[axis])
        for axis in range(dimension)
    ]
    if _too_many(drawing, outer):
        return None
    outer, lines = _trimmed(drawing, outer), []
    for axis, line in enumerate(outer):
        line = merged(line, interfaces[axis], _ROUNDING * np.abs(line).max())
        others = [*seams[axis], *drawing.points[:, axis]]
        lines.append(merged(line, others, TOLERANCE * size[axis]))
    if _too_many(drawing, lines):
        return None
    extents = np.array([np.ptp(line) for line in lines])
    wanted = _ALONG[dimension] * extents / np.exp(np.log(extents).mean())
    wanted = wanted.round().clip(2, _MOST_ALONG[dimension])
    return [
        divided(drawing, axis, lines[axis], outer[axis], wanted[axis]) for axis in range(dimension)
    ]


def _too_many(drawing: Drawing, lines: list[np.ndarray]) -> bool:
    """Planes that run right across need their boxes in any mesh, and so do not count."""
    shapes = drawing.region.shapes or len(drawing.points)
    boxes = math.prod(len(line) - 1 for line in lines)
    if boxes > 100 * _MOST_BOXES and not shapes:
        raise GeometryError(f"its interfaces cut it into {boxes:,} parts, which is too many")
    return drawing.dimension > 1 and bool(shapes) and boxes > _MOST_BOXES


def merged(line: np.ndarray, values: list[float], slack: float) -> np.ndarray:
    """Ascending values, with those others between them that are not within a slack of one."""
    for value in values:
        if line[0] < value < line[-1] and np.abs(line - value).min() > slack:
            line = np.insert(line, line.searchsorted(value), value)
    return line


def _trimmed(drawing: Drawing, lines: list[np.ndarray]) -> list[np.ndarray]:
    """Without the parts of the box that lie beyond the region."""
    boxes = np.indices([len(line) - 1 for line in lines]).reshape(len(lines), -1).T
    boxes = boxes[drawing.inside(_at([(line[1:] + line[:-1]) / 2 for line in lines], boxes))]
    if not len(boxes):
        raise GeometryError("it is empty")
    return [line[at.min() : at.max() + 2] for line, at in zip(lines, boxes.T, strict=True)]


def divided(
    drawing: Drawing, axis: int, line: np.ndarray, walls: np.ndarray, wanted: float
) -> np.ndarray:
    """A line with its steps divided evenly, into about as many as are wanted in all."""
    shares = np.diff(line) / np.ptp(line)
    counts = np.maximum(np.ceil(wanted * shares - 0.3), 2 if drawing.dimension == 1 else 1)
    if drawing.dimension == 2 and len(walls) <= _FEW_WALLS:  # A thin arm gets inner vertices.
        counts[np.isin(line[1:], walls) & np.isin(line[:-1], walls)] += 0.5
        counts = np.where(counts == 1.5, 2, np.floor(counts))
    if axis in drawing.periodic:
        counts = np.maximum(counts, np.ceil(3 * shares - 1e-9))
    parts = map(np.linspace, line[:-1], line[1:], counts.astype(int) + 1)
    return np.concatenate([*(part[:-1] for part in parts), line[-1:]])


def _simplices(boxes: np.ndarray, counts: list[int]) -> np.ndarray:
    """Kuhn's simplices, as grid indices, mirrored so that diagonals run towards the corners."""
    dimension = len(counts)
    mirrored = 2 * boxes >= np.array(counts)
    if dimension == 2:  # Only in the plane can a box choose without its neighbours.
        around = np.zeros(np.add(counts, 1), int)
        for offset in itertools.product((0, 1), repeat=2):
            around[tuple((boxes + offset).T)] += 1
        inner = around == 4

        def anchored(start: np.ndarray) -> np.ndarray:
            return inner[tuple((boxes + start).T)] | inner[tuple((boxes + ~start).T)]

        other = mirrored ^ [True, False]
        mirrored = np.where((anchored(other) & ~anchored(mirrored))[:, None], other, mirrored)
    stairs = np.tri(dimension + 1, dimension, -1, dtype=bool)
    paths = np.array([stairs[:, order] for order in itertools.permutations(range(dimension))])
    corners = boxes[:, None, None] + (paths ^ mirrored[:, None, None])
    return corners.reshape(-1, dimension + 1, dimension)


def _faces(
    drawing: Drawing, ticks: list[np.ndarray], corners: np.ndarray, behind: np.ndarray
) -> np.ndarray:
    """Facets are in one face if they share a plane, a normal, and what lies on either side."""
    across, centres = np.ptp(corners, axis=1) == 0, corners.mean(1)
    step = across * np.sign(corners[:, 0] - behind) * [np.diff(line).min() / 2 for line in ticks]
    around = (topology.sides(drawing.cuts, centres + side * step) for side in (1, -1))
    return topology.numbered(np.column_stack([across * corners[:, 0], np.sign(step), *around]))
