"""Ordered mini-batches: neighbours in space and time form a group, and a batch has one of each."""

import numpy as np


def ordered(positions: np.ndarray, groups: int, rng: np.random.Generator) -> np.ndarray:
    """Row numbers of shape (batches, groups). A few rows come twice, to fill the last batch.

    The points are halved across their longest side, again and again, as in a k-d tree.
    """
    batches = -(-len(positions) // groups)
    rows = np.resize(rng.permutation(len(positions)), batches * groups)
    sides = np.ptp(positions, axis=0)
    unit = (positions / np.where(sides > 0, sides, 1)).T.astype(np.float32, order="C")
    pending = [(0, groups)]
    while pending:
        first, last = pending.pop()
        if last - first > 1:
            middle, part = (first + last) // 2, rows[first * batches : last * batches]
            sample = unit[:, part[:: len(part) // 256 + 1]]
            along = unit[np.ptp(sample, axis=1).argmax(), part]
            part[:] = part[np.argpartition(along, (middle - first) * batches)]
            pending += [(first, middle), (middle, last)]
    return rng.permuted(rows.reshape(groups, batches), axis=1).T
