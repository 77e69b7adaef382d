"""Interior points as shrunken copies of a tube's wall."""

from dataclasses import replace

import numpy as np

from pdespec_compiler.geometry.atlas import Atlas
from pdespec_compiler.geometry.pieces import Piece, draw
from pdespec_compiler.geometry.places import Site
from pdespec_compiler.geometry.region import Shrink
from pdespec_compiler.geometry.surfaces import GeometryError

_WALL_POINTS = 2**15
_SECTIONS = 32
_KEPT = 0.9


def shrunken(atlas: Atlas, shrink: Shrink) -> Piece:
    """c + (k − ½)/layers · (w − c), for a wall point w, its section's centre c and a layer k."""
    domain, space = atlas.domain, atlas.space
    axis, wall = domain.space.index(shrink.along), _wall(atlas, shrink)
    centres = _centres(wall, axis)
    others = [i for i in range(len(domain.axes)) if i not in space]

    def chart(cube: np.ndarray) -> np.ndarray:
        chosen = np.minimum(cube[:, 0] * len(wall), len(wall) - 1).astype(np.intp)
        layers = np.minimum(np.floor(cube[:, 1:2] * shrink.layers), shrink.layers - 1)
        centre, rows = centres.take(chosen, 0), np.zeros((len(cube), len(domain.columns)))
        rows[:, space] = centre + (layers + 0.5) / shrink.layers * (wall.take(chosen, 0) - centre)
        rows[:, others] = domain.low[others] + cube[:, 2:] * atlas.size[others]
        return rows

    def within(rows: np.ndarray) -> np.ndarray:
        return atlas.solid.shapes[shrink.shape].inside(rows[:, space])

    piece = Piece(2 + len(others), chart, within, 1.0, lambda _: 1.0)
    if piece.fraction < _KEPT:
        raise GeometryError(
            f"shrunk towards its centre line along {shrink.along}, {1 - piece.fraction:.0%} of"
            f" {shrink.shape!r} falls outside it; 'shrink' is for one tube along that coordinate"
        )
    return replace(piece, keep=lambda rows: atlas.solid.inside(rows[:, space]))


def _wall(atlas: Atlas, shrink: Shrink) -> np.ndarray:
    """Evenly spread points of the shape's boundary, without its ends."""
    axis = atlas.domain.space.index(shrink.along)
    sides = [
        piece
        for piece in atlas.pieces(Site(surface=shrink.shape))
        if piece.sheet and (not piece.sheet.face or piece.sheet.face[0] != axis)
    ]
    if not sides:
        raise GeometryError(f"{shrink.shape!r} has no wall in the region to shrink")
    return draw(sides, _WALL_POINTS, np.random.default_rng(0), "latin_hypercube")[:, atlas.space]


def _centres(wall: np.ndarray, axis: int) -> np.ndarray:
    """For each point, the mean of the wall's cross-section there."""
    sections = np.array_split(wall[wall[:, axis].argsort()], _SECTIONS)
    line = np.array([section.mean(0) for section in sections])
    centres = np.column_stack([np.interp(wall[:, axis], line[:, axis], c) for c in line.T])
    centres[:, axis] = wall[:, axis]
    return centres
