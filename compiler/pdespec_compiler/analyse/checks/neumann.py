"""Conservation laws whose given fluxes do not balance their sources.

If w times an equation is div F = wf, then ∮ n·F = ∫ wf by Gauss's theorem. In steady diffusion F is
wA·grad u, and in a flow's continuity equation it is w times the velocity.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, data_of, local_parts, magnitude
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import BOUNDARY, INTERIOR
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet, jet, normal, variable

_QUICK, _THOROUGH = 2048, 65536
"""The points of a quick estimate, and of the one that has to confirm it."""
_IMBALANCE = 2e-3
"""A share of all that flows, beyond the estimate's own error."""
_FEWEST = 16
"""The points that it takes to integrate over an opening or a peak."""
_HALVES = sympy.S.Half, sympy.S.One
"""A mixed derivative's coefficient is shared between two entries of A."""


@dataclass(frozen=True)
class _Law:
    """div F = source."""

    outflow: Mapping[Jet, sympy.Expr]
    """n·F, as the coefficient of each symbol."""
    source: sympy.Expr
    claim: str
    hint: str


def check(survey: Survey) -> Iterator[Diagnostic]:
    # A jump's own derivative is not among the coefficients, and no sample meets a point load.
    has_jumps = any(use.feature in ("jump", "load") for use in survey.system.beyond_network)
    if has_jumps or survey.periodic - set(survey.domain.periodic):
        return
    for term in survey.system.equations:
        law = _as_diffusion(survey, term) or _as_continuity(survey, term)
        if not law or not _imbalance(survey, law, _QUICK):
            continue
        if _is_resolved(survey, law.source) and (totals := _imbalance(survey, law, _THOROUGH)):
            message = (
                f"{law.claim}; they total {totals[0]:.3g} where the equation needs {totals[1]:.3g}"
            )
            yield Diagnostic("incompatible-flux", message, term.span, law.hint)


def _linear_in(survey: Survey, term: Term, orders: set[int]) -> bool:
    """Whether a term is linear, and has only spatial derivatives of these orders."""
    slopes, space = survey.slopes(term.residual), set(survey.domain.space)
    is_spatial = all(len(s.index) in orders and set(s.index) <= space for s in slopes)
    return is_spatial and survey.is_linear(term)


def _radial_weights(survey: Survey) -> list[sympy.Expr]:
    """The volume elements of Cartesian, polar and spherical coordinates."""
    return [sympy.S.One, *(variable(x) ** power for x in survey.domain.space for power in (1, 2))]


def _as_diffusion(survey: Survey, term: Term) -> _Law | None:
    """Tries the weights w that a divided-through or a radial Laplacian needs."""
    space, slopes = survey.domain.space, survey.slopes(term.residual)
    field = min(survey.fields(term), default="")
    if not space or jet(field, space[:1] * 2) not in slopes or len(survey.fields(term)) > 1:
        return None
    if not _linear_in(survey, term, {1, 2}):
        return None
    rows = {
        jet(field, (a,)): [slopes.get(jet(field, (a, b)), 0) * _HALVES[a == b] for b in space]
        for a in space
    }
    first = slopes[jet(field, space[:1] * 2)]
    sign = -1 if evaluate(first, survey.values(survey.points(INTERIOR)))[0] < 0 else 1
    weights = [sympy.Integer(sign), *(weight / first for weight in _radial_weights(survey))]
    claim = f"only fluxes of {field!r} are given, so they must balance its source"
    hint = "there is no steady solution; check the signs, or give a value somewhere"
    found = _as_divergence(survey, term, rows, weights)
    return found and _Law(*found, claim, hint)


def _as_continuity(survey: Survey, term: Term) -> _Law | None:
    slopes, space = survey.slopes(term.residual), survey.domain.space
    fields = sorted(survey.fields(term))
    if len({s.field for s in slopes if s.index}) < 2 or not _linear_in(survey, term, {0, 1}):
        return None
    rows = {jet(f): [slopes.get(jet(f, (a,)), sympy.S.Zero) for a in space] for f in fields}
    claim = f"the outward flows of {', '.join(fields)} are given all round, so they must balance"
    hint = "what flows in has to flow out; check the profiles, or leave an outlet open"
    found = _as_divergence(survey, term, rows, _radial_weights(survey))
    return found and _Law(*found, claim, hint)


def _as_divergence(
    survey: Survey, term: Term, rows: Mapping[Jet, list[sympy.Expr]], weights: Iterable[sympy.Expr]
) -> tuple[dict[Jet, sympy.Expr], sympy.Expr] | None:
    """n·F and the source, if F = w Σ row·symbol has w times the term's coefficients in div F."""
    slopes, space = survey.slopes(term.residual), survey.domain.space
    values = survey.values(survey.points(INTERIOR))
    for weight in weights:
        flux = {symbol: [weight * entry for entry in row] for symbol, row in rows.items()}
        for symbol, row in flux.items():
            parts = [entry.diff(variable(x)) for entry, x in zip(row, space, strict=True)]
            parts.append(-weight * slopes.get(symbol, sympy.S.Zero))
            size = sum(magnitude(part, values) for part in parts)
            if not (np.abs(sum(evaluate(p, values) for p in parts)) <= ROUNDING * size).all():
                break
        else:
            if _is_periodic(survey, itertools.chain(*flux.values())):
                outflow = {
                    symbol: sum(entry * normal(x) for entry, x in zip(row, space, strict=True))
                    for symbol, row in flux.items()
                }
                return outflow, weight * data_of(term)
    return None


