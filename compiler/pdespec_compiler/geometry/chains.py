"""The outline of a polygon of many edges as a few facets, so that it costs little more than few."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pdespec_compiler.geometry import simplices
from pdespec_compiler.geometry.shapes import Polygon, Shape
from pdespec_compiler.geometry.surfaces import Facet, Measured, Plane, Surface, length
from pdespec_compiler.geometry.walls import Wall

_MANY = 100
"""Up to this many edges, each is a wall of its own with a formula."""
_TOUCH = 1e-6


def is_chain(shape: Polygon, others: Iterable[Shape]) -> bool:
    """Whether its slanted edges can be one wall: not if another polygon may share some of them."""
    if len(shape.corners) <= _MANY:
        return False
    polygons = (other for other in others if isinstance(other, Polygon) and other is not shape)
    return not any(_touches(shape, other) or _touches(other, shape) for other in polygons)


def _segments(polygon: Polygon) -> np.ndarray:
    """Anticlockwise."""
    corners = polygon.corners[:: int(polygon.orientation)]
    return np.stack([corners, np.roll(corners, -1, 0)], axis=1)


def _touches(first: Polygon, second: Polygon) -> bool:
    """Whether a corner of the second is on a slanted edge of the first."""
    edges, corners = _segments(first), second.corners
    edges, slack = edges[np.ptp(edges, axis=1).all(1)], _TOUCH * np.ptp(first.corners, axis=0).max()
    pairs = simplices.BoxTree(edges).pairs(corners - slack, corners + slack) if len(edges) else ()
    return any((simplices.distances(edges[met], corners[at]) < slack).any() for at, met in pairs)


def chain_facets(polygon: Polygon, low: np.ndarray, high: np.ndarray) -> Iterator[Facet]:
    """Edges across an axis stand apart, a facet for each line and side, for `at: y = 0`."""
    edges, width = _segments(polygon), len(low)
    edges = edges[simplices.touching(edges, low[:2], high[:2])]
    normals = simplices.vector_areas(edges)
    slanted = (np.abs(normals) > 1e-12 * (high - low)[1::-1]).all(1)

    def facet(surface: Surface, chosen: np.ndarray) -> Facet:
        chart, size = simplices.chart(edges[chosen])
        area = size * float((high - low)[2:].prod())
        return Facet(surface, _extruded(chart, low, high), area, is_whole=True)

    across = np.round(normals / length(normals)[:, None]) * ~slanted[:, None] + 0
    keys = np.column_stack([across, np.abs(across) * edges[:, 0]])
    _, firsts, groups = np.unique(keys, True, True, axis=0)
    for group, first in enumerate(firsts):
        if slanted[first]:
            yield facet(_Chain(edges[slanted]), slanted)
        else:
            direction = np.append(across[first], np.zeros(width - 2))
            yield facet(Plane(np.append(edges[first, 0], low[2:]), direction), groups == group)


def _extruded(
    chart: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    return lambda cube: np.hstack([chart(cube[:, :1]), low[2:] + cube[:, 1:] * (high - low)[2:]])


class _Chain(Measured):
    """Segments of the plane, in three dimensions extruded."""

    def __init__(self, segments: np.ndarray) -> None:
        self._wall = Wall(segments)

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distances, normals = self._wall.locate(points[:, :2])
        return distances, np.hstack([normals, 0 * points[:, 2:]])
