"""Fitting a mesh to fields: finer where their highest modes are large, and coarser elsewhere."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.coarse import lattice
from pdespec_runtime.elements.mesh.coarsening import loosened
from pdespec_runtime.elements.mesh.grading import RATIO
from pdespec_runtime.elements.mesh.polynomials import Polynomials, project
from pdespec_runtime.elements.mesh.refinement import refined, refined_evenly
from pdespec_runtime.elements.mesh.simplices import bisect
from pdespec_runtime.elements.mesh.spectra import Scaled, Spectra, by_degree, indicators, tail
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.mesh.survey import Survey

__all__ = ["coarsen", "indicators", "refine", "resolve"]

Function = Callable[[np.ndarray], np.ndarray]
"""From true points, shape (points, dimension), to values, shape (points, functions)."""

Hint = tuple[np.ndarray, float]
"""The place and the width of a narrow feature. A coordinate is NaN if the feature runs along it."""

_LEAST_GAIN = 1.05
"""A round that promises less is not worth its solve."""

_MOST_ROUNDS = 60
"""Of resolving a function. Halving reaches the limit of doubles in fewer."""

_GAIN_PER_ROUND = 30.0
"""In resolving a function, where rounds are cheap and short ones waste fewer cells."""


def refine(
    mesh: Mesh, fields: Scaled, indicators: np.ndarray, gain: float, most_cells: int
) -> Mesh:
    """A mesh on which the error should be `gain` times smaller, or as near as `most_cells` allow.

    It is the same object if nothing can be refined. A cell whose indicator is 0 asks for nothing.
    """
    survey = Survey(mesh, Spectra(fields), indicators)
    for attempt in (refined, refined_evenly):
        aim = gain
        while aim > _LEAST_GAIN and survey.errors.any():
            if finer := attempt(survey, aim, most_cells):
                return finer
            aim **= 0.6
    return mesh


def coarsen(mesh: Mesh, fields: Scaled, indicators: np.ndarray, below: float) -> Mesh:
    """Merge cells as far as the indicator of each should stay `below` a level.

    It is the same object if that saves no cells.
    """
    spectra = Spectra(fields)
    orders = spectra.degrees + mesh.dimension / 2
    coarser = loosened(spectra, (below / np.maximum(indicators, 1e-30 * below)) ** (1 / orders))
    return coarser if len(coarser.cells) < len(mesh.cells) else mesh


def resolve(
    mesh: Mesh,
    function: Function,
    degree: int,
    tolerance: float,
    most_cells: int,
    hints: Sequence[Hint] = (),
    facets: np.ndarray | None = None,
) -> Mesh:
    """Refine until polynomials of a degree hold each function to a relative L2 tolerance.

    With `facets`, a mask of the coarse ones, the functions are sampled only there.
    """
    for _ in range(mesh.dimension * _MOST_ROUNDS):
        finer = _halved(mesh.unlayered, _hinted(mesh.unlayered, hints, facets))
        if finer is mesh.unlayered or len(finer.cells) > most_cells:
            break
        mesh = finer.derive(finer.base, mesh.layers)
    for _ in range(_MOST_ROUNDS):
        if facets is None:
            finer = _for_cells(mesh, function, degree, tolerance, most_cells)
        else:
            finer = _halved(mesh, _unresolved_facets(mesh, function, degree, tolerance, facets))
        if finer is mesh or len(finer.cells) > most_cells:
            break
        mesh = finer
    return mesh


def _halved(mesh: Mesh, cells: np.ndarray) -> Mesh:
    """With the base's cells that hold some cells bisected, if doubles allow."""
    chosen = np.zeros(len(mesh.base.cells), bool)
    chosen[mesh.origins[cells]] = True
    chosen &= mesh.unlayered.scaled_sizes * RATIO > mesh.finest
    return (
        mesh.derive(bisect(mesh.base, chosen, mesh.units)[0], mesh.layers) if chosen.any() else mesh
    )


def _hinted(mesh: Mesh, hints: Sequence[Hint], facets: np.ndarray | None) -> np.ndarray:
    """The cells that are so near a narrow feature, and so large, that their samples may miss it."""
    if facets is None:
        cells = np.arange(len(mesh.cells))
        nodes = mesh.shapes.positions(cells, lattice(mesh.dimension, 2))
    else:
        cells, corners = (column[facets[mesh.facet_parents], 0] for column in mesh.sides)
        on_facets = basis.on_facets(lattice(mesh.dimension - 1, 2))
        nodes = mesh.positions(cells[:, None], on_facets[corners])
    low, high, chosen = nodes.min(axis=1), nodes.max(axis=1), np.zeros(len(cells), bool)
    for place, width in hints:
        across = ~np.isnan(place)
        gaps = np.maximum(np.maximum(low - place, place - high), 0)[:, across]
        chosen |= (gaps.max(axis=1) < 3 * width) & ((high - low)[:, across].max(axis=1) > 8 * width)
    return cells[chosen]


def _finite(function: Function) -> Function:
    return lambda points: np.nan_to_num(function(points), posinf=0, neginf=0)


def _for_cells(
    mesh: Mesh, function: Function, degree: int, tolerance: float, most_cells: int
) -> Mesh:
    shares = mesh.shapes.volumes / mesh.shapes.volumes.sum()
    fields = [
        (Polynomials(mesh, degree, values), math.sqrt(shares @ np.square(values).sum(axis=1)))
        for values in project(mesh, degree, _finite(function)).swapaxes(0, 1)
    ]
    spectra = Spectra(fields)
    errors = spectra.amplitudes * spectra.decays * np.sqrt(shares)  # The first degree left out.
    excess = float(np.linalg.norm(errors)) / tolerance
    if excess <= 1:
        return mesh
    return refine(mesh, fields, errors, min(2 * excess, _GAIN_PER_ROUND), most_cells)


def _unresolved_facets(
    mesh: Mesh, function: Function, degree: int, tolerance: float, facets: np.ndarray
) -> np.ndarray:
    """The cells behind the facets on which the functions are worst resolved."""
    dimension = mesh.dimension - 1
    cells, corners = (column[facets[mesh.facet_parents], 0] for column in mesh.sides)
    if not dimension or not len(cells):
        return cells[:0]
    rule, matrix = basis.projection(dimension, degree)
    points = mesh.positions(cells[:, None], basis.on_facets(rule)[corners])
    samples = _finite(function)(points.reshape(-1, mesh.dimension))
    values = samples.reshape(len(cells), len(rule), -1).transpose(2, 0, 1) @ matrix
    steepness = np.linalg.norm(mesh.shapes.gradients[cells, :, corners], axis=1)
    areas = mesh.shapes.volumes[cells] * steepness
    amplitudes, decays = tail(by_degree(values, dimension, degree))
    totals = np.square(values).sum(axis=2) @ areas
    squares = ((amplitudes * decays) ** 2 * areas / np.where(totals > 0, totals, 1)[:, None]).max(0)
    return cells[(squares.sum() > tolerance**2) & (squares > squares.max() / _GAIN_PER_ROUND)]
