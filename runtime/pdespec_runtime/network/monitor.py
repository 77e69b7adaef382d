"""Residuals at points that training never sees. It runs in NumPy, so it compiles nothing."""

import math
from collections.abc import Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.lower.network.kernel import Kernel, Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Group, Plan
from pdespec_compiler.plan.network.counts import rows_of
from pdespec_compiler.plan.network.quadrature import CHECKING
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.network.reading import Reading


def fresh_points(plan: Plan, group: Group, count: int, rng: np.random.Generator) -> np.ndarray:
    """For data, the rows that were held out, if any were."""
    if samples := group.held_out or group.training:
        return rng.permutation(rows_of(samples))[:count]
    count = count if group.role == "equation" else count // 8
    return plan.system.domain.draw(group.place, count, rng, "latin_hypercube")


def elapsed(plan: Plan, points: np.ndarray) -> np.ndarray:
    """Each point's time as a part of the span, where the horizon grows; else zero."""
    domain, march = plan.system.domain, plan.schedule.march
    if march is None or domain.time is None:
        return np.zeros(len(points))
    return (points[:, domain.axes.index(domain.time)] - march[0]) / (march[1] - march[0])


def scaled_kernel(plan: Plan, group: Group) -> Kernel:
    expressions = [residual.expression / plan.scale(residual) for residual in group.residuals]
    return Kernel(plan.ansatz, expressions, plan.columns(group), plan.setting(CHECKING))


def rms(values: np.ndarray) -> np.ndarray:
    """Of each column."""
    with np.errstate(all="ignore"):
        return np.sqrt(np.mean(np.square(values), axis=0))


class Monitor:
    """Reads the trained terms, always at the same points for one seed."""

    def __init__(self, plan: Plan, count: int) -> None:
        rng = np.random.default_rng([plan.system.training.seed, 1])
        self._plan, self._groups, self._fitted = plan, [], []
        for group in plan.trained:
            kernel = scaled_kernel(plan, group)
            fresh = kernel.prepare(fresh_points(plan, group, count, rng))
            self._groups.append((group, kernel, fresh))
            if group.training is not None:
                self._fitted.append(
                    (group, kernel, kernel.prepare(rows_of(group.training)[:count]))
                )
        domain = plan.system.domain
        fields = [
            sympy.Piecewise((jet(name), plan.system.support(name)), (size.offset, True))
            for name, size in plan.scales.sizes.items()
        ]
        self._fields = Kernel(plan.ansatz, fields, domain.columns)
        inside = domain.draw(INTERIOR, count // 3, rng)
        self._inside, self._elapsed = self._fields.prepare(inside), elapsed(plan, inside)

    def read(self, parameters: Parameters) -> Reading:
        residuals, fitted = _sizes(self._groups, parameters), _sizes(self._fitted, parameters)
        weighted = {
            r.name: r.weight**0.5 * residuals[r.name] for g, *_ in self._groups for r in g.residuals
        }
        physics = math.hypot(*(size for name, size in weighted.items() if name not in fitted))
        score = math.hypot(*weighted.values())
        fields = self.values(parameters), self._elapsed
        network = self._plan.ansatz.size, self._plan.scales.sizes
        return Reading(residuals, physics, score, score, fitted, *fields, *network)

    def values(self, parameters: Parameters) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.column_stack(self._fields.apply(parameters, self._inside))


def _sizes(
    groups: Sequence[tuple[Group, Kernel, Prepared]], parameters: Parameters
) -> dict[str, float]:
    with np.errstate(all="ignore"):
        return {
            residual.name: float(rms(np.atleast_1d(values)))
            for group, kernel, at in groups
            for residual, values in zip(group.residuals, kernel.apply(parameters, at), strict=True)
        }
