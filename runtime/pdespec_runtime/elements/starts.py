"""Where a nonlinear solve starts, when no earlier solution is at hand."""

from collections.abc import Iterator

import numpy as np
import sympy

from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import differentiate_piecewise, jet, jets, variable
from pdespec_runtime.elements.discrete import Discretisation
from pdespec_runtime.elements.problem import Problem

_TRIED = np.geomspace(1e-12, 1e12, 400)


def starts(discrete: Discretisation) -> Iterator[np.ndarray]:
    """The user's guess, or each field at the level of its walls; then with a bump, for laws that
    degenerate where there is no slope."""
    problem = discrete.problem
    system = problem.plan.system
    levels = {name: _level(problem, name) for name in problem.reduction.depends_on}
    known = {unknown.name: unknown.guess for unknown in system.unknowns} | _guesses(problem)
    yield discrete.project({name: level for name, (level, _) in levels.items()} | known)
    bump = sympy.Integer(1)
    for axis in problem.domain.space:
        low, high = problem.domain.bounds[axis]
        bump *= sympy.sin(sympy.pi * (variable(axis) - low) / (high - low))
    raised = {
        name: level + (spread or abs(level) or 1) * bump for name, (level, spread) in levels.items()
    }
    yield discrete.project(raised | known)
    if not all(level for level, _ in levels.values()):
        yield discrete.project(
            {n: level or spread or 1 for n, (level, spread) in levels.items()} | known
        )


def _guesses(problem: Problem) -> dict[str, sympy.Expr]:
    """With those of the fields that stand for a derivative, such as `w.xx`."""
    found = {f.name: f.guess for f in problem.plan.system.fields if f.guess is not None}
    if len(problem.domain.space) == 1:
        (axis,) = problem.domain.space
        for field, value in list(found.items()):
            for rank in range(1, 12):
                if not any(
                    name.startswith(f"{field}.{axis * rank}")
                    for name in problem.reduction.depends_on
                ):
                    break
                found[f"{field}.{axis * rank}"] = value = differentiate_piecewise(value, axis, {})
    return found


def _level(problem: Problem, field: str) -> tuple[float, float]:
    """The mean and the range of the values that the walls give a field, or draw it towards."""
    weak, domain, values = problem.weak_form(), problem.domain, []
    for space in (space for space in weak.formulation.spaces if space.field == field):
        for wall, value in space.held.items():
            values += evaluate(value, domain.bind(weak.partition.walls[wall].rows)).tolist()
    if carried := field in {pin.space.partition("#")[0] for pin in weak.formulation.pins}:
        values = values[:0]
    for side in weak.partition.walls if not values and not carried else ():
        for term, _ in side.conditions:
            values += _root(term.residual, field, domain.bind(side.rows[0]))
    for rows in weak.partition.pieces if not values and not carried else ():
        for balance in (b for b in problem.reduction.balances if b.field == field):
            values += _root(balance.source, field, domain.bind(rows[0]))
    finite = [value for value in values if np.isfinite(value)]
    if not finite:
        return 0.0, 0.0
    # Around zero, the load then grows from nothing: a flow starts at rest, and speeds up.
    level = 0.0 if min(finite) <= 0 <= max(finite) else float(np.mean(finite))
    return level, float(np.ptp(finite))


def _root(expression: sympy.Expr, field: str, at: dict) -> list[float]:
    """The greatest uniform value that makes an expression zero."""
    if not expression.has(jet(field)) or not expression.free_symbols <= {*at, *jets(expression)}:
        return []
    tried = np.concatenate([-_TRIED[::-1], _TRIED])
    try:
        values = evaluate(
            expression, at | dict.fromkeys(jets(expression), 0.0) | {jet(field): tried}
        )
    except NotImplementedError:  # It holds a jump.
        return []
    changes = np.flatnonzero(values[1:] * values[:-1] < 0)
    return [0.0 if abs(tried[k]) < 2 * _TRIED[0] else float(tried[k]) for k in changes[-1:]]
