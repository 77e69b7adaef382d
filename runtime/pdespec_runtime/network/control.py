"""Every decision of a run, as pure functions of one state.

A second-order stage starts with a small network and a short time horizon, which moves out as the
residual before it becomes small. Its points are redrawn at every step. At a stall the network
grows; the largest one gets a fixed set of points, which removes the noise of redrawing. Decisions
count steps, never seconds, so a seed repeats its run.
"""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.load.algorithms import OPTIMISERS
from pdespec_compiler.load.settings import Stage
from pdespec_runtime.method import StageEnd
from pdespec_runtime.network import noise
from pdespec_runtime.network.noise import DataWeights
from pdespec_runtime.network.reading import Reading, Task
from pdespec_runtime.network.rules import Rules
from pdespec_runtime.verdict.stops import StopReason


class Move(enum.Enum):
    CONTINUE = enum.auto()
    REWEIGHT = enum.auto()
    GROW = enum.auto()
    RESCALE = enum.auto()
    RESTART = enum.auto()
    FIX_POINTS = enum.auto()


Action = Move | StopReason
"""A reason ends the stage."""

MET = (StopReason.TOLERANCE_MET, StopReason.RESIDUALS_SMALL, StopReason.ACCURACY_MET)
FAILED = (StopReason.NOT_FINITE, StopReason.DIVERGED)
"""Both kinds end the run, whatever stages are left."""


@dataclass(frozen=True)
class Control:
    task: Task
    first: Mapping[str, float] = field(default_factory=dict)
    """The residuals before any step."""
    weights: DataWeights = field(default_factory=DataWeights)
    ends: tuple[StageEnd, ...] = ()
    """Of the stages before this one."""
    extended: int | None = None
    """The stage that goes on past its steps."""
    finished: StopReason | None = None
    steps: int = 0
    """Of this stage, like all that follows."""
    loss: float = math.nan
    pending: Move = Move.CONTINUE
    """What has been decided, and is still to be done."""
    horizon: float = 1.0
    points_fixed: bool = False
    restarts: int = 0
    rescales: int = 0
    scores: tuple[float, ...] = ()
    """The best score so far, at each reading since the last move."""
    before_growth: float = math.inf
    """The score at which the network last grew."""

    @property
    def stage(self) -> Stage:
        stage, is_extended = self.task.stages[len(self.ends)], self.extended == len(self.ends)
        return stage.model_copy(update={"steps": None}) if is_extended else stage

    @property
    def is_second_order(self) -> bool:
        return OPTIMISERS[self.stage.optimizer].second_order

    @property
    def has_moves(self) -> bool:
        """Whether the optimiser can take a change of network, scales or points."""
        return self.is_second_order and not self.points_fixed


def start(task: Task, first: Mapping[str, float], rules: Rules) -> Control:
    return _from_new_weights(Control(task, first), rules)


def stepped(state: Control, steps: int, loss: float, rules: Rules) -> Control:
    """Count steps, and move the horizon on if they have earned it."""
    state, limit = replace(state, steps=state.steps + steps, loss=loss), state.stage.steps
    hurried = limit is not None and state.steps > limit // rules.march_share
    if state.horizon < 1 and (loss < rules.march_residual**2 or hurried):
        return replace(state, horizon=min(state.horizon * rules.horizon_growth, 1.0), scores=())
    return state


def decide(state: Control, reading: Reading, rules: Rules) -> tuple[Control, Action]:
    """Go on, reweight, grow, rescale, start again, fix the points, or stop for a `StopReason`."""
    if term := divergent_term(state, reading, rules):
        is_finite = math.isfinite(reading.residuals[term])
        return state, StopReason.DIVERGED if is_finite else StopReason.NOT_FINITE
    if reason := _met(state, reading, rules):
        return state, reason
    state, action = _judge_progress(state, reading, rules)
    if action is Move.CONTINUE and _is_misscaled(state, reading, rules):
        state = replace(state, rescales=state.rescales + 1, scores=(), before_growth=math.inf)
        action = Move.RESCALE
    if state.steps == state.stage.steps:
        return state, StopReason.STEPS_TAKEN
    return replace(state, pending=action) if isinstance(action, Move) else state, action


def end_stage(state: Control, reason: StopReason) -> Control:
    """Begin the next stage, or finish."""
    if reason in MET or len(state.ends) + 1 == len(state.task.stages):
        return replace(state, finished=reason)
    ends = (*state.ends, StageEnd(state.stage.optimizer, state.steps, reason))
    return Control(state.task, state.first, state.weights, ends, state.extended, loss=state.loss)


def extend(state: Control) -> Control:
    """Let the stage in which a run finished go on until more work no longer helps."""
    if not state.finished:
        return state
    kept = state.task, state.first, state.weights, state.ends
    return Control(*kept, extended=len(state.ends), steps=state.steps, loss=state.loss)


def with_new_network(state: Control, rescored: float = 1.0) -> Control:
    """`rescored` is what other scales did to the score: growth must be judged on one scale."""
    weights = replace(state.weights, at_limit=False)
    return replace(state, weights=weights, before_growth=state.before_growth * rescored)


def divergent_term(state: Control, reading: Reading, rules: Rules) -> str | None:
    """Beyond a horizon, residuals may be anything."""
    for name, size in reading.residuals.items() if state.horizon == 1 else ():
        if not math.isfinite(size) or size > rules.diverged * max(state.first[name], 1.0):
            return name
    return None


