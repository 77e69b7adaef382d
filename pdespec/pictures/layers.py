"""What there is to see of a solution: its quantities, its errors and its residual."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from pdespec.pictures.view import View
from pdespec.scoring import AnyPlan, Comparison, compare_at
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse.system import Samples
from pdespec_compiler.symbolic.functionals import Along, nested
from pdespec_compiler.symbolic.imaginary import part_names
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.axes import mode_numbers, reached
from pdespec_runtime.store import Snapshot

_MOST = 9
"""Fields and outputs in one picture."""
_UNIFORM = 1e-8
"""A quantity that varies less, relatively, is drawn in one colour, and not as its rounding."""


@dataclass(frozen=True)
class Layer:
    title: str
    values: np.ndarray
    """In the shape of the points."""


@dataclass(frozen=True)
class Sampler:
    """Points are arrays of any shape whose last axis runs over the domain's axes."""

    plan: AnyPlan
    model: Snapshot
    scales: Mapping[str, float]

    @functools.cached_property
    def view(self) -> View:
        """Of the instants that the run reached."""
        domain, approximation = self.model.domain, self.model.approximation
        if (span := reached(approximation)) and span[0] < span[1]:
            domain = replace(domain, bounds={**domain.bounds, str(domain.time): span})
        return View(domain, self.plan.system.coordinates, len(mode_numbers(approximation)))

    @functools.cached_property
    def _drawn(self) -> dict[str, sympy.Expr]:
        """What varies at all, with the modulus before the parts of each complex field."""
        quantities = {
            f"|{name}|": sympy.sqrt(sum(jet(part) ** 2 for part in part_names(name)))
            for name in self.plan.system.complex_fields
        } | self.model.quantities
        return {name: each for name, each in quantities.items() if self.model.axes_of(each)}

    @functools.cached_property
    def spread(self) -> dict[str, sympy.Expr]:
        """The quantities that are drawn over the region."""
        space = set(self.model.domain.space or self.model.domain.axes)
        found = [(n, e) for n, e in self._drawn.items() if space & set(self.model.axes_of(e))]
        return dict(found[:_MOST])

    @functools.cached_property
    def lumped(self) -> dict[str, sympy.Expr]:
        """Those that are curves along time or a parameter, although the problem has space."""
        space = set(self.model.domain.space)
        if not space or self.view.modes:
            return {}
        found = [(n, e) for n, e in self._drawn.items() if not space & set(self.model.axes_of(e))]
        return dict(found[:_MOST])

    @property
    def count(self) -> int:
        """How many layers `quantities` and `faults` give together."""
        return len(self.spread) + len(self._compared) + 1

    @property
    def has_kernels(self) -> bool:
        """Whether some layer takes an integral at each of its points."""
        drawn = (*self.spread.values(), *(term.residual for term in self.plan.system.equations))
        return any(part.has(Along) for expression in drawn for part in nested(expression))

    @property
    def _compared(self) -> list[str]:
        return list(self.plan.system.references)[:_MOST]

    def quantities(self, points: np.ndarray) -> list[Layer]:
        values = self._inside(list(self.spread.values()), _rows(points))
        return [
            Layer(name, column.reshape(points.shape[:-1]))
            for name, column in zip(self.spread, values.T, strict=True)
        ]

    def faults(self, points: np.ndarray) -> list[Layer]:
        """The size of each field's error, then that of the scaled residuals of all equations."""
        rows = _rows(points)
        sizes = {f"error in {f}": self._error(f, rows) for f in self._compared}
        sizes["scaled residual"] = self._residual(rows)
        return [Layer(title, size.reshape(points.shape[:-1])) for title, size in sizes.items()]

    def _inside(self, expressions: Sequence[sympy.Expr], rows: np.ndarray) -> np.ndarray:
        """Their values in the region, and NaN outside."""
        inside = self.model.domain.contains(rows)
        values = np.full((len(rows), len(expressions)), np.nan)
        if expressions and inside.any():
            values[inside] = self.model.values(expressions, rows[inside])
        return values

    def _residual(self, rows: np.ndarray) -> np.ndarray:
        """Of the equations that hold at each point."""
        terms = [term for term in self.plan.system.equations if self.scales.get(term.name, 0) > 0]
        values = self._inside([term.residual / self.scales[term.name] for term in terms], rows)
        for column, term in enumerate(terms):
            if term.place != INTERIOR:
                values[~self.model.domain.holds(term.place, rows), column] = np.nan
        sizes = np.sqrt(np.nansum(np.square(values), axis=1))
        return np.where(np.isnan(values).all(axis=1), np.nan, sizes)

    def _error(self, field: str, rows: np.ndarray) -> np.ndarray:
        """That of the nearest point at which the reference is known, if one is near."""
        from scipy.spatial import KDTree

        domain, truth = self.model.domain, self.plan.system.references[field].truth
        if isinstance(truth, Samples):
            thinned = np.random.default_rng(0).permutation(len(truth.values))[:40_000]
            truth = Samples(truth.points[thinned], truth.values[thinned])
            known = Comparison(self.plan, field, truth)
        else:
            known = compare_at(self.plan, field, rows[domain.contains(rows)])
        if not len(known.truth.values):
            return np.full(len(rows), np.nan)
        errors = np.append(np.abs(known.errors(self.model.approximation)), np.nan)
        varying = np.isin(domain.axes, self.plan.system.depends_on[field])
        unit = varying / (domain.high - domain.low)
        tree = KDTree(known.truth.points * unit, balanced_tree=False)
        return errors[tree.query(rows * unit, distance_upper_bound=0.08)[1]]


def _rows(points: np.ndarray) -> np.ndarray:
    return points.reshape(-1, points.shape[-1])


def colour_scale(values: np.ndarray) -> tuple[str, float, float]:
    """A colour map and its ends: a diverging one about zero for values of both signs."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if min(-low, high) > 0.25 * max(-low, high):
        return "RdBu_r", -max(-low, high), max(-low, high)
    margin = 0.0 if high - low > _UNIFORM * abs(high) else 0.01 * abs(high) or 1.0
    return "viridis", low - margin, high + margin
