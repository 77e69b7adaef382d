"""The training loop."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from pdespec_compiler.load.settings import Precision
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.method import Checkpoint, Controls, Outcome, Progress, StageEnd
from pdespec_runtime.network.clock import Clock
from pdespec_runtime.network.course import Course
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.judge import Uncertainty, judge
from pdespec_runtime.network.model import NetworkSolution
from pdespec_runtime.network.optimisers import NotFinite
from pdespec_runtime.network.pace import Move
from pdespec_runtime.network.progress import older
from pdespec_runtime.network.trail import Model
from pdespec_runtime.network.uncertainty import LARGEST, assess
from pdespec_runtime.verdict.stops import StopReason

_DIVERGED = 1e8
"""Times the first residual, or times its scale if that is larger."""
_TO_ASSESS = 5
"""Steps' worth of time that standard errors take."""


class _Stop(Exception):
    """Ends the run normally, in a state from which it can go on."""


class _Diverged(ArithmeticError):
    pass


def _train(plan: Plan, controls: Controls | None = None, devices: Devices | None = None) -> Outcome:
    """Run the plan's stages."""
    controls, devices = controls or Controls(), devices or Devices.choose()
    course = Course(plan, devices, controls.resume)
    if controls.extend:
        course.extend()
    clock = Clock(devices, controls.deadline, controls.interrupted)
    return _Run(course, clock, controls.observe, controls.save).outcome()


def train(plan: Plan, controls: Any = None, *rest: Any, **named: Any) -> Any:
    """`train(plan, controls, devices)`. The older arguments work until the face has switched."""
    if controls is None or isinstance(controls, Controls):
        return _train(plan, controls, *rest, **named)
    return older(_train, plan, controls, *rest, **named)


def _solution(model: Model) -> NetworkSolution:
    plan = model.plan
    parameters = {name: np.asarray(value) for name, value in model.parameters.items()}
    return NetworkSolution(plan.system.domain, plan.ansatz, parameters, plan.schedule.precision)


