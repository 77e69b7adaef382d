"""The error of each number, from a few networks that a run passed on its way to the best."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.quadrature import SECOND_OPINION
from pdespec_compiler.symbolic.functionals import Integral
from pdespec_runtime.network.model import solution_of
from pdespec_runtime.network.rules import Rules
from pdespec_runtime.numbers import numbers
from pdespec_runtime.verdict.magnitude import magnitude

_APART = 1.7
"""The least fall of the residual from one milestone to the next."""
_KEPT = 5
"""Enough that two of them lie a `drift_fall` above any later model."""
_COMPARED = 2
"""One number can agree with an earlier one by chance."""


@dataclass(frozen=True, eq=False)
class Milestone:
    plan: Plan
    parameters: Parameters
    remaining: float

    @functools.cached_property
    def numbers(self) -> dict[str, float]:
        return numbers(solution_of(self.plan, self.parameters), self.plan.system.numbers)


def passed(
    milestones: Sequence[Milestone], last: Milestone, ratio: float, remaining: float
) -> tuple[Milestone, ...]:
    """Those to keep as `last` gives way to a model whose scores are on `ratio` times its scale."""
    if not milestones or _APART * last.remaining <= milestones[-1].remaining:
        milestones = (*milestones, last)
    if ratio != 1:
        milestones = [replace(each, remaining=ratio * each.remaining) for each in milestones]
    return tuple(each for each in milestones if each.remaining > remaining)[-_KEPT:]


def errors(best: Milestone, milestones: Sequence[Milestone], rules: Rules) -> dict[str, float]:
    """Absolute: how far each number moved, as a field's drift, and what its quadrature misses."""
    level = rules.drift_fall * best.remaining
    # A fit falls to its noise at once, so its last milestone but one may still be at the guess.
    compared = 1 if best.plan.system.observations else _COMPARED
    above = [each for each in milestones if each.remaining >= level][-compared:]
    if not above:
        return {}
    integrals = {name: e for name, e in best.plan.system.numbers.items() if e.has(Integral)}
    coarser = replace(solution_of(best.plan, best.parameters), resolution=SECOND_OPINION)
    other = best.numbers | numbers(coarser, integrals)
    return {
        name: abs(value - other[name])
        + max(abs(value - m.numbers[name]) * math.sqrt(level / m.remaining) for m in above)
        for name, value in best.numbers.items()
    }


def relative(
    best: Milestone,
    absolute: Mapping[str, float],
    sizes: Mapping[str, float],
    field_error: float,
    rules: Rules,
) -> dict[str, float]:
    """A number that the fields' own error would explain is measured against its terms."""
    system, found = best.plan.system, {}
    for name, error in absolute.items():
        size, terms = abs(best.numbers[name]), magnitude(system.numbers[name], system.domain, sizes)
        if size <= rules.vanishing * max(error, field_error * terms):
            size = max(size, terms)
        found[name] = float(np.divide(error, size)) if error else 0.0
    return found
