"""What fields show of a mesh: which corners, ridges and walls are singular, and how strongly."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.mesh import basis, grading
from pdespec_runtime.elements.mesh.grading import RATIO
from pdespec_runtime.elements.mesh.linings import Lining
from pdespec_runtime.elements.mesh.simplices import greatest
from pdespec_runtime.elements.mesh.spectra import Spectra
from pdespec_runtime.elements.mesh.subdivision import Mesh

ROUGH = 0.5
"""A decay from one degree to the next above which a cell does not resolve the field at all."""

JUMP = 0.04
"""An exponent below this is that of a jump in prescribed values, which has infinite energy but
pollutes little."""

_PROMINENCE = 2.0
"""The amplitude in the cells that touch a singularity, over that in their neighbours, at least."""

_MOST_FEATURES = 64
"""Looked at in one round, the worst first. A faceted surface can have thousands."""

_POLLUTION = 200.0
"""The error that a corner spreads, over its amplitude squared: measured on r^¼ and r^½."""


@dataclass(frozen=True, eq=False)
class Survey:
    mesh: Mesh
    spectra: Spectra
    indicators: np.ndarray

    @cached_property
    def corners(self) -> np.ndarray:
        return grading.corners(self.mesh.coarse)

    def at_vertices(self, values: np.ndarray) -> np.ndarray:
        """The greatest value among the cells that touch each vertex."""
        return greatest(self.mesh.cells, values[:, None], len(self.mesh.vertices))

    def _beyond(self, values: np.ndarray, touching: np.ndarray) -> np.ndarray:
        """For each vertex, the greatest value among the neighbours of its cells, some left out."""
        beside = self.at_vertices(np.where(touching, 0, values))
        return self.at_vertices(beside[self.mesh.cells].max(axis=1))

    def prominent(self, touching: np.ndarray) -> np.ndarray:
        """The vertices at which some cells are much worse resolved than all others near them."""
        own = self.at_vertices(self.spectra.amplitudes * touching)
        around = self._beyond(self.spectra.amplitudes, touching)
        return (own > _PROMINENCE * around) & (around > 0)

    def touching(self, vertices: np.ndarray) -> np.ndarray:
        return np.isin(self.mesh.cells, vertices).sum(axis=1) > 0

    @cached_property
    def corner_sizes(self) -> np.ndarray:
        """Of the base's cells."""
        base = self.mesh.unlayered
        return greatest(base.cells, base.scaled_sizes[:, None], len(base.vertices))[self.corners]

    @cached_property
    def singular(self) -> np.ndarray:
        """A mask of the corners."""
        touching, decays = self.touching(self.corners), self.spectra.decays
        around = self._beyond(decays, touching)
        slow = (self.at_vertices(decays) > 1.5 * around) & (around > 0)
        return (self.prominent(touching) | slow)[self.corners]

    @cached_property
    def exponents(self) -> np.ndarray:
        """The λ of r^λ at each corner, from how the field's range grows with the distance. It is
        at most 1, and ½ where there are too few cells to tell."""
        mesh, reach = self.mesh, RATIO**-2
        result = np.full(len(self.corners), 0.5)
        for n in np.flatnonzero(self.singular & (reach * self.corner_sizes < 0.5)):
            steps = (mesh.vertices - mesh.vertices[self.corners[n]]) / mesh.units
            distances = np.linalg.norm(steps, axis=1)[mesh.cells].max(axis=1) / self.corner_sizes[n]
            worst = (self.spectra.amplitudes * self.touching(self.corners[n])).argmax()
            field, _ = self.spectra.fields[self.spectra.leaders[worst]]
            values = field.values @ basis.modes(np.eye(mesh.dimension + 1), field.degree).T
            near = ((distances < 1.01 * radius) & ~np.isnan(values[:, 0]) for radius in (1, reach))
            inner, outer = (np.ptp(values[own]) if own.any() else 0 for own in near)
            if inner > 0:
                result[n] = min(math.log(outer / inner) / math.log(reach), 1)
        return result

    @cached_property
    def errors(self) -> np.ndarray:
        """The indicators, with the pollution from strong singularities, and none where cells are
        as small as they can be."""
        mesh = self.mesh
        strong = self.corners[(self.exponents > JUMP) & (self.exponents < 0.5)]
        polluting = self.touching(strong) & (self.indicators > 0) & ~self.spectra.is_pressure
        energies = self.spectra.amplitudes**2 * mesh.scaled_sizes ** max(mesh.dimension - 2, 0)
        errors = np.maximum(self.indicators, polluting * _POLLUTION * energies)
        for lining in (lining for lining in self.linings if lining.is_singular):
            cells = lining.cells[(lining.bands[0] == 0) & (self.indicators[lining.cells] > 0)]
            errors[cells] = np.maximum(errors[cells], _POLLUTION * energies[cells])
        return np.where(mesh.scaled_sizes * RATIO > mesh.finest, errors, 0)

    @cached_property
    def linings(self) -> list[Lining]:
        """Those with the greatest errors, walls first."""
        mesh, coarse = self.mesh, self.mesh.coarse
        behind = greatest(mesh.parents, self.indicators, len(coarse.cells) + 1)[coarse.neighbours]
        worst = greatest(coarse.faces, behind.max(axis=1), coarse.faces.max(initial=0) + 1)
        ranked = sorted(grading.features(coarse), key=lambda feature: -worst[list(feature)].min())
        chosen = grading.in_order({*mesh.layers, *ranked[:_MOST_FEATURES]})
        return [Lining(self.spectra, feature) for feature in chosen]
