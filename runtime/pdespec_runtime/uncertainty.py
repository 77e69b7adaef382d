"""How well noisy data determine the constants and the fields, from the Gauss–Newton matrix.

With H = JᵀJ, a change δr of the weighted residuals moves the parameters by −H⁻¹Jᵀδr. Each data row
varies by its term's misfit. The equations are allowed as much as an average data row, which makes
the variance s²H⁻¹ when all rows are alike, and large along any direction that nothing fixes.
"""

import numpy as np

from pdespec_compiler.lower.kernel import unknown_values
from pdespec_runtime.learner import Learner
from pdespec_runtime.monitor import rms
from pdespec_runtime.optimisers.damped import LeastSquares
from pdespec_runtime.tiles import Layout
from pdespec_runtime.trail import Model
from pdespec_runtime.verdict import Uncertainty

LARGEST = 6000
"""The parameters beyond which the matrix is not formed."""
_DAMPING, _FIELD_DAMPING = 1e-14, 1e-11
"""As parts of the largest diagonal entry. Fields have fine detail that no data could fix, and that
training leaves smooth."""
_LOOSE = 1 / 3
_UNRESOLVED = 1e-10
"""A rise of the loss that says nothing about the data, however well they are fitted."""
_DRAWS = 6


def assess(learner: Learner, model: Model) -> Uncertainty:
    """`learner` has the model's plan, and has begun a stage."""
    ansatz, layout, reading = model.plan.ansatz, Layout(model.parameters), model.reading
    system, factors = learner.linearised(model.parameters)
    noise = {name: max(reading.residuals[name], fit) for name, fit in reading.fitted.items()}
    variances = np.concatenate([
        np.tile([factor * noise.get(name, np.nan) ** 2 for name, factor in terms.items()], count)
        for count, terms in factors
    ])  # fmt: skip
    known = ~np.isnan(variances)
    usual = float(variances[known].mean()) if known.any() else 0.0
    variances[~known] = usual
    theta = layout.flatten(model.parameters)
    damping = _factorise(system, _DAMPING)
    if damping is None:
        return Uncertainty()

    errors, undetermined = {}, []
    start = unknown_values(ansatz, model.parameters)
    for position, unknown in enumerate(model.plan.system.unknowns):
        direction = layout.restore(np.zeros_like(theta))
        direction["unknowns"][position] = 1.0
        unit = layout.flatten(direction)
        moved = unknown_values(ansatz, layout.restore(theta + 1e-6 * unit))
        slope = abs(moved[unknown.name] - start[unknown.name]) / 1e-6
        column = system.divide(unit)
        variance = system.push(column) ** 2 @ variances + damping * usual * column @ column
        errors[unknown.name] = float(slope * np.sqrt(variance))
        play = slope * np.sqrt(abs(column @ unit) * max(usual, reading.physics**2, _UNRESOLVED))
        if not play < _LOOSE * max(abs(start[unknown.name]), abs(unknown.guess) / 10, 1e-300):
            undetermined.append(unknown.name)

    if not known.any() or _factorise(system, _FIELD_DAMPING) is None:
        return Uncertainty(errors, tuple(undetermined))
    rng, changes = np.random.default_rng(0), []
    for _ in range(_DRAWS):
        step = system.solve(known * np.sqrt(variances) * rng.standard_normal(len(variances)))
        part = 1e-6 / (np.abs(step).max() or 1.0)
        changes.append(
            (learner.values(layout.restore(theta + part * step)) - reading.values) / part
        )
    relative = rms(np.vstack(changes)) / model.field_sizes()
    fields = dict(zip(ansatz.forms, map(float, relative), strict=True))
    return Uncertainty(errors, tuple(undetermined), fields)


def _factorise(system: LeastSquares, part: float) -> float | None:
    """The least damping, from that part on, at which the matrix has a factor."""
    dampings = (part * system.largest * 10**power for power in range(8))
    return next((damping for damping in dampings if system.factorise(damping)), None)
