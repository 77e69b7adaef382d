"""The best model so far, and how far the fields moved on the way to it."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.network import milestones
from pdespec_runtime.network.milestones import Milestone
from pdespec_runtime.network.model import NetworkSolution, solution_of
from pdespec_runtime.network.monitor import rms
from pdespec_runtime.network.reading import Reading
from pdespec_runtime.network.rules import Rules


@dataclass(frozen=True)
class Model:
    plan: Plan
    parameters: Parameters
    reading: Reading

    def solution(self) -> NetworkSolution:
        return solution_of(self.plan, self.parameters)

    @functools.cached_property
    def milestone(self) -> Milestone:
        return Milestone(self.plan, self.parameters, self.reading.remaining)

    def field_sizes(self, rules: Rules) -> np.ndarray:
        """What errors are relative to. A field that is zero, or lost in the noise, has a floor."""
        noise = max(self.reading.fitted.values(), default=0)
        part = np.clip(rules.above_noise * noise, rules.negligible, 1)
        floor = part * np.array([size.spread for size in self.plan.scales.sizes.values()])
        return np.maximum(rms(self.reading.values), floor)


class Earlier(NamedTuple):
    """Of a model that was once the best: what its reading had."""

    remaining: float
    values: np.ndarray


@dataclass(frozen=True)
class Selection:
    best: Model
    earlier: tuple[Earlier, ...] = ()
    """Each has less remaining than the one before, and more than the best."""
    passed: tuple[Milestone, ...] = ()
    """A few of those with their networks, if the spec has numbers."""

    def offered(self, model: Model) -> "Selection":
        """Without `adapt` the result is the last model, as a paper's would be."""
        score = model.reading.score
        is_better = math.isfinite(score) and not score >= self.best.reading.score
        takes_any = not model.plan.system.training.adapt
        return self._followed_by(model, 1.0) if is_better or takes_any else self

    def rebased(self, model: Model) -> "Selection":
        """Go on from a model whose scores are on other scales than the earlier ones."""
        ratio = model.reading.remaining / (self.best.reading.remaining or 1.0)
        return self._followed_by(model, ratio)

    def _followed_by(self, model: Model, ratio: float) -> "Selection":
        last = self.best.reading
        before = (*self.earlier, Earlier(last.remaining, last.values))
        scaled = (each._replace(remaining=ratio * each.remaining) for each in before)
        now, passed = model.reading.remaining, self.passed
        if model.plan.system.numbers:
            passed = milestones.passed(passed, self.best.milestone, ratio, now)
        return Selection(model, tuple(each for each in scaled if each.remaining > now), passed)

    def drift(self, rules: Rules) -> dict[str, float]:
        """For each field, relative to its size. It measures the error that was last removed."""
        moved = self._movement(rules)
        if moved is None:
            return {}
        relative = moved / self.best.field_sizes(rules)
        return dict(zip(self.best.plan.scales.sizes, map(float, relative), strict=True))

    def number_errors(self, noise: Mapping[str, float], rules: Rules) -> dict[str, float]:
        """Relative. `noise` has their standard errors, if they come from data."""
        best, fields = self.best, self.drift(rules)
        moved = milestones.errors(best.milestone, self.passed, rules)
        errors = {name: math.hypot(error, noise.get(name, 0.0)) for name, error in moved.items()}
        sizes = dict(zip(best.plan.scales.sizes, best.field_sizes(rules), strict=True))
        worst = max(fields.values(), default=0.0)
        return milestones.relative(best.milestone, errors, sizes, worst, rules)

    def measured_sizes(self, rules: Rules) -> dict[str, Size]:
        """The fields' sizes, with each spread as measured where the expected one was far off."""
        sizes, moved = dict(self.best.plan.scales.sizes), self._movement(rules)
        spreads = np.ptp(self.best.reading.values, axis=0) / 2
        for column, (name, size) in enumerate(sizes.items()):
            resolved = moved is not None and spreads[column] > rules.resolved * moved[column]
            ratio = spreads[column] / size.spread
            if ratio > rules.remeasured or (resolved and ratio < 1 / rules.remeasured):
                sizes[name] = Size(size.offset, float(spreads[column]))
        return sizes

    def measured_plan(self, rules: Rules) -> Plan:
        """The best model's plan, on the scales that its fields turned out to have."""
        plan = self.best.plan
        return replace(plan, scales=replace(plan.scales, sizes=self.measured_sizes(rules)))

    def _movement(self, rules: Rules) -> np.ndarray | None:
        """A far greater fall removed far more error than is left; its root is cautious."""
        last = self.best.reading
        level = rules.drift_fall * last.remaining
        above = [each for each in self.earlier if each.remaining >= level]
        if not above:
            return None
        return rms(last.values - above[-1].values) * np.sqrt(level / above[-1].remaining)
