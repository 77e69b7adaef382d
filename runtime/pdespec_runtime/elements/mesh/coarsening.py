"""A mesh derived anew from the coarse one, with only the refinement that is still needed."""

import math

import numpy as np

from pdespec_runtime.elements.mesh import grading
from pdespec_runtime.elements.mesh.grading import RATIO
from pdespec_runtime.elements.mesh.linings import Lining
from pdespec_runtime.elements.mesh.location import locate_straight
from pdespec_runtime.elements.mesh.simplices import bisect
from pdespec_runtime.elements.mesh.spectra import Spectra
from pdespec_runtime.elements.mesh.subdivision import Mesh

_MOST_GROWTH = 4.0
"""Of a cell's diameter at one time. Its own modes say little of what lies farther away."""


def loosened(spectra: Spectra, growths: np.ndarray) -> Mesh:
    """With each cell's diameter larger by no more than its factor."""
    mesh, growths = spectra.mesh, np.clip(growths, 1, _MOST_GROWTH)
    old = mesh.unlayered
    allowed = np.full(len(old.cells), _MOST_GROWTH)
    np.minimum.at(allowed, mesh.origins, growths)
    volumes = 1.01 * old.shapes.volumes * allowed**mesh.dimension
    new, centres = _graded(old, volumes), old.shapes.corners.mean(axis=1)
    while True:
        limits = volumes[locate_straight(old, new.parents, new.shapes.corners.mean(axis=1)).cells]
        np.minimum.at(limits, locate_straight(new, old.parents, centres).cells, volumes)
        if not (chosen := new.shapes.volumes > limits).any():
            break
        new = new.derive(bisect(new.base, chosen, new.units)[0], {})
    layers = {feature: _thinned(Lining(spectra, feature), growths) for feature in mesh.layers}
    return new.derive(new.base, layers)


def _graded(old: Mesh, volumes: np.ndarray) -> Mesh:
    """The coarse mesh, with rings at the corners where cells must stay very small."""
    start, corners = old.derive(Mesh.of(old.coarse).base, {}), grading.corners(old.coarse)
    shrinkage = np.full(len(old.vertices), 1.0)
    np.maximum.at(shrinkage, old.cells, (start.shapes.volumes[old.parents] / volumes)[:, None])
    levels = np.floor(np.log(shrinkage[corners]) / (old.dimension * math.log(1 / RATIO))).astype(
        int
    )
    levels[levels < 3] = 0
    return start.derive(grading.grade(start.base, corners, levels, old.units)[0], {})


def _thinned(lining: Lining, growths: np.ndarray) -> tuple[float, ...]:
    """The layers, less those whose cells on both sides may grow enough; never two in a row."""
    low, high = lining.bands
    kept, dropped = [], False
    for height in reversed(lining.mesh.layers[lining.feature]):
        beside = (low < 1.2 * height) & (high > height / 1.2)
        dropped = not dropped and bool((growths[lining.cells[beside]] >= _MOST_GROWTH).all())
        if not dropped:
            kept.append(height)
    return tuple(reversed(kept))
