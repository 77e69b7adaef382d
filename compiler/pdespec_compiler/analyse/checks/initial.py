"""Conditions against the order in time, or against the order of an ordinary differential equation.

They may be at any instants: initial, terminal and two-point problems are counted alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.analyse.checks import modes, rank
from pdespec_compiler.analyse.checks.survey import Survey, counted
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.symbols import jet

_MOST_INSTANTS = 32


@dataclass(frozen=True, eq=False)
class _Slice:
    """A condition at one value of the axis."""

    term: Term
    instant: float
    holds: np.ndarray
    """At each of the survey's inner points, moved to that instant."""


def check(survey: Survey) -> Iterator[Diagnostic]:
    domain, axis = survey.domain, _axis(survey)
    if axis is None or axis in survey.periodic or not survey.is_determined:
        return
    kind = "initial" if axis == domain.time else "boundary"
    if kind == "boundary" and (len(domain.patches) > 2 or survey.part != INTERIOR):
        return
    slices = list(_slices(survey, axis))
    given = _independent(survey, axis, slices)
    shortfall = _shortfall(survey, axis, slices, given)
    if shortfall and _ends_are_plain(survey, axis):
        where = "at: boundary" if kind == "boundary" else f"at: {axis} = {domain.bounds[axis][0]:g}"
        hint = f"add a condition such as {{{where}, equation: …}}, or data"
        if (given < _written(survey, slices)).any():
            hint = "a condition that repeats another, or follows from it, does not count"
        yield Diagnostic(f"missing-{kind}-condition", shortfall, survey.conditions_span, hint)
    most = _most(survey, axis)
    if most is not None and given.max() > most and not _are_pins(survey, axis, slices, most):
        hint = "unless it follows from the others, no solution meets them all"
        if kind == "boundary" and _are_supports(survey, axis, slices, most):
            if survey.system.method != "network":
                return
            hint = (
                "a network takes a support as an interface: give average(w) = 0 there, and a"
                " jump of zero for w and each derivative below the flux"
            )
        message = (
            f"the equations take {counted(most, f'{kind} condition')}, but there"
            f" {'is' if given.max() == 1 else 'are'} {given.max()}"
        )
        last = [piece for piece in slices if piece.holds[given.argmax()]][-1]
        yield Diagnostic(f"extra-{kind}-condition", message, last.term.span, hint, "warning")


def has_just_enough(survey: Survey) -> bool:
    """Whether the conditions along the axis are known to be as many as needed, and no more."""
    axis = _axis(survey)
    if axis is None:
        return True
    if axis in survey.periodic or not _ends_are_plain(survey, axis):
        return False
    needed = _order(survey, axis)
    return needed > 0 and bool((_written(survey, list(_slices(survey, axis))) == needed).all())


def _axis(survey: Survey) -> str | None:
    return survey.coordinates[0] if len(survey.coordinates) == 1 else survey.domain.time


def _written(survey: Survey, slices: list[_Slice]) -> np.ndarray:
    return sum((piece.holds for piece in slices), np.zeros(len(survey.points(INTERIOR)), int))


def _independent(survey: Survey, axis: str, slices: list[_Slice]) -> np.ndarray:
    given = _written(survey, [])
    across = np.tile([float(name == axis) for name in survey.domain.axes], (len(given), 1))
    for instant in {piece.instant for piece in slices}:
        held = [(piece.term, piece.holds) for piece in slices if piece.instant == instant]
        given += rank.independent(survey, held, _moved(survey, axis, instant), across)
    return given


def _moved(survey: Survey, axis: str, instant: float) -> np.ndarray:
    points, domain = survey.points(INTERIOR).copy(), survey.domain
    points[:, domain.axes.index(axis)] = instant
    if axis != domain.time:  # The outward normal of a line.
        points[:, -1] = np.copysign(1, instant - np.mean(domain.bounds[axis]))
    return points


def _slices(survey: Survey, axis: str) -> Iterator[_Slice]:
    for term in survey.system.conditions:
        column = survey.domain.axes.index(axis)
        instants = [
            np.unique(survey.points((site,))[:, column])
            for site in term.place
            if not survey.domain.is_empty((site,))
        ]
        for instant in {t for found in instants if len(found) <= _MOST_INSTANTS for t in found}:
            holds = survey.domain.holds(term.place, _moved(survey, axis, instant))
            if holds.any():
                yield _Slice(term, instant, holds)


