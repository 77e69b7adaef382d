"""The walls inside a region across which a network has to be free to break.

Each becomes an input that is −1 on one side and +1 on the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import Domain, Site
from pdespec_compiler.parse import jumps
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.network.limits import beyond
from pdespec_compiler.plan.network.sides import STEP, settled, space_tests, step_aside
from pdespec_compiler.symbolic.inside import Inside, indicator
from pdespec_compiler.symbolic.numeric import constant, evaluate
from pdespec_compiler.symbolic.sources import split_sources
from pdespec_compiler.symbolic.symbols import Ahead, Behind, Partial, Sided, variable

FEATURES = ("jump", "inside", "interface", "part", "delta")
"""The uses of the language that call for walls."""
MOST = 16
"""Each wall is one more program to compile, and one more input."""
_SCAN = 4096
_PROBES = 256


@dataclass(frozen=True)
class Wall:
    site: Site
    behind: Boolean
    """True on the side that the normal comes from."""

    @property
    def label(self) -> str:
        return self.site.surface or "{} = {:.6g}".format(*self.site.fixed[0])

    def probes(self, domain: Domain) -> np.ndarray:
        return domain.draw((self.site,), _PROBES, np.random.default_rng(0))

    def is_at(self, site: Site, domain: Domain) -> bool:
        """Whether a site is this wall, or a part of it."""
        planes = [(axis, value) for axis, value in site.fixed if axis in domain.space]
        return site.surface == self.site.surface and all(
            axis == own and abs(value - there) <= STEP / 10 * np.ptp(domain.bounds[axis])
            for (axis, value), (own, there) in zip(planes, self.site.fixed, strict=False)
        ) and len(planes) == len(self.site.fixed)  # fmt: skip


def on_both_sides(test: Boolean, domain: Domain, points: np.ndarray) -> list[np.ndarray]:
    """Its values behind points of a wall, and ahead of them."""
    steps = (step_aside(domain, side) for side in (Behind, Ahead))
    moved = (test.xreplace({variable(x): to for x, to in step.items()}) for step in steps)
    return [evaluate(each, domain.bind(points)) for each in moved]


def joins(term: Term, system: System) -> bool:
    """Whether a condition says how fields meet, and is not merely one more at some plane."""
    return any(site.inner for site in term.place) and bool(
        term.residual.has(Sided) or system.supports
    )


def needs_walls(system: System) -> bool:
    """Whether a smooth network would solve another problem."""
    return any(use.feature in FEATURES for use in system.beyond_network)


def gains_by_walls(system: System) -> bool:
    """Whether a source, or a coefficient outside every derivative, jumps at a plane.

    The highest derivatives jump with it, which a smooth network follows only roughly. A fit, and a
    network that the spec lays out itself, are left as they are.
    """
    is_laid_out = system.network.model_fields_set or system.training.stages
    if is_laid_out or system.observations or any(f.form is not None for f in system.fields):
        return False
    return any(
        jumps.is_discontinuous(
            jumps.Jump(term.residual, axis.name, term.span),
            system.domain,
            system.depends_on,
            [level],
        )
        for term in system.equations
        for level in jumps.walls(term.residual, system.domain.space)
        if len(level.free_symbols) == 1
        for axis in level.free_symbols
    )


def find_walls(system: System) -> tuple[Wall, ...]:
    domain, walls = system.domain, list[Wall]()
    for wall, span in _candidates(system):
        if any(known.is_at(wall.site, domain) for known in walls) or domain.is_empty((wall.site,)):
            continue
        if _meets_a_seam(wall, domain):
            raise beyond("a change of material at the seam of a periodic coordinate", span)
        walls.append(wall)
        if len(walls) > MOST:
            raise beyond(f"more than {MOST} interfaces", span)
    return tuple(walls)


def _candidates(system: System) -> Iterator[tuple[Wall, Span]]:
    domain = system.domain
    for term in system.equations:
        regular, sources = split_sources(term.written)
        for part in (regular, *(site.condition for site in term.place)):
            for level in jumps.walls(part, domain.space):
                yield from ((wall, term.span) for wall in _zeros(level, part, term, system))
        for source in sources:
            if len(source.at) > 1:
                raise beyond("a source at a point or along a line in several dimensions", term.span)
            yield _plane(*source.at[0], True), term.span
    for term in system.conditions:
        for site in term.place if joins(term, system) else ():
            planes = [(axis, value) for axis, value in site.fixed if axis in domain.space]
            if site.inner and planes:
                yield _plane(*planes[0], True), term.span
            elif site.inner and site.surface and domain.region:
                shape = indicator(site.surface, domain.region.shapes[site.surface])
                yield _outline(shape(*map(variable, domain.space)), system), term.span


def _zeros(level: sympy.Expr, whole: sympy.Basic, term: Term, system: System) -> Iterator[Wall]:
    """The walls on which a switch of an expression changes."""
    domain = system.domain
    if level.has(Inside):
        shapes = sorted(level.atoms(Inside), key=sympy.default_sort_key)
        yield from (_outline(node, system) for node in shapes)
    elif len(level.free_symbols) == 1:
        (axis,) = level.free_symbols
        tests = [test for test in space_tests([whole], domain) if test.lhs - test.rhs == level]
        for root in _roots(level, axis, domain.bounds[axis.name]):
            at = {axis: root + np.array([0, STEP * np.ptp(domain.bounds[axis.name])])}
            yield _plane(axis.name, root, all(len(set(evaluate(t, at))) == 1 for t in tests))
    elif not isinstance(whole, sympy.Expr) or any(
        jumps.is_discontinuous(jump, domain, system.depends_on, [level])
        for partial in whole.atoms(Partial)
        for jump in jumps.under(partial, term.span, system.depends_on)
    ):
        hint = "name the surface under `geometry.shapes`, and write inside(NAME)"
        raise beyond("an interface that is neither a plane nor a shape's wall", term.span, hint)


def _roots(level: sympy.Expr, axis: sympy.Symbol, bounds: tuple[float, float]) -> list[float]:
    """Those strictly between the bounds."""
    slope = level.diff(axis)
    if slope.is_number and slope != 0:
        roots = np.array([constant(-level.xreplace({axis: 0}) / slope)])
    else:
        marks = np.linspace(*bounds, _SCAN + 1)
        below = evaluate(level, {axis: marks}) < 0
        (changes,) = np.nonzero(below[1:] != below[:-1])
        low, roots = marks[changes], marks[changes + 1]
        for _ in range(60):
            middle = (low + roots) / 2
            same = (evaluate(level, {axis: middle}) < 0) == below[changes]
            low, roots = np.where(same, middle, low), np.where(same, roots, middle)
    margin = 1e3 * STEP * np.ptp(bounds)
    return [float(root) for root in roots if bounds[0] + margin < root < bounds[1] - margin]


def _plane(axis: str, value: float, counts_as_ahead: bool) -> Wall:
    """A point in the plane takes the side that the spec's own inequality gives it."""
    behind = (sympy.Lt if counts_as_ahead else sympy.Le)(variable(axis), sympy.Float(value, 17))
    return Wall(Site(((axis, value),), inner=True), behind)


def _outline(inside: Inside, system: System) -> Wall:
    closed = settled(inside, system.domain, system.depends_on)
    return Wall(Site(surface=inside.shape_name, inner=True), closed > 0)


def _meets_a_seam(wall: Wall, domain: Domain) -> bool:
    """Whether its input would differ between the two ends of a periodic axis."""
    for axis in set(domain.periodic) & set(domain.space):
        inside = domain.bind(domain.draw((Site(),), _SCAN, np.random.default_rng(0)))
        low, high = (
            evaluate(wall.behind, inside | {variable(axis): end}) for end in domain.bounds[axis]
        )
        if (low != high).any():
            return True
    return False
