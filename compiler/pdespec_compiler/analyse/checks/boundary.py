"""Parts of the boundary with fewer conditions than the equations need there, or with more.

Each mode that decays from the boundary into the region is free until a condition fixes it (Kreiss,
Lopatinski). That gives one for diffusion, two for bending, and for transport one at inflow only.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.analyse.checks import modes, rank
from pdespec_compiler.analyse.checks.survey import Survey, counted
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import Patch, Site
from pdespec_compiler.geometry.surfaces import length
from pdespec_compiler.parse.parts import beside
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import evaluate

_TRIED = 12
"""The points of a patch that are analysed, for each number of conditions found on it."""
_LISTED = 6

# Rates in a box of side 1, so large that only the highest derivatives count, and time above all.
_STEADY_WAVE, _WAVE, _RATE = 1e12, 1e3, 1e15 * np.exp(0.3j)


@dataclass(frozen=True)
class _Tally:
    """The conditions at some points of each wall."""

    walls: list[Patch]
    points: np.ndarray
    owners: np.ndarray
    """The number of each point's wall."""
    held: rank.Held
    given: np.ndarray
    """Independent conditions."""
    fewest: np.ndarray
    most: np.ndarray


def check(survey: Survey) -> Iterator[Diagnostic]:
    if not survey.is_determined or not (tally := _tally(survey)):
        return
    given, fewest, span = tally.given, tally.fewest, survey.conditions_span
    bare, short = (given == 0) & (fewest > 0), (given > 0) & (given < fewest)
    cuts = _cuts(survey)
    if ((given > tally.most) & (tally.most > 0)).any():
        # A surplus may make up for a lack elsewhere, as in a Cauchy problem.
        if not (bare | short).any():
            yield from _overlaps(survey, tally)
        return
    if cuts:
        # So may a cut, but one lone value there is more likely a bound that has changed.
        if bare.any() and len(cuts) == len({site for _, site in cuts}):
            message = (
                f"there is no condition on {_where(survey, tally, bare)}, and"
                f" {cuts[0][0].name!r} holds inside the region instead"
            )
            hint = "check its place against the domain's bounds; beyond it, errors grow unchecked"
            yield Diagnostic("missing-boundary-condition", message, span, hint, "warning")
        return
    if bare.any():
        where = _where(survey, tally, bare)
        hint = "add a condition there, or make the coordinate periodic; none is assumed"
        message = f"there is no condition on {where}, where the equations need {fewest[bare].min()}"
        yield Diagnostic("missing-boundary-condition", message, span, hint)
    if short.any():
        first = short.argmax()
        short &= (given == given[first]) & (fewest == fewest[first])
        message = (
            f"the equations need {counted(fewest[first], 'condition')} on"
            f" {_where(survey, tally, short)}, not {given[first]}"
        )
        hint = "with fewer, the solution is not unique"
        if sum(holds[first] for _, holds in tally.held) > given[first]:
            hint = "a condition that repeats another, or follows from it, does not count"
        yield Diagnostic("missing-boundary-condition", message, span, hint, "warning")


def has_just_enough(survey: Survey) -> bool:
    """Whether the walls' conditions are known to be as many as needed, and no more."""
    if not (tally := _tally(survey)):
        return len(survey.coordinates) == 1 or survey.domain.time is not None
    written = sum(holds for _, holds in tally.held)
    return not _cuts(survey) and bool(((written == tally.fewest) & (tally.fewest > 0)).all())


def _faces(survey: Survey) -> list[Term]:
    return [term for term in survey.system.conditions if survey.codimension(term.place) == 1]


def _cuts(survey: Survey) -> list[tuple[Term, Site]]:
    domain = survey.domain
    return [
        (term, site)
        for term in _faces(survey)
        for site in term.place
        if set(dict(site.fixed)) & set(domain.space)
        and not domain.is_empty((site,))
        and not domain.has_normal((site,))
        and survey.codimension((site,)) == 1
    ]


