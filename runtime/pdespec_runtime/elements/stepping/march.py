"""One pass over the span: steps under error control, on a mesh that follows the solution."""

import collections
import copy
import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdespec_compiler.parse.system import System
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.stepping.collocation import Collocation, Step
from pdespec_runtime.elements.stepping.consistency import make_consistent
from pdespec_runtime.elements.stepping.dae import Dae, Work
from pdespec_runtime.elements.stepping.model import Model, Resolution, Review, Trial
from pdespec_runtime.elements.stepping.order import Order
from pdespec_runtime.elements.stepping.recorder import Recorder, snapshot
from pdespec_runtime.elements.stepping.solution import TimeSolution
from pdespec_runtime.elements.stepping.timeline import Timeline, shortest_step
from pdespec_runtime.elements.stepping.traits import Traits
from pdespec_runtime.elements.stepping.window import Window
from pdespec_runtime.elements.stepping.yardstick import YOUTH, Yardstick
from pdespec_runtime.verdict.stops import StopReason

_NEGLIGIBLE, _STILL_NEGLIGIBLE = 1e-7, 1e-5
"""Of a step: the length of the Euler steps that make its start consistent. Their error is the
square of this, and rounding in a pressure is 1e-16 over it."""
_SAFETY, _MOST_GROWTH, _MOST_SHRINKAGE = 0.8, 8.0, 0.02
_RECOVERY = 1.2
"""The growth, with each step, of the length that Newton's method is trusted with."""
_OVERFLOW = 1e140
_CLASH = 0.05
"""Of the largest unknown: a prescribed value that changes by more has jumped."""
_BRIEF = 1e3
"""Times the shortest step: a step that ends so soon after a jump is always kept."""
_CRAWL = 1e5
"""Times the shortest step: one below this is heading for a singularity."""
_WATCH = 400
"""Trial steps. If so many get nowhere, as when a switch chatters, the march ends."""
_GROWTH = 1.05
"""A field blows up if it grows so much while the steps shrink a thousandfold, to nothing."""


@dataclass(frozen=True)
class Setting:
    """What all passes share."""

    system: System
    timeline: Timeline
    traits: Traits
    build: Callable[[Resolution, Mesh | None, float], Model]
    """Given a mesh, or None for one that resolves the start, and an instant."""
    work: Work

    @property
    def fields(self) -> list[str]:
        return [field.name for field in self.system.fields]


@dataclass
class Tally:
    """Of one pass. The arrays are integrals over time of squares, by field."""

    time_errors: np.ndarray
    space_errors: np.ndarray
    sizes: np.ndarray
    balances: np.ndarray
    noise: np.ndarray
    steps: int = 0
    meshes: int = 1
    clashes: list[float] = dataclasses.field(default_factory=list)
    """The clock whenever prescribed values jumped."""


