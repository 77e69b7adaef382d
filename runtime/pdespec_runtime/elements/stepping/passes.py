"""A loose pass over the whole span, then tighter ones. The last whole pass is the result."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from pdespec_compiler.plan.weak import WeakPlan
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.stepping import schedule
from pdespec_runtime.elements.stepping.dae import Work
from pdespec_runtime.elements.stepping.estimate import Estimate, Pass, compare, unverified
from pdespec_runtime.elements.stepping.judgement import judge, words_for
from pdespec_runtime.elements.stepping.lumped import Lumped
from pdespec_runtime.elements.stepping.march import March, Setting, Tally
from pdespec_runtime.elements.stepping.model import Model, Resolution
from pdespec_runtime.elements.stepping.solution import TimeSolution
from pdespec_runtime.elements.stepping.timeline import Timeline
from pdespec_runtime.elements.stepping.traits import traits_of
from pdespec_runtime.method import Checkpoint, Controls, Outcome, Progress, StageEnd
from pdespec_runtime.numbers import numbers
from pdespec_runtime.verdict.stops import StopReason

OPTIMIZER = "radau"
_SCHEMA = "stepping 1"
SAVE_EVERY = 10.0
"""Seconds; or ten times as long as saving took, if that is more."""
_SAME_END = 0.01
"""Of the time marched. Two passes that end early, and this near, have met the same singularity."""
_OPTIMISM = 0.5
"""Of the time that a pass is expected to take: with less left, it is not begun."""
_PAUSES = (StopReason.INTERRUPTED, StopReason.TIME_LIMIT)


def solve_in_time(plan: WeakPlan, controls: Controls) -> Outcome:
    with np.errstate(all="ignore"):
        return _Run(plan, controls).outcome()


def _builder(
    plan: WeakPlan, controls: Controls, work: Work
) -> Callable[[Resolution, Mesh | None, float], Model]:
    if not plan.system.domain.space:
        model = Lumped(plan.reduced)
        return lambda *_: model
    from pdespec_runtime.elements.stepping.meshed import Builder  # It loads NGSolve.

    return Builder(plan, controls, work)


class _Run:
    def __init__(self, plan: WeakPlan, controls: Controls) -> None:
        self._plan, self._system, self._controls = plan, plan.system, controls
        self._work = Work()
        self._setting = Setting(
            plan.system,
            Timeline(plan.reduced),
            traits_of(plan.reduced),
            _builder(plan, controls, self._work),
            self._work,
        )
        dimension, is_asked = len(plan.system.domain.space), plan.system.accuracy is not None
        traits = self._setting.traits
        is_wave = traits.oscillates and traits.constant
        is_flow = traits.constrained and not traits.constant and dimension > 1
        self._aim = schedule.Aim(dimension, plan.target, plan.enough, is_asked, is_wave, is_flow)
        self._resolution = schedule.first_resolution(self._aim)
        """Of the pass that is under way, or would be next."""
        self._best: Pass | None = None
        self._estimate: Estimate | None = None
        self._ending: StopReason | None = None
        """Why the best pass did not reach the end of the span."""
        self._finished: StopReason | None = None
        self._passes, self._cost_before, self._last_cost = 0, 0.0, 0.0
        self._unfinished: dict[str, Any] | None = None
        self._next_save, self._reserve = time.monotonic() + SAVE_EVERY, 0.0
        if controls.resume:
            self._restore(controls.resume)

    def outcome(self) -> Outcome:
        stop = self._finished
        while stop is None:
            march = March(self._setting, self._resolution, self._unfinished)
            began, self._unfinished = time.monotonic(), None
            ending = self._advance(march)
            if march.resolution is not self._resolution:
                continue
            if ending in _PAUSES or ending is StopReason.MEMORY_LIMIT:
                self._report(march)
                if self._best is None:
                    self._best = self._pass_of(march)
                    self._estimate = unverified(self._best)
                stop = ending
                break
            stop = self._finished = self._conclude(march, ending)
            self._report(None)
            # A pass that is cut short is wasted, unless the run has to be resumed anyway.
            growth = schedule.growth(self._aim, march.resolution, self._resolution)
            needed = growth * (time.monotonic() - began) * _OPTIMISM
            stop = stop or self._pause(needed if self._error <= self._aim.enough else 0)
        assert self._best and self._estimate
        complete = self._setting.timeline.complete
        verdict, scales = judge(self._plan, self._best, self._estimate, self._ending, complete)
        stages = (StageEnd(OPTIMIZER, self._work.solves, stop),)
        detail = words_for(self._best.solution)
        return Outcome(self._best.solution, verdict, stop, stages, scales, detail=detail)

    @property
    def _error(self) -> float:
        """Of the best pass, if two have been compared."""
        is_measured = self._estimate and math.isfinite(self._estimate.difference)
        return self._estimate.worst if self._estimate and is_measured else math.inf

    def _pause(self, needed: float) -> StopReason | None:
        if self._controls.interrupted():
            return StopReason.INTERRUPTED
        late = time.monotonic() + needed + self._reserve > self._controls.deadline
        return StopReason.TIME_LIMIT if late else None

    def _advance(self, march: March) -> StopReason | None:
        longest = 0.0
        while not march.is_done:
            began = time.monotonic()
            try:
                if stop := self._pause(longest) or march.attempt():
                    return stop
            except MemoryError:
                return StopReason.MEMORY_LIMIT
            longest = max(0.9 * longest, time.monotonic() - began)
            if time.monotonic() > self._next_save:
                self._report(march)
            if self._retreats(march):
                break
        return None

    def _retreats(self, march: March) -> bool:
        if not (self._best and self._last_cost) or self._ending:
            return False
        last, spent = (self._best.tolerance, self._last_cost), self._work.cost - self._cost_before
        if looser := schedule.retreat(self._aim, *last, march.resolution, spent, march.share):
            self._resolution, self._cost_before = looser, self._work.cost
        return bool(looser)

    def _pass_of(self, march: March) -> Pass:
        solution = march.solution()
        found = numbers(solution, self._system.numbers)
        return Pass(solution, march.resolution.tolerance, march.tally, found)

    def _conclude(self, march: March, ending: StopReason | None) -> StopReason | None:
        """Keep a pass that has come to an end, and decide on the next."""
        began, before, made = time.monotonic(), self._best, self._pass_of(march)
        cost, self._cost_before = self._work.cost - self._cost_before, self._work.cost
        self._passes, self._last_cost = self._passes + 1, cost
        error = self._error
        if ending and not self._ending and error <= self._aim.enough:
            # The tolerance is beyond what rounding allows.
            return StopReason.ACCURACY_MET if error <= self._aim.target else StopReason.NO_GAIN
        comparable = before and before.tally.steps and made.tally.steps
        comparable = comparable and (bool(ending) == bool(self._ending))
        if before and comparable:
            self._estimate = compare(self._system, before, made, self._aim.enough)
        else:
            self._estimate = unverified(made)
        self._best, self._ending, last = made, ending, self._resolution
        ratio = last.tolerance / before.tolerance if before else 1.0
        self._resolution = schedule.tighter(self._aim, last, self._estimate, ratio, cost)
        self._reserve = 2 * (time.monotonic() - began)
        if not ending:
            return schedule.reason_to_stop(self._aim, last, self._resolution, self._estimate, cost)
        # A loose pass may go astray, so a singularity is believed once it has been met twice.
        marched = abs(made.solution.reached - made.solution.breaks[0])
        shift = abs(made.solution.reached - before.solution.reached) if before else math.inf
        return ending if shift <= _SAME_END * marched or self._passes > 3 else None

    def _report(self, march: March | None) -> None:
        """Tell the observer, and save. `march` is a pass that is under way."""
        began, name = time.monotonic(), self._system.domain.time
        partial = march.solution() if march else None
        solution = self._best.solution if self._best else partial
        assert solution
        if march and partial:
            event = f"pass {self._passes + 1} has reached {name} = {partial.reached:g}"
        else:
            assert self._best
            tally = self._best.tally
            event = f"pass {self._passes} took {tally.steps} steps in {name}"
            event += f", on {tally.meshes} meshes" * (tally.meshes > 1)
        loss = self._estimate.worst if self._estimate else 1.0
        self._controls.observe(
            Progress(self._work.solves, 0, OPTIMIZER, loss, {}, solution, event=event)
        )
        if self._controls.save:
            state = self._state(march.saved(partial) if march and partial else None)
            self._controls.save(Checkpoint(state, solution))
        self._next_save = time.monotonic() + max(SAVE_EVERY, 10 * (time.monotonic() - began))

    def _state(self, unfinished: dict[str, Any] | None) -> dict[str, Any]:
        best = self._best and {
            "solution": self._best.solution.arrays(),
            "tolerance": self._best.tolerance,
            "tally": dataclasses.asdict(self._best.tally),
            "numbers": dict(self._best.numbers),
        }
        return {
            "schema": _SCHEMA,
            "work": dataclasses.asdict(self._work),
            "cost_before": self._cost_before,
            "last_cost": self._last_cost,
            "passes": self._passes,
            "resolution": dataclasses.asdict(self._resolution),
            "best": best,
            "estimate": self._estimate and dataclasses.asdict(self._estimate),
            "ending": self._ending and self._ending.name,
            "finished": self._finished and self._finished.name,
            "unfinished": unfinished,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        if state.get("schema") != _SCHEMA:
            raise ValueError("the checkpoint is not of a run in time by elements")
        self._work.solves, self._work.cost = state["work"]["solves"], state["work"]["cost"]
        self._cost_before, self._passes = state["cost_before"], state["passes"]
        self._last_cost = state.get("last_cost", 0.0)
        self._resolution, self._unfinished = Resolution(**state["resolution"]), state["unfinished"]
        if best := state["best"]:
            solution = TimeSolution.restore(self._system.domain, best["solution"])
            self._best = Pass(solution, best["tolerance"], Tally(**best["tally"]), best["numbers"])
            self._estimate = Estimate(**state["estimate"])
        self._ending = StopReason[state["ending"]] if state["ending"] else None
        if state["finished"] and not self._controls.extend:
            self._finished = StopReason[state["finished"]]
