"""The training loop."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import jax
import numpy as np

from pdespec_compiler.lower.network import initialise, transfer
from pdespec_compiler.plan import Plan
from pdespec_compiler.settings import Stage
from pdespec_runtime.learner import Learner
from pdespec_runtime.optimisers import NotFinite
from pdespec_runtime.pace import GROWTH, Move, Pace
from pdespec_runtime.progress import Outcome, Progress, StageEnd
from pdespec_runtime.trail import Model, Trail
from pdespec_runtime.verdict import judge

_DISPATCH = 2.0
"""Seconds of steps between looks at the clock."""
_DIVERGED = 1e8
"""Times the first residual, or times its scale if that is larger."""


class Stop(Exception):
    """Ends the run normally. An observer may raise it, with the reason."""


class _Diverged(ArithmeticError):
    pass


def train(
    plan: Plan, observe: Callable[[Progress], None] = lambda _: None, deadline: float = math.inf
) -> Outcome:
    """Run the plan's stages. No step starts that would end after `deadline`, a monotonic time.

    Ctrl-C ends the run normally too, with the best model so far.
    """
    return _Run(plan, observe, deadline).outcome()


class _Run:
    def __init__(self, plan: Plan, observe: Callable[[Progress], None], deadline: float) -> None:
        self._plan, self._observe, self._deadline = plan, observe, deadline
        self._rng = np.random.default_rng(plan.system.training.seed)
        self._learner = Learner(plan, initialise(plan.ansatz, self._rng.standard_normal), self._rng)
        self._trail = Trail(self._learner.read())
        self._first = self._trail.best.reading
        self._ends: list[StageEnd] = []
        self._steps, self._loss = 0, math.nan
        self._seconds_per_step = self._seconds_to_start = 0.0

    def outcome(self) -> Outcome:
        failed = False
        for stage in self._plan.schedule.stages:
            self._steps, finished = 0, True
            try:
                with (
                    jax.enable_x64(stage.precision == "float64"),
                    jax.default_matmul_precision("highest"),
                ):
                    reason, finished = self._stage(stage), False
            except (Stop, KeyboardInterrupt) as stop:
                reason = str(stop) or "interrupted"
            except (NotFinite, _Diverged) as error:
                reason, failed = str(error), True
            self._ends.append(StageEnd(stage.optimizer, self._steps, reason))
            if finished:
                break
        if not failed:
            self._keep(self._learner.read())
        model = self._remeasured()
        verdict = judge(model.plan, model.parameters, self._trail.drift())
        if failed:
            verdict = replace(verdict, status="failed", error_estimate={}, concerns=(reason,))
        scales = {
            r.name: model.plan.scale(r) for group in model.plan.groups for r in group.residuals
        }
        attention = self._learner.attention()
        return Outcome(
            model.plan.ansatz,
            model.parameters,
            verdict,
            reason,
            tuple(self._ends),
            scales,
            attention,
        )

    def _stage(self, stage: Stage) -> str:
        """Returns why it ended."""
        pace = Pace(self._plan, stage)
        if not self._ends:
            pace.start()
        self._seconds_per_step = 0.0
        self._begin(stage, pace)
        while True:
            ended = self._advance(stage, pace)
            model = self._learner.read()
            self._check_divergence(model, pace)
            self._keep(model)
            score = model.reading.score if pace.horizon == 1 else math.sqrt(self._loss)
            move = pace.after_reading(
                score, max(model.reading.residuals.values()), model.plan.ansatz.size, ended
            )
            if move is Move.MET:
                self._report(stage, model, "")
                raise Stop(
                    "the residuals met the tolerance"
                    if self._plan.system.training.tolerance
                    else "the residuals are as small as is useful"
                )
            if self._steps == stage.steps or move is Move.STALLED:
                reason = (
                    "its steps are taken"
                    if self._steps == stage.steps
                    else ended or "more work no longer helps"
                )
                self._report(stage, model, f"{stage.optimizer} ends: {reason}")
                return reason
            self._report(stage, model, self._respond(move, stage, pace))

    def _advance(self, stage: Stage, pace: Pace) -> str:
        """Step until a reading is due. Returns why the optimiser cannot go on, if it cannot."""
        due = min(self._steps + self._learner.optimiser.check_every, stage.steps or math.inf)
        while self._steps < due:
            started = time.monotonic()
            left = self._deadline - started
            if left < self._seconds_per_step:
                raise Stop("the time limit was reached")
            fitting = min(left, _DISPATCH) / self._seconds_per_step if self._seconds_per_step else 1
            result = self._learner.advance(
                int(min(due - self._steps, max(fitting, 1))), pace.horizon
            )
            self._seconds_per_step = (time.monotonic() - started) / result.steps
            self._steps, self._loss = self._steps + result.steps, result.loss
            pace.after_step(result.loss, self._steps)
            if result.ended:
                return result.ended
        return ""

    def _begin(self, stage: Stage, pace: Pace) -> None:
        started = time.monotonic()
        if started > self._deadline:
            raise Stop("the time limit was reached")
        self._learner.begin(stage, pace.horizon)
        self._seconds_to_start = time.monotonic() - started

    def _respond(self, move: Move, stage: Stage, pace: Pace) -> str:
        if move is Move.SETTLE:
            self._learner.settle()
            return "settling on a larger, fixed set of points"
        if move is Move.CONTINUE and pace.may_rescale and self._is_misscaled(pace):
            move = pace.rescale()
        if move is Move.CONTINUE or time.monotonic() + 2 * self._seconds_to_start > self._deadline:
            return ""
        old = self._learner.plan
        if move is Move.RESTART:
            plan, parameters = old, initialise(old.ansatz, self._rng.standard_normal)
            event = "starting again from other weights"
        else:
            plan, event = self._rescaled(pace), "rescaling to the fields' measured sizes"
            if move is Move.GROW:
                plan = replace(plan, ansatz=plan.ansatz.sized(GROWTH * plan.ansatz.size))
                event = f"widening the network to {plan.ansatz.size} parameters"
            normal = self._rng.standard_normal
            parameters = transfer(self._learner.parameters, old.ansatz, plan.ansatz, normal)
        self._learner = Learner(plan, parameters, self._rng)
        if plan.scales.sizes != old.scales.sizes:
            self._trail.rebase(self._learner.read())
        self._begin(stage, pace)
        return event

    def _rescaled(self, pace: Pace) -> Plan:
        plan = self._learner.plan
        training = plan.system.training
        if training.scaling and training.balance and training.adapt and pace.horizon == 1:
            return plan.resized(self._trail.measured_sizes())
        return plan

    def _is_misscaled(self, pace: Pace) -> bool:
        now, measured = self._learner.plan.scales.sizes, self._rescaled(pace).scales.sizes
        return any(abs(math.log10(measured[name].spread / now[name].spread)) > 1 for name in now)

    def _remeasured(self) -> Model:
        """The best model, to be judged on the scales that its fields turned out to have."""
        best = self._trail.best
        scales = replace(best.plan.scales, sizes=self._trail.measured_sizes())
        return replace(best, plan=replace(best.plan, scales=scales))

    def _keep(self, model: Model) -> None:
        """Without `adapt` the result is the last model, as a paper's would be."""
        (self._trail.add if self._plan.system.training.adapt else self._trail.replace)(model)

    def _check_divergence(self, model: Model, pace: Pace) -> None:
        for name, size in model.reading.residuals.items() if pace.horizon == 1 else ():
            if not np.isfinite(size):
                raise NotFinite(name)
            if size > _DIVERGED * max(self._first.residuals[name], 1.0):
                raise _Diverged(f"the term '{name}' diverged, to {size:.1e} times its scale")

    def _report(self, stage: Stage, model: Model, event: str) -> None:
        step = self._steps + sum(end.steps for end in self._ends)
        progress = Progress(
            step, len(self._ends), stage.optimizer, self._loss, model.reading.residuals,
            self._learner.attention(), model.plan.ansatz, model.parameters, event,
        )  # fmt: skip
        self._observe(progress)
