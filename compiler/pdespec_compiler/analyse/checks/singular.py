"""Coefficients and data that are undefined, or unbounded, inside the place where they are used.

The rim of the region does not count: 1/r at r = 0 is how polar coordinates are written.
"""

from collections.abc import Iterator

import numpy as np
import sympy

from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, magnitude
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import designs
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import Evaluator, evaluate
from pdespec_compiler.symbolic.symbols import jets

_STARTS, _CLOUD, _ROUNDS, _SHRINK = 6, 48, 36, 0.4
_APPROACH = np.array([1e-3, 1e-4, 1e-5])
"""Distances from a pole, as fractions of the box."""


def check(survey: Survey) -> Iterator[Diagnostic]:
    for term in survey.terms:
        points = survey.points(term.place)
        value, everywhere = Evaluator(survey.values(points)), np.ones(len(points), bool)
        if undefined := next(_undefined(survey, term.residual, value, everywhere), None):
            part, row = undefined
            message = f"{_quoted(part)} has no finite real value at {survey.describe(points[row])}"
            hint = "check the domain's bounds, or guard it with where(…)"
            yield Diagnostic("undefined-value", message, term.span, hint)
        elif pole := next(_poles(survey, term), None):
            base, point = pole
            axes = [axis.name for axis in survey.domain.symbols if base.has(axis)]
            message = (
                f"this is unbounded inside the region, at {survey.describe(point, axes)},"
                f" where {_quoted(base)} is zero"
            )
            hint = "cut that point out of the region, or soften the singularity"
            yield Diagnostic("singular-coefficient", message, term.span, hint, "warning")


def _quoted(expression: sympy.Expr) -> str:
    text = sympy.sstr(expression, full_prec=False).replace("**", "^")
    return text if len(text) <= 60 else text[:59] + "…"


def _undefined(
    survey: Survey, node: sympy.Expr, value: Evaluator, used: np.ndarray
) -> Iterator[tuple[sympy.Expr, int]]:
    """Given parts that are not finite at a point where they are used, the innermost first."""
    if survey.is_given(node):
        used = used & ~np.isfinite(value(node))
    if not used.any():
        return
    if isinstance(node, sympy.Piecewise):
        left = used
        for piece, condition in node.args:
            if not survey.is_given(condition):
                break
            yield from _undefined(survey, piece, value, left & value(condition))
            left = left & np.logical_not(value(condition))
    else:
        for argument in node.args:
            yield from _undefined(survey, argument, value, used)
    if survey.is_given(node):
        yield node, int(used.argmax())


def _poles(survey: Survey, term: Term) -> Iterator[tuple[sympy.Expr, np.ndarray]]:
    residual = term.residual
    bases = {node.base for node in residual.atoms(sympy.Pow) if node.exp.is_negative}
    bases |= {node.args[0] for node in residual.atoms(sympy.log)}
    bases |= {sympy.cos(node.args[0]) for node in residual.atoms(sympy.tan, sympy.sec)}
    bases |= {sympy.sin(node.args[0]) for node in residual.atoms(sympy.cot, sympy.csc)}
    for base in sorted(bases, key=sympy.default_sort_key):
        if base.is_positive or not base.free_symbols <= set(survey.domain.symbols):
            continue
        for site in term.place:
            if site.surface or survey.domain.is_empty((site,)):
                continue
            points = survey.points((site,))[:, : len(survey.domain.axes)]
            moves = np.ptp(points, axis=0) * [base.has(axis) for axis in survey.domain.symbols]
            for zero in _zeros(survey, base, points, moves) if moves.any() else ():
                if _is_inner(survey, term, zero, moves) and _blows_up(survey, term, zero, moves):
                    yield base, zero


def _zeros(survey: Survey, base: sympy.Expr, points: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Searches ever smaller clouds about the best points, so a zero need not change sign."""

    def size(trials: np.ndarray) -> np.ndarray:
        values = np.abs(evaluate(base, survey.domain.bind(trials.reshape(-1, len(moves)))))
        return np.where(np.isnan(values), np.inf, values).reshape(trials.shape[:-1])

    sizes = size(points)
    if sizes.min() > 0.5 * np.median(sizes):
        return points[:0]
    best = points[np.argsort(sizes)[: 4 * _STARTS : 4]]
    cloud = np.zeros((_CLOUD + 1, len(moves)))
    cloud[1:, moves > 0] = designs.probes(_CLOUD, np.count_nonzero(moves)) - 0.5
    for step in range(_ROUNDS):
        trials = best[:, None] + cloud * moves * (-_SHRINK) ** step
        trials = np.clip(trials, survey.domain.low, survey.domain.high)
        best = trials[np.arange(len(best)), size(trials).argmin(axis=1)]
    nearby = size(best[:, None] + _APPROACH[1] * cloud * moves).max(axis=1)
    return best[size(best) < 1e-4 * nearby]


def _is_inner(survey: Survey, term: Term, point: np.ndarray, moves: np.ndarray) -> bool:
    around = point + _APPROACH[0] * moves * (2 * designs.probes(64, len(moves)) - 1)
    return bool((survey.domain.contains(around) & survey.domain.holds(term.place, around)).all())


def _blows_up(survey: Survey, term: Term, pole: np.ndarray, moves: np.ndarray) -> bool:
    """False for sin(x)/x and x/abs(x). A logarithm's equal steps are the slowest growth."""
    given = [part for part in sympy.Add.make_args(term.residual) if not jets(part)]
    heading = moves * np.sqrt(1 / (1 + np.arange(len(moves)) * 1.3))
    points = pole + np.outer(np.concatenate([_APPROACH, -_APPROACH]), heading)
    values = survey.values(np.pad(points, ((0, 0), (0, len(survey.domain.space)))))
    values |= dict.fromkeys(jets(term.residual), 0.7)
    for part in (sympy.Add(*given), *survey.slopes(term.residual).values()):
        first, second = np.abs(np.diff(evaluate(part, values).reshape(2, 3))).T
        noise = ROUNDING * magnitude(part, values).reshape(2, 3)[:, -1]
        if ((second > 0.9 * first) & (second > noise)).any():
            return True
    return False
