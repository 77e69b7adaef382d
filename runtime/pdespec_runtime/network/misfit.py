"""What is left of the data after a fit: how large it is, and whether it looks like noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdespec_compiler.analyse.neighbours import neighbour_correlation
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Group, Plan
from pdespec_compiler.plan.network.counts import rows_of
from pdespec_runtime.network.monitor import rms, scaled_kernel
from pdespec_runtime.network.rules import Rules


class Misfit(NamedTuple):
    name: str
    size: float
    """Scaled, on the rows that were trained on."""
    is_noise: bool
    held_out: float | None
    """‖error‖/‖measured‖ on the rows that were not; the scale stands in for values of zero."""


def misfits(plan: Plan, group: Group, parameters: Parameters, rules: Rules) -> Iterator[Misfit]:
    assert group.training is not None
    kernel, domain = scaled_kernel(plan, group), plan.system.domain
    rows = rows_of(group.training)[: rules.verdict_points]
    errors = kernel(parameters, rows)
    limit, largest = rules.pattern, np.inf
    if len(rows) < rules.few_rows:
        limit, largest = rules.pattern_on_few_rows, rules.noisiest
    unseen = rms(kernel(parameters, rows_of(group.held_out))) if group.held_out else None
    for column, (residual, size) in enumerate(zip(group.residuals, rms(errors), strict=True)):
        correlation = neighbour_correlation(domain, rows, errors[:, column])
        is_noise, held_out = bool(correlation <= limit and size <= largest), None
        if group.held_out and unseen is not None:
            measured = rms(group.held_out.values[:, column]) / plan.scale(residual)
            held_out = float(unseen[column] / (measured or 1.0))
        yield Misfit(residual.name, float(size), is_noise, held_out)
