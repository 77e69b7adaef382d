"""The plan for finite elements: fluxes, pairing and boundary terms."""

from collections.abc import Iterator

import sympy

from pdespec_compiler.analyse.gauge import Gauge, anchored, find_gauges
from pdespec_compiler.geometry import levels
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.weak import sources
from pdespec_compiler.plan.weak.formulation import best
from pdespec_compiler.plan.weak.partition import inner_points
from pdespec_compiler.plan.weak.plan import Weak, WeakPlan
from pdespec_compiler.plan.weak.records import Formulation, Reduction, Unsupported
from pdespec_compiler.plan.weak.reduction import Reductions
from pdespec_compiler.symbolic.functionals import functionals
from pdespec_compiler.symbolic.symbols import jets, variable
from pdespec_compiler.transform import time_order

__all__ = ["Unsupported", "WeakPlan", "make_weak_plan"]

_OF_KNOWN_ARGUMENTS = sympy.besselj, sympy.bessely, sympy.besseli, sympy.besselk


def make_weak_plan(system: System) -> WeakPlan:
    """Raises `Unsupported`."""
    if reason := next(filter(None, _obstacles(system)), None):
        raise Unsupported(reason)
    reduced = time_order.first_order_in_time(system)
    if not system.domain.space:
        return WeakPlan(system, reduced, None, find_gauges(system))
    rows = inner_points(system.domain)
    reduction, partition, formulation = best(Reductions(reduced, rows), rows)
    if len(system.domain.space) > 1 and not system.domain.time:
        _check_characteristics(reduction)
    if system.eigenvalues:
        _check_pencil(formulation, variable(system.eigenvalues.name))
    outline = _outline(reduction, formulation)
    if reason := levels.obstacle(system.domain, outline):
        raise Unsupported(reason)
    weak = Weak(reduction, outline, partition, formulation)
    return WeakPlan(system, reduced, weak, tuple(_gauges(system, formulation)))


def _obstacles(system: System) -> Iterator[str | None]:
    domain = system.domain
    if domain.parameters:
        yield f"it is a family of problems, one for each {domain.parameters[0]}"
    if system.observations:
        yield "it is a fit to data"
    yield time_order.obstacle(system)
    if domain.time and system.unknowns:
        yield f"the constant {system.unknowns[0].name} is unknown in a problem in time"
    if not domain.space:
        if any(functionals(term.residual) for term in system.terms):
            yield "an equation takes values at other instants"
        if any(term.residual.has(sympy.DiracDelta) for term in system.terms):
            yield "a delta function acts at an instant"
        return
    yield levels.obstacle(domain, Outline())
    for field in system.fields:
        if 0 < len(set(field.depends_on) & set(domain.space)) < len(domain.space):
            yield f"{field.name} varies along only some of the space coordinates"
    if all(not set(field.depends_on) & set(domain.space) for field in system.fields):
        yield "no field varies in space"
    for term in system.terms:
        if any(map(jets, term.residual.atoms(*_OF_KNOWN_ARGUMENTS))):
            yield f"'{term.name}' takes a Bessel function of a field"


def _check_characteristics(reduction: Reduction) -> None:
    """An equation such as the eikonal has many weak solutions, and Galerkin's method picks any."""
    for balance in reduction.balances:
        slopes = [j for j in jets(balance.source) if j.field == balance.field and j.index]
        is_bent = any(balance.source.diff(slope).has(*slopes) for slope in slopes)
        if is_bent and not balance.moment and not any(map(jets, map(sympy.S, balance.flux))):
            raise Unsupported(
                f"'{balance.equation.name}' is of first order, and not linear in its derivatives",
                span=balance.equation.span,
            )


def _check_pencil(formulation: Formulation, value: sympy.Symbol) -> None:
    terms = (term for integral in formulation.integrals for term in integral.terms.values())
    if any(term.diff(value).has(value) for term in terms):
        raise Unsupported(
            f"the flux through a wall is not linear in {value}",
            f"write the condition with {value} on the value, as in dn(u) = {value}*u",
        )


def _outline(reduction: Reduction, formulation: Formulation) -> Outline:
    points = [point for point, _ in reduction.pins]
    if not reduction.collocated:
        points += [i.point for i in formulation.integrals if i.point is not None]
    for balance in reduction.balances:
        deltas = (d.levels for d in sources.split(balance.source)[1])
        size = len(reduction.domain.space)
        points += [sources.meeting(d, reduction.domain)[0] for d in deltas if len(d) == size]
    return Outline(reduction.interfaces, reduction.seams, tuple(dict.fromkeys(points)))


def _gauges(system: System, formulation: Formulation) -> Iterator[Gauge]:
    free = {pin.space.partition("#")[0] for pin in formulation.pins if pin.term is None}
    for field in system.fields:
        if field.name in free:
            yield anchored(system, field, list(system.domain.space))
