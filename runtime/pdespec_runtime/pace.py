"""When a stage should change course or stop, from its readings at fresh points.

Gauss–Newton starts with a small network and a short time horizon, and *marches* the horizon out
as the residual before it becomes small. It then *roams* on points redrawn at every step. When that
stalls it widens the network; the widest one *settles* on one large set of points, which removes the
noise of redrawing. Decisions count steps, never seconds, so a seed repeats its run.
"""

import enum
from dataclasses import dataclass, field

from pdespec_compiler.plan import Plan
from pdespec_compiler.settings import Stage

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
RESTARTS, RESCALES = 2, 4
PATIENCE = 8
"""The fewest readings on which a stall is judged."""
GAIN = 2.0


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
    plan: Plan
    stage: Stage
    horizon: float = 1.0
    settled: bool = False
    restarts: int = 0
    rescales: int = 0
    scores: list[float] = field(default_factory=list)
    """The best score so far, at each reading since the last change of course."""
    before_growth: float = float("inf")

    def start(self) -> None:
        """Begin from new weights."""
        self.horizon = FIRST_HORIZON if self.plan.schedule.march else 1.0
        self.settled, self.scores, self.before_growth = False, [], float("inf")

    def after_step(self, loss: float, steps: int) -> None:
        hurried = self.stage.steps is not None and steps > self.stage.steps // 4
        if self.horizon < 1 and (loss < MARCH_AT**2 or hurried):
            self.horizon, self.scores = min(self.horizon * HORIZON_GROWTH, 1.0), []

    def after_reading(self, score: float, worst: float, size: int, ended: str) -> Move:
        """Given the largest scaled residual, the parameter count and any word of the optimiser's."""
        training = self.plan.system.training
        open_ended = self.stage.steps is None
        enough = ENOUGH_WITH_TIME if training.max_time else ENOUGH
        if self.horizon == 1 and worst <= (training.tolerance or enough * open_ended):
            return Move.MET
        self.scores.append(min([score, *self.scores[-1:]]))
        if not (ended or self._stalled()):
            return Move.CONTINUE
        move = self._response(self.scores[-1], size)
        return Move.CONTINUE if move is Move.STALLED and not (open_ended or ended) else move

    @property
    def may_rescale(self) -> bool:
        second_order = self.stage.optimizer == "gauss_newton"
        return second_order and not self.settled and self.rescales < RESCALES

    def rescale(self) -> Move:
        self.rescales += 1
        self.scores, self.before_growth = [], float("inf")
        return Move.RESCALE

    def _stalled(self) -> bool:
        """Whether the later half of the work since the last change gained too little."""
        gain = GAIN if self.stage.optimizer == "gauss_newton" and not self.settled else 1.25
        count = len(self.scores)
        return count >= PATIENCE and not self.scores[count // 2 - 1] > gain * self.scores[-1]

    def _response(self, score: float, size: int) -> Move:
        schedule, training = self.plan.schedule, self.plan.system.training
        if not training.adapt or self.stage.optimizer != "gauss_newton" or self.settled:
            return Move.STALLED
        self.scores = []
        helped = score < self.before_growth / 1.5
        if score > HOPELESS and not helped and self.restarts < RESTARTS:
            self.restarts += 1
            self.start()
            return Move.RESTART
        largest = LARGEST_WITH_TIME if training.max_time else LARGEST
        if schedule.grows and helped and size * GROWTH <= largest * 1.2:
            self.before_growth = score
            return Move.GROW
        if self.horizon < 1:
            self.horizon = min(self.horizon * HORIZON_GROWTH**2, 1.0)
            return Move.CONTINUE
        self.settled = True
        return Move.SETTLE if schedule.resample != "none" else Move.STALLED
