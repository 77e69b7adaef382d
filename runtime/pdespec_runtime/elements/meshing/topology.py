"""From bare cells to their facets, periodic twins and pins."""

import itertools
from typing import NamedTuple

import numpy as np

from pdespec_compiler.geometry import GeometryError
from pdespec_compiler.geometry.cuts import Cut
from pdespec_compiler.geometry.solid import TOLERANCE
from pdespec_compiler.geometry.surfaces import length, spelt
from pdespec_runtime.elements.meshing.drawing import Drawing

_TWIN = 1e-7
"""Vertices this near, as a fraction of the box, are at one place of a periodic seam."""


class Skeleton(NamedTuple):
    """As in `CoarseMesh`."""

    facets: np.ndarray
    neighbours: np.ndarray
    images: np.ndarray


def numbered(rows: np.ndarray) -> np.ndarray:
    """A number for each row, the same for equal rows."""
    if not len(rows):
        return np.empty(0, np.intp)
    order = np.lexsort(rows.T)
    numbers = np.empty(len(rows), np.intp)
    numbers[order] = np.cumsum(np.append(False, (rows[order[1:]] != rows[order[:-1]]).any(1)))
    return numbers


def sides(cuts: tuple[Cut, ...], points: np.ndarray) -> np.ndarray:
    """Whether each point is inside each cut, after a first column in which none is."""
    return np.column_stack([np.zeros(len(points), bool), *(cut.inside(points) for cut in cuts)])


def all_facets(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every facet once, and its two cells, of which the second is −1 on the boundary."""
    corners = cells.shape[1]
    rows = cells[:, list(itertools.combinations(range(corners), corners - 1))]
    rows = rows.reshape(-1, corners - 1)
    numbers = numbered(rows)
    order, uses = numbers.argsort(kind="stable"), np.bincount(numbers)
    first, last = order[np.cumsum(uses) - uses], order[np.cumsum(uses) - 1]
    return rows[first], np.column_stack([first // corners, np.where(uses > 1, last // corners, -1)])


def skeleton(
    drawing: Drawing, vertices: np.ndarray, cells: np.ndarray, inside: np.ndarray
) -> Skeleton:
    """`inside` has the `sides` of each cell. The first cut between two cells turns their facet."""
    facets, neighbours = all_facets(cells)
    outer = neighbours[:, 1] < 0
    behind, ahead = inside[neighbours[:, 0]], inside[neighbours[:, 1]]
    inner = ~outer & (behind != ahead).any(1)
    turned = inner & ahead[np.arange(len(facets)), (behind != ahead).argmax(1)]
    neighbours[turned] = neighbours[turned, ::-1]
    images = np.tile(np.arange(len(vertices)), (len(drawing.periodic), 1))
    unit = (vertices - drawing.low) / (drawing.high - drawing.low)
    for image, axis in zip(images, drawing.periodic, strict=True):
        low, high = (outer & (abs(unit[facets, axis] - end) < _TWIN).all(1) for end in (0, 1))
        _pair(image, unit - np.eye(drawing.dimension)[axis], unit, facets[high], facets[low])
        outer &= ~low & ~high
    return Skeleton(facets[outer | inner], neighbours[outer | inner], images)


def _pair(
    image: np.ndarray, moved: np.ndarray, unit: np.ndarray, high: np.ndarray, low: np.ndarray
) -> None:
    """Points the vertices of the facets at the high end to those of the facets at the low end."""
    twins = np.unique(low)
    for vertex in np.unique(high) if len(twins) else ():
        gaps = length(unit[twins] - moved[vertex])
        image[vertex] = twins[gaps.argmin()] if gaps.min() < _TWIN else vertex
    if {*map(tuple, np.sort(image[high]).tolist())} != {*map(tuple, low.tolist())}:
        raise GeometryError(
            "it differs at the two ends of a periodic coordinate; a shape that crosses one end"
            " needs a copy that crosses the other"
        )


def pins(drawing: Drawing, vertices: np.ndarray) -> np.ndarray:
    """The vertex at each point of the drawing."""
    found = []
    for point in drawing.points:
        gaps = length((vertices - point) / (drawing.high - drawing.low))
        if gaps.min() > 4 * TOLERANCE:
            raise GeometryError(f"no vertex could be put at {spelt(point)}; move it a little")
        found.append(gaps.argmin())
    return np.array(found, np.intp)