class March:
    def __init__(
        self, setting: Setting, resolution: Resolution, saved: dict[str, Any] | None = None
    ) -> None:
        self._setting, self._timeline = setting, setting.timeline
        self.resolution, self._order = resolution, Order(resolution.stages, resolution.stages)
        self.clock = saved["clock"] if saved else self._timeline.begin
        self._segment = self._timeline.segment(self.clock)
        self._model: Model
        self._last: Step | None = None
        self._recorder: Recorder | None = None
        self._windows: list[Window] = []
        self._recent: collections.deque[tuple[float, np.ndarray]] = collections.deque(maxlen=_WATCH)
        self._trials, self._milestone, self._rejections = 0, (self.clock, np.zeros(1)), 0
        self._is_ramped = False
        self._ceiling = math.inf
        """Keeps steps short of one at which Newton's method failed, for a while."""
        if saved:
            self._restore(saved)
            return
        self._adopt(setting.build(resolution, None, self._segment.instant), None)
        count, dimension = len(self._model.watched), len(setting.system.domain.space)
        self._yardstick = Yardstick.fresh(resolution.tolerance, dimension, count)
        self.tally = Tally(*np.zeros((5, count)))
        self._length = YOUTH[dimension] * self._timeline.length
        self._jump()

    def _adopt(self, model: Model, state: np.ndarray | None) -> None:
        """Go on from a state, or from the start, with a model that may be another."""
        if not self._recorder or model is not self._model:
            self._close()
            self._recorder = Recorder(model, self._setting.fields, self.resolution.tolerance)
        self._recorder.flush()
        self._model, self._given = model, model.start() if state is None else state
        self._dae = Dae(model, self._segment, self._setting.traits, self._setting.work)
        self._stepper = Collocation(self._dae, self.resolution, self._order.stages)
        self._state, self._last = self._given, None
        self._settled_over: float | None = math.inf
        """The length of the Euler steps that made the state consistent, if it needed any."""

    def _close(self) -> None:
        if self._recorder and (window := self._recorder.window()):
            self._windows.append(window)

    def _move_to(self, model: Model) -> None:
        if model is self._model:
            self._adopt(model, self._state)
        elif self.clock == self._timeline.begin and not self._is_ramped:
            self._adopt(model, None)
        else:
            t = float(self._segment.times(self.clock))
            self._adopt(model, model.pack(self._model.unpack(self._state), self._model.mesh, t))
            self.tally.meshes += 1

    def _jump(self) -> None:
        length = min(self._timeline.length, 10 * (self._segment.end - self.clock))
        self._yardstick.note_jump(self.clock, YOUTH[self._yardstick.dimension] * length)
        held, given = self._dae.held(np.array([self.clock]))[0], self._given[self._dae.fixed]
        size = max(abs(held).max(initial=0), abs(self._given).max())
        if not (clashing := abs(held - given) > _CLASH * size).any():
            return
        self.tally.clashes.append(self.clock)
        # The nearest polynomials to a jump overshoot, to where a diffusivity may be negative.
        if self._setting.traits.quasilinear and (
            fine := self._model.fine_at(self._dae.fixed[clashing])
        ):
            self._move_to(fine)
            self._given[self._dae.fixed] = self._dae.held(np.array([self.clock]))[0]
            self._is_ramped = True

    @property
    def is_done(self) -> bool:
        return self.clock >= self._timeline.end

    @property
    def share(self) -> float:
        """Of the span, that it has covered."""
        return (self.clock - self._timeline.begin) / self._timeline.length

    def attempt(self) -> StopReason | None:
        """Try one step. A reason is given if the march can go no further."""
        length, end = self._next_step()
        self._setting.work.cost += 1e-3
        shortest = shortest_step(self.clock, self._timeline.length)
        if self._length < shortest or self._is_stuck():
            return self._diagnosis()
        if self._length < _CRAWL * shortest:
            until = self.clock + _CRAWL**2 * shortest
            self._yardstick.note_crawl(self.clock, self._model.norms(self._state[None]), until)
        self._settle(length)
        floors = self._yardstick.floors(self.clock)
        step = self._stepper.attempt(self.clock, length, self._state, self._last, floors)
        if step is None:
            self._reject(length / (8 if self._rejections else 2.5))
            self._ceiling, self._order.failures = length / 2, self._order.failures + 1
            return None
        if self._last is None and len(algebraic := self._dae.algebraic):
            step = step.continued_back(algebraic, self._stepper.tableau)
        given, yardstick = self._state if self._last else self._given, self._yardstick
        if not self._rejections:
            self._yardstick.note_trial(step, self._model.norms(given[None]))
        allowed, errors = yardstick.allowed(step), self._stepper.errors(step)
        excess = np.nan_to_num((errors / allowed).max(), nan=np.inf)
        # A first step also carries what a new mesh has stirred up, which no shorter one escapes.
        weighed = excess * (self.resolution.care if self._last else 1)
        factor = _SAFETY * max(weighed, 1e-30) ** (-1 / (self._order.stages + 1))
        # The first instants of a layer cannot be resolved, and are too brief to matter.
        is_brief = yardstick.is_young(step) and end - yardstick.jumped < _BRIEF * shortest
        fails = excess > 1 and not (is_brief and math.isfinite(excess))
        # A new layer gets the mesh for its first trial step, and not one for each shorter step.
        if not fails or (self.clock == yardstick.jumped and not self._rejections):
            review = self._review(step, fails)
            if review.retry or (fails and review.successor):
                self._state = given
                self._move_to(review.successor)
                self._length = length
                return None
        if fails:
            # A second rejection shows that the solution is not smooth here.
            factor = min(_SAFETY / excess, 0.3) if self._rejections else factor
            self._reject(length * max(factor, _MOST_SHRINKAGE))
            return None
        self._accept(step, end, errors, review)
        self._choose_length(length, max(factor, 2.0) if is_brief else factor)
        if self._order.changes_after(weighed) and not self.is_done:
            self._adopt(self._model, self._state)
        return StopReason.BLOW_UP if step.sizes.max() > _OVERFLOW else None

    def _review(self, step: Step, fails: bool) -> Review:
        yardstick = self._yardstick
        begin, end = self._segment.times(np.array([step.begin, step.begin + step.length]))
        allowed = yardstick.allowed_in_space(step, self._setting.traits.invariant)
        is_early = yardstick.dimension > 1 and yardstick.is_young(step)
        # A faded field keeps its cells, and so its relative accuracy if its shape stays.
        is_faded = (allowed > 3 * yardstick.allowed_in_space(step, False)).any()
        allowed, may_coarsen = self.resolution.slack * allowed, not (fails or is_early or is_faded)
        trial = Trial(step.state, step.result, (begin, end), allowed, may_coarsen)
        return self._model.review(trial)

    def _next_step(self) -> tuple[float, float]:
        """Its length and its end. The last few steps of a segment are equal, to share factors."""
        left = self._segment.end - self.clock
        length = min(self._length, self._timeline.horizon(self.clock) - self.clock)
        if left <= 1.05 * length:
            return left, self._segment.end
        if left < 8 * length:
            length = left / math.ceil(left / length - 0.05)
        return length, self.clock + length

    def _settle(self, length: float) -> None:
        if self._settled_over is not None and self._settled_over > _STILL_NEGLIGIBLE * length:
            self._settled_over, tolerance = _NEGLIGIBLE * length, self.resolution.tolerance
            found = make_consistent(
                self._dae, self.clock, self._given, self._settled_over, tolerance
            )
            self._state = self._given.copy() if found is None else found
            self._state[self._dae.fixed] = self._dae.held(np.array([self.clock]))[0]

    def _reject(self, length: float) -> None:
        self._length, self._rejections = length, self._rejections + 1

    def _choose_length(self, length: float, factor: float) -> None:
        """Factors are kept unless a step much longer would do."""
        self._ceiling *= _RECOVERY
        factor = min(
            factor, 1.0 if self._rejections else _MOST_GROWTH, max(self._ceiling / length, 1)
        )
        if factor > self.resolution.hysteresis or factor < _SAFETY + 0.05:
            self._length = length * factor
        elif length > self._length / 2:
            self._length = length
        self._rejections = 0

    def _accept(self, step: Step, end: float, errors: np.ndarray, review: Review) -> None:
        assert self._recorder
        yardstick, tally = self._yardstick, self.tally
        if not self._windows:
            start = self._given.copy()
            start[self._dae.algebraic] = step.state[self._dae.algebraic]
            self._windows.append(snapshot(self._model, self._setting.fields, start, self.clock))
        scales, leniency = yardstick.scales(step), yardstick.leniency(step)
        scales = scales + step.noise / yardstick.tolerance
        self._recorder.add(step, end, self._stepper.tableau, scales)
        self._setting.work.cost += 1e-8 * self._recorder.numbers
        yardstick.note_step(step, self._model.norms(step.increments[-1:]))
        tally.steps += 1
        tally.time_errors += step.length * (errors / leniency) ** 2
        tally.space_errors += step.length * (review.errors / yardstick.leniency_in_space(step)) ** 2
        tally.sizes += step.length * step.sizes**2
        tally.balances += step.length * step.balances**2
        tally.noise += step.length * step.noise**2
        self._recent.append((step.length, self._heights(step.result)))
        self.clock, self._state, self._last, self._settled_over = end, step.result, step, None
        if self.is_done:
            return
        if self._recorder.is_full:
            self._close()
            self._recorder = Recorder(self._model, self._setting.fields, yardstick.tolerance)
        if end == self._segment.end:
            self._segment = self._timeline.segment(end)
            self._move_to(self._model.switched(self._segment.instant))
            self._jump()
        elif review.successor:
            self._move_to(review.successor)

    def _heights(self, state: np.ndarray) -> np.ndarray:
        """Of each field. Blow-up at a point may hardly show in a root mean square."""
        return np.array([abs(state[block]).max() for block in self._model.watched.values()])

    def _is_stuck(self) -> bool:
        self._trials += 1
        if self._trials % _WATCH:
            return False
        clock, change = self._milestone
        self._milestone = self.clock, self._yardstick.change.copy()
        is_still = (abs(self._yardstick.change - change) <= 0.01 * self._yardstick.peaks).all()
        return bool(is_still and self.clock - clock < 1e-4 * self._timeline.length)

    def _diagnosis(self) -> StopReason:
        if not self._recent:
            return StopReason.NO_SOLUTION
        length, sizes = self._recent[-1]
        earlier = [old for span, old in self._recent if span > 1e3 * length]
        growing = earlier and ((sizes > _GROWTH * earlier[-1]) & (sizes >= self._yardstick.peaks))
        return StopReason.BLOW_UP if np.any(growing) else StopReason.STEP_TOO_SMALL

    def solution(self) -> TimeSolution:
        """As far as the march has come."""
        assert self._recorder
        windows = [*self._windows, *filter(None, [self._recorder.window()])]
        windows = windows or [snapshot(self._model, self._setting.fields, self._given, self.clock)]
        return TimeSolution(self._setting.system.domain, self._timeline.direction, tuple(windows))

    def saved(self, solution: TimeSolution) -> dict[str, Any] | None:
        """What a march needs to go on from `solution()`, as plain values and arrays."""
        if not self._windows:
            return None
        return {
            "clock": self.clock,
            "length": self._length,
            "state": self._model.unpack(self._state),
            "mesh": self._model.mesh.arrays() if self._model.mesh else None,
            "yardstick": dataclasses.asdict(self._yardstick),
            "tally": dataclasses.asdict(self.tally),
            "solution": solution.arrays(),
        }

    def _restore(self, saved: dict[str, Any]) -> None:
        domain = self._setting.system.domain
        mesh = Mesh.restore(saved["mesh"]) if domain.space else None
        model = self._setting.build(self.resolution, mesh, self._segment.instant)
        self._adopt(model, model.pack(saved["state"], mesh, float(self._segment.times(self.clock))))
        self._windows = list(TimeSolution.restore(domain, saved["solution"]).windows)
        self._yardstick = Yardstick(**copy.deepcopy(saved["yardstick"]))
        self.tally, self._length = Tally(**copy.deepcopy(saved["tally"])), float(saved["length"])
        self._recent.append((self._length, self._heights(self._state)))
