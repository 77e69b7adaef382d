"""The defaults of sampling and training."""

from collections.abc import Sequence

from pdespec_compiler.analyse.classify import march_of
from pdespec_compiler.load.algorithms import DEFAULT_OPTIMISER, OPTIMISERS
from pdespec_compiler.load.settings import Stage
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.network.records import Group, Schedule

FIRST_ORDER_POINTS = 4096


def plan_schedule(system: System, groups: Sequence[Group]) -> Schedule:
    training, sampling = system.training, system.sampling
    stages = tuple(
        Stage.model_validate(
            {
                "precision": training.precision,
                **OPTIMISERS[stage.optimizer].keys,
                **stage.model_dump(exclude_none=True),
            }
        )
        for stage in training.stages or [Stage(optimizer=DEFAULT_OPTIMISER)]
    )
    second_order = OPTIMISERS[stages[0].optimizer].second_order
    weighted = any(r.weighting.scheme != "none" for group in groups for r in group.residuals)
    keeps_points = weighted or not second_order or sampling.method == "grid"
    resample = sampling.resample or ("none" if keeps_points else "attention")
    adapts = training.adapt and second_order
    return Schedule(
        stages,
        sampling.method or "latin_hypercube",
        resample,
        sampling.points or (None if second_order else FIRST_ORDER_POINTS),
        grows=adapts and system.network.width is None,
        march=march_of(system)
        if adapts and resample != "none" and not system.observations
        else None,
    )
