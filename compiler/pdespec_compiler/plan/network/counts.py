"""How many points each group has in a step, and where they may be."""

import math
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.parse.system import Samples
from pdespec_compiler.plan.network.records import Group, Plan

ROWS = 2.0
"""Residuals of the equations for each trained parameter."""
POOL = 16
"""Points in a pool for each point of a step, where they are redrawn."""

_DATA_BATCH = 4096
"""Rows in a step while they are redrawn. Every row has its turn."""
_STEP = 64


@dataclass(frozen=True)
class Batching:
    """Step k takes the points from (k mod `batches`)·`count` on."""

    count: int
    batches: int = 1
    shared: bool = True
    """Whether the batches share their weights λ, or each point has its own."""


def batching(plan: Plan) -> list[Batching]:
    """For each trained group."""
    found = []
    for group, count in zip(plan.trained, _counts(plan), strict=True):
        if group.groups:
            found.append(Batching(min(group.groups, count), math.ceil(count / group.groups)))
        elif group.training is not None and plan.schedule.in_batches:
            found.append(Batching(count, math.ceil(len(group.training.values) / count), False))
        else:
            found.append(Batching(count))
    return found


def pool_size(plan: Plan, group: Group, steps: Batching) -> int:
    """The points of a group that training ever sees, at most."""
    size = steps.count * (steps.batches if plan.schedule.resample == "none" else POOL)
    if group.training is None:
        return size
    rows = len(group.training.values)
    return min(size, rows) if plan.schedule.resample == "none" else rows


def point_counts(plan: Plan) -> list[int]:
    """In one step, for each trained group."""
    return [each.count for each in batching(plan)]


def _counts(plan: Plan) -> list[int]:
    domain = plan.system.domain
    equations = max(len(plan.system.equations), 1)
    interior = plan.schedule.points or _rounded(ROWS * plan.ansatz.size / equations**0.7)
    in_a_step = plan.system.sampling.groups or interior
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
            dense = 8 * in_a_step ** (domain.dimension(group.place) / len(domain.axes))
            counts.append(group.points or _rounded(min(dense, in_a_step / 2) / conditions**0.5))
    return counts


def _rounded(count: float) -> int:
    return _STEP * max(round(count / _STEP), 1)


def rows_of(samples: Samples) -> np.ndarray:
    return np.column_stack([samples.points, samples.values])


def candidates(plan: Plan, group: Group, count: int, rng: np.random.Generator) -> np.ndarray:
    """About `count` points of a group; fewer if it has only so many."""
    if group.training is not None:
        return rng.permutation(rows_of(group.training))[:count]
    return plan.system.domain.collocate(group.place, count, rng, plan.schedule.method)
