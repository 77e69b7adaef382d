"""A stretch of the solution on one mesh: a few shapes in space, with amplitudes in time."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from pdespec_runtime.elements.mesh.basis import mode_count
from pdespec_runtime.elements.mesh.location import Located
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.stored import HIGHEST_DEGREE, Reader
from pdespec_runtime.elements.mesh.subdivision import Mesh

PANEL_DEGREE = 24


@dataclass(frozen=True, eq=False)
class Window:
    mesh: Mesh | None
    """None where there is no space."""
    breaks: np.ndarray
    """The ends of the panels, on the march's clock."""
    counts: np.ndarray
    """How many Chebyshev coefficients each panel has."""
    amplitudes: Mapping[str, np.ndarray]
    """By field, shape (coefficients of all panels, shapes)."""
    shapes: Mapping[str, np.ndarray]
    """By field, shape (shapes, cells, modes): each is the `values` of a `Polynomials`."""
    size: int
    """The unknowns of a step."""

    @functools.cached_property
    def _offsets(self) -> np.ndarray:
        return np.cumsum(self.counts) - self.counts

    def amplitudes_at(self, field: str, clock: np.ndarray, order: int = 0) -> np.ndarray:
        """Or a derivative of them. Shape (instants, shapes)."""
        stored = self.amplitudes[field]
        panels = np.searchsorted(self.breaks[1:-1], clock, side="right")
        result = np.empty((len(clock), stored.shape[1]))
        for panel, rows in groups(panels):
            begin, end = self.breaks[panel : panel + 2]
            series = stored[self._offsets[panel] :][: self.counts[panel]]
            if order:  # The start alone is a panel of no width, and has no rates.
                series = chebyshev.chebder(series, order, scl=2 / (end - begin))
            places = 2 * (clock[rows] - begin) / (end - begin) - 1
            result[rows] = chebyshev.chebvander(places, len(series) - 1) @ series
        return result

    def arrays(self) -> dict[str, np.ndarray]:
        result = {"breaks": self.breaks, "counts": self.counts, "size": np.array(self.size)}
        for number, name in enumerate(self.shapes):
            result[f"amplitudes.{number}"] = self.amplitudes[name]
            result[f"shapes.{number}"] = self.shapes[name]
        return result

    @classmethod
    def restore(cls, reader: Reader, mesh: Mesh | None, fields: list[str]) -> "Window":
        """Raises ValueError if the arrays are damaged."""
        breaks = reader.reals("breaks", (None,))
        reader.require(len(breaks) > 1 and (np.diff(breaks) > 0).all(), "breaks", "is not in order")
        counts = reader.integers("counts", (len(breaks) - 1,), PANEL_DEGREE + 2, start=1)
        amplitudes, shapes = {}, {}
        for number, name in enumerate(fields):
            amplitudes[name] = reader.reals(f"amplitudes.{number}", (int(counts.sum()), None))
            shape = amplitudes[name].shape[1], len(mesh.cells) if mesh else 1, None
            shapes[name] = reader.array(key := f"shapes.{number}", "f", shape)
            modes = shapes[name].shape[2]
            reader.require(modes in _degrees(mesh.dimension if mesh else 0), key, "has no degree")
        size = int(reader.integers("size", (), np.inf))
        return cls(mesh, breaks, counts, amplitudes, shapes, size)


@dataclass(frozen=True, eq=False)
class Blend(Polynomials):
    """A field at some points, each at its own instant. `values` only say where it lives."""

    shapes: np.ndarray
    amplitudes: np.ndarray
    """Shape (points, shapes)."""

    def derivatives(self, located: Located, wanted: Sequence[Sequence[int]]) -> np.ndarray:
        own = np.einsum("ps,spm->pm", self.amplitudes, self.shapes[:, located.cells])
        rows = np.where(located.cells < 0, -1, np.arange(len(own)))
        apart = _Apart(located.mesh, rows, located.barycentric, located)
        return Polynomials(self.mesh, self.degree, own).derivatives(apart, wanted)


@dataclass(frozen=True, eq=False)
class _Apart(Located):
    """Points that each have a copy of their cell."""

    truly: Located

    def chain_rule(self, order: int) -> np.ndarray:
        return self.truly.chain_rule(order)


@functools.cache
def _degrees(dimension: int) -> dict[int, int]:
    return {mode_count(dimension, degree): degree for degree in range(HIGHEST_DEGREE + 1)}


def as_polynomials(mesh: Mesh, coefficients: np.ndarray) -> Polynomials:
    return Polynomials(mesh, _degrees(mesh.dimension)[coefficients.shape[1]], coefficients)


def groups(labels: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each label, with the positions that have it."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
