"""A run to the schema of its checkpoint, and back."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Plan, without_spare_walls
from pdespec_compiler.plan.network.counts import rows_of
from pdespec_runtime.method import StageEnd
from pdespec_runtime.network import schema
from pdespec_runtime.network.control import Control, Move
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.learner import Learner
from pdespec_runtime.network.migration import migrate
from pdespec_runtime.network.milestones import Milestone
from pdespec_runtime.network.model import NetworkSolution
from pdespec_runtime.network.noise import DataWeights
from pdespec_runtime.network.reading import Reading, Task
from pdespec_runtime.network.rules import Rules
from pdespec_runtime.network.run import Run
from pdespec_runtime.network.selection import Earlier, Model, Selection
from pdespec_runtime.store import Snapshot, StoreError, snapshot
from pdespec_runtime.verdict.stops import StopReason


def save(run: Run) -> dict[str, Any]:
    """Plain values and arrays."""
    state, learner, weights = run.state, run.learner, run.state.weights
    stages = [(end.optimizer, end.steps, end.reason) for end in state.ends]
    return schema.SavedRun(
        data_digest=_digest(learner.plan),
        random=dict(run.rng.bit_generator.state),
        stages=tuple(
            schema.SavedStage(optimizer=name, steps=steps, stop=stop.name if stop else None)
            for name, steps, stop in (*stages, (state.stage.optimizer, state.steps, state.finished))
        ),
        extended_stage=state.extended,
        first_residuals=dict(state.first),
        progress=schema.SavedProgress(
            loss=state.loss,
            horizon=state.horizon,
            points_fixed=state.points_fixed,
            restarts=state.restarts,
            rescales=state.rescales,
            scores=state.scores,
            score_at_growth=state.before_growth,
            next_move=state.pending.name,
        ),
        data_weights=schema.SavedDataWeights(
            factors=dict(weights.factors),
            factors_before=dict(weights.previous),
            lowest_misfits=dict(weights.misfits),
            slack_before=weights.slack,
            at_limit=weights.at_limit,
        ),
        network=_saved_network(learner.plan, learner.parameters),
        sampling=learner.saved_sampling(),
        optimiser=learner.saved_optimiser(),
        best=_saved_best(run.selection),
    ).model_dump()


def restore(plan: Plan, state: Mapping[str, Any], devices: Devices, rules: Rules) -> Run:
    """Raises `StoreError` if the state does not fit the plan."""
    try:
        saved = migrate(state, [stage.optimizer for stage in plan.schedule.stages])
        if saved.data_digest != _digest(plan):
            raise StoreError(
                "the data files have changed since this run was saved: start a new run"
            )
        terms = {residual.name for group in plan.groups for residual in group.residuals}
        if not terms <= set(saved.first_residuals):  # It was begun with a smooth network.
            plan = without_spare_walls(plan)
        control, rng = _control(Task.of(plan), saved), np.random.default_rng(0)
        learner = Learner(*_network(plan, saved.network), rng, devices, rules, saved)
        learner.reweight(control.weights.factors)
        rng.bit_generator.state = saved.random
        return Run(control, _selection(plan, saved.best), learner, rng, devices, rules)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise StoreError(f"the checkpoint is damaged: {place:.100}: {first['msg']}") from None
    except (LookupError, TypeError, ValueError) as error:
        raise StoreError(f"the checkpoint does not fit the run's spec: {error!s:.200}") from error


def _digest(plan: Plan) -> str:
    digest = hashlib.sha256()
    for observation in plan.system.observations:
        digest.update(rows_of(observation.samples).astype("<f4").tobytes())
    return digest.hexdigest()


def _control(task: Task, saved: schema.SavedRun) -> Control:
    (*done, last), progress, weights = saved.stages, saved.progress, saved.data_weights
    state = Control(
        task,
        first=saved.first_residuals,
        weights=DataWeights(
            weights.factors,
            weights.factors_before,
            weights.lowest_misfits,
            weights.slack_before,
            weights.at_limit,
        ),
        ends=tuple(StageEnd(s.optimizer, s.steps, StopReason[s.stop or ""]) for s in done),
        extended=saved.extended_stage,
        finished=StopReason[last.stop] if last.stop else None,
        steps=last.steps,
        loss=progress.loss,
        pending=Move[progress.next_move],
        horizon=progress.horizon,
        points_fixed=progress.points_fixed,
        restarts=progress.restarts,
        rescales=progress.rescales,
        scores=progress.scores,
        before_growth=progress.score_at_growth,
    )
    if state.steps > (state.stage.steps or math.inf):
        raise ValueError("its stage has taken more steps than the spec allows")
    return state


def _saved_best(selection: Selection) -> schema.SavedBest:
    best, reading = selection.best, selection.best.reading
    return schema.SavedBest(
        network=_saved_network(best.plan, best.parameters),
        residuals=dict(reading.residuals),
        fitted=dict(reading.fitted),
        physics=reading.physics,
        score=reading.score,
        descent=tuple(
            schema.SavedFields(values=values, remaining=remaining)
            for remaining, values in (*selection.earlier, (reading.remaining, reading.values))
        ),
        milestones=tuple(
            schema.SavedMilestone(
                network=_saved_network(each.plan, each.parameters), remaining=each.remaining
            )
            for each in selection.passed
        ),
    )


def _selection(plan: Plan, saved: schema.SavedBest) -> Selection:
    *earlier, own = (Earlier(each.remaining, each.values) for each in saved.descent)
    reading = Reading(
        saved.residuals, saved.physics, saved.score, own.remaining, saved.fitted, own.values
    )
    passed = (Milestone(*_network(plan, m.network), m.remaining) for m in saved.milestones)
    return Selection(Model(*_network(plan, saved.network), reading), tuple(earlier), tuple(passed))


def _saved_network(plan: Plan, parameters: Parameters) -> schema.SavedNetwork:
    return schema.SavedNetwork(
        model=np.frombuffer(_packed(plan, parameters), np.uint8),
        sizes={name: (size.offset, size.spread) for name, size in plan.scales.sizes.items()},
    )


def _network(plan: Plan, saved: schema.SavedNetwork) -> tuple[Plan, Parameters]:
    """The stored forms hold if this release plans others. They differ in rounding otherwise."""
    stored = _unpacked(saved.model.tobytes())
    sizes = {name: Size(*saved.sizes[name]) for name in plan.scales.sizes}
    planned = replace(plan.ansatz.with_width(stored.ansatz.width), gains=stored.ansatz.gains)
    plan = replace(plan, scales=replace(plan.scales, sizes=sizes), ansatz=planned)
    as_stored = replace(plan, ansatz=stored.ansatz)
    try:
        again = replace(plan, ansatz=_unpacked(_packed(plan, stored.parameters)).ansatz)
    except ValueError:
        return as_stored, stored.parameters
    is_same = _packed(again, stored.parameters) == _packed(as_stored, stored.parameters)
    return plan if is_same else as_stored, stored.parameters


def _packed(plan: Plan, parameters: Parameters) -> bytes:
    ordered = dict(sorted(parameters.items()))
    solution = NetworkSolution(plan.system.domain, plan.ansatz, ordered, "float64")
    return snapshot.pack(Snapshot("", solution, depends_on=plan.system.depends_on))


def _unpacked(content: bytes) -> NetworkSolution:
    solution = snapshot.unpack(content).approximation
    if not isinstance(solution, NetworkSolution):
        raise ValueError("it holds no network")
    return solution
