"""Stage 4: the form of each field, the terms of the loss, and every default."""

from pdespec_compiler.analyse.gauge import find_gauges
from pdespec_compiler.analyse.scales import Scales, find_scales
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.network.architecture import plan_ansatz
from pdespec_compiler.plan.network.corners import pinched_fields, with_corner_terms
from pdespec_compiler.plan.network.exact import Enforcement, Form, FormBuilder
from pdespec_compiler.plan.network.groups import Grouper
from pdespec_compiler.plan.network.records import Group, Plan, Residual, Schedule
from pdespec_compiler.plan.network.refusals import refusals
from pdespec_compiler.plan.network.schedule import plan_schedule

__all__ = ["Group", "Plan", "Residual", "Schedule", "make_plan"]


def make_plan(system: System) -> Plan:
    """Raises `SpecError` where the spec asks for something that cannot be done."""
    if system.beyond_network:
        raise SpecError(system.beyond_network)
    scales = find_scales(system)
    forms, enforcements = _forms(system, scales)
    gauges = find_gauges(system)
    soft = [e.term for e in enforcements if not e.exact] + [gauge.term for gauge in gauges]
    grouper = Grouper(system, scales)
    groups = (
        *grouper.terms("equation", system.equations),
        *grouper.terms("condition", soft),
        *grouper.terms("exact", [e.term for e in enforcements if e.exact]),
        *grouper.data(system.observations),
    )
    schedule = plan_schedule(system, groups)
    ansatz = plan_ansatz(system, scales, forms, schedule)
    plan = Plan(
        system, scales, ansatz, groups, schedule, enforcements, gauges, (*grouper.guesses(),)
    )
    if errors := list(refusals(plan)):
        raise SpecError(errors)
    return plan


def _forms(system: System, scales: Scales) -> tuple[dict[str, Form], tuple[Enforcement, ...]]:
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
        tuple(found.get(t.name, Enforcement(t, False, coupled)) for t in system.conditions),
    )
