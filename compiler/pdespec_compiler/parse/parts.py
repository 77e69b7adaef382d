"""Parts of the region: where an equation holds, where a field lives, and interfaces."""

import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean
from sympy.logic.inference import satisfiable

from pdespec_compiler.diagnostics import suggest
from pdespec_compiler.geometry import BOUNDARY, Domain, Place, Site
from pdespec_compiler.geometry.places import WHOLE_BOUNDARY
from pdespec_compiler.geometry.region import BOX
from pdespec_compiler.geometry.solid import TOLERANCE
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.reading import Reading
from pdespec_compiler.parse.report import Refusal, Reported, every
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.inside import Inside, indicator
from pdespec_compiler.symbolic.numeric import evaluate

_PARTS = "a part is a shape, a region such as box - core, or inequalities such as x < 1"
_CONDITION = re.compile(r"[<>=≤≥≠]|\binside\s*\(")
_POINTS = 32


def within(reader: Reading, node: Node) -> Boolean:
    """The inside of a shape, or of shapes joined by +, − and &."""
    scope = reader.scope
    if node.kind in ("region", "sum"):
        result, *others = every(lambda child: within(reader, child), node.children[::2])
        for sign, other in zip(node.children[1::2], others, strict=True):
            result = {"+": result | other, "&": result & other, "-": result & ~other}[sign.text]
        return result
    known = [BOX, *(scope.spec.geometry.shapes if scope.spec.geometry else ())]
    with reader.at(node):
        if node.kind != "NAME":
            raise Refusal("invalid-argument", "the name of a shape is needed here")
        if node.text not in known:
            hint = suggest(node.text, known) or "name it under 'geometry', or write an inequality"
            raise Refusal("unknown-name", f"no shape is called {node.text!r}", hint)
        if node.text == BOX:
            return sympy.true
        if node.text not in scope.indicators:
            region = built_domain(scope).region
            assert region
            scope.indicators[node.text] = indicator(node.text, region.shapes[node.text])
    return scope.indicators[node.text](*map(symbols.variable, scope.space)) > 0


def built_domain(scope: Context) -> Domain:
    if scope.domain is None and scope.report.errors:
        raise Reported
    if scope.domain is None:
        raise Refusal("invalid-dependence", "the region's own numbers cannot depend on the region")
    return scope.domain


def check_point(domain: Domain, at: dict[str, float]) -> None:
    point = [at.get(axis, domain.bounds[axis][0]) for axis in domain.axes]
    if not domain.nears(np.array([point]))[0]:
        where = ", ".join(f"{axis} = {value:g}" for axis, value in at.items())
        raise Refusal("empty-place", f"the point {where} is outside the region")


def read_part(reader: Reading) -> Boolean:
    """An equation's `at`."""
    scope, text = reader.scope, reader.text
    moved = "what holds on a boundary, at a point or at one time belongs under 'conditions'"
    if text.strip() == WHOLE_BOUNDARY:
        raise Refusal("invalid-place", "an equation holds in a part of the region", moved)
    if _CONDITION.search(text):
        condition = reader.truth(reader.tree())
    else:
        condition = within(reader, reader.tree("region"))
    if condition.has(sympy.Eq, sympy.Ne):
        raise Refusal("invalid-place", "an equation holds in a part of the region", moved)
    hint = "for what changes in time, write where(t < 1, a, b) in the equation"
    scope.restrict(condition, scope.space, reader.path, "the part of an equation", hint)
    if scope.domain and scope.domain.is_empty((Site(condition=condition),)):
        raise Refusal("empty-place", f"{text!r} selects no point of the region", _PARTS)
    return condition


def supports(scope: Context, equations: Sequence[Term]) -> dict[str, Boolean]:
    """A field lives wherever an equation reads it. Those that live everywhere are left out."""
    if all(term.place[0].condition == sympy.true for term in equations):
        return {}
    found = {}
    for field in scope.depends_on:
        reads = [t.place[0].condition & _reads(t.residual, field, scope.space) for t in equations]
        support = sympy.Or(*reads)
        varies = set(scope.space) & set(scope.depends_on[field])
        if varies and support != sympy.false and not _is_everywhere(support):
            found[field] = support
    return found


def _reads(expression: sympy.Basic, field: str, space: Sequence[str]) -> Boolean:
    """Where an expression needs a field: a `where` in the coordinates can hide it."""
    if not any(symbol.field == field for symbol in expression.atoms(symbols.Jet)):
        return sympy.false
    if not expression.has(sympy.Piecewise):
        return sympy.true
    coordinates = set(map(symbols.variable, space))
    cases = expression.args if isinstance(expression, sympy.Piecewise) else ()
    if cases and all(test.free_symbols <= coordinates for _, test in cases):
        result = sympy.false
        for piece, test in reversed(cases):
            here = _reads(piece, field, space)
            result = here if here == result else (test & here) | (~test & result)
        return result
    return sympy.Or(*(_reads(part, field, space) for part in expression.args))


