"""What a spec may ask for that no run could do."""

import itertools
from collections.abc import Iterator

import sympy

from pdespec_compiler.analyse.classify import order_along
from pdespec_compiler.analyse.smoothness import seam_mismatch
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.parse.system import Observation, Term
from pdespec_compiler.plan.network.counts import point_counts
from pdespec_compiler.plan.network.groups import keys_of
from pdespec_compiler.plan.network.memory import step_memory
from pdespec_compiler.plan.network.reach import MOST_EVALUATIONS, evaluations
from pdespec_compiler.plan.network.records import Plan
from pdespec_compiler.symbolic.symbols import NET

MEMORY = 64 * 2**30
"""The bytes that a step may need. It is fixed, so that CI and a cluster agree."""


def refusals(plan: Plan) -> Iterator[Diagnostic]:
    for enforcement in plan.enforcements:
        term = enforcement.term
        if term.enforce == "hard" and not enforcement.exact:
            message = f"'{term.name}' cannot be enforced exactly: {enforcement.reason}"
            yield Diagnostic("not-exact", message, term.span, "use `enforce: auto`")

    yield from _unperiodic_forms(plan)
    yield from _idle_keys(plan)
    yield from _costly_integrals(plan)

    spans = plan.system.spans
    schemes = {r.weighting.scheme for group in plan.trained for r in group.residuals} - {"none"}
    if schemes and not plan.schedule.optimisers[0].changing_loss:
        message = (
            f"the weights of '{min(map(str, schemes))}' would never be learned: they are frozen "
            "under L-BFGS, whose line search and curvature history need a fixed loss"
        )
        hint = "put an Adam stage first, or use `scheme: none`"
        yield Diagnostic("frozen-weights", message, spans["training"], hint)

    if any(group.groups for group in plan.groups) and not plan.schedule.in_batches:
        message = (
            "ordered mini-batches (`groups`) change the loss at every step and keep one set of "
            "points, so they need Adam in every stage and `resample: none`"
        )
        key = "sampling" if plan.system.sampling.groups else "training"
        yield Diagnostic("conflicting-settings", message, spans[key])

    needed = step_memory(plan)
    if needed > MEMORY:
        message = (
            f"a step would need about {needed / 2**30:.3g} GB; the limit is {MEMORY // 2**30} GB"
        )
        keys = (
            key for key in ("network", "sampling") if getattr(plan.system, key).model_fields_set
        )
        key = next(keys, "training")
        hint = "use a smaller network, fewer points or a shorter `memory`; Adam needs the least"
        yield Diagnostic("too-much-memory", message, spans[key], hint)


def _costly_integrals(plan: Plan) -> Iterator[Diagnostic]:
    spans = {term.name: term.span for term in plan.system.terms}
    for group, count in zip(plan.trained, point_counts(plan), strict=True):
        for residual in group.residuals:
            each, once = evaluations([residual.expression], plan.system)
            if (total := count * each + once) > MOST_EVALUATIONS:
                message = (
                    f"the integrals in '{residual.name}' would take {total:,} values of the "
                    f"network in a step; the limit is {MOST_EVALUATIONS:,}"
                )
                span = spans.get(residual.name, plan.system.spans["data"])
                yield Diagnostic("beyond-network", message, span, "give it fewer `points`")


def _idle_keys(plan: Plan) -> Iterator[Diagnostic]:
    """Keys without a `scheme` beside them choose one, and no scheme may take them all."""
    system = plan.system
    used = {r.name: keys_of(r.weighting) for group in plan.groups for r in group.residuals}
    terms: list[Term | Observation] = [*system.terms, *system.observations]
    given = [(t.options.weighting, used[t.name], t.span) for t in terms if t.name in used]
    given.append((system.weighting, set().union(*used.values()), system.spans["weighting"]))
    for weighting, taken, span in given:
        is_open = weighting and not (weighting.scheme or system.weighting.scheme)
        for key in sorted(keys_of(weighting) - taken) if weighting and is_open else ():
            message = f"{key!r} has no effect: it belongs to another scheme than the other keys"
            yield Diagnostic(
                "conflicting-settings", message, span, "set `scheme`, and keep its keys"
            )


def _unperiodic_forms(plan: Plan) -> Iterator[Diagnostic]:
    """No residual sees the seam, so such a form could reach zero on a wrong solution."""
    system = plan.system
    for field, axis in itertools.product(system.fields, system.domain.periodic):
        if field.form is not None:
            order = max(order_along(system, field.name, axis) - 1, 0)
            form = field.form.xreplace({NET: sympy.Float(0.37)})
            if seam_mismatch(form, system.domain, axis, order) is not None:
                message = f"the form of {field.name} does not join up across the seam of {axis}"
                hint = "write it with sines and cosines of that coordinate"
                yield Diagnostic("periodic-clash", message, field.span, hint)
