"""How well data determine the constants and the fields, from the Gauss–Newton matrix.

With H = JᵀJ, a change δr of the weighted residuals moves the parameters by −H⁻¹Jᵀδr. Each data row
varies by its term's misfit. The equations are allowed as much as an average data row, which makes
the variance s²H⁻¹ when all rows are alike, and large along any direction that nothing fixes.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pdespec_compiler.lower.network.kernel import unknown_values
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.parse.system import Unknown
from pdespec_runtime.network.judge import Uncertainty
from pdespec_runtime.network.learner import Learner
from pdespec_runtime.network.milestones import Milestone
from pdespec_runtime.network.monitor import rms
from pdespec_runtime.network.reading import Task
from pdespec_runtime.network.rules import Rules
from pdespec_runtime.network.selection import Model
from pdespec_runtime.network.tiles import Layout


def assess(learner: Learner, model: Model, rules: Rules) -> Uncertainty:
    """`learner` has the model's plan."""
    fit, rng = _Fit(learner, model, rules), np.random.default_rng(0)
    system, variances = fit.system, fit.variances
    if not (damping := fit.factorise(rules.constant_damping)):
        return Uncertainty(omitted="the Gauss–Newton matrix has no factor")
    errors, loose, bounded = {}, [], []
    values = unknown_values(model.plan.ansatz, model.parameters)
    for position, unknown in enumerate(model.plan.system.unknowns):
        value, (unit, slope) = values[unknown.name], fit.direction(position)
        column = system.divide(unit)
        variance = system.push(column) ** 2 @ variances + damping * fit.usual * column @ column
        errors[unknown.name] = float(slope * np.sqrt(variance))
        play = slope * np.sqrt(abs(column @ unit) * fit.unnoticed)
        if _is_bounded(unknown, value):
            bounded.append(unknown.name)
        elif not play < rules.undetermined * max(abs(value), abs(unknown.guess) / 10, 1e-300):
            loose.append(unknown.name)
    # μ(H + μ)⁻¹ keeps the part of a change of the weights that no residual sees.
    draws = range(rules.error_draws)
    unseen = [damping * system.divide(rng.standard_normal(len(fit.theta))) for _ in draws]
    free = fit.movement(unseen)
    fields, numbers = {}, {}
    if fit.factorise(rules.field_damping):
        noise = fit.is_data * np.sqrt(variances)
        steps = [system.solve(noise * rng.standard_normal(len(noise))) for _ in draws]
        fields, numbers = fit.movement(steps), fit.number_movement(steps)
    loose += [
        name for name in free if not max(free[name], fields.get(name, 0)) < rules.undetermined
    ]
    rows = sum(group.training.values.size for group in model.plan.groups if group.training)
    too_few = 0 < rows <= len(errors) + rules.spare_rows * len(free)
    omitted = "there are too few rows to tell a fit from an interpolation" * too_few
    return Uncertainty(errors, tuple(loose), fields, tuple(bounded), omitted, numbers)


def _is_bounded(unknown: Unknown, value: float) -> bool:
    bounds = unknown.bounds or ()
    sizes = (min(np.ptp(bounds), max(abs(end), abs(unknown.guess) / 10)) for end in bounds)
    return any(abs(value - end) < size / 100 for end, size in zip(bounds, sizes, strict=True))


class _Fit:
    """The linearised problem, in the units of its loss."""

    def __init__(self, learner: Learner, model: Model, rules: Rules) -> None:
        self._learner, self._model, self._layout = learner, model, Layout(model.parameters)
        self._rules, self.theta = rules, self._layout.flatten(model.parameters)
        plan, reading = model.plan, model.reading
        self.system, factors = learner.linearised(model.parameters)
        squares = {
            r.name: 1.0 if plan.system.training.balance else plan.scale(r) ** 2
            for group in plan.trained
            for r in group.residuals
        }
        noise = {n: max(reading.residuals[n], size) ** 2 for n, size in reading.fitted.items()}
        rows, losses = [], dict[str, float]()
        trained = {term.name: term.rows for term in Task.of(plan).data}
        for count, terms in factors:
            # The matrix may be of a sample of the rows, while the fit has averaged over them all.
            each = [
                f * squares[name] * noise.get(name, np.nan) * min(count / trained.get(name, 1), 1)
                for name, f in terms.items()
            ]
            rows.append(np.tile(each, count))
            losses |= {name: count * f * squares[name] for name, f in terms.items()}
        self.variances = np.concatenate(rows)
        self.is_data = ~np.isnan(self.variances)
        self.usual = float(self.variances[self.is_data].mean()) if noise else 0.0
        self.variances[~self.is_data] = self.usual
        unmet = sum(losses[n] * reading.residuals[n] ** 2 for n in losses if n not in noise)
        self.unnoticed = max(self.usual, unmet, rules.unresolved * min(losses.values()))
        """A rise of the loss that the noise, or the network's own error, would hide."""

    def factorise(self, part: float) -> float | None:
        """The least damping, from that part on, at which the matrix has a factor."""
        dampings = (part * self.system.largest * 10**power for power in range(8))
        return next((damping for damping in dampings if self.system.factorise(damping)), None)

    def direction(self, position: int) -> tuple[np.ndarray, float]:
        """The unit vector of an unknown's trained number, and the unknown's slope along it."""
        unit = np.zeros_like(self.theta)
        self._layout.restore(unit)["unknowns"][position] = 1.0
        before, after = (
            list(unknown_values(self._model.plan.ansatz, self._layout.restore(at)).values())
            for at in (self.theta, self.theta + 1e-6 * unit)
        )
        return unit, abs(after[position] - before[position]) / 1e-6

    def movement(self, steps: Sequence[np.ndarray]) -> dict[str, float]:
        """How far random steps would move each field, to first order and relative to its size."""
        before = self._model.reading.values
        changes = [(self._learner.values(at) - before) / part for at, part in self._nudged(steps)]
        relative = rms(np.vstack(changes)) / self._model.field_sizes(self._rules)
        return dict(zip(self._model.plan.ansatz.forms, map(float, relative), strict=True))

    def number_movement(self, steps: Sequence[np.ndarray]) -> dict[str, float]:
        """The same for each number, in its own units."""
        plan, before = self._model.plan, self._model.milestone.numbers
        after = [(Milestone(plan, at, 0.0).numbers, part) for at, part in self._nudged(steps)]
        return {
            name: float(rms(np.array([(moved[name] - value) / part for moved, part in after])))
            for name, value in before.items()
        }

    def _nudged(self, steps: Sequence[np.ndarray]) -> Iterator[tuple[Parameters, float]]:
        """The parameters a tiny part of the way along each step, and that part."""
        for step in steps:
            part = 1e-6 / (np.abs(step).max() or 1.0)
            yield self._layout.restore(self.theta + part * step), part
