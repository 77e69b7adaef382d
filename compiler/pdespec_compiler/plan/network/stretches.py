"""An integral along a line, cut where its integrand has a kink, a jump or a singularity.

Such a place, as s = x in a kernel of |x − s|, may move with the point. A rule that reached across
it would be of second order at best.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.geometry import Domain
from pdespec_compiler.parse.jumps import switches
from pdespec_compiler.plan.network.quadrature import Rule
from pdespec_compiler.symbolic.functionals import Along, ValueAt, functionals
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable

_MOST_CUTS = 4
"""The stretches share the nodes, and each needs a dozen or two."""
_TRIALS = 1024
_EMPTY = 1e-9
"""In a shorter part of the line, a node could be rounded onto the singularity at its end."""


def cuts(
    node: Along,
    operands: Sequence[sympy.Expr],
    walls: Sequence[Boolean],
    columns: Sequence[sympy.Symbol],
    domain: Domain,
) -> list[sympy.Expr]:
    """Values of the variable, as far as a level is linear in it and known at the point."""
    over, roots = node.variable, set[sympy.Expr]()
    for level in (found for operand in operands for found in _levels(operand, walls)):
        if level.free_symbols <= {*columns, over} and level.has(over):
            slope = level.diff(over)
            if slope.has(over):  # A quadratic, as in a narrow Gaussian, is cut at its peak.
                level, slope = slope, slope.diff(over)
            if slope.is_number and slope != 0:
                roots.add(-level.xreplace({over: sympy.S.Zero}) / slope)
    inner = (r for r in roots if _is_ever_positive((r - node.low) * (node.high - r), domain))
    return sorted(inner, key=sympy.default_sort_key)[:_MOST_CUTS]


def in_stretches(rule: Rule, low: np.ndarray, high: np.ndarray, *at: np.ndarray) -> Rule:
    """A rule on [0, 1], laid on each stretch. Marks and results have a row for each point."""
    (nodes, weights), span = rule, high - low
    if not at:
        return low + span * nodes, span * weights
    parts = [np.clip((cut - low) / np.where(span == 0, 1, span), 0, 1) for cut in at]
    ends = np.sort(np.stack(np.broadcast_arrays(0.0, *parts, 1.0), axis=-1))
    starts, widths = ends[..., :-1], np.diff(ends)
    # An empty stretch borrows the middle of the widest, where the integrand is finite.
    middle = np.take_along_axis(starts + widths / 2, widths.argmax(-1)[..., None], -1)
    is_empty = widths < _EMPTY
    starts, widths = np.where(is_empty, middle, starts), np.where(is_empty, 0, widths)
    shape = len(starts), -1
    return (
        low + span * (starts[..., None] + widths[..., None] * nodes).reshape(shape),
        span * (widths[..., None] * weights).reshape(shape),
    )


def _is_ever_positive(expression: sympy.Expr, domain: Domain) -> bool:
    if not expression.free_symbols <= set(domain.symbols):
        return True
    points = np.random.default_rng(0).uniform(domain.low, domain.high, (_TRIALS, len(domain.axes)))
    return bool((evaluate(expression, dict(zip(domain.symbols, points.T, strict=True))) > 0).any())


def _levels(operand: sympy.Expr, walls: Sequence[Boolean]) -> Iterator[sympy.Expr]:
    """Expressions that vanish where an operand is not smooth."""
    yield from switches(operand)
    for extreme in operand.atoms(sympy.Min, sympy.Max):
        yield from (a - b for a, b in itertools.combinations(extreme.args, 2))
    for power in operand.atoms(sympy.Pow):
        if not (power.exp.is_integer and power.exp.is_positive):
            yield power.base
    yield from (node.args[0] for node in operand.atoms(sympy.log))
    yield from (node.args[0] for node in operand.atoms(sympy.exp) if node.args[0].has(sympy.Pow))
    for test in (test for wall in walls for test in wall.atoms(sympy.Rel)):
        yield test.lhs - test.rhs
    for inner in functionals(operand):
        if isinstance(inner, ValueAt):
            at = {variable(axis): value for axis, value in inner.at}
            yield from (level.xreplace(at) for level in _levels(inner.operand, walls))
