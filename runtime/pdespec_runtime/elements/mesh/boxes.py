"""A tree of bounding boxes, which finds the cells that may hold each of many points."""

import numpy as np


class BoxTree:
    """A complete binary tree, halved at the median of the longest side."""

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        count, dimension = low.shape
        depth = (count - 1).bit_length()
        centres = (low + high) / 2
        # Spare leaves follow real ones through the sorting, and then get empty boxes.
        order = np.arange(2**depth)
        real = np.append(np.arange(count), np.linspace(0, count - 1, 2**depth - count).astype(int))
        for level in range(depth):
            groups = order.reshape(2**level, -1)
            points = centres[real[groups]]
            axes = np.ptp(points, axis=1).argmax(axis=1)
            along = points[np.arange(len(groups)), :, axes]
            halves = np.argpartition(along, groups.shape[1] // 2, axis=1)
            order = np.take_along_axis(groups, halves, axis=1).ravel()
        bounds = np.vstack([np.hstack([low, -high]), np.full((1, 2 * dimension), np.inf)])
        self._leaves = order
        self._levels = [np.ascontiguousarray(bounds[np.minimum(order, count)].T)]
        for _ in range(depth):
            below = self._levels[0]
            self._levels.insert(0, np.minimum(below[:, ::2], below[:, 1::2]))

    def pairs(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of points, ascending, and of boxes that hold them."""
        columns = np.vstack([points.T, -points.T])
        which, nodes = np.arange(len(points)), np.zeros(len(points), int)
        for level, bounds in enumerate(self._levels):
            if level:
                which, nodes = np.repeat(which, 2), np.repeat(2 * nodes, 2)
                nodes[1::2] += 1
            inside = np.ones(len(which), bool)
            for bound, column in zip(bounds, columns, strict=True):
                inside &= bound[nodes] <= column[which]
            which, nodes = which[inside], nodes[inside]
        return which, self._leaves[nodes]
