"""Evolutions whose shortest waves grow fastest, so that any error swamps the answer."""

import itertools
from collections.abc import Iterator

import numpy as np

from pdespec_compiler.analyse.checks.survey import Survey
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet


def check(survey: Survey) -> Iterator[Diagnostic]:
    time = survey.domain.time
    if time is None or time in survey.periodic or survey.system.observations:
        return
    for term in survey.system.equations:
        if not (parts := _principal(survey, term, time)):
            continue
        rate, highest = parts
        starts = _starts(survey, rate.field, time)
        grown = [
            start
            for direction, start in starts.items()
            if _grows(survey, term, rate, highest, direction ** len(rate.index))
        ]
        if not grown:
            continue
        hint = f"the problem is ill-posed; check the sign of {highest[0]}"
        if len(rate.index) == 1:
            message = f"from {grown[0]}, this diffuses {rate.field!r} backward in time"
            if len(starts) > 1:
                hint = f"the problem is ill-posed; let the range of {time} begin or end there"
        else:
            message = (
                f"this is not a wave equation for {rate.field!r}: short waves grow unboundedly"
            )
        yield Diagnostic("backward-diffusion", message, term.span, hint, "warning")


def _principal(survey: Survey, term: Term, time: str) -> tuple[Jet, list[Jet]] | None:
    """A field's highest derivatives in time and in space, if they alone govern short waves."""
    slopes = survey.slopes(term.residual)
    rates = sorted((s for s in slopes if time in s.index), key=lambda s: len(s.index))
    if not rates or len(rates[-1].index) > 2:
        return None
    rate = rates[-1]
    if any(s.field != rate.field or set(s.index) != {time} for s in rates):
        return None
    spatial = [s for s in slopes if s not in rates]
    order = max((len(s.index) for s in spatial), default=0)
    highest = [s for s in spatial if len(s.index) == order]
    if order < 2 or order % 2 or any(s.field != rate.field for s in highest):
        return None
    # A field defined by another equation may hide a still higher derivative.
    for other in survey.system.equations:
        is_constraint = not any(time in s.index for s in survey.symbols([other]))
        hidden = survey.fields(other) & survey.fields(term)
        if is_constraint and not all(survey.order(field, time) for field in hidden):
            return None
    return (rate, highest) if all(survey.is_given(slopes[s]) for s in (rate, *highest)) else None


def _starts(survey: Survey, field: str, time: str) -> dict[int, str]:
    """The directions, ±1, in which a field evolves from its one given instant, in words."""
    start, end = survey.domain.bounds[time]
    instants = {
        round((instant - start) / (end - start), 5): instant
        for term in survey.system.conditions
        for site in term.place
        for axis, instant in site.fixed
        if axis == time and field in survey.fields(term)
    }
    if len(instants) != 1:
        return {}
    ((share, instant),) = instants.items()
    if share in (0, 1):
        return {-1: "a terminal value"} if share else {1: "an initial value"}
    return dict.fromkeys((1, -1), f"its value at {time} = {instant:g}")


def _grows(survey: Survey, term: Term, rate: Jet, highest: list[Jet], sign: int) -> bool:
    """For u = exp(st + ik·x), whether sⁿ = −Σ cα (ik)^α / c has the sign that means growth."""
    space, slopes = survey.domain.space, survey.slopes(term.residual)
    values = survey.values(survey.points(INTERIOR))
    ratios = {s: evaluate(slopes[s], values) / evaluate(slopes[rate], values) for s in highest}
    units = list(np.eye(len(space)))
    diagonals = [a + side * b for a, b in itertools.combinations(units, 2) for side in (1, -1)]
    for wave in units + diagonals:
        k = {axis: 1j * part / survey.size[axis] for axis, part in zip(space, wave, strict=True)}
        parts = [
            -sign * c * np.prod([k.get(a, 0) for a in s.index]).real for s, c in ratios.items()
        ]
        if np.mean(np.sum(parts, axis=0) > 1e-6 * np.abs(parts).sum(axis=0)) > 0.01:
            return True
    return False
