"""What the highest modes of fields say of their error, cell by cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.shapes import ROUNDING
from pdespec_runtime.elements.mesh.subdivision import Mesh

Scaled = Sequence[tuple[Polynomials, float]]
"""Fields on one mesh, each with the magnitude that its error is measured against."""

_TINY = np.finfo(float).tiny


def by_degree(values: np.ndarray, dimension: int, degree: int) -> np.ndarray:
    """The norm of the modes of each degree, along the last axis. What is undefined counts as 0."""
    starts = [0, *(basis.mode_count(dimension, n) for n in range(degree))]
    return np.sqrt(np.add.reduceat(np.square(np.nan_to_num(values)), starts, axis=-1))


def tail(norms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The amplitude at the highest degree, and the factor by which it falls from one to the next.

    Degrees are taken in pairs, since every other one vanishes in a symmetric function.
    """
    amplitude, decay = norms[..., -1], np.full(norms.shape[:-1], 0.5)
    if norms.shape[-1] > 3:
        gap = min(2, norms.shape[-1] - 3)
        last = np.hypot(norms[..., -1], norms[..., -2])
        earlier = np.hypot(norms[..., -1 - gap], norms[..., -2 - gap])
        decay = (last / np.maximum(earlier, last + _TINY)) ** (1 / gap)
        amplitude = np.maximum(amplitude, decay * norms[..., -2])
    return np.where(amplitude > ROUNDING * norms.max(axis=-1), amplitude, 0), decay


@dataclass(frozen=True, eq=False)
class Spectra:
    """In each cell, the spectrum of the field whose amplitude is largest there."""

    fields: Scaled

    @property
    def mesh(self) -> Mesh:
        return self.fields[0][0].mesh

    @cached_property
    def _tables(self) -> np.ndarray:
        rows = []
        for field, scale in self.fields:
            norms = by_degree(field.values / (scale or 1), self.mesh.dimension, field.degree)
            rows.append(tail(norms))
        return np.array(rows)

    @cached_property
    def leaders(self) -> np.ndarray:
        return self._tables[:, 0].argmax(axis=0)

    def _leading(self, row: int) -> np.ndarray:
        return self._tables[self.leaders, row, np.arange(len(self.leaders))]

    @cached_property
    def amplitudes(self) -> np.ndarray:
        return self._leading(0)

    @cached_property
    def decays(self) -> np.ndarray:
        """The factor from one degree to the next, at most 1."""
        return self._leading(1)

    @cached_property
    def degrees(self) -> np.ndarray:
        return np.array([max(field.degree, 1) for field, _ in self.fields])[self.leaders]

    @cached_property
    def is_pressure(self) -> np.ndarray:
        """Where a field of lower degree leads. It is like the others' slopes already."""
        return self.degrees < max(field.degree for field, _ in self.fields)

    def roughness(self, cells: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The largest norm of the upper modes of the derivative along any of some steps.

        `steps` has shape (cells, steps, dimension), in reference coordinates.
        """
        result, dimension = np.zeros(len(cells)), self.mesh.dimension
        for number, (field, _) in enumerate(self.fields):
            own = self.leaders[cells] == number
            start = basis.mode_count(dimension, field.degree // 2 - 1) if field.degree > 1 else 0
            matrices = basis.differentiation(dimension, field.degree)[..., start:]
            slopes = (np.nan_to_num(field.values[cells[own]]) @ matrices).swapaxes(0, 1)
            result[own] = np.linalg.norm(steps[own] @ slopes, axis=2).max(axis=1)
        return result


def indicators(fields: Scaled, order: float = 0.5) -> np.ndarray:
    """Each cell's share of the relative error; they add in squares. Only their ratios are reliable.

    The local error is the amplitude times √volume, and the error in slopes is that over the cell's
    width. The default `order` lies halfway, which is how a corner's error spreads.
    """
    spectra = Spectra(fields)
    mesh = spectra.mesh
    widths = 1 / np.linalg.norm(mesh.shapes.gradients * mesh.units[:, None], axis=1).max(axis=1)
    shares = mesh.shapes.volumes / mesh.shapes.volumes.sum()
    return (
        spectra.amplitudes
        * np.sqrt(shares)
        / widths ** np.maximum(order - spectra.is_pressure / 2, 0)
    )
