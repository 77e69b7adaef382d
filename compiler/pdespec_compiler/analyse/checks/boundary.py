"""Parts of the boundary with fewer conditions than the equations need there.

Each mode that decays from the boundary into the region is free until a condition fixes it (Kreiss,
Lopatinski). That gives one for diffusion, two for bending, and for transport one at inflow only.
"""

from collections.abc import Iterator

import numpy as np

from pdespec_compiler.analyse.checks import modes
from pdespec_compiler.analyse.checks.survey import Survey, counted
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import Patch
from pdespec_compiler.geometry.surfaces import length

_TRIED = 12
"""The points of a patch that are analysed, for each number of conditions found on it."""
_LISTED = 6

# Rates in a box of side 1, so large that only the highest derivatives count, and time above all.
_STEADY_WAVE, _WAVE, _RATE = 1e12, 1e3, 1e15 * np.exp(0.3j)


def check(survey: Survey) -> Iterator[Diagnostic]:
    domain = survey.domain
    faces = [term for term in survey.system.conditions if survey.codimension(term.place) == 1]
    walls = [patch for patch in domain.patches if _is_wall(survey, patch)]
    if len(survey.coordinates) < 2 or not survey.is_determined or not walls:
        return
    for site in (site for term in faces for site in term.place if not domain.is_empty((site,))):
        is_cut = set(dict(site.fixed)) & set(domain.space) and not domain.has_normal((site,))
        if is_cut and survey.codimension((site,)) == 1:
            return  # What is known on a cut through the region may stand in for a boundary.
    samples = [survey.points(wall.place)[: 2048 // len(walls) + 1] for wall in walls]
    owners = np.repeat(np.arange(len(walls)), list(map(len, samples)))
    points = np.vstack(samples)
    held = {place: domain.holds(place, points) for place in {term.place for term in faces}}
    given = sum((held[term.place] for term in faces), np.zeros(len(points), int))
    kinds = owners * (given.max() + 1) + given
    tried = np.concatenate([np.flatnonzero(kinds == kind)[:_TRIED] for kind in np.unique(kinds)])
    points, owners, given = points[tried], owners[tried], given[tried]
    fewest, most = _needed(survey, points)
    if ((given > most) & (most > 0)).any():
        return  # So may a surplus elsewhere, as in a Cauchy problem.
    bare, short = (given == 0) & (fewest > 0), (given > 0) & (given < fewest)
    if bare.any():
        where = _where(survey, walls, owners, points, bare)
        hint = "add a condition there, or make the coordinate periodic; none is assumed"
        message = f"there is no condition on {where}, where the equations need {fewest[bare].min()}"
        yield Diagnostic("missing-boundary-condition", message, survey.conditions_span, hint)
    if short.any():
        first = short.argmax()
        short &= (given == given[first]) & (fewest == fewest[first])
        message = (
            f"the equations need {counted(fewest[first], 'condition')} on"
            f" {_where(survey, walls, owners, points, short)}, not {given[first]}"
        )
        hint = "with fewer, the solution is not unique"
        span = survey.conditions_span
        yield Diagnostic("missing-boundary-condition", message, span, hint, "warning")


def _is_wall(survey: Survey, patch: Patch) -> bool:
    return not patch.face or patch.face[0] not in {survey.domain.time, *survey.periodic}


def _needed(survey: Survey, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fewest and the most decaying modes at points, over all trials; 0 where not known."""
    domain, width = survey.domain, len(survey.domain.axes)
    space = [domain.axes.index(name) for name in domain.space]
    outward, along = np.zeros((2, len(points), width))
    outward[:, space] = points[:, width:] * (domain.high - domain.low)[space]
    outward /= length(outward)[:, None]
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


def _where(
    survey: Survey, walls: list[Patch], owners: np.ndarray, points: np.ndarray, lacks: np.ndarray
) -> str:
    names = []
    for owner in np.unique(owners[lacks]):
        name = walls[owner].label
        if not lacks[owners == owner].all():
            point = points[lacks & (owners == owner)][0]
            name = f"part of {name} (near {survey.describe(point, survey.coordinates)})"
        names.append(name)
    rest = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + rest
