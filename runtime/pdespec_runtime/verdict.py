"""How far to trust a result, from points that neither training nor model selection has seen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pdespec_compiler.analyse.scales import restricted_arguments
from pdespec_compiler.lower.kernel import Kernel
from pdespec_compiler.lower.network import Parameters
from pdespec_compiler.plan import Group, Plan
from pdespec_runtime.monitor import fresh_points, rms, scaled_kernel

TOLERANCE = 1e-3
"""On each scaled residual, unless the spec has its own."""
NEAR_BOUNDARY = 10.0
"""How many tolerances are allowed in the thin layer along the boundary."""
DRIFT = 3e-3
"""On the estimate of the error."""
MISFIT = 0.5
"""On a data set's scaled residual, which its noise keeps from reaching the tolerance."""
_POINTS = 16384


@dataclass(frozen=True)
class Verdict:
    status: Literal["converged", "stopped", "failed"]
    residuals: Mapping[str, float]
    error_estimate: Mapping[str, float]
    """For each field, if the residuals are met."""
    concerns: tuple[str, ...]
    """What is unmet, where, and what to try."""


def judge(plan: Plan, parameters: Parameters, drift: Mapping[str, float]) -> Verdict:
    """`drift` is how much each field moved, relative to its size, as the residual last fell."""
    rng = np.random.default_rng([plan.system.training.seed, 2])
    tolerance = plan.system.training.tolerance or TOLERANCE
    residuals, concerns = {}, []
    for group in plan.groups:
        kernel, points = scaled_kernel(plan, group), fresh_points(plan, group, _POINTS, rng)
        values = kernel(parameters, points)
        residuals |= {
            r.name: float(size) for r, size in zip(group.residuals, rms(values), strict=True)
        }
        unmet = list(
            _unmet(plan, group, points, values, MISFIT if group.role == "data" else tolerance, "")
        )
        if group.role == "equation" and not unmet:
            near = plan.system.domain.draw_near_boundary(_POINTS // 4, rng)
            limit = NEAR_BOUNDARY * tolerance
            unmet = list(
                _unmet(plan, group, near, kernel(parameters, near), limit, " near the boundary")
            )
        concerns += unmet + list(_undefined(plan, group, parameters, points))
    estimate = {} if concerns else drift
    if not concerns and not drift:
        concerns.append(
            "the run was too short to show that the solution has settled: allow it more steps"
        )
    concerns += [
        f"the residuals are met, but {field} still moved by {moved:.1e} of its size as they last fell: "
        "the problem is ill-conditioned or has no unique solution. Check its conditions, or allow more time"
        for field, moved in estimate.items()
        if not moved <= max(DRIFT, 30 * (plan.system.training.tolerance or 0))
    ]
    return Verdict("stopped" if concerns else "converged", residuals, estimate, tuple(concerns))


def _where(plan: Plan, point: np.ndarray) -> str:
    return ", ".join(f"{a} = {v:.4g}" for a, v in zip(plan.system.domain.axes, point, strict=False))


def _unmet(
    plan: Plan, group: Group, points: np.ndarray, values: np.ndarray, limit: float, region: str
) -> Iterator[str]:
    for residual, column in zip(group.residuals, values.T, strict=True):
        size = rms(column)
        if size <= limit:
            continue
        squares = np.nan_to_num(column**2, nan=np.inf)
        advice = "Allow more time, or try another seed or a shorter time span"
        if group.role == "data":
            advice = "Check its units and columns, and that the equations can describe it"
        elif np.sort(squares)[-max(len(squares) // 100, 1) :].sum() > 0.8 * squares.sum():
            advice = "It is confined to a small part: look there for a corner, a jump or a thin layer, and round it off if the model allows"
        yield (
            f"'{residual.name}' is unmet{region}: its scaled residual is {size:.1e}, above {limit:.0e}, "
            f"and largest at {_where(plan, points[np.argmax(squares)])}. {advice}"
        )


def _undefined(
    plan: Plan, group: Group, parameters: Parameters, points: np.ndarray
) -> Iterator[str]:
    """Training continues roots and logarithms past zero; the answer must not rely on that."""
    for residual in group.residuals:
        for argument in restricted_arguments(residual.probe.expression):
            values = Kernel(plan.ansatz, [argument], plan.columns(group))(parameters, points)[:, 0]
            if values.min() < -TOLERANCE * np.abs(values).max():
                yield (
                    f"'{residual.name}' takes a root or logarithm of {argument}, which is negative at "
                    f"{_where(plan, points[np.argmin(values)])}. Try a positive form such as exp(net)"
                )