def _is_periodic(survey: Survey, coefficients: Iterable[sympy.Expr]) -> bool:
    """Only then does what leaves through a seam come back through the other side."""
    values = survey.values(survey.points(INTERIOR))
    for axis, entry in itertools.product(survey.domain.periodic, coefficients):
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
        if not bump.sum() ** 2 > _FEWEST * (bump**2).sum():
            return False
    return True


def _imbalance(survey: Survey, law: _Law, count: int) -> tuple[float, float] | None:
    """The total outward flux and the total source, if they differ beyond doubt."""
    domain, flux = survey.domain, np.zeros(1)
    if not domain.is_empty(BOUNDARY):
        if np.isnan(_flux(survey, law, survey.points(BOUNDARY))).any():
            return None
        points, weights = domain.quadrature(BOUNDARY, count // 8)
        if count == _THOROUGH and not _meets_every_site(survey, points):
            return None
        flux = weights * _flux(survey, law, points)
    points, weights = domain.quadrature(INTERIOR, count)
    source = weights * evaluate(law.source, survey.values(points))
    # Three standard errors of random points are ample for evenly spread ones.
    doubt = sum(3 * part.std() * np.sqrt(len(part)) for part in (flux, source) if len(part) > 2)
    doubt *= np.sqrt(count / _THOROUGH)  # What the thorough estimate could resolve.
    doubt += _IMBALANCE * (np.abs(flux).sum() + np.abs(source).sum())
    doubt += ROUNDING * (weights @ magnitude(law.source, survey.values(points)))
    return (flux.sum(), source.sum()) if abs(flux.sum() - source.sum()) > doubt else None


def _meets_every_site(survey: Survey, points: np.ndarray) -> bool:
    """Whether no condition holds on so small a part of the boundary that the points miss it."""
    domain, enough = survey.domain, _FEWEST if len(survey.domain.axes) > 1 else 1
    places = {(site,) for term in survey.system.conditions for site in term.place}
    return all(
        domain.holds(place, points).sum() >= enough
        for place in places
        if not domain.is_empty(place)
        and survey.codimension(place) == 1
        and domain.has_normal(place)
    )


def _flux(survey: Survey, law: _Law, points: np.ndarray) -> np.ndarray:
    """n·F at points of the boundary; NaN where the conditions leave it open, or contradict.

    The conditions at a point are rows of Az = b in the law's symbols z, solved by least squares.
    """
    symbols, values = list(law.outflow), survey.values(points)
    wanted = np.stack([evaluate(law.outflow[symbol], values) for symbol in symbols], axis=-1)
    units = np.max(np.abs(wanted), axis=0, where=np.isfinite(wanted), initial=0)
    units = np.where(units > 0, units, 1)
    wanted = wanted / units
    gram = np.zeros((len(points), len(symbols) + 1, len(symbols) + 1))
    for term in survey.system.conditions:
        is_face = survey.codimension(term.place) == 1
        if is_face and survey.symbols([term]) <= set(symbols) and survey.is_linear(term):
            holds = survey.domain.holds(term.place, points)
            here, data = survey.values(points[holds]), data_of(term)
            row, value = survey.coefficients(term, symbols, here) / units, evaluate(data, here)
            value = np.where(np.abs(value) <= ROUNDING * magnitude(data, here), 0, value)
            row = np.column_stack([row, value]) / np.abs(row).max(axis=1, keepdims=True)
            gram[holds] += row[:, :, None] * row[:, None]
    gram[~np.isfinite(gram).all(axis=(1, 2))] = 0
    matrix, right, total = gram[:, :-1, :-1], gram[:, :-1, -1], gram[:, -1, -1]
    inverse = np.linalg.pinv(matrix, rcond=ROUNDING, hermitian=True)
    solved = np.einsum("pij,pj->pi", inverse, right)
    unmet = wanted - np.einsum("pij,pj->pi", matrix @ inverse, wanted)
    is_known = np.abs(unmet).sum(axis=1) <= 1e-8 * np.abs(wanted).sum(axis=1)
    is_known &= total - (solved * right).sum(axis=1) <= 1e-6 * total
    flux, noise = (wanted * solved).sum(axis=1), np.abs(wanted).sum(axis=1) * np.sqrt(total)
    # A wall that slides along itself leaves only rounding.
    return np.where(is_known, np.where(np.abs(flux) > 1e-8 * noise, flux, 0), np.nan)
