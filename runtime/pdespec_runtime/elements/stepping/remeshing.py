"""When a mesh is changed during a march, and to what. Each change costs new factors."""

import math
from collections.abc import Callable, Sequence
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
_LIFE, _WIDEST = 12, 62
"""The steps that a mesh of a line should last, and the widest margin that may be spent on that."""
_RESIZING, _BUSY = (1 / 8, 4.0), 2.0
"""The least and greatest factor on a cell's width; one that may grow by less gets a margin."""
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
    margin: int = 0
    """On a line: for so many of its own widths, a cell's neighbours are kept as fine as it is. It
    grows while meshes are short-lived, so that a travelling front finds cells waiting."""
    is_outrun: bool = False
    """Whether a successor was made because the errors are too large."""

    def finer(
        self, before: Callable[[], Sequence[Polynomials]], after: Scaled
    ) -> tuple[Mesh, bool] | None:
        """If the mesh no longer serves: a better one, and whether the step must be made again."""
        errors = cell_errors(after)
        if (excess := float(np.linalg.norm(errors))) <= 1 or self.is_finest:
            return None
        earlier = cell_errors(
            [(old, scale) for old, (_, scale) in zip(before(), after, strict=True)]
        )
        growth = np.clip(errors / np.maximum(earlier, 1e-30), 1, _FORESIGHT)
        expected = errors * (growth if self.steps else 1)
        if self.mesh.dimension == 1 and self.steps:
            self.margin = min(2 * self.margin + 2, _WIDEST) if self.steps < _LIFE else self.margin
            self.margin //= 2 if self.steps > 8 * _LIFE else 1
        mesh = self._with_margin(after, expected) if self.margin and self.steps else None
        if mesh is None:
            gain = float(np.linalg.norm(expected)) * _MARGIN[self.mesh.dimension]
            mesh = self._refined(after, expected, gain)
        if mesh is self.mesh and self.steps:
            mesh = self._redistributed(after, errors)
        self.is_finest, self.is_outrun = mesh is self.mesh, mesh is not self.mesh
        return None if self.is_finest else (mesh, excess > _FORGIVEN)

    def _with_margin(self, fields: Scaled, errors: np.ndarray) -> Mesh | None:
        """A line divided anew; None if it would have too many cells."""
        old, level = self.mesh, 1 / _MARGIN[1] / math.sqrt(len(errors))
        factors = (level / np.maximum(errors, 1e-30)) ** (1 / Spectra(fields).degrees)
        wanted = np.maximum(
            old.shapes.volumes * factors.clip(*_RESIZING), old.finest * old.units[0]
        )
        reach = self.margin * wanted * (factors < _BUSY) - 1e-3 * wanted
        ends = np.sort(old.shapes.corners[..., 0], axis=1)
        low, high = ends[:, 0] - reach, ends[:, 1] + reach
        if old.images.size:  # What leaves a ring at one end comes in at the other.
            shifts = np.ptp(ends) * np.array([[-1], [0], [1]])
            low, high, wanted = (low + shifts).ravel(), (high + shifts).ravel(), np.tile(wanted, 3)
        cells = Mesh.of(old.coarse).base
        while len(cells.cells) <= self.most_cells:
            left, right = np.sort(cells.vertices[cells.cells][..., 0], axis=1).T[..., None]
            chosen = ((left < high) & (right > low) & (right - left > 1.01 * wanted)).any(axis=1)
            if not chosen.any():
                return old.derive(cells, {})
            cells = bisect(cells, chosen, old.units)[0]
        return None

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
        spread = self._with_margin(fields, cell_errors(fields)) if self.margin else None
        mesh = spread or self.thinned(fields)
        return mesh if self.saves(mesh) else None

    def saves(self, mesh: Mesh) -> bool:
        return len(mesh.cells) <= _SAVING[mesh.dimension] * len(self.mesh.cells)

    def thinned(self, fields: Scaled) -> Mesh:
        errors, count = cell_errors(fields), len(self.mesh.cells)
        if count <= len(self.mesh.coarse.cells):
            return self.mesh
        level = max(1, float(np.linalg.norm(errors))) / _MARGIN[self.mesh.dimension]
        return adapt.coarsen(self.mesh, fields, errors, level / math.sqrt(count))
