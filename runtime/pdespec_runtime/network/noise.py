"""Keeps a fit to noisy data from chasing the noise.

A network can lower a data term a little by bending the equations. What it gains that way is the
*slack*: the loss of the equations, in units of the loss that one noisy row accounts for. It is
about the number of degrees of freedom that went to the noise. A lower weight on the data lowers it,
until the network's own error is all that is left; then only a larger network does.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pdespec_compiler.plan.network import Plan
from pdespec_runtime.network.monitor import Reading

TIGHT = 0.2
"""The slack at which the equations count as exact."""
_FACTOR, _RISE = 10.0, 5.0
"""The weight falls by the first. If the slack rises by the second, the network is at its limit."""
_WORSE = 0.03
"""The rise of the held-out error that shows a weight to be too low."""


@dataclass
class NoiseFit:
    emphasis: dict[str, float] = field(default_factory=dict)
    """What multiplies the weight of each data term. Empty until the data stop being fitted."""
    undo: dict[str, float] = field(default_factory=dict)
    """The emphasis before the last change, while that change is on trial."""
    misfits: dict[str, float] = field(default_factory=dict)
    """The lowest held-out errors so far."""
    slack: float = float("inf")
    """Before the last change."""
    blocked: bool = False
    """Whether this network has shown that it cannot take a lower weight."""

    def scored(self, plan: Plan, reading: Reading) -> Reading:
        """Once the data are at their noise, only the equations show progress."""
        if not self.emphasis:
            return reading
        data = sum(
            r.weight * self.emphasis.get(r.name, 1.0) * reading.fitted[r.name] ** 2
            for group in plan.trained
            for r in group.residuals
            if group.role == "data"
        )
        score = float(np.sqrt(reading.physics**2 + data))
        return replace(reading, score=score, remaining=reading.physics)

    def is_tight(self, plan: Plan, reading: Reading) -> bool:
        return bool(self.emphasis) and self._slack(plan, reading) <= TIGHT

    def review(self, plan: Plan, reading: Reading) -> bool:
        """At a stall, change the emphasis if that may help. True if it was lowered."""
        units = self._units(plan, reading)
        if not units:
            return False
        slack = self._slack(plan, reading)
        if self.undo and (slack > _RISE * self.slack or self._is_worse(plan, reading.residuals)):
            self.emphasis, self.undo, self.blocked = self.undo, {}, True
        rows = _rows(plan)
        at_noise = max(units[name] * rows[name] for name in units) > reading.physics**2
        if self.blocked or not at_noise or (self.emphasis and slack <= TIGHT):
            self.undo = {}
            return False
        self.undo, self.slack = {name: self.emphasis.get(name, 1.0) for name in units}, slack
        self.misfits = {n: min(reading.residuals[n], self.misfits.get(n, np.inf)) for n in units}
        level = max(units.values()) / _FACTOR
        self.emphasis = {n: min(self.undo[n] * level / units[n], 1.0) for n in units}
        return True

    def _units(self, plan: Plan, reading: Reading) -> dict[str, float]:
        """The loss of one row, for each data term whose weight the spec leaves open."""
        training, rows = plan.system.training, _rows(plan)
        free = {each.name for each in plan.system.observations if each.options.weight is None}
        return {
            r.name: r.weight * self.emphasis.get(r.name, 1.0) * misfit**2 / rows[r.name]
            for group in plan.trained
            for r in group.residuals
            if r.name in free and training.balance and (misfit := reading.residuals[r.name]) > 0
        }

    def _slack(self, plan: Plan, reading: Reading) -> float:
        return reading.physics**2 / max(self._units(plan, reading).values(), default=np.inf)

    def _is_worse(self, plan: Plan, misfits: Mapping[str, float]) -> bool:
        """Few held-out rows allow for more chance. Without any, the misfit is bound to rise."""
        rises = [
            (misfits[r.name] / self.misfits[r.name] - 1)
            / (max(_WORSE, 3 / len(group.held_out.values)) if group.held_out else 0.5)
            for group in plan.trained
            for r in group.residuals
            if self.emphasis.get(r.name, 1.0) < 1
        ]
        return bool(np.mean(rises or [0.0]) > 1)


def _rows(plan: Plan) -> dict[str, int]:
    return {
        residual.name: len(group.training.values)
        for group in plan.trained
        for residual in group.residuals
        if group.training is not None
    }
