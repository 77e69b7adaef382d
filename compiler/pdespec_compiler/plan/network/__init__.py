"""Stage 4: the form of each field, the terms of the loss, and every default."""

import contextlib
from dataclasses import replace

import sympy

from pdespec_compiler.analyse.gauge import find_gauges
from pdespec_compiler.analyse.local import local_system, stand_in
from pdespec_compiler.analyse.scales import Scales, find_scales
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.network.architecture import plan_ansatz
from pdespec_compiler.plan.network.corners import pinched_fields, with_corner_terms
from pdespec_compiler.plan.network.exact import Enforcement, Form, FormBuilder
from pdespec_compiler.plan.network.groups import Grouper
from pdespec_compiler.plan.network.interfaces import breaks, derived_terms
from pdespec_compiler.plan.network.limits import beyond
from pdespec_compiler.plan.network.records import Group, Plan, Residual, Schedule
from pdespec_compiler.plan.network.refusals import refusals
from pdespec_compiler.plan.network.schedule import plan_schedule
from pdespec_compiler.plan.network.terms import as_condition, as_constraint, as_equation
from pdespec_compiler.plan.network.walls import (
    FEATURES,
    Wall,
    find_walls,
    gains_by_walls,
    needs_walls,
)
from pdespec_compiler.symbolic.functionals import Functional

__all__ = ["Group", "Plan", "Residual", "Schedule", "make_plan", "without_spare_walls"]


def make_plan(system: System) -> Plan:
    """Raises `SpecError` where the spec asks for something that cannot be done."""
    _refuse(system)
    if needs_walls(system):
        return _plan(system, find_walls(system))
    if gains_by_walls(system):
        with contextlib.suppress(SpecError):
            return _plan(system, find_walls(system))
    return _plan(system, ())


def without_spare_walls(plan: Plan) -> Plan:
    """The plan of a smooth network, if the walls only helped."""
    return _plan(plan.system, ()) if plan.walls and not needs_walls(plan.system) else plan


def _plan(system: System, walls: tuple[Wall, ...]) -> Plan:
    local = local_system(system)
    constraints = [as_constraint(term, system) for term in system.constraints]
    scales = _scales(system, local, constraints, walls)
    forms, found = _forms(local, scales)
    distant = "it joins values at several places, or on two sides"
    enforcements = tuple(
        found.get(t.name, Enforcement(t, False, distant)) for t in system.conditions
    )
    gauges = find_gauges(system)
    soft = [as_condition(e.term, system) for e in enforcements if not e.exact]
    soft += [*derived_terms(system, walls), *constraints, *(gauge.term for gauge in gauges)]
    grouper = Grouper(system, scales)
    groups = (
        *grouper.terms("equation", [as_equation(t, system, walls) for t in system.equations]),
        *grouper.terms("condition", soft),
        *grouper.terms("exact", [e.term for e in enforcements if e.exact]),
        *grouper.data(system.observations),
    )
    schedule = plan_schedule(local, groups)
    ansatz = plan_ansatz(local, scales, forms, schedule)
    guesses = tuple(grouper.guesses())
    plan = Plan(system, scales, ansatz, groups, schedule, enforcements, gauges, walls, guesses)
    if errors := list(refusals(plan)):
        raise SpecError(errors)
    return plan


def _refuse(system: System) -> None:
    for use in system.beyond_network:
        if use.feature not in (*FEATURES, "functional", "constraint"):
            raise SpecError([replace(use, hint="use `method: elements`")])
    for field in system.fields:
        if field.form is not None and field.form.has(Functional):
            raise beyond("a form with an integral in it", field.span, "write its value out")


def _scales(
    system: System, local: System, constraints: list[Term], walls: tuple[Wall, ...]
) -> Scales:
    """A constraint such as ∫u = 1 counts as the value that it gives a uniform field."""
    values = [replace(t, lhs=stand_in(t.residual, system), rhs=sympy.S.Zero) for t in constraints]
    scales = find_scales(replace(local, conditions=(*local.conditions, *values)))
    sides = {
        field.name: tuple(wall.behind for wall in walls if breaks(system, wall, field.name))
        for field in system.fields
    }
    return replace(scales, sides=sides)


def _forms(system: System, scales: Scales) -> tuple[dict[str, Form], dict[str, Enforcement]]:
    builders = {field.name: FormBuilder(system, scales, field) for field in system.fields}
    derived = {name: builder.derive() for name, builder in builders.items()}
    forms = {name: form for name, (form, _) in derived.items()}
    for name, equation in pinched_fields(system, scales, forms).items():
        derived[name] = builders[name].derive(f"its data clash with '{equation}' at a corner")
    found = {e.term.name: e for _, enforcements in derived.values() for e in enforcements}
    coupled = "it is not a condition on one field"

    def keeps_exact(name: str, form: Form) -> bool:
        return all(builders[name].meets(form, e.term) for e in derived[name][1] if e.exact)

    forms = {name: form for name, (form, _) in derived.items()}
    return (
        with_corner_terms(system, scales, forms, keeps_exact),
        {t.name: found.get(t.name, Enforcement(t, False, coupled)) for t in system.conditions},
    )
