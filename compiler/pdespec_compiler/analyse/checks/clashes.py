"""Prescribed values that disagree where their places meet, or across a periodic seam.

Only jumps in value count. A kink, or a flux that the initial state does not match, is smoothed at
once or carried along, and is part of many sound problems.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, data_of, magnitude
from pdespec_compiler.diagnostics import Diagnostic, Severity
from pdespec_compiler.geometry import Patch, Place
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet

JUMP = 0.03
"""A share of a field's range. Less is what cutting off the tail of a pulse leaves."""
_MOST_PATCHES = 32


@dataclass(frozen=True)
class Value:
    """A condition that amounts to field = formula."""

    term: Term
    formula: sympy.Expr


@dataclass(frozen=True)
class _Judge:
    """Compares the values that one field is given."""

    survey: Survey
    field: str
    spread: float

    def jump(self, first: Value, here: np.ndarray, second: Value, there: np.ndarray) -> str:
        """The two values where they differ most, or nothing if they agree."""
        if not len(here):
            return ""
        a, b = (self.survey.values(points) for points in (here, there))
        one, other = evaluate(first.formula, a), evaluate(second.formula, b)
        gap = np.abs(one - other)
        if not (gap > JUMP * self.spread).any():
            return ""
        noise = ROUNDING * (magnitude(first.formula, a) + magnitude(second.formula, b))
        gap = np.where(np.isfinite(gap) & (gap > JUMP * self.spread + noise), gap, 0)
        worst = gap.argmax()
        if not gap[worst]:
            return ""
        values = (0 if abs(v[worst]) < noise[worst] else v[worst] for v in (one, other))
        where = self.survey.describe(here[worst])
        return f"{self.field} is both {' and '.join(f'{v + 0:.6g}' for v in values)} at {where}"


def check(survey: Survey) -> Iterator[Diagnostic]:
    corners = _corner_finder(survey)
    for field in survey.system.fields:
        values = list(prescribed(survey, field.name))
        samples = [evaluate(v.formula, survey.values(survey.points(v.term.place))) for v in values]
        finite = np.concatenate([[], *(sample[np.isfinite(sample)] for sample in samples)])
        judge = _Judge(survey, field.name, np.ptp(finite) if finite.size else 0)
        for first, second in itertools.combinations(values, 2):
            if first.formula != second.formula:
                yield from _meeting(judge, first, second, corners)
        for value, axis in itertools.product(values, survey.domain.periodic):
            yield from _across_seam(judge, value, axis)
    for term, axis in itertools.product(survey.system.conditions, survey.domain.periodic):
        yield from _on_seam(survey, term, axis)


def prescribed(survey: Survey, field: str) -> Iterator[Value]:
    for term in survey.system.conditions:
        slopes = survey.slopes(term.residual)
        symbols = term.residual.free_symbols - set(survey.domain.symbols)
        if symbols == {jet(field)} and survey.is_linear(term):
            yield Value(term, data_of(term) / slopes[jet(field)])


def _corner_finder(survey: Survey) -> Callable[[Place, Place], np.ndarray]:
    """A function that gives the points of two places at which patches of the boundary meet."""
    domain = survey.domain
    junction = functools.cache(domain.junction)

    @functools.cache
    def patches(place: Place) -> list[Patch]:
        if len(domain.patches) > _MOST_PATCHES:
            return []
        return [p for p in domain.patches if domain.holds(p.place, survey.points(place)).any()]

    @functools.cache
    def corners(first: Place, second: Place) -> np.ndarray:
        pairs = itertools.product(patches(first), patches(second))
        found = [junction(a, b) for a, b in pairs if a != b]
        points = np.vstack([np.empty((0, len(domain.axes))), *found])
        return points[domain.holds(first, points) & domain.holds(second, points)]

    return corners


def _meeting(
    judge: _Judge, first: Value, second: Value, corners: Callable[[Place, Place], np.ndarray]
) -> Iterator[Diagnostic]:
    survey, span = judge.survey, second.term.span
    between = f"this and {first.term.name!r} disagree"
    for one, other in itertools.permutations((first.term.place, second.term.place)):
        shared = survey.shared(one, other)
        if jump := judge.jump(first, shared, second, shared):
            hint = "no solution meets both; narrow one of the places"
            severity: Severity = "error" if survey.codimension(one) <= 1 else "warning"
            yield Diagnostic("conflicting-conditions", f"{between}: {jump}", span, hint, severity)
            return
    points = corners(first.term.place, second.term.place)
    if jump := judge.jump(first, points, second, points):
        hint = (
            "the solution jumps there, and is least accurate nearby:"
            " ramp one of the values or, if the jump is meant, write 'ignore: [corner-clash]'"
        )
        yield Diagnostic("corner-clash", f"{between}: {jump}", span, hint, "warning")


def _across_seam(judge: _Judge, value: Value, axis: str) -> Iterator[Diagnostic]:
    survey, domain, term = judge.survey, judge.survey.domain, value.term
    low, high = (survey.points(term.place).copy() for _ in range(2))
    column = domain.axes.index(axis)
    low[:, column], high[:, column] = domain.bounds[axis]
    both = domain.contains(low) & domain.holds(term.place, low)
    both &= domain.contains(high) & domain.holds(term.place, high)
    if jump := judge.jump(value, low[both], value, high[both]):
        message = f"this is not periodic in {axis}: across the seam, {jump}"
        hint = "a periodic field has the same value at both ends"
        yield Diagnostic("periodic-clash", message, term.span, hint, "warning")


def _on_seam(survey: Survey, term: Term, axis: str) -> Iterator[Diagnostic]:
    """A value at a point may set an oscillation's phase, and one on a face a pressure's level."""
    domain = survey.domain
    column = survey.points(term.place)[:, domain.axes.index(axis)]
    is_face = len(survey.coordinates) > 1 and survey.codimension(term.place) == 1
    is_gauge = survey.fields(term) <= survey.floating and len(survey.system.fields) > 1
    if is_face and not is_gauge and np.isin(column, domain.bounds[axis]).any():
        message = f"{axis} is periodic, so its ends take no condition"
        hint = f"remove this condition, or take {axis} out of 'periodic'"
        yield Diagnostic("periodic-clash", message, term.place_span, hint, "warning")