def _ends_are_plain(survey: Survey, axis: str) -> bool:
    """Otherwise a form, or regularity at a singular end, may take the place of a condition."""
    ends = np.vstack([_moved(survey, axis, end)[:8] for end in survey.domain.bounds[axis]])
    frozen = modes.freeze(survey, ends)
    rates = (c for row in frozen.matrix for s, c in row.items() if axis in s.index)
    vanishes = any(
        rate.any() and not rate.reshape(frozen.trials, -1).any(0).all() for rate in rates
    )
    return bool(frozen.is_regular.all() and not vanishes and not survey.is_built_in(ends).any())


def _shortfall(survey: Survey, axis: str, slices: list[_Slice], given: np.ndarray) -> str | None:
    needed, kind = _order(survey, axis), "initial" if axis == survey.domain.time else "boundary"
    if kind == "boundary" and len(survey.system.fields) > 1:
        needed -= len(survey.floating - {s.field for s in survey.symbols(p.term for p in slices)})
    if given.min() < needed:
        where = ""
        if given.min() < given.max():
            point = survey.points(INTERIOR)[given.argmin()]
            where = f" near {survey.describe(point, survey.domain.space)}"
        return (
            f"the equations are of order {needed} in {axis}, but there"
            f" {'are' if given.min() > 1 else 'is'} {counted(given.min(), f'{kind} condition')}"
            f"{where}"
        )
    if kind == "initial" and (fields := _unstarted(survey, axis, slices)):
        return f"there is no initial condition for {', '.join(fields)}"
    return None


def _rates(survey: Survey, axis: str) -> list[set[str]]:
    """For each equation, the fields that it differentiates along an axis."""
    equations = survey.system.equations
    return [{s.field for s in survey.symbols([term]) if axis in s.index} for term in equations]


def _order(survey: Survey, axis: str) -> int:
    """The number of functions that the equations leave free along an axis; 0 if not known."""
    rates, names = _rates(survey, axis), [field.name for field in survey.system.fields]
    if len(names) > 1 and sorted(map(list, rates)) == [[name] for name in sorted(names)]:
        return sum(survey.order(name, axis) for name in names)
    points, axes = survey.points(INTERIOR)[:4], survey.domain.axes
    direction = np.tile([float(name == axis) for name in axes], (len(points), 1))
    base = 1j * np.sqrt(2 + np.arange(len(axes))) * (1 - direction)
    polynomials = modes.determinant(survey, modes.freeze(survey, points), base, direction)
    return 0 if polynomials is None else int(modes.degrees(polynomials).max(axis=0).min())


def _unstarted(survey: Survey, axis: str, slices: list[_Slice]) -> list[str]:
    """Evolving fields that neither an initial value nor a constraint says anything about."""
    rates = _rates(survey, axis)
    stated = survey.symbols(piece.term for piece in slices)
    if len({piece.instant for piece in slices}) > 1 or any(axis in s.index for s in stated):
        return []
    if max(map(len, rates)) > 1:
        return []
    constraints = [t for t, rate in zip(survey.system.equations, rates, strict=True) if not rate]
    tied = {symbol.field for symbol in stated | survey.symbols(constraints)}
    return sorted(set().union(*rates) - tied)


def _most(survey: Survey, axis: str) -> int | None:
    """A constraint field may be given its consistent start, and an unknown needs a condition."""
    system = survey.system
    orders = [survey.order(field.name, axis) for field in system.fields]
    if axis != survey.domain.time:
        slopes = (survey.slopes(term.residual).items() for term in system.equations)
        leading = [c for row in slopes for s, c in row if len(s.index) == max(orders)]
        if not all(map(survey.is_given, leading)):  # |u′| = 1 takes a value at both ends.
            return None
    return sum(max(order, any(orders)) for order in orders) + len(system.unknowns)


def _are_pins(survey: Survey, axis: str, slices: list[_Slice], most: int) -> bool:
    """Whether the surplus only sets the level, or a beam's tilt, which fluxes leave free."""
    free = {jet(field) for field in survey.floating}
    pins = sum(survey.symbols([piece.term]) <= free for piece in slices)
    return axis != survey.domain.time and len(slices) - most == pins <= most // 2


def _are_supports(survey: Survey, axis: str, slices: list[_Slice], most: int) -> bool:
    """Whether the surplus is values held inside the line, each by a reaction of its own."""
    ends = [piece for piece in slices if piece.instant in survey.domain.bounds[axis]]
    held = survey.symbols(piece.term for piece in slices if piece not in ends)
    return (
        not survey.system.unknowns
        and all(not s.index and survey.order(s.field, axis) in (2, 4) for s in held)
        and len({piece.instant for piece in ends}) == 2
        and _independent(survey, axis, ends).max() == most
    )
