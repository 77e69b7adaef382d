"""Steady diffusion with only fluxes given, whose sources and fluxes do not balance.

If w times the equation is div(wA·grad u) = wf, then ∮ w n·A·grad u = ∫ wf by Gauss's theorem.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, data_of, local_parts, magnitude
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR, Site
from pdespec_compiler.numeric import evaluate
from pdespec_compiler.symbols import jet, variable
from pdespec_compiler.system import Term

_BOUNDARY = (Site(surface="boundary"),)
_QUICK, _THOROUGH = 2048, 65536
"""The points of a quick estimate, and of the one that has to confirm it."""
_IMBALANCE = 2e-3
"""A share of all that flows, beyond the estimate's own error."""


@dataclass(frozen=True)
class _Law:
    """div(conductivity·grad(field)) = source."""

    field: str
    conductivity: sympy.Matrix
    source: sympy.Expr


def check(survey: Survey) -> Iterator[Diagnostic]:
    if survey.periodic - set(survey.domain.periodic):
        return
    for term in survey.system.equations:
        law = _as_law(survey, term)
        if not law or not _imbalance(survey, law, _QUICK):
            continue
        if _is_resolved(survey, law.source) and (totals := _imbalance(survey, law, _THOROUGH)):
            message = (
                f"only fluxes of {law.field!r} are given, so they must balance its source;"
                f" they total {totals[0]:.3g} where the equation needs {totals[1]:.3g}"
            )
            hint = "there is no steady solution; check the signs, or give a value somewhere"
            yield Diagnostic("incompatible-flux", message, term.span, hint)


def _linear_in(survey: Survey, term: Term, field: str, orders: set[int]) -> bool:
    """Whether a term is linear, and has only a field's spatial derivatives of these orders."""
    slopes, space = survey.slopes(term.residual), set(survey.domain.space)
    return survey.is_linear(term) and all(
        s.field == field and len(s.index) in orders and set(s.index) <= space for s in slopes
    )


def _as_law(survey: Survey, term: Term) -> _Law | None:
    """Tries the weights w that a divided-through or a radial Laplacian needs."""
    space, slopes = survey.domain.space, survey.slopes(term.residual)
    field = min(survey.fields(term), default="")
    if not space or jet(field, space[:1] * 2) not in slopes:
        return None
    if not _linear_in(survey, term, field, {1, 2}):
        return None
    rows = [[slopes.get(jet(field, (a, b)), 0) * (1 + (a == b)) for b in space] for a in space]
    matrix, axes = sympy.Matrix(rows) / 2, list(map(variable, space))
    values = survey.values(survey.points(INTERIOR))
    sign = -1 if evaluate(matrix[0, 0], values)[0] < 0 else 1
    radial = [x**power for x in axes for power in (1, 2)]
    for weight in [sign, *(w / matrix[0, 0] for w in (1, *radial))]:
        conductivity = matrix * weight
        for row, name in enumerate(space):
            parts = [conductivity[row, column].diff(x) for column, x in enumerate(axes)]
            parts.append(-weight * slopes.get(jet(field, (name,)), sympy.S.Zero))
            size = sum(magnitude(part, values) for part in parts)
            if not (np.abs(sum(evaluate(p, values) for p in parts)) <= ROUNDING * size).all():
                break
        else:
            if _is_periodic(survey, conductivity):
                return _Law(field, conductivity, weight * data_of(term))
    return None


def _is_periodic(survey: Survey, conductivity: sympy.Matrix) -> bool:
    """Only then does what leaves through a seam come back through the other side."""
    values = survey.values(survey.points(INTERIOR))
    for axis, entry in itertools.product(survey.domain.periodic, conductivity):
        ends = [{**values, variable(axis): end} for end in survey.domain.bounds[axis]]
        gap = np.abs(evaluate(entry, ends[0]) - evaluate(entry, ends[1]))
        if not (gap <= ROUNDING * magnitude(entry, ends[0])).all():
            return False
    return True


def _is_resolved(survey: Survey, source: sympy.Expr) -> bool:
    """Whether each peak is spread over enough points, counted as (Σ|f|)²/Σf², to be integrated."""
    values = survey.values(survey.domain.quadrature(INTERIOR, _THOROUGH)[0])
    for part in local_parts(source):
        sample = evaluate(1 / part if isinstance(part, sympy.cosh) else part, values)
        bump = np.abs(sample - np.median(sample))
        if not bump.sum() ** 2 > 16 * (bump**2).sum():
            return False
    return True


def _imbalance(survey: Survey, law: _Law, count: int) -> tuple[float, float] | None:
    """The total outward flux and the total source, if they differ beyond doubt."""
    domain, flux = survey.domain, np.zeros(1)
    if not domain.is_empty(_BOUNDARY):
        if np.isnan(_flux(survey, law, survey.points(_BOUNDARY))).any():
            return None
        points, weights = domain.quadrature(_BOUNDARY, count // 8)
        flux = weights * _flux(survey, law, points)
    points, weights = domain.quadrature(INTERIOR, count)
    source = weights * evaluate(law.source, survey.values(points))
    # Three standard errors of random points are ample for evenly spread ones.
    doubt = sum(3 * part.std() * np.sqrt(len(part)) for part in (flux, source) if len(part) > 2)
    doubt *= np.sqrt(count / _THOROUGH)  # What the thorough estimate could resolve.
    doubt += _IMBALANCE * (np.abs(flux).sum() + np.abs(source).sum())
    doubt += ROUNDING * (weights @ magnitude(law.source, survey.values(points)))
    return (flux.sum(), source.sum()) if abs(flux.sum() - source.sum()) > doubt else None


def _flux(survey: Survey, law: _Law, points: np.ndarray) -> np.ndarray:
    """n·conductivity·grad(field) at points of the boundary; NaN where no condition gives it."""
    domain, values = survey.domain, survey.values(points)
    conormal = law.conductivity * sympy.Matrix(domain.columns[len(domain.axes) :])
    wanted = np.array([evaluate(part, values) for part in conormal])
    flux = np.where(wanted.any(axis=0), np.nan, 0)
    for term in survey.system.conditions:
        if survey.codimension(term.place) == 1 and _linear_in(survey, term, law.field, {1}):
            slopes, data = survey.slopes(term.residual), data_of(term)
            parts = [slopes.get(jet(law.field, (axis,)), sympy.S.Zero) for axis in domain.space]
            given = np.array([evaluate(part, values) for part in parts])
            factor = (wanted * given).sum(axis=0) / (given * given).sum(axis=0)
            skew = np.abs(wanted - factor * given).sum(axis=0) / np.abs(wanted).sum(axis=0)
            value = evaluate(data, values)
            value = np.where(np.abs(value) <= ROUNDING * magnitude(data, values), 0, value)
            flux = np.where(domain.holds(term.place, points) & (skew < 1e-8), factor * value, flux)
    return flux
