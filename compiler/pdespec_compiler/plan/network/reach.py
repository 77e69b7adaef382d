"""Refuses functionals that a network cannot train on, and counts what the others cost."""

from collections.abc import Sequence

import numpy as np
import sympy

from pdespec_compiler.analyse.branches import active_parts
from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import Place
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.network.distant import Setting, Stencil, stencils
from pdespec_compiler.plan.network.limits import beyond
from pdespec_compiler.plan.network.quadrature import TRAINING
from pdespec_compiler.symbolic.functionals import Extremum, Functional, Integral, functionals
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jets

MOST_EVALUATIONS = 2**18
"""Of the network, in one step of one group: a hundred times those of a local equation."""
_POINTS = 512


def evaluations(expressions: Sequence[sympy.Expr], system: System) -> tuple[int, int]:
    """Of the network at other points: for each point, and once for all points."""
    setting, each, once = Setting(system.domain, TRAINING), 0, 0
    for stencil in stencils(expressions, system.domain.columns, setting):
        inner_each, inner_once = evaluations(stencil.operands, system)
        own = len(stencil) * (1 + inner_each)
        is_uniform = stencil.functionals[0].axes <= {unknown.name for unknown in system.unknowns}
        each, once = each + own * (not is_uniform), once + inner_once + own * is_uniform
    return each, once


def check_reach(expression: sympy.Expr, place: Place, span: Span, system: System) -> None:
    """Raises `SpecError`."""
    if functionals(expression):
        points = system.domain.draw(place, _POINTS, np.random.default_rng(0))
        _check(expression, system.domain.columns, points, span, system)


def _check(
    expression: sympy.Expr,
    columns: Sequence[sympy.Symbol],
    points: np.ndarray,
    span: Span,
    system: System,
) -> None:
    domain, known = system.domain, set(columns)
    for node, condition in active_parts(expression):
        if not isinstance(node, Functional):
            continue
        if isinstance(node, Extremum):
            raise beyond("a maximum or a minimum over space", span, "use it in `outputs` only")
        if not all(part.free_symbols <= known for part in node.parts[1:]):
            hint = "write it in the coordinates and parameters, and find a constant by `sweep`"
            raise beyond("a place or a limit that depends on the solution", span, hint)
        tests = (t for t in sympy.And.make_args(condition) if t.free_symbols <= known)
        used = points[evaluate(sympy.And(*tests), dict(zip(columns, points.T, strict=True)))]
        stencil = Stencil([node], columns, Setting(domain, TRAINING))
        rows, weights = stencil.spread(used[: max(_POINTS**2 // max(len(stencil), 1) // 8, 1)])
        rows = rows[weights != 0]
        if not isinstance(node, Integral):
            _check_inside(node, stencil.columns, rows, span, system)
        rows = np.random.default_rng(0).permutation(rows)[:_POINTS]
        _check(node.operand, stencil.columns, rows, span, system)


def _check_inside(
    node: Functional, columns: Sequence[sympy.Symbol], rows: np.ndarray, span: Span, system: System
) -> None:
    """A network has values outside its region too, but nothing makes them right."""
    domain, values = system.domain, dict(zip(columns, rows.T, strict=True))
    for part, condition in active_parts(node.operand):
        if part not in jets(node.operand):
            continue
        tests = (t for t in sympy.And.make_args(condition) if t.free_symbols <= set(columns))
        at = rows[evaluate(sympy.And(*tests), values)]
        if len(at) and not (inside := domain.nears(at)).all():
            point = zip(domain.axes, at[np.argmin(inside)], strict=False)
            where = ", ".join(f"{axis} = {value:.4g}" for axis, value in point)
            hint = "give the value that holds there, as in where(t < 1, history, y(t = t - 1))"
            raise beyond(f"{node}, which reads {part} outside the region, at {where}", span, hint)
