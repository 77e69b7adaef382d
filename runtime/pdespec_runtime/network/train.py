"""The training loop: step, read, ask the controller, and do what it says."""

import math
import time
from dataclasses import replace

import numpy as np

from pdespec_compiler.plan.network import Plan
from pdespec_runtime.method import Checkpoint, Controls, Outcome, Progress, StageEnd
from pdespec_runtime.network import checkpoint, control
from pdespec_runtime.network.clock import Clock
from pdespec_runtime.network.control import Move
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.judge import Uncertainty, judge, unknown_errors
from pdespec_runtime.network.optimisers import NotFinite
from pdespec_runtime.network.rules import RULES, Rules
from pdespec_runtime.network.run import Run
from pdespec_runtime.network.selection import Model
from pdespec_runtime.network.uncertainty import assess
from pdespec_runtime.verdict.stops import StopReason


class _Cut(Exception):
    """Ends a run before its stages do. Unless it has failed, it can go on from there."""

    def __init__(self, reason: StopReason, detail: str = "") -> None:
        self.reason, self.detail = reason, detail


def train(
    plan: Plan,
    controls: Controls | None = None,
    devices: Devices | None = None,
    rules: Rules = RULES,
) -> Outcome:
    """Run the plan's stages, and judge the best model that they found."""
    controls, devices = controls or Controls(), devices or Devices.choose()
    if controls.resume is None:
        run = Run.start(plan, devices, rules)
    else:
        run = checkpoint.restore(plan, controls.resume, devices, rules)
    if controls.extend:
        run.state = control.extend(run.state)
    loop = _Loop(run, controls, Clock(controls, devices, rules))
    try:
        reason, detail = loop.stages(), ""
    except _Cut as cut:
        reason, detail = cut.reason, cut.detail
    except NotFinite as error:
        reason, detail = StopReason.NOT_FINITE, f"'{error.term}'"
    except MemoryError:
        reason, detail = StopReason.OUT_OF_MEMORY, "use fewer points, a smaller network, or Adam"
    if reason not in control.FAILED:
        loop.save()
        run.selection = run.selection.offered(run.read())
    return _outcome(run, reason, detail)


