"""Points and weights that integrate smooth functions over a place.

Each piece of a place is the image of a unit cube. A whole cube gets a product of Gauss rules.
Where an outline cuts it, lines along its last axis are clipped by bisection and get Gauss rules of
their own; in a plane, the lines crowd to where their length changes abruptly.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pdespec_compiler.geometry import Domain, Place, designs
from pdespec_compiler.geometry.pieces import Piece

Rule = tuple[np.ndarray, np.ndarray]
"""Points, a row for each, and their weights."""
Inside = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Resolution:
    panels: tuple[int, ...]
    """Along each axis of a cube of one, two… dimensions."""
    scattered: int
    """Sobol's points, for more dimensions than that."""
    area_error: float
    """A panel of lines across a plane is halved until its area is this accurate."""


FINE = Resolution((256, 24, 6, 2), 2**17, 1e-10)
SECOND_OPINION = Resolution((151, 17, 4, 1), 2**15, 1e-8)
"""By its distance from the fine rule, it shows the error of a solution's integrals."""
TRAINING = Resolution((8, 3, 2), 2**11, 1e-5)
CHECKING = Resolution((13, 5, 3), 2**13, 1e-6)
"""Other nodes than in training, so that a poor rule shows as a residual."""

_SCAN = {1: 4096, 2: 512, 3: 96}
"""Cells along a line, in which crossings of the outline are looked for."""
_BISECTIONS = 30
_HALVINGS, _MOST_PANELS = 18, 64
"""Limits on the work of following an outline."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def sliced(place: Place, others: Mapping[str, float]) -> Place:
    """The part of a place at which some axes have given values."""
    return tuple(
        replace(site, fixed=tuple((dict(others) | dict(site.fixed)).items())) for site in place
    )


def quadrature(domain: Domain, place: Place, resolution: Resolution = FINE) -> Rule:
    """Rows of axes and normals. The measure of isolated points is their number."""
    if domain.is_empty(place):
        return np.empty((0, len(domain.columns))), np.empty(0)
    rank = domain.dimension(place)
    rules = [_on_piece(piece, resolution) for piece in domain.pieces(place) if piece.rank == rank]
    return np.vstack([rows for rows, _ in rules]), np.concatenate([w for _, w in rules])


def line(resolution: Resolution, stretches: int = 1) -> Rule:
    """On [0, 1], in the variable 3s² − 2s³, which takes a kernel's inverse root at either end."""
    nodes, weights = np.polynomial.legendre.leggauss(12 * resolution.panels[0] // (1 + stretches))
    s = (nodes + 1) / 2
    return s**2 * (3 - 2 * s), 3 * s * (1 - s) * weights


def _on_piece(piece: Piece, resolution: Resolution) -> Rule:
    keep = piece.keep
    if not piece.rank:
        return piece.probes[:1], np.ones(1)
    if keep and piece.rank in _SCAN:
        cube, weights = _clipped(lambda cube: keep(piece.chart(cube)), piece.rank, resolution)
        return piece.chart(cube), piece.volume * weights
    if not keep and piece.rank <= len(resolution.panels):
        cube, weights = _product(piece.rank, resolution.panels[piece.rank - 1])
        return piece.chart(cube), piece.volume * weights
    count = resolution.scattered
    rows = piece.chart(designs.SCATTERS["sobol"](count, piece.rank, np.random.default_rng(0)))
    rows = rows[keep(rows)] if keep else rows
    return rows, np.full(len(rows), piece.volume / count)


def _gauss(low: np.ndarray, high: np.ndarray) -> Rule:
    """Nodes and weights, each with a row for each interval."""
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (1 + _NODES), half * _WEIGHTS


def _product(rank: int, panels: int) -> Rule:
    ends = np.linspace(0, 1, panels + 1)
    nodes, weights = map(np.ravel, _gauss(ends[:-1], ends[1:]))
    index = np.indices([len(nodes)] * rank).reshape(rank, -1).T
    return nodes[index], weights[index].prod(axis=1)


def _clipped(inside: Inside, rank: int, resolution: Resolution) -> Rule:
    panels = resolution.panels[rank - 1]
    if rank == 1:
        starts, across = np.empty((1, 0)), np.ones(1)
    else:
        starts, across = (
            _lines_of_plane(inside, resolution) if rank == 2 else _product(2, 2 * panels)
        )
    lines, low, high = _chords(inside, starts)
    counts = np.ceil((high - low) * panels).astype(int).clip(1)
    chord = np.repeat(np.arange(len(lines)), counts)
    position = np.arange(len(chord)) - (np.cumsum(counts) - counts)[chord]
    width = ((high - low) / counts)[chord]
    nodes, weights = _gauss(low[chord] + position * width, low[chord] + (position + 1) * width)
    owner = np.repeat(lines[chord], len(_NODES))
    return np.column_stack([starts[owner], nodes.ravel()]), across[owner] * weights.ravel()


def _chords(inside: Inside, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each stretch of a line that lies inside: the line's number, and the stretch's ends."""
    cells = _SCAN[starts.shape[1] + 1]
    centres = (np.arange(cells) + 0.5) / cells
    scan = np.column_stack([np.repeat(starts, cells, axis=0), np.tile(centres, len(starts))])
    kept = np.pad(inside(scan).reshape(len(starts), cells), ((0, 0), (1, 1)))
    line, cell = np.nonzero(kept[:, 1:] != kept[:, :-1])
    marks = np.concatenate([[0.0], centres, [1.0]])
    low, high, leaving = marks[cell], marks[cell + 1], kept[line, cell]
    for _ in range(_BISECTIONS if len(line) else 0):
        middle = (low + high) / 2
        ahead = inside(np.column_stack([starts[line], middle])) == leaving
        low, high = np.where(ahead, middle, low), np.where(ahead, high, middle)
    crossings = (low + high) / 2
    return line[::2], crossings[::2], crossings[1::2]


def _lines_of_plane(inside: Inside, resolution: Resolution) -> Rule:
    """Where the lines start, and the width that each stands for."""

    def areas(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        nodes, weights = _gauss(low, high)
        line, first, last = _chords(inside, nodes.reshape(-1, 1))
        lengths = np.bincount(line, last - first, nodes.size)
        return (lengths.reshape(nodes.shape) * weights).sum(axis=1)

    ends = np.linspace(0, 1, resolution.panels[1] + 1)
    low, high, done = ends[:-1], ends[1:], []
    whole = areas(low, high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        left, right = np.split(areas(np.r_[low, middle], np.r_[middle, high]), 2)
        errors = np.abs(left + right - whole)
        rough = errors > max([resolution.area_error, *np.sort(errors)[-_MOST_PANELS::-1][:1]])
        done.append((low[~rough], high[~rough]))
        low, high = np.r_[low[rough], middle[rough]], np.r_[middle[rough], high[rough]]
        whole = np.r_[left[rough], right[rough]]
        if not len(low):
            break
    nodes, weights = _gauss(*map(np.concatenate, zip(*done, (low, high), strict=True)))
    return nodes.reshape(-1, 1), weights.ravel()
