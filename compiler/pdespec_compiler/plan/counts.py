"""How many points each group has in a step, and where they may be."""

import numpy as np

from pdespec_compiler.plan.records import Group, Plan
from pdespec_compiler.system import Samples

ROWS = 2.0
"""Residuals of the equations for each trained parameter."""

_DATA_BATCH = 4096
_STEP = 64


def point_counts(plan: Plan) -> list[int]:
    """For each trained group."""
    domain = plan.system.domain
    equations = max(len(plan.system.equations), 1)
    interior = plan.schedule.points or _rounded(ROWS * plan.ansatz.size / equations**0.7)
    conditions = sum(group.role == "condition" for group in plan.groups)
    counts = []
    for group in plan.trained:
        if group.training is not None:
            rows = len(group.training.values)
            batch = rows if plan.schedule.resample == "none" else _DATA_BATCH
            counts.append(min(group.points or batch, rows))
        elif group.role == "equation":
            counts.append(group.points or interior)
        else:
            # As dense along each of its axes as the interior, several times over.
            dense = 8 * interior ** (domain.dimension(group.place) / len(domain.axes))
            counts.append(group.points or _rounded(min(dense, interior / 2) / conditions**0.5))
    return counts


def _rounded(count: float) -> int:
    return _STEP * max(round(count / _STEP), 1)


def rows_of(samples: Samples) -> np.ndarray:
    return np.column_stack([samples.points, samples.values])


def candidates(plan: Plan, group: Group, count: int, rng: np.random.Generator) -> np.ndarray:
    """About `count` points of a group; fewer if it has only so many."""
    if group.training is not None:
        return rng.permutation(rows_of(group.training))[:count]
    return plan.system.domain.draw(group.place, count, rng, plan.schedule.method)
