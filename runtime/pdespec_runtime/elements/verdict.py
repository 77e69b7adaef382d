"""The verdict on a solution by elements: its estimates, and what they cannot see."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.lower.elements.linearise import gains
from pdespec_compiler.parse.system import Term
from pdespec_compiler.plan.weak import WeakPlan
from pdespec_compiler.symbolic.functionals import functionals
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import Ahead, Sided, jet, jets, normal
from pdespec_runtime import numbers
from pdespec_runtime.approximation import Approximation
from pdespec_runtime.verdict import Verdict

_POINTS = 256
_DIP = 1e-2
"""Of its greatest value: how far below zero a mesh may leave what should be positive."""
_BEYOND_THE_ERROR = 30
"""A condition that is not imposed is unmet if its residual is this many estimated errors."""


def judge(
    plan: WeakPlan,
    approximation: Approximation,
    estimates: Mapping[str, float],
    concerns: Sequence[str] = (),
    notes: Sequence[str] = (),
    spare: Sequence[Term] | None = None,
    failed: bool = False,
) -> tuple[Verdict, dict[str, float]]:
    """And the scale of each term. It is `converged` if the estimates are small enough and there is
    no concern. `spare` are the conditions that were not imposed, if not those of the plan."""
    residuals, scales = measure(plan, approximation)
    if spare is None:
        spare = plan.weak.formulation.spare if plan.weak else ()
    worst = max(np.nan_to_num(list(estimates.values()), nan=np.inf, posinf=np.inf), default=np.inf)
    found = list(concerns)
    if not failed:
        found += _unmet(spare, residuals, max(plan.enough, _BEYOND_THE_ERROR * worst))
        found += _beyond_tables(plan, approximation)
        found += _negative_roots(plan, approximation, max(_DIP, _BEYOND_THE_ERROR * worst))
    if not found and not worst <= plan.enough:
        name = max(estimates, key=lambda n: np.nan_to_num(estimates[n], nan=np.inf), default="")
        found.append(
            f"the estimated error of {name} is {worst:.1e}, above {plan.enough:g}"
            if np.isfinite(worst)
            else "the error could not be estimated"
        )
    status = "failed" if failed else "stopped" if found else "converged"
    return Verdict(status, residuals, dict(estimates), tuple(found), notes=tuple(notes)), scales  # type: ignore[arg-type]


def _unmet(spare: Sequence[Term], residuals: Mapping[str, float], limit: float) -> Iterator[str]:
    for name in dict.fromkeys(term.name for term in spare):
        if residuals.get(name, 0) > limit:
            yield (
                f"'{name}' is not met (scaled residual {residuals[name]:.1e}): its place has more"
                " conditions than the equations take, and no solution meets them all. Leave one out"
            )


def _beyond_tables(plan: WeakPlan, approximation: Approximation) -> Iterator[str]:
    for table in plan.system.table_ranges:
        values = approximation.values([jet(table.field)], _drawn(approximation, None, 16 * _POINTS))
        low, high, slack = np.nanmin(values), np.nanmax(values), 1e-3 * (table.high - table.low)
        if low < table.low - slack or high > table.high + slack:
            yield (
                f"{table.field} goes from {low:.4g} to {high:.4g}, but the table {table.table!r}"
                f" covers only {table.low:.4g} to {table.high:.4g}, and was held at its ends"
            )


def _negative_roots(plan: WeakPlan, approximation: Approximation, limit: float) -> Iterator[str]:
    """Elements take such a root as zero, which is right only while the dip is the mesh's error."""
    for term in plan.system.terms:
        roots = (p for p in term.residual.atoms(sympy.Pow) if not p.exp.is_Integer)
        bases = list({p.base for p in roots if jets(p.base) and not p.base.is_nonnegative})
        if not bases or term.residual.has(Sided) or functionals(term.residual):
            continue
        rows = _drawn(approximation, term, _POINTS)
        residual, *values = numbers.evaluate(approximation, [term.residual, *bases], rows).T
        for base, value in zip(bases, map(np.nan_to_num, values), strict=True):
            if (least := value[np.isnan(residual)].min(initial=0)) < -limit * abs(value).max():
                yield f"'{term.name}' takes a root or power of {base}, which falls to {least:.3g}"


def _drawn(approximation: Approximation, term: Term | None, count: int) -> np.ndarray:
    """Points of a term's place or, without one, of the region and its boundary."""
    domain, rng = approximation.domain, np.random.default_rng(2)
    if term:
        return domain.draw(term.place, count, rng)
    return np.vstack([domain.draw(INTERIOR, count, rng), domain.draw_near_boundary(count, rng)])


def measure(
    plan: WeakPlan, approximation: Approximation
) -> tuple[dict[str, float], dict[str, float]]:
    """Each term's root mean square at fresh points over its scale, and that scale: the size that
    it would have if its fields were wrong by their own size."""
    names = approximation.fields
    with np.errstate(all="ignore"):
        inside = approximation.domain.draw(INTERIOR, _POINTS, np.random.default_rng(2))
        values = approximation.values([jet(name) for name in names], inside)
        sizes = {name: _rms(column) for name, column in zip(names, values.T, strict=True)}
        found = {term.name: _measure(term, approximation, sizes) for term in plan.system.terms}
    return {n: r / s for n, (r, s) in found.items()}, {n: s for n, (_, s) in found.items()}


def _measure(
    term: Term, approximation: Approximation, sizes: Mapping[str, float]
) -> tuple[float, float]:
    domain = approximation.domain
    # In time, each point has its own instant, and so its own integrals.
    is_costly = domain.time and functionals(term.residual)
    rows = _drawn(approximation, term, _POINTS // 16 if is_costly else _POINTS)
    sided = {node: sympy.Dummy(real=True) for node in term.residual.atoms(Sided)}
    plain = term.residual.xreplace(sided)
    known = {mark: _limit(node, approximation, rows) for node, mark in sided.items()}
    slopes = gains(plain)
    local = [
        *slopes,
        *functionals(plain),
        *(plain.free_symbols - {*slopes, *known, *domain.columns}),
    ]
    columns = list(numbers.evaluate(approximation, local, rows).T) if local else []
    value = Evaluator(domain.bind(rows) | known | dict(zip(local, columns, strict=True)))
    # Where it can, the solution settles a switch, by the side of its own cells.
    residual = value(plain) if sided else numbers.evaluate(approximation, [plain], rows)[:, 0]
    parts = [_rms(value(plain.diff(s)) * value(s)) for s in (*known, *functionals(plain))]
    for symbol, slope in slopes.items():
        lengths = np.prod([domain.bounds[x][1] - domain.bounds[x][0] for x in symbol.index])
        parts.append(_rms(value(slope)) * max(_rms(value(symbol)), sizes[symbol.field] / lengths))
    return _rms(residual), float(np.hypot.reduce([0.0, *parts])) or 1.0


def _limit(node: Sided, approximation: Approximation, rows: np.ndarray) -> np.ndarray:
    """A solution is taken on the side that a point's normal comes from."""
    domain, operand = approximation.domain, node.args[0]
    if isinstance(node, Ahead):
        rows = np.hstack([rows[:, : len(domain.axes)], -rows[:, len(domain.axes) :]])
        operand = operand.xreplace({normal(axis): -normal(axis) for axis in domain.space})
    return numbers.evaluate(approximation, [operand], rows)[:, 0]


def _rms(values: np.ndarray | float) -> float:
    finite = np.extract(np.isfinite(values), values)
    return float(np.sqrt(np.mean(np.square(finite)))) if finite.size else 0.0
