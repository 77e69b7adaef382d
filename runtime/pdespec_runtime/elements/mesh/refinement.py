"""One round of refinement: rings at singular corners, layers along walls and ridges, and
bisection for the rest."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.mesh import grading
from pdespec_runtime.elements.mesh.grading import RATIO, Feature
from pdespec_runtime.elements.mesh.linings import Lining
from pdespec_runtime.elements.mesh.simplices import Simplices, bisect
from pdespec_runtime.elements.mesh.spectra import Spectra
from pdespec_runtime.elements.mesh.subdivision import Mesh

_SMOOTH, _ROUGH = 0.35, 0.6
"""Decays from one degree to the next. Below the first, halving a cell gains the full order. Above
the second, the cell does not resolve the field at all."""

_MOST_BISECTIONS = {1: 3, 2: 4, 3: 4}
"""Of one cell in one round, by dimension. A longer leap is mostly spent where it is not needed."""

_MOST_LEVELS = {1: 8, 2: 8, 3: 3}
"""Of rings or layers added in one round, by dimension."""

_SLANT = 0.45
"""The greatest share of a cell's roughness that may run along a feature, if layers are to serve."""

_QUORUM = 0.3
"""The share of the cells along a feature that must ask for layers before it gets its first."""

_MOST_FEATURES = 64
"""Looked at in one round, the worst first. A faceted surface can have thousands."""

_POLLUTION = 30.0
"""The error that a corner spreads, over its amplitude squared: measured on r^¼ and r^½."""


