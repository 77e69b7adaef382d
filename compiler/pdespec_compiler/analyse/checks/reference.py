"""A reference formula, substituted into each equation and condition."""

from collections.abc import Iterator, Mapping

import numpy as np
import sympy

from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, data_of, magnitude
from pdespec_compiler.analyse.smoothness import series_at
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet
from pdespec_compiler.symbolic.taylor import Channels

_TOLERANCE = 1e-3
"""A share of a term's parts, which forgives constants rounded to four digits."""
_SERIES_TERMS = 10
_SERIES_TOLERANCE = 0.1
"""A sum of so many waves is a series that was cut off. It rings wherever its data jump."""


def check(survey: Survey) -> Iterator[Diagnostic]:
    truths = {
        name: reference.truth
        for name, reference in survey.system.references.items()
        if isinstance(reference.truth, sympy.Expr) and survey.is_given(reference.truth)
    }
    terms = [term for term in survey.terms if _is_testable(survey, term, set(truths))]
    places = list(dict.fromkeys([INTERIOR, *(term.place for term in terms)]))
    points = np.vstack([survey.points(place) for place in places])
    owners = np.repeat(np.arange(len(places)), [len(survey.points(place)) for place in places])
    exact = _derivatives(survey, truths, survey.symbols(terms), points)
    inner = survey.values(points[owners == 0])
    spreads = {name: _rms(np.diff(evaluate(truth, inner))) for name, truth in truths.items()}
    series = {name for name, truth in truths.items() if _is_series(truth)}
    for term in terms:
        chosen = owners == places.index(term.place)
        values = survey.values(points[chosen]) | {s: v[chosen] for s, v in exact.items()}
        residual, scale = evaluate(term.residual, values), np.zeros(chosen.sum())
        for symbol, slope in survey.slopes(term.residual).items():
            # A field counts by its variation, since its level depends on the unit's zero.
            size = spreads[symbol.field] / np.prod([survey.size[axis] for axis in symbol.index])
            size += np.abs(values[symbol]) if symbol.index else 0
            scale += np.abs(evaluate(slope, values)) * size
        known = np.isfinite(residual + scale)
        excess = _rms(residual[known]) - _TOLERANCE * _rms(scale[known])
        if survey.fields(term) & series and known.any():
            typical = float(np.median(np.abs(residual[known])))
            scale += np.abs(evaluate(data_of(term), values))
            excess = typical - _SERIES_TOLERANCE * _rms(scale[known])
        if excess > 0 and excess > ROUNDING * _rms(magnitude(term.residual, values)[known]):
            worst = np.where(known, np.abs(residual), 0).argmax()
            left, right = (evaluate(side, values)[worst] + 0 for side in (term.lhs, term.rhs))
            message = (
                f"the reference does not satisfy {term.name!r}: at"
                f" {survey.describe(points[chosen][worst])} it gives {left:.6g} = {right:.6g}"
            )
            hint = "one of the two has a mistake, so errors against the reference mean little"
            yield Diagnostic("reference-mismatch", message, term.span, hint, "warning")


def _is_series(truth: sympy.Expr) -> bool:
    waves = sympy.sin, sympy.cos, sympy.besselj
    sums = (total.args for total in truth.atoms(sympy.Add))
    return any(sum(part.has(*waves) for part in parts) >= _SERIES_TERMS for parts in sums)


def _is_testable(survey: Survey, term: Term, known: set[str]) -> bool:
    """An unknown's true value is not in the spec, and a pressure may be pinned at any level."""
    fields = survey.fields(term)
    if not fields or not fields <= known or term.residual.free_symbols & set(survey.guesses):
        return False
    is_pin = survey.codimension(term.place) > 1
    is_pin |= len(survey.domain.space) == 1 < len(survey.system.fields) and bool(term.at)
    return not (is_pin and fields <= survey.floating)


def _derivatives(
    survey: Survey, truths: Mapping[str, sympy.Expr], symbols: set[Jet], points: np.ndarray
) -> dict[sympy.Symbol, np.ndarray]:
    found: dict[sympy.Symbol, np.ndarray] = {}
    for name, truth in truths.items():
        wanted = [symbol for symbol in symbols if symbol.field == name]
        channels = Channels.covering(symbol.index for symbol in wanted)
        rows = series_at(truth, channels, survey.domain.bind(points))
        found |= {symbol: rows[channels.plain.index(symbol.index)] for symbol in wanted}
    return found


def _rms(values: np.ndarray) -> float:
    finite = values[np.isfinite(values)]
    return float(np.hypot.reduce(finite, initial=0) / np.sqrt(max(len(finite), 1)))
