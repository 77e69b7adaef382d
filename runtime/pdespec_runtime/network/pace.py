"""When a stage should change course or stop, from its readings at fresh points.

Gauss–Newton starts with a small network and a short time horizon, and *marches* the horizon out
as the residual before it becomes small. It then *roams* on points redrawn at every step. When that
stalls it widens the network; the widest one *settles* on one large set of points, which removes the
noise of redrawing. Decisions count steps, never seconds, so a seed repeats its run.
"""

import enum
from dataclasses import dataclass, field

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.plan.network import Plan

FIRST_HORIZON, HORIZON_GROWTH = 1 / 16, 1.4
MARCH_AT = 2e-3
"""The root of the loss at which the horizon moves on."""
GROWTH = 2.0
"""Of the number of parameters."""
LARGEST = 2000
"""The parameters beyond which a network grows only if it has been given time to use."""
LARGEST_WITH_TIME = 4500
ENOUGH, ENOUGH_WITH_TIME = 1e-7, 1e-11
"""Scaled residuals that are not worth lowering, without and with a `max_time`."""
HOPELESS = 3e-2
"""A stall above this score, which more neurons did not end, is a poor minimum."""
RESTARTS, RESCALES = 2, 8
PATIENCE = 8
"""The fewest readings on which a stall is judged."""
FLAT = 4
"""The readings without any gain that show a fit to have reached the noise in its data."""
GAIN, GAIN_WHILE_SMALL = 2.0, 4.0
"""What the later half of the work has to gain. More is asked of a network that could grow."""
_MARGIN = 0.7
"""The verdict takes the tolerance at other points, so training goes a little below it."""


class Move(enum.Enum):
    CONTINUE = enum.auto()
    GROW = enum.auto()
    SETTLE = enum.auto()
    RESCALE = enum.auto()
    RESTART = enum.auto()
    STALLED = enum.auto()
    MET = enum.auto()


@dataclass
class Pace:
    horizon: float = 1.0
    settled: bool = False
    restarts: int = 0
    rescales: int = 0
    scores: list[float] = field(default_factory=list)
    """The best score so far, at each reading since the last change of course."""
    before_growth: float = float("inf")

    def start(self, plan: Plan) -> None:
        """Begin from new weights."""
        self.horizon = FIRST_HORIZON if plan.schedule.march else 1.0
        self.settled, self.scores, self.before_growth = False, [], float("inf")

    def after_step(self, stage: Stage, loss: float, steps: int) -> None:
        hurried = stage.steps is not None and steps > stage.steps // 4
        if self.horizon < 1 and (loss < MARCH_AT**2 or hurried):
            self.horizon, self.scores = min(self.horizon * HORIZON_GROWTH, 1.0), []

    def is_met(self, plan: Plan, stage: Stage, worst: float) -> bool:
        """Given the largest scaled residual."""
        training = plan.system.training
        enough = 0.0 if stage.steps else ENOUGH_WITH_TIME if training.max_time else ENOUGH
        return self.horizon == 1 and worst <= (_MARGIN * (training.tolerance or 0) or enough)

    def has_stalled(self, plan: Plan, stage: Stage, score: float, may_grow: bool) -> bool:
        """Note a score. True if the later half of the work since the last change gained little."""
        self.scores.append(min([score, *self.scores[-1:]]))
        gain = GAIN if stage.optimizer == "gauss_newton" and not self.settled else 1.25
        if may_grow and self.horizon == 1 and self.scores[-1] < HOPELESS and self._helped():
            gain = GAIN_WHILE_SMALL
        count = len(self.scores)
        may_be_noise = plan.system.observations and stage.optimizer == "gauss_newton"
        if may_be_noise and count >= FLAT and self.scores[-FLAT] < 1.05 * self.scores[-1]:
            return True
        return count >= PATIENCE and not self.scores[count // 2 - 1] > gain * self.scores[-1]

    def may_adapt(self, plan: Plan, stage: Stage) -> bool:
        return plan.system.training.adapt and stage.optimizer == "gauss_newton" and not self.settled

    def has_room(self, plan: Plan, stage: Stage, size: int) -> bool:
        """For a network with so many parameters to grow."""
        has_time = plan.system.training.max_time and not stage.steps
        fits = size * GROWTH <= 1.2 * (LARGEST_WITH_TIME if has_time else LARGEST)
        return fits and plan.schedule.grows and self.may_adapt(plan, stage)

    def may_rescale(self, stage: Stage) -> bool:
        return stage.optimizer == "gauss_newton" and not self.settled and self.rescales < RESCALES

    def rescale(self) -> Move:
        self.rescales += 1
        self.scores, self.before_growth = [], float("inf")
        return Move.RESCALE

    def respond(self, plan: Plan, may_grow: bool) -> Move:
        """To a stall."""
        helped = plan.schedule.grows and self._helped()
        score, self.scores = self.scores[-1], []
        if score > HOPELESS and not helped and self.restarts < RESTARTS:
            self.restarts += 1
            self.start(plan)
            return Move.RESTART
        if may_grow and helped:
            self.before_growth = score
            return Move.GROW
        if self.horizon < 1:
            self.horizon = min(self.horizon * HORIZON_GROWTH**2, 1.0)
            return Move.CONTINUE
        self.settled = True
        return Move.SETTLE if plan.schedule.resample != "none" else Move.CONTINUE

    def _helped(self) -> bool:
        """Whether the last growth, if any, lowered the score."""
        return self.scores[-1] < self.before_growth / 1.5
