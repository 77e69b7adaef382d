"""A Jacobian J as its products with vectors and its sketches, whether it is held or not.

A sketch S adds up several rows at a time, with random signs.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.optimisers.damped import Rows
from pdespec_runtime.network.tiles import Block, Programs, Tiled


class Sketch(NamedTuple):
    blocks: list[Block]
    """SJ."""
    of: Callable[[np.ndarray], np.ndarray]
    """From r to Sr."""


class Jacobian(Protocol):
    @property
    def refinements(self) -> int:
        """How many pairs of products a step can afford."""

    def push(self, step: np.ndarray) -> np.ndarray:
        """Jδ."""

    def pull(self, residual: np.ndarray) -> np.ndarray:
        """Jᵀr."""


def _shares(rows: int, counts: Sequence[int]) -> np.ndarray:
    """Of each group. A condition has few rows beside an equation, and needs more of them kept."""
    return rows * np.sqrt(counts) / np.sqrt(counts).sum()


class Held(Rows):
    """In the host's memory, as each group's blocks."""

    refinements = 6

    def __init__(self, groups: Sequence[Sequence[Block]]) -> None:
        super().__init__([block.on_host() for group in groups for block in group])
        self._used = [[block.used for block in group] for group in groups]

    def sketch(self, rows: int, rng: np.random.Generator) -> Sketch:
        from scipy import sparse  # Slow to import, and a small network does not need it.

        counts, parts = list(map(sum, self._used)), []
        for used, count, share in zip(self._used, counts, _shares(rows, counts), strict=True):
            for size in used:
                kept, order = min(math.ceil(size * share / count), size), np.arange(size)
                parts.append(
                    sparse.csr_array((rng.choice([-1.0, 1.0], size), (order % kept, order)))
                )
        sums = [part @ block for part, block in zip(parts, self.blocks, strict=True)]
        return Sketch([Block(each, len(each)) for each in sums], sparse.block_diag(parts).dot)


class Unheld:
    """Computed anew for each product.

    A row of its sketch is the gradient of one sum, so all of them cost about one gradient.
    """

    refinements = 2

    def __init__(
        self,
        programs: Programs,
        theta: np.ndarray,
        points: Sequence[Tiled],
        scales: Sequence[np.ndarray],
        devices: Devices,
    ) -> None:
        self._programs, self._theta, self._devices = programs, theta, len(devices)
        self._points, self._scales = points, scales

    def push(self, step: np.ndarray) -> np.ndarray:
        pairs = zip(self._points, self._scales, strict=True)
        return np.concatenate(
            [(scale * self._programs.push(self._theta, at, step)).ravel() for at, scale in pairs]
        )

    def pull(self, residual: np.ndarray) -> np.ndarray:
        parts = zip(self._points, self._scales, self._by_group(residual), strict=True)
        return np.sum([self._programs.pull(self._theta, at, s * r) for at, s, r in parts], axis=0)

    def sketch(self, rows: int, rng: np.random.Generator) -> Sketch:
        shares, groups, blocks = _shares(rows, [scale.size for scale in self._scales]), [], []
        for points, scale, share in zip(self._points, self._scales, shares, strict=True):
            groups.append(_Runs(self._programs, points, scale.shape[1], share, self._devices, rng))
            blocks += groups[-1].of_jacobian(self._theta, scale)

        def of(residual: np.ndarray) -> np.ndarray:
            pairs = zip(groups, self._by_group(residual), strict=True)
            return np.concatenate([runs.of_values(part) for runs, part in pairs])

        return Sketch(blocks, of)

    def _by_group(self, residual: np.ndarray) -> list[np.ndarray]:
        parts = np.split(residual, np.cumsum([scale.size for scale in self._scales])[:-1])
        return [part.reshape(scale.shape) for part, scale in zip(parts, self._scales, strict=True)]


class _Runs:
    """A sketch of one group's weighted residuals, in about `rows` rows.

    Where there are more tiles than that allows, several tiles share their rows.
    """

    def __init__(
        self,
        programs: Programs,
        points: Tiled,
        terms: int,
        rows: float,
        devices: int,
        rng: np.random.Generator,
    ) -> None:
        self._programs, self._points = programs, points
        self._signs = rng.choice([-1.0, 1.0], (points.count, terms))
        tiles, size, _ = programs.padded(points, self._signs).shape
        self._runs = devices * max(int(min(rows / tiles, size)) // devices, 1)
        self._length = math.ceil(size / self._runs)
        self._runs = devices * math.ceil(size / self._length / devices)
        self._blocks = min(tiles, math.ceil(rows / self._runs))

    def of_values(self, values: np.ndarray) -> np.ndarray:
        sums = self._in_runs(values).sum(axis=(2, 3))
        return np.concatenate([sums[i :: self._blocks].sum(axis=0) for i in range(self._blocks)])

    def of_jacobian(self, theta: np.ndarray, scale: np.ndarray) -> list[Block]:
        blocks = []
        for tile, rows in enumerate(self._programs.sums(theta, self._points, self._in_runs(scale))):
            if tile < self._blocks:
                blocks.append(rows)
            else:
                blocks[tile % self._blocks] += rows
        return [Block(rows, self._runs) for rows in blocks]

    def _in_runs(self, values: np.ndarray) -> np.ndarray:
        tiles = self._programs.padded(self._points, self._signs * values)
        tiles = np.pad(tiles, [(0, 0), (0, self._runs * self._length - tiles.shape[1]), (0, 0)])
        return tiles.reshape(len(tiles), self._runs, self._length, -1)
