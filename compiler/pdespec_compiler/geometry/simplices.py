"""Segments in the plane and triangles in space, as arrays of shape (simplices, corners, axes)."""

from collections.abc import Callable, Iterator

import numpy as np

from pdespec_compiler.geometry.surfaces import length

_GOLDEN = (5**0.5 - 1) / 2
_CHUNK = 4096


def vector_areas(simplices: np.ndarray) -> np.ndarray:
    """Normals as long as each simplex is large, on the side from which it runs anticlockwise."""
    sides = simplices[:, 1:] - simplices[:, :1]
    if simplices.shape[1] == 2:
        return sides[:, 0, ::-1] * [1, -1]
    return np.cross(sides[:, 0], sides[:, 1]) / 2


def touching(simplices: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Which simplices come near a box."""
    return ((simplices.max(1) >= low) & (simplices.min(1) <= high)).all(1)


def chart(simplices: np.ndarray) -> tuple[Callable[[np.ndarray], np.ndarray], float]:
    """A map of the unit cube onto simplices that stretches area equally, and their area."""
    areas = length(vector_areas(simplices))
    simplices, areas = simplices[areas > 0], areas[areas > 0]
    starts, total = np.cumsum(areas) - areas, float(areas.sum())

    def place(cube: np.ndarray) -> np.ndarray:
        # The shear keeps the columns of a grid from falling into the same few simplices.
        mark = (cube[:, 0] + _GOLDEN * cube[:, 1:].sum(1)) % 1 * total
        chosen = np.searchsorted(starts, mark, "right") - 1
        along = np.minimum((mark - starts[chosen]) / areas[chosen], 1)[:, None]
        corners = simplices[chosen]
        edge = corners[:, -2] + along * (corners[:, -1] - corners[:, -2])
        if not cube[:, 1:].size:
            return edge
        return corners[:, 0] + np.sqrt(cube[:, 1:]) * (edge - corners[:, 0])

    return place, total


def distances(triangles: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From each point to its own simplex: to a triangle's plane if above it, else to an edge."""
    sides, offsets = np.roll(triangles, -1, 1) - triangles, points[:, None] - triangles
    along = np.einsum("nij,nij->ni", offsets, sides) / np.einsum("nij,nij->ni", sides, sides)
    to_edges = length(offsets - along.clip(0, 1)[..., None] * sides).min(1)
    if triangles.shape[1] == 2:
        return to_edges
    normals = np.cross(sides[:, 0], sides[:, 1])
    above = (np.einsum("nij,nj->ni", np.cross(sides, offsets), normals) >= 0).all(1)
    heights = np.abs(np.einsum("nj,nj->n", offsets[:, 0], normals)) / length(normals)
    return np.where(above, heights, to_edges)


def crossings(triangles: np.ndarray, points: np.ndarray) -> np.ndarray:
    """1 where a ray up from a point leaves through its own triangle, −1 where it enters, else 0.

    A ray through an edge is moved aside by (ε, ε²), so just one of the two triangles counts.
    """
    start = triangles - points[:, None]
    end = np.roll(start, -1, 1)
    areas = start[..., 0] * end[..., 1] - start[..., 1] * end[..., 0]
    turns = np.sign(areas)
    for tie in (start[..., 1] - end[..., 1], end[..., 0] - start[..., 0]):
        turns = np.where(turns, turns, np.sign(tie))
    facing = np.where(np.abs(turns.sum(1)) == 3, turns[:, 0], 0)
    height = np.einsum("ni,ni->n", areas, np.roll(start[..., 2], 1, 1))
    return facing * (height * facing > 0)


class BoxTree:
    """A binary tree of the simplices' bounding boxes, searched for many boxes at once.

    A k-d tree of points would not do: the triangles of a drawing may be as long as the part.
    """

    def __init__(self, simplices: np.ndarray) -> None:
        count, centres = len(simplices), simplices.mean(1)
        depth = max(count - 1, 1).bit_length()
        order = np.minimum(np.arange(2**depth), count)
        centres = np.vstack([centres, centres[-1]])
        for level in range(depth):
            groups = order.reshape(2**level, -1)
            axes = np.ptp(centres[groups], axis=1).argmax(1)[:, None]
            keys = np.where(groups == count, np.inf, centres[groups, axes])
            order = np.take_along_axis(groups, keys.argsort(1), 1).ravel()
        self._order = order
        # A box is its low corner and minus its high one, so that one comparison tests both.
        boxes = np.hstack([simplices.min(1), -simplices.max(1)])
        self._levels = [np.vstack([boxes, np.full(boxes.shape[1], np.inf)])[order]]
        for _ in range(depth):
            self._levels.insert(0, np.minimum(self._levels[0][::2], self._levels[0][1::2]))

    def pairs(self, low: np.ndarray, high: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The numbers of finite boxes and of the simplices whose boxes they meet, in batches."""
        reach = np.hstack([high, -low])
        for start in range(0, len(reach), _CHUNK):
            asked = np.arange(start, min(start + _CHUNK, len(reach)))
            nodes = np.zeros_like(asked)
            for boxes in self._levels[1:]:
                children = boxes.reshape(-1, 2, boxes.shape[1]).take(nodes, 0)
                rows, sides = np.nonzero((children <= reach.take(asked, 0)[:, None]).all(2))
                asked, nodes = asked[rows], 2 * nodes[rows] + sides
            yield asked, self._order[nodes]