def _tally(survey: Survey) -> _Tally | None:
    """`None` if there are no walls, or only the ends of a line."""
    domain, faces = survey.domain, _faces(survey)
    walls = [patch for patch in domain.patches if _is_wall(survey, patch)]
    if len(survey.coordinates) < 2 or not walls:
        return None
    samples = [survey.points(wall.place) for wall in walls]
    samples = [rows[_is_in_part(survey, rows)][: 2048 // len(walls) + 1] for rows in samples]
    if not any(map(len, samples)):
        return None
    owners = np.repeat(np.arange(len(walls)), list(map(len, samples)))
    points = np.vstack(samples)
    holds = {place: domain.holds(place, points) for place in {term.place for term in faces}}
    written = sum((holds[term.place] for term in faces), np.zeros(len(points), int))
    kinds = owners * (written.max() + 1) + written
    tried = np.concatenate([np.flatnonzero(kinds == kind)[:_TRIED] for kind in np.unique(kinds)])
    points, held = points[tried], [(term, holds[term.place][tried]) for term in faces]
    given = rank.independent(survey, held, points, _outward(survey, points))
    return _Tally(walls, points, owners[tried], held, given, *_needed(survey, points))


def _is_in_part(survey: Survey, points: np.ndarray) -> np.ndarray:
    return evaluate(survey.part[0].condition, survey.values(beside(survey.domain, points, -1)))


def _overlaps(survey: Survey, tally: _Tally) -> Iterator[Diagnostic]:
    """A value and a flux on one face, because their places overlap.

    Other surpluses are let pass: they may decide an unknown, follow from the equations, say that a
    far field is at rest, or come from a reference, which has a check of its own.
    """
    system = survey.system
    is_checked = any(isinstance(known.truth, sympy.Expr) for known in system.references.values())
    order = max(len(symbol.index) for symbol in survey.symbols(system.equations))
    if len(system.fields) > 1 or system.unknowns or is_checked or order > 2:
        return
    for point in np.flatnonzero((tally.given > 1) & (tally.most == 1)):
        terms = [term for term, holds in tally.held if holds[point]]
        is_plain = all(len(symbol.index) < 2 for symbol in survey.symbols(terms))
        if is_plain and terms[0].place != terms[-1].place:
            message = (
                f"the equations take 1 condition on {tally.walls[tally.owners[point]].label},"
                f" but {terms[0].name!r} holds there too"
            )
            hint = "a condition does not replace another; narrow one of the places"
            yield Diagnostic("extra-boundary-condition", message, terms[-1].span, hint, "warning")
            return


def _outward(survey: Survey, points: np.ndarray) -> np.ndarray:
    """The unit normal once the box has sides of 1, with a column for each axis."""
    domain, width = survey.domain, len(survey.domain.axes)
    space = [domain.axes.index(name) for name in domain.space]
    outward = np.zeros((len(points), width))
    outward[:, space] = points[:, width:] * (domain.high - domain.low)[space]
    return outward / length(outward)[:, None]


def _is_wall(survey: Survey, patch: Patch) -> bool:
    if patch.face and Site((patch.face,)) in survey.system.axis:
        return False
    return not patch.face or patch.face[0] not in {survey.domain.time, *survey.periodic}


def _needed(survey: Survey, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fewest and the most decaying modes at points, over all trials; 0 where not known."""
    domain, outward = survey.domain, _outward(survey, points)
    space, along = [domain.axes.index(name) for name in domain.space], np.zeros_like(outward)
    along[:, space] = np.sqrt([2 + 3 * n for n in range(len(space))])
    along -= outward * np.sum(along * outward, axis=1, keepdims=True)
    frozen, counts = modes.freeze(survey, points), []
    for rate in _rates(survey):
        base = 1j * along * (_WAVE if rate else _STEADY_WAVE)
        base[:, [axis == domain.time for axis in domain.axes]] = rate
        polynomials = modes.determinant(survey, frozen, base, outward)
        if polynomials is None:
            return np.zeros(len(points), int), np.zeros(len(points), int)
        roots = modes.roots(polynomials)
        count = (roots.real > 1e-3 * np.abs(roots)).sum(axis=-1)
        counts.append(np.ma.masked_where(modes.degrees(polynomials) < 0, count))
    trials, known = np.ma.vstack(counts), frozen.is_regular & ~survey.is_built_in(points)
    return trials.min(axis=0).filled(0) * known, trials.max(axis=0).filled(0) * known


def _rates(survey: Survey) -> list[complex]:
    """The growth rates in time to try, one for each way that the problem may run."""
    time = survey.domain.time
    if time is None or not any(survey.order(f.name, time) for f in survey.system.fields):
        return [0]
    start, end = survey.domain.bounds[time]
    instants = {
        value
        for term in survey.system.conditions
        for site in term.place
        for axis, value in site.fixed
        if axis == time
    }
    if time in survey.periodic or not instants:
        return [_RATE, -_RATE]
    return list({_RATE if t - start < end - t else -_RATE for t in instants})


def _where(survey: Survey, tally: _Tally, lacks: np.ndarray) -> str:
    walls, owners, points = tally.walls, tally.owners, tally.points
    names = []
    for owner in np.unique(owners[lacks]):
        name = walls[owner].label
        if not lacks[owners == owner].all():
            point = points[lacks & (owners == owner)][0]
            name = f"part of {name} (near {survey.describe(point, survey.coordinates)})"
        names.append(name)
    rest = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + rest