def _greatest(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The greatest value in each group, or 0. Values are broadcast against the groups."""
    result = np.zeros(count)
    np.maximum.at(result, groups.ravel(), np.broadcast_to(values, groups.shape).ravel())
    return result


def _threshold(errors: np.ndarray, gain: float) -> float:
    """The level that errors must be cut down to for their norm to fall by a factor."""
    squares = np.sort(np.square(errors))
    kept = np.cumsum(squares) - squares
    levels = (squares.sum() / gain**2 - kept) / np.arange(len(squares), 0, -1)
    return math.sqrt(max(levels[np.argmax(levels <= squares)], np.finfo(float).tiny))


@dataclass(frozen=True, eq=False)
class Survey:
    """What the fields show of a mesh, whatever gain is asked for."""

    mesh: Mesh
    spectra: Spectra
    indicators: np.ndarray

    @cached_property
    def corners(self) -> np.ndarray:
        return grading.corners(self.mesh.coarse)

    def at_corners(self, values: np.ndarray) -> np.ndarray:
        """The greatest value among the cells that touch each corner."""
        return _greatest(self.mesh.cells, values[:, None], len(self.mesh.vertices))[self.corners]

    def _around_corners(self, values: np.ndarray) -> np.ndarray:
        """The greatest value among the neighbours of the base's cells that touch each corner."""
        base = self.mesh.base
        own = _greatest(self.mesh.origins, values, len(base.cells))
        own[np.isin(base.cells, self.corners).any(axis=1)] = 0
        beside = _greatest(base.cells, own[:, None], len(base.vertices))[base.cells].max(axis=1)
        return _greatest(base.cells, beside[:, None], len(base.vertices))[self.corners]

    @cached_property
    def corner_sizes(self) -> np.ndarray:
        base = self.mesh.unlayered
        return _greatest(base.cells, base.scaled_sizes[:, None], len(base.vertices))[self.corners]

    @cached_property
    def singular(self) -> np.ndarray:
        """Which corners are much worse resolved than what lies around them."""
        amplitudes, decays = self.spectra.amplitudes, self.spectra.decays
        own, decay = self.at_corners(amplitudes), self.at_corners(decays)
        stands_out = own > 2 * self._around_corners(amplitudes)
        return (decay > _SMOOTH / 2) & (stands_out | (decay > 1.5 * self._around_corners(decays)))

    @cached_property
    def _cornered(self) -> np.ndarray:
        """The cells that touch a singular corner."""
        return np.isin(self.mesh.cells, self.corners[self.singular]).any(axis=1)

    @cached_property
    def exponents(self) -> np.ndarray:
        """The λ of r^λ at each corner, from the cells around it; ½ where there are too few."""
        mesh, bulges, reach = self.mesh, self.spectra.bulges, RATIO**-2
        result, own = np.full(len(self.corners), 0.5), self.at_corners(bulges)
        for n in np.flatnonzero(self.singular & (own > 0) & (reach * self.corner_sizes < 0.5)):
            steps = (mesh.vertices - mesh.vertices[self.corners[n]]) / mesh.units
            distances = np.linalg.norm(steps, axis=1)[mesh.cells].max(axis=1) / self.corner_sizes[n]
            inner, outer = (bulges[distances < 1.01 * r].max() for r in (1, reach))
            result[n] = min(math.log(outer / inner) / math.log(reach), 2)
        return result

    @cached_property
    def errors(self) -> np.ndarray:
        """The indicators, with the pollution from strong singularities, and none where cells are
        as small as they can be."""
        mesh = self.mesh
        # A jump in prescribed values, λ = 0, has infinite energy but pollutes little.
        strong = self.corners[self.singular & (self.exponents > 0.04) & (self.exponents < 0.5)]
        polluting = np.isin(mesh.cells, strong).any(axis=1) & (self.indicators > 0)
        energies = self.spectra.amplitudes**2 * mesh.scaled_sizes ** max(mesh.dimension - 2, 0)
        errors = np.maximum(self.indicators, polluting * _POLLUTION * energies)
        return np.where(mesh.scaled_sizes * RATIO > mesh.finest, errors, 0)

    @cached_property
    def linings(self) -> list[tuple[Lining, np.ndarray]]:
        """Those with the greatest errors, each with the slants of its cells."""
        mesh, coarse = self.mesh, self.mesh.coarse
        behind = _greatest(mesh.parents, self.errors, len(coarse.cells) + 1)[coarse.neighbours]
        worst = _greatest(coarse.faces, behind.max(axis=1), coarse.faces.max(initial=0) + 1)
        ranked = sorted(grading.features(coarse), key=lambda feature: -worst[list(feature)].min())
        chosen = dict.fromkeys([*mesh.layers, *ranked[:_MOST_FEATURES]])
        linings = [Lining(mesh, feature) for feature in chosen]
        return [(lining, lining.slants(self.spectra)) for lining in linings]

    def refined(self, gain: float, most_cells: int) -> Mesh | None:
        """The mesh that should cut the error by a factor; None if it would have too many cells."""
        mesh = self.mesh
        excess = np.log(np.maximum(self.errors / _threshold(self.errors, gain), 1))
        layers, excess = self._layers(excess)
        levels, excess = self._rings(excess)
        slowness = np.log(np.clip(self.spectra.decays, _SMOOTH, 0.7)) / math.log(_SMOOTH)
        orders = np.maximum(self.spectra.degrees * slowness, 1)
        times = np.ceil(excess * mesh.dimension / (orders * math.log(2)))
        times = np.minimum(times, _MOST_BISECTIONS[mesh.dimension])
        # Only the bisections along a feature matter to a cell in one of its layers.
        thin = mesh.shapes.volumes < RATIO / 2 * mesh.unlayered.shapes.volumes[mesh.origins]
        counts = np.array(
            [_greatest(mesh.origins, times * own, len(mesh.base.cells)) for own in (~thin, thin)]
        )
        if (2 ** counts[0]).sum() > most_cells:
            return None
        if not counts.any() and not levels.any() and layers == mesh.layers:
            return mesh
        base, origins = grading.grade(mesh.base, self.corners, levels, mesh.units)
        result = mesh.derive(self._bisected(base, origins, counts), layers)
        return result if len(result.cells) <= most_cells else None

    def _layers(self, excess: np.ndarray) -> tuple[grading.Layers, np.ndarray]:
        """The layers to have, and the excess of the cells that they do not serve."""
        mesh, decays = self.mesh, self.spectra.decays
        layers: dict[Feature, tuple[float, ...]] = dict(mesh.layers)
        excess, left = np.where(self._cornered, 0, excess), excess.copy()
        for lining, slants in sorted(self.linings, key=lambda pair: not pair[0].feature.is_wall):
            cells, feature = lining.cells, lining.feature
            asking = ((excess if feature.is_wall else left)[cells] > 0) & (slants < _SLANT)
            rough = cells[asking & (decays[cells] > _SMOOTH)]
            share = len(np.unique(mesh.origins[rough])) / lining.touching.sum()
            if not asking.any() or (feature not in layers and share < _QUORUM):
                continue
            depths = np.ceil(excess[cells] / math.log(1 / RATIO))
            depths = np.where(
                decays[cells] > _ROUGH, depths, np.minimum(depths, 1 if feature.is_wall else 2)
            )
            depths = np.minimum(depths, _MOST_LEVELS[mesh.dimension]) * (decays[cells] > _SMOOTH)
            heights = lining.refined(asking, depths)
            if heights != layers.get(feature, ()):
                layers[feature] = heights
                left[cells[asking]] = 0
                # Every cell that touches the feature is cut by a new lowest layer.
                if heights[-1] < RATIO * 1.01 * min(mesh.layers.get(feature, (1,))):
                    left[cells[(lining.bands[0] == 0) & (decays[cells] > _SMOOTH)]] = 0
        return layers, left

    def _rings(self, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rings to add at each corner, and the excess of the cells that they do not serve."""
        mesh, exponents = self.mesh, self.exponents
        rates = np.where(exponents > 0.04, np.minimum(2 * exponents, exponents + 0.5), 0.5)
        rates = rates + max(mesh.dimension - 2, 0) / 2
        levels = self.singular * self.at_corners(excess) / (rates * math.log(1 / RATIO))
        # Where layers cross, cells are far smaller than the base's, and only rings can reach them.
        shrinkage = np.log(mesh.unlayered.scaled_sizes[mesh.origins] / mesh.scaled_sizes)
        buried = (excess > 0) * np.floor(shrinkage / math.log(1 / RATIO))
        buried = _greatest(mesh.origins, buried, len(mesh.base.cells))[:, None]
        levels = np.maximum(
            levels, _greatest(mesh.base.cells, buried, len(mesh.base.vertices))[self.corners]
        )
        room = np.floor(np.log(self.corner_sizes / mesh.finest) / math.log(1 / RATIO))
        levels = np.clip(np.ceil(levels), 0, np.clip(room, 0, _MOST_LEVELS[mesh.dimension]))
        served = np.isin(mesh.cells, self.corners[levels > 0]).any(axis=1)
        return levels.astype(int), np.where(served, 0, excess)

    def _bisected(self, base: Simplices, origins: np.ndarray, counts: np.ndarray) -> Simplices:
        """Bisect until each cell has been halved as often as its old one asked: everywhere, by
        the first row of counts, and along features with layers, by the second."""
        mesh = self.mesh
        largest = 1.01 * mesh.unlayered.shapes.volumes / 2**counts
        while True:
            limits = largest[0, origins]
            if counts[1].any():
                pieces = [feature.pieces(mesh.coarse, base).ravel() for feature in mesh.layers]
                along = np.isin(base.cells, np.concatenate(pieces)).any(axis=1)
                limits = np.where(along, largest.min(axis=0)[origins], limits)
            chosen = base.volumes > limits
            if not chosen.any():
                return base
            base, sources = bisect(base, chosen, mesh.units)
            origins = origins[sources]
