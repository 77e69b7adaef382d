"""A region of several parts: what holds in each, and the conditions where they meet."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.analyse.checks.survey import Survey, counted
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR, Site
from pdespec_compiler.parse.parts import beside, is_interface
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Sided, jets


def parts(survey: Survey) -> list[Survey]:
    """A problem without interfaces for each part in which the same equations hold."""
    system = survey.system
    joins = [term for term in system.conditions if _joins(term)]
    outer = [term for term in system.conditions if term not in joins]
    tests = list(dict.fromkeys(term.place[0].condition for term in system.equations))
    if tests in ([], [sympy.true]):
        return [Survey(replace(system, conditions=tuple(outer))) if joins else survey]
    points = np.vstack([survey.points((Site(condition=test),)) for test in tests])
    holds = np.column_stack([evaluate(test, survey.values(points)) for test in tests])
    found = []
    for pattern in np.unique(holds[holds.any(axis=1)], axis=0):
        cell = sympy.And(*(t if held else ~t for t, held in zip(tests, pattern, strict=True)))
        if not survey.domain.is_empty((Site(condition=cell),)):
            held = {test for test, holds in zip(tests, pattern, strict=True) if holds}
            found.append(_part(survey, cell, held, outer))
    return found


def _part(survey: Survey, cell: Boolean, held: set[Boolean], outer: list[Term]) -> Survey:
    system, place = survey.system, (Site(condition=cell),)
    values = survey.values(survey.points(place))
    fields = [f for f in system.fields if evaluate(system.support(f.name), values).any()]
    names = {field.name for field in fields}
    absent = {
        s: sympy.S.Zero for t in survey.terms for s in jets(t.residual) if s.field not in names
    }
    equations = [
        replace(term, lhs=term.lhs.xreplace(absent), rhs=term.rhs.xreplace(absent), place=INTERIOR)
        for term in system.equations
        if term.place[0].condition in held
    ]
    conditions = [term for term in outer if survey.fields(term) <= names]
    part = replace(
        system, fields=tuple(fields), equations=tuple(equations), conditions=tuple(conditions)
    )
    return Survey(part, place)


def _joins(term: Term) -> bool:
    """Whether a condition is at an interface, and not merely at a plane through the region."""
    return all(site.inner for site in term.place)


def check(survey: Survey) -> Iterator[Diagnostic]:
    """A field of order 2n takes n conditions for each side of an interface that it lives on."""
    system, domain = survey.system, survey.domain
    if system.observations or system.constraints or survey.guesses:
        return
    inner = [
        (term, replace(site, inner=True))
        for term in system.conditions
        for site in term.place
        if is_interface(domain, site)
    ]
    halves = {field.name: _half_order(survey, field.name) for field in system.fields}
    for name in sorted(
        set(system.supports) - {s.field for t, _ in inner for s in jets(t.residual)}
    ):
        beyond = (Site(condition=~system.support(name)),)
        if halves[name] and not domain.is_empty(beyond) and _is_cut_off(survey, name):
            message = f"{name!r} ends inside the region, and has no condition there"
            hint = "add one at the plane or the shape where its equation ends"
            span = survey.conditions_span
            yield Diagnostic("missing-boundary-condition", message, span, hint, "warning")
    for site, first in {site: term for term, site in reversed(inner) if site in term.place}.items():
        point = survey.points((site,))[:1]
        terms = {term.name: term for term, other in inner if domain.holds((other,), point)[0]}
        fields = sorted({s.field for term in terms.values() for s in jets(term.residual)})
        sides = [survey.values(beside(domain, point, side)) for side in (-1, 1)]
        needed = sum(
            halves[name] * bool(evaluate(system.support(name), values)[0])
            for name in fields
            for values in sides
        )
        # A pressure takes none, but a field of odd order takes as many as its direction decides.
        is_known = all(halves[name] or name in survey.floating for name in fields)
        # A flux at a plane through one material may be one more condition of a Cauchy problem.
        is_joint = any(t.residual.has(Sided) for t in terms.values()) or system.supports
        if is_known and is_joint and 0 < needed != len(terms):
            code = f"{'missing' if len(terms) < needed else 'extra'}-boundary-condition"
            message = (
                f"the equations take {counted(needed, 'condition')} on {', '.join(fields)}"
                f" at this interface, not {len(terms)}"
            )
            hint = "its conditions replace the derived ones, jump(u) = 0 and jump(k*dn(u)) = 0"
            yield Diagnostic(code, message, first.span, hint, "warning")


def _half_order(survey: Survey, field: str) -> int:
    """0 for a field of odd order in space."""
    symbols = (s for s in survey.symbols(survey.system.equations) if s.field == field)
    order = max((sum(x in survey.domain.space for x in s.index) for s in symbols), default=0)
    return 0 if order % 2 else order // 2


def _is_cut_off(survey: Survey, field: str) -> bool:
    """Whether a straight line leads out of a field's support without leaving the region."""
    support = survey.system.support(field)
    near, far = (survey.points((Site(condition=test),)) for test in (support, ~support))
    count = min(len(near), len(far))
    near, far = near[:count], far[:count]
    for _ in range(30):
        middle = (near + far) / 2
        lives = evaluate(support, survey.values(middle))[:, None]
        near, far = np.where(lives, middle, near), np.where(lives, far, middle)
    beyond = far + (far - near) * 2**16
    return bool(survey.domain.contains(beyond).any())
