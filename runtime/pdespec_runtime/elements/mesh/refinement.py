"""One round of refinement: rings at singular corners, layers along walls and ridges, and
bisection for the rest.

A cell's excess is the logarithm of the factor by which its error has to fall. Each kind of
refinement takes the cells that it serves, and passes on the excess of the others.
"""

import math

import numpy as np

from pdespec_runtime.elements.mesh import grading
from pdespec_runtime.elements.mesh.grading import RATIO, Layers
from pdespec_runtime.elements.mesh.linings import QUORUM, Lining
from pdespec_runtime.elements.mesh.simplices import Simplices, bisect, greatest
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.mesh.survey import JUMP, ROUGH, Survey

_LEVEL = math.log(1 / RATIO)

_SMOOTH = 0.35
"""A decay from one degree to the next below which halving a cell gains the full order."""

_MOST_BISECTIONS = {1: 3, 2: 4, 3: 4}
"""Of one cell in one round, by dimension. A longer leap is mostly spent where it is not needed."""

_MOST_LEVELS = {1: 8, 2: 8, 3: 3}
"""Of rings or layers added in one round, by dimension."""

_SLANT = 0.45
"""The greatest share of a cell's roughness that may run along a feature, if layers are to serve."""

_RIDGE_RATE = 4 / 3
"""The power of the lowest layer's height that the error goes as, at a re-entrant right angle."""

_FIRST_LAYERS = 2.2
"""A singular ridge's first layers may take so many times the cells that a round is allowed, since
they would take still more after any other refinement."""

_GROSS = 2e-3
"""A relative amplitude at a wall above which the field may hide a layer of any thinness."""


def refined(survey: Survey, gain: float, most_cells: int) -> Mesh | None:
    """The mesh that should cut the error by a factor; None if it would have too many cells."""
    layers, excess = _layers(survey, _excess(survey, gain))
    first = {lining.feature for lining in survey.linings if lining.is_singular}
    first &= layers.keys() - survey.mesh.layers.keys()
    return _built(survey, layers, excess, int(most_cells * (_FIRST_LAYERS if first else 1)))


def refined_evenly(survey: Survey, gain: float, most_cells: int) -> Mesh | None:
    """Likewise without new layers, which come a whole wall's worth at a time."""
    return _built(survey, survey.mesh.layers, _excess(survey, gain), most_cells)


def _excess(survey: Survey, gain: float) -> np.ndarray:
    return np.log(np.maximum(survey.errors / _threshold(survey.errors, gain), 1))


def _built(survey: Survey, layers: Layers, excess: np.ndarray, most_cells: int) -> Mesh | None:
    mesh = survey.mesh
    levels, excess = _rings(survey, excess)
    counts = _bisections(survey, excess)
    if (2 ** counts[0]).sum() > most_cells:
        return None
    if not counts.any() and not levels.any() and layers == mesh.layers:
        return mesh
    base, origins = grading.grade(mesh.base, survey.corners, levels, mesh.units)
    result = mesh.derive(_bisected(mesh, base, origins, counts), layers)
    return result if len(result.cells) <= most_cells else None


def _threshold(errors: np.ndarray, gain: float) -> float:
    """The level that errors must be cut down to for their norm to fall by a factor."""
    squares = np.sort(np.square(errors))
    kept = np.cumsum(squares) - squares
    levels = (squares.sum() / gain**2 - kept) / np.arange(len(squares), 0, -1)
    return math.sqrt(max(levels[np.argmax(levels <= squares)], np.finfo(float).tiny))


def _layers(survey: Survey, excess: np.ndarray) -> tuple[Layers, np.ndarray]:
    """The layers to have, and the excess that is left."""
    mesh, layers = survey.mesh, dict(survey.mesh.layers)
    left, waiting = excess.copy(), 0.0
    at_corners = survey.touching(survey.corners[survey.singular])
    for lining in survey.linings:
        # A singular ridge's layers serve its ends too, with far fewer cells than rings add to them.
        cornered = at_corners & (not lining.is_singular)
        cells, old = lining.cells, mesh.layers.get(lining.feature, ())
        own = (excess if lining.feature.is_wall or lining.is_singular else left)[cells]
        if not own.any():
            continue
        asking, lowest = (own > 0) & (lining.slants < _SLANT), lining.bands[0] == 0
        depth, gross = _depth(survey, lining, np.where(cornered[cells], 0, own), asking & lowest)
        asking &= bool(old) & ~cornered[cells] & ~(lowest & bool(depth))
        if (heights := lining.deepened(lining.divided(asking), depth)) != old:
            layers[lining.feature] = heights
            served = asking | (lowest & bool(depth) & ~cornered[cells])
            left[cells[served & lining.crossed(set(heights) - set(old))]] = 0
            waiting = max(waiting, own[lowest].max() - 1 if gross else 0)
    # An unresolved layer spoils the field around it, so lesser errors may go away by themselves.
    return layers, np.maximum(left - waiting, 0)