def wanted_sizes(state: Control, reading: Reading, rules: Rules) -> Mapping[str, Size]:
    """What the fields should be scaled by from now on."""
    if not state.task.rescales:
        return reading.sizes
    if state.horizon == 1:
        return reading.measured
    # A solution may outgrow its start many times over, but it is too early to say it is small.
    sizes = dict(reading.sizes)
    trained = reading.values[reading.elapsed <= state.horizon / rules.horizon_growth]
    for (name, size), column in zip(reading.sizes.items(), trained.T, strict=True):
        reach = float(np.abs(column - size.offset).max(initial=0.0))
        if rules.misscaled * size.spread < reach < math.inf:
            sizes[name] = replace(size, spread=reach)
    return sizes


def _met(state: Control, reading: Reading, rules: Rules) -> StopReason | None:
    if state.horizon < 1:
        return None
    task, at_noise = state.task, reading.fitted if state.weights.factors else ()
    worst = max(size for name, size in reading.residuals.items() if name not in at_noise)
    is_met = worst <= rules.margin * (task.tolerance or rules.tolerance) and not reading.is_unmet
    # The error of a fit is its noise, which more steps do not lower.
    wanted = 0.0 if task.data else rules.accuracy_margin * (task.accuracy or 0.0)
    if is_met and reading.drift < wanted:
        return StopReason.ACCURACY_MET
    if task.tolerance:
        return StopReason.TOLERANCE_MET if is_met else None
    enough = rules.enough_with_time if task.has_time else rules.enough
    return StopReason.RESIDUALS_SMALL if worst <= (0.0 if state.stage.steps else enough) else None


def _judge_progress(state: Control, reading: Reading, rules: Rules) -> tuple[Control, Action]:
    score = reading.remaining if state.horizon == 1 else math.sqrt(state.loss)
    state = replace(state, scores=(*state.scores, min([score, *state.scores[-1:]])))
    if not (_has_stalled(state, reading, rules) or reading.ended):
        return state, Move.CONTINUE
    if state.task.adapts and state.has_moves:
        return _answer_stall(state, reading, rules)
    if reading.ended or state.stage.steps is None:
        return state, reading.ended or StopReason.STALLED
    return state, Move.CONTINUE


def _has_stalled(state: Control, reading: Reading, rules: Rules) -> bool:
    """Whether the later half of the work since the last move gained little."""
    scores, count = state.scores, len(state.scores)
    gain = rules.gain if state.has_moves else rules.last_gain
    if state.task.data:  # A fit stalls at the noise, where haste gains nothing.
        flat = rules.flat_readings
        if state.is_second_order and count >= flat and scores[-flat] < rules.flat_gain * scores[-1]:
            return True
    elif (
        state.horizon == 1 and scores[-1] < rules.poor_minimum and _may_grow(state, reading, rules)
    ):
        gain = rules.gain_while_small
    return count >= rules.patience and not scores[count // 2 - 1] > gain * scores[-1]


def _answer_stall(state: Control, reading: Reading, rules: Rules) -> tuple[Control, Move]:
    task, score = state.task, state.scores[-1]
    if state.horizon == 1:
        weights, lowered = noise.review(state.weights, task.data, reading, rules)
        state = replace(state, weights=weights)
        if lowered:
            return replace(state, scores=()), Move.REWEIGHT
    is_poor = score > rules.poor_minimum and not _growth_helped(state, rules)
    if is_poor and state.restarts < rules.restarts:
        return _from_new_weights(replace(state, restarts=state.restarts + 1), rules), Move.RESTART
    is_tight = noise.is_tight(state.weights, task.data, reading, rules)
    if _may_grow(state, reading, rules) and not is_tight:
        return replace(state, scores=(), before_growth=score), Move.GROW
    if state.horizon < 1:
        horizon = min(state.horizon * rules.horizon_growth**2, 1.0)
        return replace(state, scores=(), horizon=horizon), Move.CONTINUE
    move = Move.FIX_POINTS if task.redraws else Move.CONTINUE
    return replace(state, scores=(), points_fixed=True), move


def _growth_helped(state: Control, rules: Rules) -> bool:
    """True of a network that has yet to grow."""
    return state.task.grows and state.scores[-1] < state.before_growth / rules.growth_gain


def _may_grow(state: Control, reading: Reading, rules: Rules) -> bool:
    has_time = state.task.has_time and not state.stage.steps
    fits = reading.parameters * rules.growth <= (
        rules.largest_with_time if has_time else rules.largest
    )
    return fits and state.task.adapts and state.has_moves and _growth_helped(state, rules)


def _is_misscaled(state: Control, reading: Reading, rules: Rules) -> bool:
    if not state.has_moves or state.rescales >= rules.rescales:
        return False
    wanted = wanted_sizes(state, reading, rules)
    ratios = (wanted[name].spread / size.spread for name, size in reading.sizes.items())
    return any(abs(math.log(ratio, rules.misscaled)) > 1 for ratio in ratios)


def _from_new_weights(state: Control, rules: Rules) -> Control:
    horizon = rules.first_horizon if state.task.marches else 1.0
    return replace(state, horizon=horizon, points_fixed=False, scores=(), before_growth=math.inf)
