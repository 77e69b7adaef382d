"""Keeps a fit to noisy data from chasing the noise.

A network can lower a data term a little by leaving the equations. What it gains that way is the
*slack*: the loss of the equations, in units of the loss that one noisy row accounts for. It is
about the number of degrees of freedom that went to the noise. A lower weight on the data lowers it,
until the network's own error is all that is left; then only a larger network does.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pdespec_runtime.network.reading import DataTerm, Reading
from pdespec_runtime.network.rules import Rules


@dataclass(frozen=True)
class DataWeights:
    factors: Mapping[str, float] = field(default_factory=dict)
    """What multiplies the weight of each data term. Empty until the data stop being fitted."""
    previous: Mapping[str, float] = field(default_factory=dict)
    """The factors before the last change, while that change is on trial."""
    misfits: Mapping[str, float] = field(default_factory=dict)
    """The lowest held-out errors so far."""
    slack: float = math.inf
    """Before the last change."""
    at_limit: bool = False
    """Whether this network has shown that it cannot take a lower weight."""

    def of(self, term: DataTerm) -> float:
        return term.weight * self.factors.get(term.name, 1.0)


def scored(weights: DataWeights, data: Sequence[DataTerm], reading: Reading) -> Reading:
    """Once the data are at their noise, only the equations show progress."""
    if not weights.factors:
        return reading
    misfit = sum(weights.of(term) * reading.fitted[term.name] ** 2 for term in data)
    score = float(np.sqrt(reading.physics**2 + misfit))
    return replace(reading, score=score, remaining=reading.physics)


def is_tight(
    weights: DataWeights, data: Sequence[DataTerm], reading: Reading, rules: Rules
) -> bool:
    slack = _slack(_row_losses(weights, data, reading), reading)
    return bool(weights.factors) and slack <= rules.tight_slack


def review(
    weights: DataWeights, data: Sequence[DataTerm], reading: Reading, rules: Rules
) -> tuple[DataWeights, bool]:
    """At a stall: lower the weights, or undo their last fall. True if they were lowered."""
    losses = _row_losses(weights, data, reading)
    if not losses:
        return weights, False
    slack = _slack(losses, reading)
    if weights.previous and (
        slack > rules.slack_rise * weights.slack or _is_worse(weights, data, reading, rules)
    ):
        weights = replace(weights, factors=weights.previous, at_limit=True)
    at_noise = max(losses[t.name] * t.rows for t in data if t.name in losses) > reading.physics**2
    if weights.at_limit or not at_noise or (weights.factors and slack <= rules.tight_slack):
        return replace(weights, previous={}), False
    previous = {name: weights.factors.get(name, 1.0) for name in losses}
    misfits = {n: min(reading.residuals[n], weights.misfits.get(n, math.inf)) for n in losses}
    level = max(losses.values()) / rules.weight_fall
    factors = {name: min(previous[name] * level / losses[name], 1.0) for name in losses}
    return DataWeights(factors, previous, misfits, slack), True


def _row_losses(
    weights: DataWeights, data: Sequence[DataTerm], reading: Reading
) -> dict[str, float]:
    """The loss of one row, for each data term whose weight is open."""
    return {
        term.name: weights.of(term) * misfit**2 / term.rows
        for term in data
        if term.is_open and (misfit := reading.residuals[term.name]) > 0
    }


def _slack(row_losses: Mapping[str, float], reading: Reading) -> float:
    return reading.physics**2 / max(row_losses.values(), default=math.inf)


def _is_worse(
    weights: DataWeights, data: Sequence[DataTerm], reading: Reading, rules: Rules
) -> bool:
    def allowed(term: DataTerm) -> float:
        if not term.held_out:
            return rules.fitted_rise
        return max(rules.held_out_rise, rules.held_out_chance / term.held_out)

    rises = [
        (reading.residuals[term.name] / weights.misfits[term.name] - 1) / allowed(term)
        for term in data
        if weights.factors.get(term.name, 1.0) < 1
    ]
    return bool(np.mean(rises or [0.0]) > 1)
