"""Conditions that another one on the same face, or a field's own form, rules out."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from pdespec_compiler.analyse.checks.clashes import JUMP, prescribed
from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, data_of, magnitude
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR, Place
from pdespec_compiler.parse.system import Field, Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import NET

_SIZES = np.concatenate([np.geomspace(1e-3, 1e3, 25), np.geomspace(1e6, 1e60, 10)])
_OUTPUTS = np.concatenate([-_SIZES[::-1], [0], _SIZES])


def check(survey: Survey) -> Iterator[Diagnostic]:
    yield from _between_fluxes(survey)
    for field in survey.system.fields:
        if field.form is not None:
            yield from _against_form(survey, field)


def _between_fluxes(survey: Survey) -> Iterator[Diagnostic]:
    """Plain values are left to `clashes`, which looks at corners too."""
    terms = [
        term
        for term in survey.system.conditions
        if any(symbol.index for symbol in survey.symbols([term]))
        and survey.codimension(term.place) <= 1
        and survey.is_linear(term)
    ]

    @functools.cache
    def shared(first: Place, second: Place) -> np.ndarray:
        found = survey.shared(first, second)
        return found if len(found) else survey.shared(second, first)

    for first, second in itertools.combinations(terms, 2):
        if survey.fields(first) == survey.fields(second):
            points = shared(first.place, second.place)
            if len(points) and (clash := _contradict(survey, first, second, points)).any():
                message = (
                    f"this and {first.name!r} give one quantity different values"
                    f" at {survey.describe(points[clash.argmax()])}"
                )
                hint = "no solution meets both; narrow one of the places"
                yield Diagnostic("conflicting-conditions", message, second.span, hint)


def _contradict(survey: Survey, first: Term, second: Term, points: np.ndarray) -> np.ndarray:
    """Where one left-hand side is a multiple of the other, and the right-hand sides are not."""
    values, symbols = survey.values(points), sorted(survey.symbols([first, second]), key=str)
    one, other = (survey.coefficients(term, symbols, values) for term in (first, second))
    factor = (one * other).sum(axis=1) / (other * other).sum(axis=1)
    is_parallel = (np.abs(one - factor[:, None] * other) <= ROUNDING * np.abs(one)).all(axis=1)
    a, b = evaluate(data_of(first), values), factor * evaluate(data_of(second), values)
    noise = magnitude(data_of(first), values) + np.abs(factor) * magnitude(data_of(second), values)
    largest = np.max(np.abs(a) + np.abs(b), where=np.isfinite(a + b), initial=0)
    return is_parallel & (factor != 0) & (np.abs(a - b) > JUMP * largest + ROUNDING * noise)


def _against_form(survey: Survey, field: Field) -> Iterator[Diagnostic]:
    """A form that is monotonic in `net` takes no value beyond those at its two extremes."""
    assert field.form is not None
    # A small share of these may stand for zero, as the tail of a pulse does.
    usual = evaluate(field.form, {**survey.values(survey.points(INTERIOR)), NET: 0.0})
    for value in prescribed(survey, field.name):
        points = survey.points(value.term.place)[:32]
        values = survey.values(points)
        # Where only rounding multiplies the output, a huge one would seem to reach anything.
        limit = np.where(survey.is_fixed(field, points), 1e3, np.inf)
        reach = evaluate(field.form, {**values, NET: np.clip(_OUTPUTS[:, None], -limit, limit)})
        wanted = evaluate(value.formula, values)
        rises, falls = (reach[1:] >= reach[:-1]).all(axis=0), (reach[1:] <= reach[:-1]).all(axis=0)
        nearest = np.clip(wanted, reach.min(axis=0), reach.max(axis=0))
        noise = magnitude(value.formula, values) + magnitude(field.form, {**values, NET: 0.3})
        gap = np.where((rises | falls) & np.isfinite(wanted + noise), np.abs(wanted - nearest), 0)
        size = np.fmax.reduce(np.abs(np.concatenate([wanted, usual])))
        if (clash := gap > JUMP * size + ROUNDING * noise).any():
            at = clash.argmax()
            message = (
                f"the form of {field.name!r} cannot take the value {wanted[at] + 0:.6g}"
                f" at {survey.describe(points[at])}"
            )
            hint = "no network meets this; change the form or the condition"
            yield Diagnostic("conflicting-conditions", message, value.term.span, hint)
