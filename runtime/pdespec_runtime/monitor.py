"""Residuals at points that training never sees. It runs in NumPy, so it compiles nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.lower.kernel import Kernel
from pdespec_compiler.lower.network import Parameters
from pdespec_compiler.plan import Group, Plan
from pdespec_compiler.plan.counts import rows_of
from pdespec_compiler.symbols import jet


@dataclass(frozen=True)
class Reading:
    residuals: Mapping[str, float]
    """Each term's root mean square, over its scale."""
    score: float
    """The root of their weighted sum of squares."""
    values: np.ndarray
    """The fields at interior points, a column for each."""


def fresh_points(plan: Plan, group: Group, count: int, rng: np.random.Generator) -> np.ndarray:
    """For data, the rows that were held out, if any were."""
    if samples := group.held_out or group.training:
        return rng.permutation(rows_of(samples))[:count]
    count = count if group.role == "equation" else count // 8
    return plan.system.domain.draw(group.place, count, rng, "latin_hypercube")


def scaled_kernel(plan: Plan, group: Group) -> Kernel:
    expressions = [residual.expression / plan.scale(residual) for residual in group.residuals]
    return Kernel(plan.ansatz, expressions, plan.columns(group))


def rms(values: np.ndarray) -> np.ndarray:
    """Of each column."""
    with np.errstate(all="ignore"):
        return np.sqrt(np.mean(np.square(values), axis=0))


class Monitor:
    """Reads the trained terms, always at the same points for one seed."""

    def __init__(self, plan: Plan, count: int = 3072) -> None:
        rng = np.random.default_rng([plan.system.training.seed, 1])
        self._groups = []
        for group in plan.trained:
            kernel = scaled_kernel(plan, group)
            self._groups.append(
                (group, kernel, kernel.prepare(fresh_points(plan, group, count, rng)))
            )
        domain = plan.system.domain
        self._fields = Kernel(
            plan.ansatz, [jet(name) for name in plan.ansatz.forms], domain.columns
        )
        self._inside = self._fields.prepare(domain.draw(INTERIOR, count // 3, rng))

    def read(self, parameters: Parameters) -> Reading:
        residuals, square = {}, 0.0
        with np.errstate(all="ignore"):
            for group, kernel, prepared in self._groups:
                for residual, values in zip(
                    group.residuals, kernel.apply(parameters, prepared), strict=True
                ):
                    residuals[residual.name] = float(rms(np.atleast_1d(values)))
                    square += residual.weight * np.square(residuals[residual.name])
            fields = np.column_stack(self._fields.apply(parameters, self._inside))
        return Reading(residuals, float(np.sqrt(square)), fields)