class _Loop:
    def __init__(self, run: Run, controls: Controls, clock: Clock) -> None:
        self._run, self._controls, self._clock = run, controls, clock
        self._has_compiled = False

    def stages(self) -> StopReason:
        run = self._run
        while not run.state.finished:
            with run.devices.computing_in(run.state.stage.precision):
                reason = self._stage()
            run.state = control.end_stage(run.state, reason)
            if not run.state.finished:
                run.learner.end()
        return run.state.finished

    def save(self) -> None:
        if save := self._controls.save:
            save(Checkpoint(checkpoint.save(self._run), self._run.selection.best.solution()))

    def _stage(self) -> StopReason:
        run = self._run
        self._clock.per_step = 0.0
        self._allow()
        self._begin()
        self._move()
        while True:
            ended = self._advance()
            model = self._read()
            action = run.consult(model, ended)
            if isinstance(action, Move):
                self._report(model, self._move())
            elif action in control.FAILED:
                raise _Cut(action, _failure(run, model))
            else:
                event = f"{run.state.stage.optimizer} ends: {action.value}"
                self._report(model, "" if action in control.MET else event)
                return action

    def _advance(self) -> StopReason | None:
        """Step until a reading is due. Returns why the optimiser cannot go on, if it cannot."""
        run, clock = self._run, self._clock
        every = run.learner.optimiser.check_every
        due = min((run.state.steps // every + 1) * every, run.state.stage.steps or math.inf)
        while run.state.steps < due:
            self._allow(steps=1 + run.rules.assessment_steps * _is_inverse(run))
            if clock.is_time_to_save():
                self.save()
            steps = int(min(due - run.state.steps, clock.steps_in_a_dispatch()))
            started = time.monotonic()
            result = run.learner.advance(steps, run.state.horizon)
            if self._has_compiled:  # Compiling says nothing of how long a step takes.
                clock.per_step = (time.monotonic() - started) / result.steps
            self._has_compiled = True
            run.state = control.stepped(run.state, result.steps, result.loss, run.rules)
            if result.ended:
                return result.ended
            if run.state.steps == 1 < due and not run.state.ends:  # Shows that training has begun.
                self._report(self._read(), "")
        return None

    def _move(self) -> str:
        run, learner = self._run, self._run.learner
        if run.state.pending in (Move.GROW, Move.RESCALE, Move.RESTART):
            why = "the next step needs the network compiled anew, which would not end in time"
            self._allow(starts=run.rules.starts_for_move, why_late=why)
        event = run.make_move()
        if run.learner is not learner:
            self._allow()
            self._begin()
        return event

    def _read(self) -> Model:
        started = time.monotonic()
        model = self._run.read()
        self._clock.per_reading = time.monotonic() - started
        return model

    def _begin(self) -> None:
        run, started = self._run, time.monotonic()
        run.learner.begin(run.state.stage, run.state.horizon)
        self._clock.to_start = time.monotonic() - started
        self._has_compiled = run.learner.optimiser.compiles_ahead

    def _allow(self, steps: float = 0.0, starts: float = 0.0, why_late: str = "") -> None:
        if reason := self._clock.refusal(steps, starts):
            raise _Cut(reason, why_late if reason is StopReason.TIME_LIMIT else "")

    def _report(self, model: Model, event: str) -> None:
        state, attention = self._run.state, self._run.learner.attention()
        step = state.steps + sum(end.steps for end in state.ends)
        where = step, len(state.ends), state.stage.optimizer
        found = model.reading.residuals, model.solution(), attention
        self._controls.observe(Progress(*where, state.loss, *found, event))


def _is_inverse(run: Run) -> bool:
    system = run.learner.plan.system
    return bool(system.observations or system.unknowns)


def _failure(run: Run, model: Model) -> str:
    term = control.divergent_term(run.state, model.reading, run.rules) or ""
    size = model.reading.residuals[term]
    return f"'{term}', to {size:.1e} times its scale" if math.isfinite(size) else f"'{term}'"


def _outcome(run: Run, reason: StopReason, detail: str) -> Outcome:
    state, selection, rules = run.state, run.selection, run.rules
    plan, failed = selection.measured_plan(rules), reason in control.FAILED
    spread = Uncertainty() if failed else _uncertainty(run)
    drift, numbers = selection.drift(rules), selection.number_errors(spread.numbers, rules)
    verdict = judge(plan, selection.best.parameters, drift, spread, rules, numbers)
    is_untrained = not (state.steps or state.ends)
    if failed or (is_untrained and reason is StopReason.OUT_OF_MEMORY):
        concerns, errors = (f"{reason.value}: {detail}",), unknown_errors(plan, rules)
        verdict = replace(
            verdict, status="failed", error_estimate=errors, concerns=concerns, notes=()
        )
    elif is_untrained and reason is StopReason.TIME_LIMIT:
        concern = "no step was taken: starting up used the time that was allowed. Allow more"
        verdict = replace(verdict, status="stopped", concerns=(concern, *verdict.concerns))
    ends = (*state.ends, StageEnd(state.stage.optimizer, state.steps, reason))
    scales = {r.name: plan.scale(r) for group in plan.groups for r in group.residuals}
    solution, attention = selection.best.solution(), run.learner.attention()
    return Outcome(solution, verdict, reason, ends, scales, attention, detail)


def _uncertainty(run: Run) -> Uncertainty:
    model, learner, largest = run.selection.best, run.learner, run.rules.largest_assessed
    if not (_is_inverse(run) and (run.state.steps or run.state.ends)):
        return Uncertainty()
    if model.plan.ansatz.size > largest:
        return Uncertainty(omitted=f"the network has more than {largest:,} parameters")
    try:
        with run.devices.computing_in("float64"), np.errstate(all="ignore"):
            if model.plan.ansatz != learner.plan.ansatz:
                learner = run.learner_of(model.plan, model.parameters)
            return assess(learner, model, run.rules)
    except MemoryError:
        return Uncertainty(omitted=StopReason.OUT_OF_MEMORY.value)
