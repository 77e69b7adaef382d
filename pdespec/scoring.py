"""Errors against a spec's `reference`. They are found here, so the runtime never sees one."""

import numpy as np

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.parse.system import Samples
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.ansatz import Ansatz
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.network.monitor import rms

POINTS = 20_000
"""For a reference that is an expression."""
_PER_LEVEL = 256
"""Points that share each time, where a field's constant is free at each time."""
_DEGREE = 6


class Comparison:
    """One field against known values, less the constant that the problem leaves free."""

    def __init__(self, plan: Plan, field: str, truth: Samples) -> None:
        self.field, self.truth, self._plan = field, truth, plan
        self._loose = _loose_columns(plan, field)
        self._ansatz: Ansatz | None = None

    def errors(self, ansatz: Ansatz, parameters: Parameters) -> np.ndarray:
        """The field less the reference, at each of its points."""
        if ansatz is not self._ansatz:
            self._kernel = Kernel(ansatz, [jet(self.field)], self._plan.system.domain.symbols)
            small = len(self.truth.points) <= 4096
            self._prepared = self._kernel.prepare(self.truth.points) if small else None
            self._ansatz = ansatz
        with np.errstate(all="ignore"):
            if self._prepared is None:
                values = self._kernel(parameters, self.truth.points)[:, 0]
            else:
                [values] = self._kernel.apply(parameters, self._prepared)
            return self._levelled(values - self.truth.values)

    def relative_l2(self, ansatz: Ansatz, parameters: Parameters) -> float:
        """‖error‖/‖reference‖. For a reference of zero, the field's scale takes its place."""
        size = float(rms(self._levelled(self.truth.values)))
        if size <= 1e-12 * rms(self.truth.values):
            size = self._plan.scales.sizes[self.field].spread
        return float(rms(self.errors(ansatz, parameters))) / size

    def _levelled(self, values: np.ndarray) -> np.ndarray:
        if self._loose is None or not np.isfinite(values).all():
            return values
        if not self._loose:
            return values - values.mean()
        loose = self.truth.points[:, self._loose]
        _, level, counts = np.unique(loose, axis=0, return_inverse=True, return_counts=True)
        if counts.mean() >= 16:
            return values - (np.bincount(level.ravel(), values) / counts)[level.ravel()]
        # Where each point has a time of its own, a constant for each would hide the whole error.
        unit = 2 * (loose - loose.min(axis=0)) / np.maximum(np.ptp(loose, axis=0), 1e-300) - 1
        degree = min(_DEGREE, len(values) // 32)
        basis = np.polynomial.legendre.legvander(unit, degree).reshape(len(values), -1)
        return values - basis @ np.linalg.lstsq(basis, values)[0]


def _loose_columns(plan: Plan, field: str) -> list[int] | None:
    """The axes that the field's free constant may vary along; `None` if it has none."""
    system = plan.system
    for gauge in plan.gauges:
        if gauge.field == field:
            loose = set(system.depends_on[field]) - set(dict(gauge.anchor))
            return [column for column, axis in enumerate(system.domain.axes) if axis in loose]
    return None


def compare_at(plan: Plan, field: str, points: np.ndarray) -> Comparison:
    """With a reference expression, at those of the points where it has a value."""
    values = evaluate(plan.system.references[field].truth, plan.system.domain.bind(points))
    known = np.isfinite(values)
    return Comparison(plan, field, Samples(points[known], values[known]))


def comparisons(plan: Plan, most: int | None = None) -> list[Comparison]:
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
