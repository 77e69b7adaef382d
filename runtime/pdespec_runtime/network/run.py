"""A run under way, and how it carries out each move. It decides nothing."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from pdespec_compiler.lower.network.layers import Parameters, initialise, transfer
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.network import control, noise
from pdespec_runtime.network.control import Action, Control, Move
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.judge import is_unmet
from pdespec_runtime.network.learner import Learner
from pdespec_runtime.network.optimisers import NotFinite
from pdespec_runtime.network.reading import Reading, Task
from pdespec_runtime.network.rules import Rules
from pdespec_runtime.network.selection import Model, Selection
from pdespec_runtime.verdict.stops import StopReason


@dataclass
class Run:
    """With the plan, all that a checkpoint has to bring back."""

    state: Control
    selection: Selection
    learner: Learner
    rng: np.random.Generator
    devices: Devices
    rules: Rules

    @classmethod
    def start(cls, plan: Plan, devices: Devices, rules: Rules) -> "Run":
        rng = np.random.default_rng(plan.system.training.seed)
        learner = Learner(plan, _new_weights(plan, rng, devices, rules), rng, devices, rules)
        first = learner.read()
        state = control.start(Task.of(plan), first.reading.residuals, rules)
        return cls(state, Selection(first), learner, rng, devices, rules)

    def read(self) -> Model:
        model, state = self.learner.read(), self.state
        return replace(model, reading=noise.scored(state.weights, state.task.data, model.reading))

    def consult(self, model: Model, ended: StopReason | None) -> Action:
        """Put a new model to the controller. One that has failed is not kept."""
        selection, factors = self.selection.offered(model), self.state.weights.factors
        rules, drift = self.rules, max(selection.drift(self.rules).values(), default=math.inf)
        sizes = selection.measured_sizes(rules)
        reading = replace(model.reading, measured=sizes, drift=drift, ended=ended)
        state, action = control.decide(self.state, reading, rules)
        # A run must not say that it has met what its verdict, at other points, finds unmet.
        is_claim = action in (StopReason.TOLERANCE_MET, StopReason.ACCURACY_MET)
        if is_claim:
            state, action = control.decide(self.state, _confirmed(reading, selection, rules), rules)
        self.state = state
        if action not in control.FAILED:
            self.selection = selection
        if self.state.weights.factors != factors:
            self.learner.reweight(self.state.weights.factors)
            self.selection = self.selection.rebased(self.read())
        return action

    def make_move(self) -> str:
        """Do what is pending, and say what that was. A new learner has yet to begin."""
        move, self.state = self.state.pending, replace(self.state, pending=Move.CONTINUE)
        old, normal = self.learner.plan, self.rng.standard_normal
        match move:
            case Move.CONTINUE:
                return ""
            case Move.REWEIGHT:
                return "the data are fitted to their noise: holding the equations more strictly"
            case Move.FIX_POINTS:
                self.learner.fix_points()
                return "settling on a larger, fixed set of points"
            case Move.RESTART:
                self._replace_network(old, _new_weights(old, self.rng, self.devices, self.rules))
                return "starting again from other weights"
        reading = replace(self.read().reading, measured=self.selection.measured_sizes(self.rules))
        plan = old.resized(control.wanted_sizes(self.state, reading, self.rules))
        event = "rescaling to the fields' measured sizes"
        if move is Move.GROW:
            plan = replace(plan, ansatz=plan.ansatz.sized(self.rules.growth * plan.ansatz.size))
            event = f"widening the network to {plan.ansatz.size} parameters"
        self._replace_network(
            plan, transfer(self.learner.parameters, old.ansatz, plan.ansatz, normal)
        )
        if plan.scales.sizes != old.scales.sizes:
            model = self.read()
            self.selection = self.selection.rebased(model)
            if reading.remaining > 0:
                ratio = model.reading.remaining / reading.remaining
                self.state = control.with_new_network(self.state, ratio)
        return event

    def learner_of(self, plan: Plan, parameters: Parameters) -> Learner:
        learner = Learner(plan, parameters, self.rng, self.devices, self.rules)
        learner.reweight(self.state.weights.factors)
        return learner

    def _replace_network(self, plan: Plan, parameters: Parameters) -> None:
        self.state = control.with_new_network(self.state)
        self.learner = self.learner_of(plan, parameters)


def _confirmed(reading: Reading, selection: Selection, rules: Rules) -> Reading:
    """With what costs too much to find at every reading."""
    plan = selection.measured_plan(rules)
    if plan.system.accuracy and plan.system.numbers:
        # A number that has no value will not gain one by more steps.
        errors = filter(math.isfinite, selection.number_errors({}, rules).values())
        reading = replace(reading, drift=max([reading.drift, *errors]))
    return replace(reading, is_unmet=is_unmet(plan, selection.best.parameters, rules))


def _new_weights(
    plan: Plan, rng: np.random.Generator, devices: Devices, rules: Rules
) -> Parameters:
    """Random ones, which the first optimiser then fits to any guesses."""
    parameters = initialise(plan.ansatz, rng.standard_normal)
    if not plan.guesses:
        return parameters
    fit = replace(plan, groups=plan.guesses, schedule=replace(plan.schedule, march=None))
    learner, stage = Learner(fit, parameters, rng, devices, rules), plan.schedule.stages[0]
    with devices.computing_in(stage.precision), contextlib.suppress(NotFinite):
        learner.begin(stage, 1.0)
        left = rules.guess_readings * learner.optimiser.check_every
        while left and not (result := learner.advance(left, 1.0)).ended:
            left -= result.steps
    return learner.parameters