class _Run:
    def __init__(
        self,
        course: Course,
        clock: Clock,
        observe: Callable[[Progress], None],
        save: Callable[[Checkpoint], None] | None,
    ) -> None:
        self._course, self._clock, self._observe, self._saver = course, clock, observe, save
        system = course.plan.system
        self._has_compiled = False
        self._is_inverse = bool(system.observations or system.unknowns)

    def outcome(self) -> Outcome:
        course, reason, failed = self._course, self._course.finished, ""
        detail = ""
        try:
            while not course.finished:
                with self._computing_in(course.stage.precision):
                    reason = self._stage()
                if course.move is Move.MET or not course.next_stage(reason):
                    course.finished = reason
                course.move = Move.CONTINUE
        except _Stop as stop:
            reason = stop.args[0]
        except NotFinite as error:
            reason, failed, detail = StopReason.NOT_FINITE, str(error), f"'{error.term}'"
        except _Diverged as error:
            reason, failed = StopReason.DIVERGED, str(error)
            detail = failed.removeprefix("the term ").replace(" diverged", "")
        assert reason
        if not failed:
            self._save()
            course.keep(course.read())
        best = course.trail.best
        # It is judged on the scales that its fields turned out to have.
        plan = replace(
            best.plan, scales=replace(best.plan.scales, sizes=course.trail.measured_sizes())
        )
        spread = Uncertainty() if failed else self._uncertainty(best)
        verdict = judge(plan, best.parameters, course.trail.drift(), spread)
        if failed:
            verdict = replace(verdict, status="failed", error_estimate={}, concerns=(failed,))
        ends = (*course.ends, StageEnd(course.stage.optimizer, course.steps, reason))
        scales = {r.name: plan.scale(r) for group in plan.groups for r in group.residuals}
        attention = course.learner.attention()
        return Outcome(_solution(best), verdict, reason, ends, scales, attention, detail)

    @contextlib.contextmanager
    def _computing_in(self, precision: Precision | None) -> Iterator[None]:
        """At less than the highest matrix precision a GPU uses TF32, which ruins derivatives."""
        with (
            jax.enable_x64(precision == "float64"),
            jax.default_matmul_precision("highest"),
            jax.default_device(self._course.devices.local),
        ):
            yield

    def _stage(self) -> StopReason:
        """Returns why it ended."""
        course, stage = self._course, self._course.stage
        self._clock.per_step = 0.0
        self._begin()
        self._move()
        while True:
            ended = self._advance()
            model = course.read()
            self._check_divergence(model)
            course.keep(model)
            event = course.decide(model, ended)
            if course.move is Move.MET:
                self._report(model, "")
                if course.plan.system.training.tolerance:
                    return StopReason.TOLERANCE_MET
                return StopReason.RESIDUALS_SMALL
            if course.steps == stage.steps or course.move is Move.STALLED:
                reason = ended or StopReason.STALLED
                reason = StopReason.STEPS_TAKEN if course.steps == stage.steps else reason
                self._report(model, f"{stage.optimizer} ends: {reason.value}")
                return reason
            self._report(model, self._move() or event)

    def _advance(self) -> StopReason | None:
        """Step until a reading is due. Returns why the optimiser cannot go on, if it cannot."""
        course, clock = self._course, self._clock
        every = course.learner.optimiser.check_every
        due = min((course.steps // every + 1) * every, course.stage.steps or math.inf)
        while course.steps < due:
            if reason := clock.refusal(steps=1 + _TO_ASSESS * self._is_inverse):
                raise _Stop(reason)
            if clock.is_time_to_save():
                self._save()
            steps, started = min(due - course.steps, clock.steps_in_a_dispatch()), time.monotonic()
            result = course.learner.advance(int(steps), course.pace.horizon)
            if self._has_compiled:
                clock.per_step = (time.monotonic() - started) / result.steps
            self._has_compiled = True
            course.steps, course.loss = course.steps + result.steps, result.loss
            course.pace.after_step(course.stage, result.loss, course.steps)
            if result.ended:
                return result.ended
            if course.steps == 1 < due and not course.ends:  # Shows that training has begun.
                self._report(course.read(), "")
        return None

    def _begin(self) -> None:
        if reason := self._clock.refusal():
            raise _Stop(reason)
        started = time.monotonic()
        self._course.learner.begin(self._course.stage, self._course.pace.horizon)
        self._clock.to_start = time.monotonic() - started
        # The others compile in their first step, which says nothing of how long a step takes.
        self._has_compiled = self._course.stage.optimizer == "gauss_newton"

    def _move(self) -> str:
        course, move = self._course, self._course.move
        if move is Move.CONTINUE:
            return ""
        if move is not Move.SETTLE and (reason := self._clock.refusal(starts=2)):
            raise _Stop(reason)
        event = course.make_move()
        if move is not Move.SETTLE:
            self._begin()
        return event

    def _uncertainty(self, model: Model) -> Uncertainty:
        course = self._course
        if not (self._is_inverse and (course.steps or course.ends)):
            return Uncertainty()
        if model.plan.ansatz.size > LARGEST:
            return Uncertainty(omitted=f"the network has more than {LARGEST:,} parameters")
        with self._computing_in("float64"), np.errstate(all="ignore"):
            return assess(course.learner_of(model), model)

    def _check_divergence(self, model: Model) -> None:
        for name, size in model.reading.residuals.items() if self._course.pace.horizon == 1 else ():
            if not np.isfinite(size):
                raise NotFinite(name)
            if size > _DIVERGED * max(self._course.first[name], 1.0):
                raise _Diverged(f"the term '{name}' diverged, to {size:.1e} times its scale")

    def _save(self) -> None:
        if self._saver:
            best = self._course.trail.best
            self._saver(Checkpoint(self._course.state(), _solution(best)))

    def _report(self, model: Model, event: str) -> None:
        course = self._course
        step = course.steps + sum(end.steps for end in course.ends)
        progress = Progress(
            step, len(course.ends), course.stage.optimizer, course.loss, model.reading.residuals,
            _solution(model), course.learner.attention(), event,
        )  # fmt: skip
        self._observe(progress)
