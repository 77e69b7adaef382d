"""The greatest value of a function over a place, by a search on each of the place's smooth pieces.

A piece is the image of a unit cube, so a search in the cube stays on a curved wall exactly.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pdespec_compiler.geometry import Domain, Place, designs
from pdespec_compiler.geometry.pieces import Piece
from pdespec_compiler.geometry.places import WHOLE_BOUNDARY
from pdespec_compiler.plan.network.quadrature import sliced
from pdespec_runtime.approximation import Approximation

Function = Callable[[np.ndarray], np.ndarray]
"""Of rows that hold the axes and the normal. NaN where it has no value."""


class Effort(NamedTuple):
    samples: int
    """Evenly spread starts, which the pieces share."""
    flat: float
    """A search ends where its whole pattern is this close to the best value, relatively."""
    rounds: int


THOROUGH = Effort(4096, 1e-12, 60)
ROUGH = Effort(256, 1e-3, 2)
"""Enough for one point of a curve in a picture."""

_HINTS = 8
"""The best landmarks of a region that are tried on each piece."""
_HINTS_PER_SAMPLE = 50
"""Landmarks that are looked at. It thins them only for a rough search."""
_HINTED_PIECES = 64
"""More pieces than this are so short that their own samples suffice."""
_CLIMBERS = 6
_PATTERNS = (96, 192, 600)
"""Points around a climber in one, two and more dimensions."""
_SMALLEST = 1e-10
"""A pattern this small, in the cube, ends a search too."""


@dataclass
class _Climber:
    piece: Piece
    at: np.ndarray
    value: float
    radius: float


def greatest(
    function: Function,
    approximation: Approximation,
    place: Place,
    others: Mapping[str, float],
    effort: Effort = THOROUGH,
) -> float:
    """With the `others` of the axes held fixed. NaN if the function has no value anywhere."""
    domain = approximation.domain
    columns, fixed = [domain.axes.index(axis) for axis in others], list(others.values())
    # The pieces are the same at every instant, and the domain remembers them.
    place = sliced(place, {axis: domain.bounds[axis][0] for axis in others})
    if domain.is_empty(place):
        return np.nan
    is_solid = domain.dimension(place) == len(domain.space)
    walls = tuple(replace(site, surface=WHOLE_BOUNDARY) for site in place if not site.surface)
    pieces = domain.pieces((*place, *walls) if is_solid and domain.space else place)

    def heights(trials: Sequence[tuple[Piece, np.ndarray]]) -> list[np.ndarray]:
        """At points of cubes, in one call of the function; −∞ off a piece."""
        charted = [piece.chart(cube) for piece, cube in trials]
        kept = np.concatenate(
            [
                piece.keep(rows) if piece.keep else np.ones(len(rows), bool)
                for (piece, _), rows in zip(trials, charted, strict=True)
            ]
        )
        rows, values = np.vstack(charted)[kept], np.full(len(kept), -np.inf)
        rows[:, columns] = fixed
        values[kept] = function(rows)
        values[np.isnan(values)] = -np.inf
        return np.split(values, np.cumsum([len(each) for each in charted])[:-1])

    hints = approximation.landmarks(others)[:, : len(domain.axes)]
    if is_solid:
        hints = hints[:: len(hints) // (_HINTS_PER_SAMPLE * effort.samples) + 1]
        hints = hints[np.argsort(-function(hints))[:_HINTS]]
    else:
        hints = hints.copy()
        hints[:, columns] = domain.low[columns]
        hints = hints[domain.holds(place, hints)]
        hints = hints[:: len(hints) // effort.samples + 1]
    hints = hints[: len(hints) * (len(pieces) <= _HINTED_PIECES)]
    count = max(effort.samples // len(pieces), 9)
    trials = [(piece, _starts(domain, piece, count, hints)) for piece in pieces]
    climbers = [
        climber
        for (piece, cube), values in zip(trials, heights(trials), strict=True)
        for climber in _peaks(piece, cube, values, count ** (-1 / max(piece.rank, 1)))
    ]
    climbers = sorted(climbers, key=lambda climber: -climber.value)[:_CLIMBERS]
    _climb(climbers, heights, effort)
    return max((climber.value for climber in climbers), default=np.nan)


def _starts(domain: Domain, piece: Piece, count: int, hints: np.ndarray) -> np.ndarray:
    """Points of the cube: a grid, and those whose images are nearest to the hints."""
    if not piece.rank:
        return np.empty((1, 0))
    layout = designs.grid if piece.rank <= 3 else designs.probes
    grid = layout(int(min(count / piece.fraction, 16 * count)), piece.rank)
    if not len(hints):
        return grid
    space = [domain.axes.index(axis) for axis in domain.space]
    size = (domain.high - domain.low)[space]

    def image(cube: np.ndarray) -> np.ndarray:
        return piece.chart(cube)[:, space] / size

    few, wanted = grid[:: len(grid) // 257 + 1], hints[:, space] / size
    cube = few[np.square(wanted[:, None] - image(few)).sum(axis=2).argmin(axis=1)]
    for _ in range(4):  # Gauss–Newton, with differences that point into the cube.
        here, steps = image(cube), np.where(cube < 0.5, 1e-6, -1e-6)
        slopes = [
            (image(cube + steps * e) - here) / (steps @ e)[:, None] for e in np.eye(piece.rank)
        ]
        move = np.linalg.pinv(np.stack(slopes, axis=2)) @ (wanted - here)[..., None]
        cube = np.clip(cube + move[..., 0], 0, 1)
    return np.vstack([grid, cube])


def _peaks(piece: Piece, cube: np.ndarray, values: np.ndarray, spacing: float) -> list[_Climber]:
    """The best few starts that lie apart, since the highest sample may be on a lesser peak."""
    found, values = list[_Climber](), values.copy()
    while len(found) < _CLIMBERS // 2 and values[best := values.argmax()] > -np.inf:
        found.append(_Climber(piece, cube[best], float(values[best]), spacing))
        values[np.abs(cube - cube[best]).max(axis=1, initial=0) <= 3 * spacing] = -np.inf
    return found


def _climb(
    climbers: Sequence[_Climber],
    heights: Callable[[Sequence[tuple[Piece, np.ndarray]]], list[np.ndarray]],
    effort: Effort,
) -> None:
    """Each moves to the best point of a pattern around it, which shrinks once that is inside it.

    The patterns are random, so that no ridge or rim lies askew to them for long.
    """
    rng = np.random.default_rng(0)
    active = [climber for climber in climbers if climber.piece.rank and climber.value < np.inf]
    for _ in range(effort.rounds):
        if not active:
            return
        patterns = [
            rng.uniform(-1, 1, (_PATTERNS[min(c.piece.rank, 3) - 1], c.piece.rank)) for c in active
        ]
        trials = [
            (c.piece, np.clip(c.at + c.radius * pattern, 0, 1))
            for c, pattern in zip(active, patterns, strict=True)
        ]
        going = []
        for climber, (_, cube), values in zip(active, trials, heights(trials), strict=True):
            best, stride = values.argmax(), 0.0
            if values[best] > climber.value:
                stride = np.abs(cube[best] - climber.at).max() / climber.radius
                climber.at, climber.value = cube[best], float(values[best])
            climber.radius *= 1.5 if stride > 0.75 else _shrinkage(climber.at, len(cube))
            fall = climber.value - values[values > -np.inf].min(initial=np.inf)
            if climber.radius > _SMALLEST and not 0 <= fall <= effort.flat * abs(climber.value):
                going.append((climber, abs(fall)))
        # One that is further below the leader than it could rise has lost.
        leader = max(climber.value for climber in climbers)
        active = [climber for climber, fall in going if climber.value + 10 * fall >= leader]


def _shrinkage(at: np.ndarray, count: int) -> float:
    """To a few spacings of the pattern, which is denser on a face of the cube, as it is clipped."""
    free = max(int(np.count_nonzero((at > 0) & (at < 1))), 1)
    return min(5 * count ** (-1 / free), 0.3 ** min(3 / free, 1))