def _depth(
    survey: Survey, lining: Lining, excess: np.ndarray, asking: np.ndarray
) -> tuple[int, bool]:
    """How many layers a feature needs below its lowest, and whether it is grossly unresolved."""
    mesh, cells, lowest = survey.mesh, lining.cells, lining.bands[0] == 0
    if lining.is_singular and (most := excess[lowest].max()) > 0:
        return min(math.ceil(most / (_RIDGE_RATE * _LEVEL)), _MOST_LEVELS[mesh.dimension]), False
    asking = asking & (excess > 0)
    if not asking.any() or excess[asking].max() < excess[lowest].max() - _LEVEL:
        return 0, False
    rough = asking & (survey.spectra.decays[cells] > ROUGH) & lining.feature.is_wall
    prominent = survey.prominent(np.isin(np.arange(len(mesh.cells)), cells[lowest]))
    steep = asking & (prominent[mesh.cells[cells]] | (lining.heights > 0)).all(axis=1)
    extents = mesh.scaled_sizes[cells] ** (mesh.dimension - 1 if lining.feature.is_wall else 1)
    if (
        rough.sum() < QUORUM * lowest.sum()
        and extents[steep].sum() < QUORUM * extents[lowest].sum()
    ):
        return 0, False
    depth = math.ceil(np.median(excess[rough | steep]) / _LEVEL)
    gross = (rough & (survey.spectra.amplitudes[cells] > _GROSS)).sum() >= QUORUM * lowest.sum()
    if gross:  # Doubling finds a layer of any thinness in a few rounds.
        depth = max(depth, 3, len(mesh.layers.get(lining.feature, ())))
    elif lining.feature.is_wall:  # What is nearly resolved falls off exponentially.
        depth = math.ceil(depth / 3)
    return min(depth, _MOST_LEVELS[mesh.dimension]), bool(gross)


def _rings(survey: Survey, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rings to add at each corner, and the excess that is left."""
    mesh, corners, exponents = survey.mesh, survey.corners, survey.exponents
    rates = np.where(exponents > JUMP, np.minimum(2 * exponents, exponents + 0.5), 0.5)
    rates = rates + max(mesh.dimension - 2, 0) / 2
    levels = np.ceil(survey.singular * survey.at_vertices(excess)[corners] / (rates * _LEVEL))
    # Where layers cross, cells are far smaller than the base's, and only rings can reach them.
    shrinkage = np.log(mesh.unlayered.scaled_sizes[mesh.origins] / mesh.scaled_sizes)
    buried = greatest(mesh.origins, (excess > 0) * (shrinkage // _LEVEL), len(mesh.base.cells))
    buried = greatest(mesh.base.cells, buried[:, None], len(mesh.base.vertices))[corners]
    room = np.log(survey.corner_sizes / mesh.finest) // _LEVEL
    levels = np.minimum(np.maximum(levels, buried), np.clip(room, 0, _MOST_LEVELS[mesh.dimension]))
    return levels.astype(int), np.where(survey.touching(corners[levels > 0]), 0, excess)


def _bisections(survey: Survey, excess: np.ndarray) -> np.ndarray:
    """How often to halve each cell of the base: all through, and where it touches layers."""
    mesh, spectra = survey.mesh, survey.spectra
    slowness = np.log(np.clip(spectra.decays, _SMOOTH, 2 * _SMOOTH)) / math.log(_SMOOTH)
    orders = np.maximum(spectra.degrees * slowness, 1)
    times = np.ceil(excess * mesh.dimension / (orders * math.log(2)))
    times = np.minimum(times, _MOST_BISECTIONS[mesh.dimension])
    thin = mesh.shapes.volumes < RATIO / 2 * mesh.unlayered.shapes.volumes[mesh.origins]
    count = len(mesh.base.cells)
    return np.array([greatest(mesh.origins, times * own, count) for own in (~thin, thin)])


def _bisected(mesh: Mesh, base: Simplices, origins: np.ndarray, counts: np.ndarray) -> Simplices:
    """Bisect a subdivision of the mesh's base until its cells are as small as `counts` ask."""
    largest = 1.01 * mesh.unlayered.shapes.volumes / 2**counts
    while True:
        limits = largest[0, origins]
        if counts[1].any():
            pieces = [feature.pieces(mesh.coarse, base).ravel() for feature in mesh.layers]
            along = np.isin(base.cells, np.concatenate(pieces)).any(axis=1)
            limits = np.where(along, largest.min(axis=0)[origins], limits)
        if not (chosen := base.volumes > limits).any():
            return base
        base, sources = bisect(base, chosen, mesh.units)
        origins = origins[sources]
