"""When a mesh is changed during a march, and to what. Each change costs new factors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdespec_runtime.elements.mesh import adapt
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.simplices import bisect
from pdespec_runtime.elements.mesh.spectra import Scaled, Spectra
from pdespec_runtime.elements.mesh.subdivision import Mesh

_MARGIN = {1: 30.0, 2: 5.0, 3: 2.0}
"""By dimension: a new mesh aims this far below the tolerance, so that it lasts."""
_FORGIVEN = 3.0
"""A step whose error in space is within this of the tolerance is not made again."""
_SAVING = {1: 0.6, 2: 0.7, 3: 0.7}
"""A coarser mesh is taken if it has no more than this share of the cells."""
_PATIENCE = 4
"""Steps between looks for a coarser mesh, at first. The wait doubles while none is found."""
_UNRESOLVED = 0.7
"""The factor by which modes fall from one degree to the next, in a layer thinner than its cell."""
_HALVING = 4.0
"""What halving a tetrahedron gains, at the degrees in use."""
_FORESIGHT = 30.0
"""The most by which a cell's error is expected to grow on."""


def cell_errors(fields: Scaled) -> np.ndarray:
    """Each cell's share of the root mean square of the first degree that is left out."""
    spectra = Spectra(fields)
    volumes = spectra.mesh.shapes.volumes
    return spectra.amplitudes * np.maximum(spectra.decays, 0.3) * np.sqrt(volumes / volumes.sum())


@dataclass
class Remesher:
    """For one mesh. Fields come with the error that each is allowed."""

    mesh: Mesh
    most_cells: int
    steps: int = 0
    is_finest: bool = False
    """Whether refining was tried, and the limit on cells forbade it."""

    def finer(self, before: Sequence[Polynomials], after: Scaled) -> tuple[Mesh, bool] | None:
        """If the mesh no longer serves: a better one, and whether the step must be made again."""
        errors = cell_errors(after)
        if (excess := float(np.linalg.norm(errors))) <= 1 or self.is_finest:
            return None
        earlier = cell_errors([(old, scale) for old, (_, scale) in zip(before, after, strict=True)])
        growth = np.clip(errors / np.maximum(earlier, 1e-30), 1, _FORESIGHT)
        expected = errors * (growth if self.steps else 1)
        gain = float(np.linalg.norm(expected)) * _MARGIN[self.mesh.dimension]
        mesh = self._refined(after, expected, gain)
        if mesh is self.mesh and self.steps:
            mesh = self._redistributed(after, errors)
        self.is_finest = mesh is self.mesh
        return None if self.is_finest else (mesh, excess > _FORGIVEN)

    def _refined(self, fields: Scaled, errors: np.ndarray, gain: float) -> Mesh:
        """In a solid, layers multiply the cells. They pay only where a field is not resolved."""
        mesh, spectra = self.mesh, Spectra(fields)
        if mesh.dimension < 3 or np.average(spectra.decays, weights=errors**2) > _UNRESOLVED:
            return adapt.refine(mesh, fields, errors, gain, self.most_cells)
        level = float(np.linalg.norm(errors)) / gain / math.sqrt(len(errors))
        wanted = np.zeros(len(mesh.base.cells))
        np.maximum.at(wanted, mesh.origins, np.minimum(errors / level, _HALVING**3))
        while (chosen := wanted > max(1, wanted.max() / _HALVING)).any():
            base, sources = bisect(mesh.base, chosen, mesh.units)
            if len((finer := mesh.derive(base, mesh.layers)).cells) > self.most_cells:
                break
            mesh, wanted = finer, (wanted / _HALVING ** (np.bincount(sources) > 1))[sources]
        return mesh

    def _redistributed(self, fields: Scaled, errors: np.ndarray) -> Mesh:
        """At the limit, cells are taken from where the error is far below the mean."""
        level = float(np.linalg.norm(errors)) / math.sqrt(len(errors)) / 3
        thin = adapt.coarsen(self.mesh, fields, errors, level)
        if not self.saves(thin):
            return self.mesh
        moved = [(field.on(thin, field.degree), scale) for field, scale in fields]
        left = cell_errors(moved)
        return adapt.refine(thin, moved, left, float(np.linalg.norm(left)), self.most_cells)

    def coarser(self, fields: Scaled) -> Mesh | None:
        """To be asked once for each step that is kept."""
        self.steps += 1
        rounds = self.steps // _PATIENCE
        if self.steps % _PATIENCE or (rounds & (rounds - 1) and rounds % 16):
            return None
        self.is_finest = False
        mesh = self.thinned(fields)
        return mesh if self.saves(mesh) else None

    def saves(self, mesh: Mesh) -> bool:
        return len(mesh.cells) <= _SAVING[mesh.dimension] * len(self.mesh.cells)

    def thinned(self, fields: Scaled) -> Mesh:
        errors, count = cell_errors(fields), len(self.mesh.cells)
        if count <= len(self.mesh.coarse.cells):
            return self.mesh
        level = max(1, float(np.linalg.norm(errors))) / _MARGIN[self.mesh.dimension]
        return adapt.coarsen(self.mesh, fields, errors, level / math.sqrt(count))
