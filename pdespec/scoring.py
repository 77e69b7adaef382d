"""Errors against a spec's `reference`. They are found here, so the runtime never sees one."""

import functools

import numpy as np

from pdespec_compiler.analyse.scales import find_scales
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse.system import Samples
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.weak import WeakPlan
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.approximation import Approximation
from pdespec_runtime.axes import later_than_reached

AnyPlan = Plan | WeakPlan

POINTS = 20_000
"""For a reference that is an expression."""
_PER_LEVEL = 256
"""Points that share each time, where a field's constant is free at each time."""
_DEGREE = 6


class Comparison:
    """One field against known values, less the constant that the problem leaves free."""

    def __init__(self, plan: AnyPlan, field: str, truth: Samples) -> None:
        self.field, self.truth, self._plan = field, truth, plan
        self._loose = _loose_columns(plan, field)

    def errors(self, approximation: Approximation) -> np.ndarray:
        """The field less the reference at each of its points, and NaN where it has no value."""
        with np.errstate(all="ignore"):
            values = approximation.values([jet(self.field)], self.truth.points)[:, 0]
            return self._levelled(values - self.truth.values)

    def relative_l2(self, approximation: Approximation) -> float:
        """‖error‖/‖reference‖ where the field lives. Any other missing value makes it NaN."""
        errors, truth = self.errors(approximation), self.truth.values
        is_partial = any(term.place != INTERIOR for term in self._plan.system.equations)
        counted = np.ones(len(errors), bool)
        if is_partial and not later_than_reached(approximation, self.truth.points).any():
            counted = ~np.isnan(errors)
        if not counted.any():
            return np.nan
        size = _rms(self._levelled(np.where(counted, truth, np.nan))[counted])
        return _rms(errors[counted]) / (size if size > 1e-12 * _rms(truth) else self._scale)

    @functools.cached_property
    def _scale(self) -> float:
        """What takes the place of a reference of zero."""
        return find_scales(self._plan.system).sizes[self.field].spread

    def _levelled(self, values: np.ndarray) -> np.ndarray:
        known, levelled = np.isfinite(values), values.copy()
        if self._loose is not None and known.any():
            levelled[known] = self._less_constant(values[known], self.truth.points[known])
        return levelled

    def _less_constant(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        if not self._loose:
            return values - values.mean()
        loose = points[:, self._loose]
        _, level, counts = np.unique(loose, axis=0, return_inverse=True, return_counts=True)
        if counts.mean() >= 16:
            return values - (np.bincount(level.ravel(), values) / counts)[level.ravel()]
        # Where each point has a time of its own, a constant for each would hide the whole error.
        unit = 2 * (loose - loose.min(axis=0)) / np.maximum(np.ptp(loose, axis=0), 1e-300) - 1
        degree = min(_DEGREE, len(values) // 32)
        basis = np.polynomial.legendre.legvander(unit, degree).reshape(len(values), -1)
        return values - basis @ np.linalg.lstsq(basis, values)[0]


def _rms(values: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        return float(np.sqrt(np.mean(np.square(values))))


def _loose_columns(plan: AnyPlan, field: str) -> list[int] | None:
    """The axes that the field's free constant may vary along; `None` if it has none."""
    system = plan.system
    for gauge in plan.gauges:
        if gauge.field == field:
            loose = set(system.depends_on[field]) - set(dict(gauge.anchor))
            return [column for column, axis in enumerate(system.domain.axes) if axis in loose]
    return None


def compare_at(plan: AnyPlan, field: str, points: np.ndarray) -> Comparison:
    """With a reference expression, at those of the points where it has a value."""
    values = evaluate(plan.system.references[field].truth, plan.system.domain.bind(points))
    known = np.isfinite(values)
    return Comparison(plan, field, Samples(points[known], values[known]))


def comparisons(plan: AnyPlan, most: int | None = None) -> list[Comparison]:
    """One for each reference, on all its points or on a seeded choice of them."""
    domain, rng, found = plan.system.domain, np.random.default_rng(0), []
    for field, reference in plan.system.references.items():
        if isinstance(truth := reference.truth, Samples):
            rows = rng.permutation(len(truth.values))[:most]
            found.append(Comparison(plan, field, Samples(truth.points[rows], truth.values[rows])))
            continue
        points = domain.draw(INTERIOR, most or POINTS, rng, "latin_hypercube")
        points = points[:, : len(domain.axes)].copy()
        if loose := _loose_columns(plan, field):
            levels = max(len(points) // _PER_LEVEL, 1)
            points[:, loose] = points[np.arange(len(points)) % levels][:, loose]
        found.append(compare_at(plan, field, points))
    return found