def _is_everywhere(condition: Boolean) -> bool:
    """Whether it holds off every wall, whichever side of each wall a point is on."""
    sides = {}
    for test in condition.atoms(sympy.Rel):
        gap = test.gts - test.lts if test.rel_op not in ("==", "!=") else test.lhs - test.rhs
        flipped = gap.could_extract_minus_sign()
        side = sympy.Symbol(str(-gap if flipped else gap))
        sides[test] = {"==": sympy.false, "!=": sympy.true}.get(
            test.rel_op, ~side if flipped else side
        )
    return not satisfiable(~condition.xreplace(sides))


def is_interface(domain: Domain, site: Site) -> bool:
    """Whether a site is a plane or a shape's wall that has the region on both of its sides."""
    planes = [(axis, value) for axis, value in site.fixed if axis in domain.space]
    if site.surface == WHOLE_BOUNDARY or len(planes) + bool(site.surface) != 1:
        return False
    if any(value in domain.bounds[axis] for axis, value in planes) or domain.is_empty((site,)):
        return False
    points = domain.draw((site,), _POINTS, np.random.default_rng(0))
    return not domain.holds(BOUNDARY, points).all()


def placed(scope: Context, place: Place, expression: sympy.Expr) -> Place:
    """The part of a place where an expression has a meaning: where all its fields live.

    An interface is left whole, since fields that live on either side of it meet there.
    """
    fields = sorted({symbol.field for symbol in symbols.jets(expression)} & set(scope.supports))
    is_sided = expression.has(symbols.Sided)
    is_oriented = is_sided or expression.has(*map(symbols.normal, scope.space))
    if not (fields or is_oriented) or (domain := scope.domain) is None:
        return place
    support = sympy.And(*(scope.supports[f] | ~_reads(expression, f, scope.space) for f in fields))
    strict = support.atoms(sympy.StrictLessThan, sympy.StrictGreaterThan)
    closed = support.xreplace({test: test.weak for test in strict})

    def sites(site: Site) -> Iterator[Site]:
        inner = dataclasses.replace(site, inner=True)
        is_inner = is_interface(domain, site)
        if is_inner or ((is_sided or fields) and is_interface(domain, inner)):
            yield inner
            if is_inner or is_sided:
                return
        fixed = {symbols.variable(axis): sympy.Rational(repr(v)) for axis, v in site.fixed}
        if not closed.has(Inside):
            yield dataclasses.replace(site, condition=site.condition & closed.xreplace(fixed))
            return
        for wall in _walls(domain, site):
            there = _from_within(domain, wall, closed)
            yield dataclasses.replace(wall, condition=wall.condition & there)

    found = tuple(itertools.chain(*map(sites, place)))
    return (fields and tuple(site for site in found if not domain.is_empty((site,)))) or found


def _walls(domain: Domain, site: Site) -> list[Site]:
    """`boundary` as the walls of the shapes that make it up."""
    if site.surface != WHOLE_BOUNDARY or not domain.region:
        return [site]
    walls = (dataclasses.replace(site, surface=name) for name in (BOX, *domain.region.shapes))
    return [w for w in walls if not (domain.is_empty((w,)) or domain.is_inner((w,)))] or [site]


def _from_within(domain: Domain, site: Site, condition: Boolean) -> Boolean:
    """On a shape's own wall, `inside` would be left to rounding. The region's side decides."""
    if domain.is_empty((site,)) or not domain.has_normal((site,)):
        return condition
    points = domain.draw((site,), _POINTS**2, np.random.default_rng(0))
    behind, ahead = (domain.bind(beside(domain, points, side)) for side in (-1, 1))
    sides = {}
    for node in condition.atoms(Inside):
        values = evaluate(node, behind)
        if np.ptp(values) == 0 and (values != evaluate(node, ahead)).any():
            sides[node] = sympy.Integer(int(values[0]))
    return condition.xreplace(sides)


def beside(domain: Domain, points: np.ndarray, side: int) -> np.ndarray:
    """Points of a wall, moved just off it along the normal (+1) or against it (−1)."""
    moved, size = points.copy(), domain.high - domain.low
    for column, axis in enumerate(map(domain.axes.index, domain.space), len(domain.axes)):
        moved[:, axis] += side * 10 * TOLERANCE * size[axis] * points[:, column]
    return moved
