"""How far to trust a result, from points that neither training nor model selection has seen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdespec_compiler.analyse.branches import restrictions
from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Group, Plan
from pdespec_compiler.plan.network.quadrature import CHECKING
from pdespec_compiler.plan.network.sides import STEP
from pdespec_runtime.network.misfit import Misfit, misfits
from pdespec_runtime.network.model import solution_of
from pdespec_runtime.network.monitor import fresh_points, rms, scaled_kernel
from pdespec_runtime.network.rules import RULES, Rules
from pdespec_runtime.verdict import Verdict
from pdespec_runtime.verdict.limits import PER_TOLERANCE, error_limit
from pdespec_runtime.verdict.tables import beyond_tables


@dataclass(frozen=True)
class Uncertainty:
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    undetermined: tuple[str, ...] = ()
    """The constants and fields that can change by a good part of their size at no cost."""
    fields: Mapping[str, float] = field(default_factory=dict)
    """The standard error of each field, relative to its size."""
    bounded: tuple[str, ...] = ()
    """The constants that ended on a bound."""
    omitted: str = ""
    """Why this is missing or not to be relied on, for a problem with data or unknowns."""
    numbers: Mapping[str, float] = field(default_factory=dict)
    """The standard error of each number, in its own units."""


def judge(
    plan: Plan,
    parameters: Parameters,
    drift: Mapping[str, float],
    spread: Uncertainty,
    rules: Rules = RULES,
    numbers: Mapping[str, float] | None = None,
) -> Verdict:
    """`drift` is how much each field moved, relative to its size, as the residual last fell.

    `numbers` are the relative errors of the spec's numbers, as far as they are known.
    """
    data, noise = _misfits(plan, parameters, rules)
    tolerance, rng = _tolerance(plan, noise, rules), _generator(plan)
    residuals, concerns = dict[str, float](), []
    for group in plan.groups:
        sizes, unmet, points = _examine(plan, group, parameters, tolerance, rng, rules)
        residuals |= sizes
        concerns += [*unmet, *_undefined(plan, group, parameters, points, rules)]
    concerns += _misfitted(data, residuals, max(tolerance, rules.of_the_noise * noise), rules)
    system, notes = plan.system, list[str]()
    estimate = unknown_errors(plan, rules) | dict(numbers or {})
    estimate |= {f: float(np.hypot(d, spread.fields.get(f, 0.0))) for f, d in drift.items()}
    if plan.walls:
        estimate = {
            name: float(np.maximum(e, rules.wall_steps * STEP)) for name, e in estimate.items()
        }
    if concerns:
        # A network that has stalled far from the solution does not move either.
        worst = float(np.max(list(residuals.values())))
        least = float(np.fmin(PER_TOLERANCE * worst, rules.unknown_error))
        estimate = {name: float(np.fmax(error, least)) for name, error in estimate.items()}
        notes.append("the estimated error is rough, since not every term is met")
    limit = max(error_limit(None, system.training.tolerance), noise, system.accuracy or 0.0)
    concerns += [] if concerns else _unsettled(drift, limit)
    concerns += _undetermined(spread)
    if not concerns:
        allowed = max(limit, rules.loosest_fit) if system.observations else limit
        concerns += _inaccurate(estimate, system.accuracy, allowed)
    concerns += beyond_tables(system.table_ranges, solution_of(plan, parameters))
    return Verdict(
        "stopped" if concerns else "converged",
        residuals,
        estimate,
        tuple(concerns),
        spread.standard_errors,
        {misfit.name: misfit.held_out for misfit in data if misfit.held_out is not None},
        tuple(notes),
    )


def unknown_errors(plan: Plan, rules: Rules) -> dict[str, float]:
    return dict.fromkeys([*plan.ansatz.forms, *plan.system.numbers], rules.unknown_error)


def is_unmet(plan: Plan, parameters: Parameters, rules: Rules) -> bool:
    """Whether `judge` would find a residual above its tolerance."""
    tolerance = _tolerance(plan, _misfits(plan, parameters, rules)[1], rules)
    rng = _generator(plan)
    return any(_examine(plan, g, parameters, tolerance, rng, rules)[1] for g in plan.groups)


def _generator(plan: Plan) -> np.random.Generator:
    return np.random.default_rng([plan.system.training.seed, 2])


def _misfits(plan: Plan, parameters: Parameters, rules: Rules) -> tuple[list[Misfit], float]:
    """Those of every data term, and the largest scaled noise among them."""
    data = [m for g in plan.groups if g.role == "data" for m in misfits(plan, g, parameters, rules)]
    return data, min(max((m.size for m in data if m.is_noise), default=0.0), rules.noisiest)


def _tolerance(plan: Plan, noise: float, rules: Rules) -> float:
    return plan.system.training.tolerance or max(rules.tolerance, rules.of_the_noise * noise)


def _examine(
    plan: Plan,
    group: Group,
    parameters: Parameters,
    tolerance: float,
    rng: np.random.Generator,
    rules: Rules,
) -> tuple[dict[str, float], list[str], np.ndarray]:
    """A group's residuals, what is unmet, and the points."""
    kernel, points = (
        scaled_kernel(plan, group),
        fresh_points(plan, group, rules.verdict_points, rng),
    )
    values = kernel(parameters, points)
    sizes = {r.name: float(size) for r, size in zip(group.residuals, rms(values), strict=True)}
    limit = rules.misfit if group.role == "data" else tolerance
    unmet = list(_unmet(plan, group, points, values, limit, "", rules))
    if group.role == "equation" and not unmet:
        near = plan.system.domain.draw_near_boundary(rules.verdict_points // 4, rng)
        near = near[plan.system.domain.holds(group.place, near)]
        values, limit = kernel(parameters, near), rules.near_boundary * tolerance
        if len(near):
            unmet = list(_unmet(plan, group, near, values, limit, " near the boundary", rules))
    return sizes, unmet, points


def _inaccurate(
    estimate: Mapping[str, float], accuracy: float | None, usual: float
) -> Iterator[str]:
    bar = f"the accuracy of {accuracy:g}" if accuracy else f"{usual:.2g}"
    advice = "ask for less" if accuracy else "set an `accuracy` that allows it"
    for name, error in estimate.items():
        if np.isnan(error):
            yield f"{name} has no value: check that it is taken where its fields live"
        elif error > (accuracy or usual):
            yield (
                f"the estimated error of {name} is {error:.1e}, above {bar}: "
                f"allow more time, or {advice}"
            )


def _unsettled(drift: Mapping[str, float], limit: float) -> Iterator[str]:
    if not drift:
        yield "the run was too short to show that the solution has settled: allow it more steps"
    for name, moved in drift.items():
        if not moved <= limit:
            yield (
                f"the residuals are met, but {name} still moved by {moved:.1e} of its size as "
                "they last fell: the problem is ill-conditioned or has no unique solution. "
                "Check its conditions, or allow more time"
            )


def _misfitted(
    data: Sequence[Misfit], unseen: Mapping[str, float], tolerance: float, rules: Rules
) -> Iterator[str]:
    for name, size, is_noise, _ in data:
        if not is_noise and tolerance < size <= rules.misfit:
            yield (
                f"'{name}' is missed by {size:.1e} of its scale, and alike at neighbouring points "
                "or by more than noise would explain. The equations may not describe these data, "
                "or the run needs more time; the standard errors are too small"
            )
        elif max(tolerance, rules.overfit * size) < unseen[name] <= rules.misfit:
            yield (
                f"'{name}' is missed by {unseen[name]:.1e} of its scale on the rows that were held "
                f"out, against {size:.1e} on the others: the data are too sparse for this model"
            )


def _undetermined(spread: Uncertainty) -> Iterator[str]:
    if spread.omitted:
        yield f"how well the data determine the result is not known: {spread.omitted}"
    for name in spread.bounded:
        yield f"{name} ended on one of its bounds, so the data favour a value beyond it"
    for name in spread.undetermined:
        yield (
            f"the data do not determine {name}: other values fit about as well. "
            "Add data or a condition that depends on it, or fix another unknown"
        )


def _where(plan: Plan, point: np.ndarray) -> str:
    return ", ".join(f"{a} = {v:.4g}" for a, v in zip(plan.system.domain.axes, point, strict=False))


def _unmet(
    plan: Plan,
    group: Group,
    points: np.ndarray,
    values: np.ndarray,
    limit: float,
    region: str,
    rules: Rules,
) -> Iterator[str]:
    for residual, column in zip(group.residuals, values.T, strict=True):
        size = rms(column)
        if size <= limit:
            continue
        squares = np.nan_to_num(column**2, nan=np.inf)
        advice = "Allow more time, or try another seed"
        advice += " or a shorter time span" * bool(plan.system.domain.time)
        if group.role == "data":
            advice = "Check its units and columns, and that the equations can describe it"
        elif (
            np.sort(squares)[-max(len(squares) // 100, 1) :].sum() > rules.confined * squares.sum()
        ):
            advice = (
                "It is confined to a small part: look there for a corner, a jump or a thin layer, "
                "and round it off if the model allows"
            )
        yield (
            f"'{residual.name}' is unmet{region}: its scaled residual is {size:.1e}, above "
            f"{limit:.0e}, and largest at {_where(plan, points[np.argmax(squares)])}. {advice}"
        )


def _undefined(
    plan: Plan, group: Group, parameters: Parameters, points: np.ndarray, rules: Rules
) -> Iterator[str]:
    """Training continues roots and logarithms past zero; the answer must not rely on that."""
    for residual in group.residuals:
        for argument in restrictions(residual.original):
            kernel = Kernel(plan.ansatz, [argument], plan.columns(group), plan.setting(CHECKING))
            values = kernel(parameters, points)[:, 0]
            if values.min() < -rules.tolerance * np.abs(values).max():
                yield (
                    f"'{residual.name}' takes a root or logarithm of {argument}, which is negative "
                    f"at {_where(plan, points[np.argmin(values)])}. "
                    "Try a positive form such as exp(net)"
                )
