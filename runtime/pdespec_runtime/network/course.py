"""Where a run stands, and how it changes course. Its state is all that a checkpoint holds."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.lower.network.layers import Parameters, initialise, transfer
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.method import StageEnd
from pdespec_runtime.network import keeping
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.learner import Learner
from pdespec_runtime.network.noise import NoiseFit
from pdespec_runtime.network.pace import GROWTH, HORIZON_GROWTH, Move, Pace
from pdespec_runtime.network.trail import Model, Trail
from pdespec_runtime.verdict.stops import StopReason

_OUTGROWN = 10.0


class Course:
    def __init__(self, plan: Plan, devices: Devices, state: dict[str, Any] | None = None) -> None:
        self.plan, self.devices = plan, devices
        self._rng = np.random.default_rng(plan.system.training.seed)
        self.ends: list[StageEnd] = []
        """Of the stages before this one."""
        self.steps, self.loss = 0, math.nan
        self.noise, self.pace, self.move = NoiseFit(), Pace(), Move.CONTINUE
        self.finished: StopReason | None = None
        """Why, once it has."""
        self._extended: int | None = None
        """The stage that goes on past its steps."""
        if state is None:
            self.learner = self._learner(plan, initialise(plan.ansatz, self._rng.standard_normal))
            self.trail = Trail(self.read())
            self.first = dict(self.trail.best.reading.residuals)
            self.pace.start(plan)
        else:
            self._restore(state)

    @property
    def stage(self) -> Stage:
        stage = self.plan.schedule.stages[len(self.ends)]
        return (
            stage.model_copy(update={"steps": None}) if self._extended == len(self.ends) else stage
        )

    def next_stage(self, reason: StopReason) -> bool:
        """False after the last."""
        if len(self.ends) + 1 == len(self.plan.schedule.stages):
            return False
        self.ends.append(StageEnd(self.stage.optimizer, self.steps, reason))
        self.steps, self.pace = 0, Pace()
        self.learner.end()
        return True

    def extend(self) -> None:
        """Let the stage in which the run finished go on until more work no longer helps."""
        if self.finished:
            self.finished, self._extended, self.pace = None, len(self.ends), Pace()

    def read(self) -> Model:
        model = self.learner.read()
        return replace(model, reading=self.noise.scored(model.plan, model.reading))

    def keep(self, model: Model) -> None:
        """Without `adapt` the result is the last model, as a paper's would be."""
        (self.trail.add if self.plan.system.training.adapt else self.trail.replace)(model)

    def decide(self, model: Model, ended: StopReason | None) -> str:
        """Set the next move from a reading. Returns what has changed already, in words."""
        pace, reading, stage = self.pace, model.reading, self.stage
        at_noise = reading.fitted if self.noise.emphasis else ()
        worst = max(size for name, size in reading.residuals.items() if name not in at_noise)
        if pace.is_met(self.plan, stage, worst):
            self.move = Move.MET
            return ""
        self.move = Move.CONTINUE
        score = reading.remaining if pace.horizon == 1 else math.sqrt(self.loss)
        has_room = pace.has_room(self.plan, stage, model.plan.ansatz.size)
        # A fit to data stalls at their noise, where haste gains nothing.
        hasty = has_room and not self.plan.system.observations
        if pace.has_stalled(self.plan, stage, score, hasty) or ended:
            if pace.may_adapt(self.plan, stage):
                if event := self._reweigh(model):
                    return event
                may_grow = has_room and not self.noise.is_tight(model.plan, reading)
                self.move = pace.respond(self.plan, may_grow)
            elif ended or stage.steps is None:
                self.move = Move.STALLED
        if self.move is Move.CONTINUE and pace.may_rescale(stage) and self._is_misscaled():
            self.move = pace.rescale()
        return ""

    def make_move(self) -> str:
        """Returns what it did. After any move but settling, the learner has to begin again."""
        move, self.move, old = self.move, Move.CONTINUE, self.learner.plan
        if move is Move.SETTLE:
            self.learner.settle()
            return "settling on a larger, fixed set of points"
        if move is Move.RESTART:
            plan, parameters = old, initialise(old.ansatz, self._rng.standard_normal)
            event = "starting again from other weights"
        else:
            plan, event = self._rescaled(), "rescaling to the fields' measured sizes"
            if move is Move.GROW:
                plan = replace(plan, ansatz=plan.ansatz.sized(GROWTH * plan.ansatz.size))
                event = f"widening the network to {plan.ansatz.size} parameters"
            normal = self._rng.standard_normal
            parameters = transfer(self.learner.parameters, old.ansatz, plan.ansatz, normal)
        self.noise.blocked = False
        if plan.scales.sizes == old.scales.sizes:
            self.learner = self._learner(plan, parameters)
            return event
        before = self.read().reading.remaining
        self.learner = self._learner(plan, parameters)
        self.trail.rebase(model := self.read())
        if before > 0:  # Whether growing helps must be judged on one scale.
            self.pace.before_growth *= model.reading.remaining / before
        return event

    def learner_of(self, model: Model) -> Learner:
        if model.plan.ansatz == self.learner.plan.ansatz:
            return self.learner
        return self._learner(model.plan, model.parameters)

    def _learner(
        self, plan: Plan, parameters: Parameters, state: dict[str, Any] | None = None
    ) -> Learner:
        learner = Learner(plan, parameters, self._rng, self.devices, state)
        learner.emphasise(self.noise.emphasis)
        return learner

    def _reweigh(self, model: Model) -> str:
        before = self.noise.emphasis
        lowered = self.pace.horizon == 1 and self.noise.review(model.plan, model.reading)
        if self.noise.emphasis != before:
            self.learner.emphasise(self.noise.emphasis)
            self.trail.rebase(self.read())
        if not lowered:
            return ""
        self.pace.scores = []
        return "the data are fitted to their noise: holding the equations more strictly"

    def _rescaled(self) -> Plan:
        plan, training = self.learner.plan, self.plan.system.training
        if not (training.scaling and training.balance and training.adapt):
            return plan
        if self.pace.horizon == 1:
            return plan.resized(self.trail.measured_sizes())
        # A solution may outgrow its start many times over, but it is too early to say it is small.
        sizes = dict(plan.scales.sizes)
        values = self.learner.values(self.learner.parameters, self.pace.horizon / HORIZON_GROWTH)
        for (name, size), column in zip(sizes.items(), values.T, strict=True):
            reach = float(np.abs(column - size.offset).max(initial=0.0))
            if _OUTGROWN * size.spread < reach < math.inf:
                sizes[name] = replace(size, spread=reach)
        return plan.resized(sizes)

    def _is_misscaled(self) -> bool:
        now, measured = self.learner.plan.scales.sizes, self._rescaled().scales.sizes
        return any(abs(math.log10(measured[name].spread / now[name].spread)) > 1 for name in now)

    def state(self) -> dict[str, Any]:
        """Plain values and arrays."""
        return {
            "data": keeping.fingerprint(self.plan),
            "random": self._rng.bit_generator.state,
            "ends": [asdict(end) | {"reason": end.reason.value} for end in self.ends],
            "steps": self.steps,
            "loss": self.loss,
            "noise": asdict(self.noise),
            "pace": asdict(self.pace),
            "move": self.move.name,
            "finished": self.finished.value if self.finished else "",
            "extended": self._extended,
            "first": self.first,
            "network": keeping.keep_network(self.learner.plan, self.learner.parameters),
            "learner": self.learner.state(),
            "best": keeping.keep_network(self.trail.best.plan, self.trail.best.parameters),
            "readings": [asdict(reading) for reading in self.trail.readings],
        }

    def _restore(self, state: dict[str, Any]) -> None:
        with keeping.restoring(self.plan, state["data"]):
            self.ends = [
                StageEnd(**end | {"reason": StopReason(end["reason"])}) for end in state["ends"]
            ]
            self.steps, self.loss, self.first = state["steps"], state["loss"], state["first"]
            self.noise, self.pace = NoiseFit(**state["noise"]), Pace(**state["pace"])
            self.move, self._extended = Move[state["move"]], state["extended"]
            plan, parameters = keeping.restore_network(self.plan, state["network"])
            self.learner = self._learner(plan, parameters, state["learner"])
            best = keeping.restore_network(self.plan, state["best"])
            self.trail = Trail.restore(*best, state["readings"])
            self._rng.bit_generator.state = state["random"]
            self.finished = StopReason(state["finished"]) if state["finished"] else None
            if self.steps > (self.stage.steps or math.inf):
                raise ValueError("its stage has taken more steps than the spec allows")
