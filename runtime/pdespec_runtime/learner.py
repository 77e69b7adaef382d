"""One network being trained: its parameters, its points and their weights."""

import jax
import numpy as np

from pdespec_compiler.lower.network import Parameters
from pdespec_compiler.plan import Plan
from pdespec_compiler.settings import Stage
from pdespec_runtime.monitor import Monitor
from pdespec_runtime.objective import Objective
from pdespec_runtime.optimisers import Advance, optimiser_for
from pdespec_runtime.progress import Weights
from pdespec_runtime.sampling import Sampler
from pdespec_runtime.tiles import Layout, Programs
from pdespec_runtime.trail import Model

SETTLED = 2
"""The points of a step once they are fixed, in multiples of those before."""


class Learner:
    def __init__(self, plan: Plan, parameters: Parameters, rng: np.random.Generator) -> None:
        self.plan, self.parameters = plan, parameters
        self._objective = Objective(plan)
        self._sampler = Sampler(plan, self._objective, rng)
        self._monitor = Monitor(plan)
        self._attention = self._objective.start([pool.count for pool in self._sampler.pools], rng)

    def begin(self, stage: Stage, horizon: float) -> None:
        """Start an optimiser, in the precision that is in force."""
        counts = [pool.count for pool in self._sampler.pools]
        self._programs = Programs(self._objective, Layout(self.parameters), counts)
        self.optimiser = optimiser_for(stage, self._objective, self._programs, self.parameters)
        self._redraws = self.plan.schedule.resample != "none"
        self._since_draw = 0
        self._draw(horizon, 1)

    def settle(self) -> None:
        """Keep one larger set of points from now on."""
        self._draw(1.0, SETTLED)
        self._redraws = False

    def advance(self, steps: int, horizon: float) -> Advance:
        interval = self.optimiser.redraw_every if self._redraws else None
        if interval and self._since_draw >= interval:
            self._sampler.attend(self._programs, self.parameters, horizon)
            self._draw(horizon, 1)
        steps = min(steps, interval - self._since_draw) if interval else steps
        result = self.optimiser.advance(self.parameters, self._attention, steps)
        self.parameters, self._attention = result.parameters, result.attention
        self._since_draw += result.steps
        return result

    def read(self) -> Model:
        return Model(self.plan, self.parameters, self._monitor.read(self.parameters))

    def attention(self) -> dict[str, Weights]:
        axes, found = len(self.plan.system.domain.axes), {}
        weights = self._objective.weights(self._attention)
        for term in self._objective.terms:
            pool = self._sampler.pools[term.group]
            if np.ndim(weights[term.name]):
                found[term.name] = Weights(
                    self._sampler.points[term.group][:, :axes], weights[term.name]
                )
            elif pool.attention.weights.any():
                found[term.name] = Weights(pool.points[:, :axes], pool.attention.weights)
        return found

    def _draw(self, horizon: float, multiple: int) -> None:
        before = self._sampler.points
        self.optimiser.use(self._sampler.draw(horizon, multiple))
        self._since_draw = 0
        if self._redraws:
            for term in self._objective.terms:
                if jax.tree.leaves(state := self._attention[term.name]):
                    rows = self._nearest(before[term.group], self._sampler.points[term.group])
                    self._attention[term.name] = state._make(
                        a[rows] if a.ndim else a for a in state
                    )

    def _nearest(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """A new point inherits the weight of the closest old one."""
        from scipy.spatial import KDTree  # Slow to import, and rarely needed.

        domain = self.plan.system.domain
        old, new = (p[:, : len(domain.axes)] / (domain.high - domain.low) for p in (old, new))
        return KDTree(old).query(new)[1]
