"""What the controller knows of a run: the task that the spec sets, and each look at the network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.load.settings import Stage
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.counts import batching, pool_size
from pdespec_runtime.verdict.stops import StopReason


@dataclass(frozen=True)
class DataTerm:
    name: str
    weight: float
    rows: int
    """That are trained on."""
    held_out: int = 0
    is_open: bool = True
    """Whether the spec leaves its weight to the run."""


@dataclass(frozen=True)
class Task:
    """What a plan asks for and allows."""

    stages: tuple[Stage, ...]
    tolerance: float | None = None
    accuracy: float | None = None
    has_time: bool = False
    """Whether the user has said how long the run may take, or how far it has to go."""
    adapts: bool = True
    rescales: bool = True
    grows: bool = True
    marches: bool = False
    redraws: bool = True
    data: tuple[DataTerm, ...] = ()

    @classmethod
    def of(cls, plan: Plan) -> "Task":
        training, schedule = plan.system.training, plan.schedule
        unweighted = {o.name for o in plan.system.observations if o.options.weight is None}
        data = tuple(
            DataTerm(
                residual.name,
                residual.weight,
                pool_size(plan, group, steps),
                len(group.held_out.values) if group.held_out else 0,
                residual.name in unweighted and training.balance,
            )
            for group, steps in zip(plan.trained, batching(plan), strict=True)
            for residual in group.residuals
            if group.training is not None
        )
        return cls(
            schedule.stages,
            training.tolerance,
            plan.system.accuracy,
            has_time=bool(training.max_time or plan.system.accuracy),
            adapts=training.adapt,
            rescales=training.scaling and training.balance and training.adapt,
            grows=schedule.grows,
            marches=schedule.march is not None,
            redraws=schedule.resample != "none",
            data=data,
        )


@dataclass(frozen=True)
class Reading:
    """A network at points that training never sees."""

    residuals: Mapping[str, float]
    """Each term's root mean square, over its scale."""
    physics: float
    """The root of the weighted sum of squares of the equations and conditions."""
    score: float
    """The same of all terms, by which models are compared."""
    remaining: float
    """The part of the score that training can still remove."""
    fitted: Mapping[str, float] = field(default_factory=dict)
    """Each data term's residual on rows that it is trained on."""
    values: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    """The fields at interior points, a column for each."""
    elapsed: np.ndarray = field(default_factory=lambda: np.empty(0))
    """At each of those points, as a part of the time span."""
    parameters: int = 0
    sizes: Mapping[str, Size] = field(default_factory=dict)
    """That the fields are scaled by."""
    measured: Mapping[str, Size] = field(default_factory=dict)
    """Those that the best model so far shows them to have."""
    drift: float = math.inf
    """The best model's estimated error, in its worst field and, once that is small, its numbers."""
    is_unmet: bool = False
    """Whether the verdict has been asked, and finds a residual above its tolerance."""
    ended: StopReason | None = None
    """Why the optimiser cannot go on at its points, if it cannot."""
