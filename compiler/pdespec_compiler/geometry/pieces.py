"""Smooth pieces of a place, each the image of a unit cube with some of its points left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_compiler.geometry import designs
from pdespec_compiler.geometry.designs import Layout
from pdespec_compiler.geometry.solid import Sheet

_PROBES = 1024, 32768
"""How many points look for a piece: first, and again if those find little of it."""
_LARGEST_BATCH = 2**19
_INSET = 1e-5


@dataclass(frozen=True, eq=False)
class Piece:
    """Its rows hold the axes and then the outward unit normal."""

    rank: int
    """The dimension of the cube."""
    chart: Callable[[np.ndarray], np.ndarray]
    """Maps points of the cube to rows, keeping a uniform distribution uniform."""
    keep: Callable[[np.ndarray], np.ndarray] | None
    """Says which rows belong to the piece, unless all do."""
    volume: float
    """The measure of the whole cube's image, in the user's units."""
    unit: Callable[[np.ndarray], np.ndarray | float]
    """At given rows, the measure that counts as 1 once the domain's box is a unit cube."""
    sheet: Sheet | None = None
    """The part of the boundary that it fills an area of."""
    has_corners: bool = True
    confirm: Callable[[np.ndarray], np.ndarray] | None = None
    """Replaces `keep` on grids, whose points can fall exactly on an outline."""

    def _kept(self, cube: np.ndarray) -> np.ndarray:
        rows = self.chart(cube)
        return rows[self.keep(rows)] if self.keep else rows

    @cached_property
    def _survey(self) -> tuple[np.ndarray, float]:
        for count in _PROBES:
            cube = designs.probes(count, self.rank)
            if len(rows := self._kept(cube)) >= 16 or not self.rank:
                break
        return rows, len(rows) / len(cube)

    @property
    def probes(self) -> np.ndarray:
        """Evenly spread rows, always the same ones; none if the piece is empty."""
        return self._survey[0]

    @property
    def fraction(self) -> float:
        """How much of the cube is kept."""
        return self._survey[1]

    @cached_property
    def weight(self) -> float:
        """Its measure once the domain's box is a unit cube."""
        return self.fraction * self.volume * float(np.mean(1 / self.unit(self.probes)))

    def quadrature(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Evenly spread rows, and the measure in the user's units that each stands for."""
        cube = designs.probes(min(int(count / self.fraction), _LARGEST_BATCH), self.rank)
        rows = self._kept(cube)
        return rows, np.full(len(rows), self.volume / len(cube))

    def fringe(self) -> np.ndarray:
        """The probes, and a grid that comes very close to the edges of the cube."""
        return np.vstack([self.probes, self._kept(_inset(designs.grid(256, self.rank)))])

    def draw(self, count: int, rng: np.random.Generator, method: Layout) -> np.ndarray:
        if not self.rank or not count:
            return np.repeat(self.probes[:1], count, axis=0)
        if method == "grid":
            return self._grid(count)
        found, missing = [], count
        while missing > 0:
            wanted = missing if self.fraction == 1 else (1.1 * missing + 16) / self.fraction
            cube = designs.SCATTERS[method](min(int(wanted), _LARGEST_BATCH), self.rank, rng)
            found.append(self._kept(cube)[:missing])
            missing -= len(found[-1])
        return np.vstack(found)

    def _grid(self, count: int) -> np.ndarray:
        cube = designs.grid(min(count / self.fraction, max(count, _LARGEST_BATCH)), self.rank)
        if not self.has_corners:
            cube = 0.5 + (cube - 0.5) * (1 - len(cube) ** (-1 / self.rank))
        rows = self.chart(cube)
        if self.confirm:
            rows = rows[self.confirm(rows)]
        elif self.keep:  # On the rim itself the test could go either way.
            rows = rows[self.keep(self.chart(_inset(cube)))]
        return rows if len(rows) else self.probes[:count]


def _inset(cube: np.ndarray) -> np.ndarray:
    return _INSET + (1 - 2 * _INSET) * cube


def draw(
    pieces: Sequence[Piece], count: int, rng: np.random.Generator, method: Layout
) -> np.ndarray:
    """Rows from all the pieces, shuffled; or, if the pieces are isolated points, each once."""
    if not any(piece.rank for piece in pieces):
        return np.unique(np.vstack([piece.probes for piece in pieces]), axis=0)
    counts = _allot(pieces, count, rng)
    rows = np.vstack([piece.draw(n, rng, method) for piece, n in zip(pieces, counts, strict=True)])
    return rows.take(rng.permutation(len(rows)), axis=0)


def _allot(pieces: Sequence[Piece], count: int, rng: np.random.Generator) -> list[int]:
    """Shares by measure, with a floor so that a tiny piece or a lone point is never missed."""
    rank = max(piece.rank for piece in pieces)
    shares = np.array([piece.weight if piece.rank == rank else 0 for piece in pieces])
    shares = np.maximum(shares / shares.sum(), min(0.04, 0.2 / len(pieces)))
    least = int(count >= len(pieces))
    extra = np.maximum(count * shares / shares.sum() - least, 1e-12)
    # Systematic rounding: the total is exact and no piece is favoured.
    marks = np.cumsum(extra) / extra.sum() * (count - least * len(pieces))
    marks = np.floor(np.round(marks, 6) + rng.random()).astype(int)
    return (least + np.diff(marks, prepend=0)).tolist()
