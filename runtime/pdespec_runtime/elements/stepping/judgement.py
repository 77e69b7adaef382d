"""The verdict on a run in time."""

import math
from collections.abc import Iterator, Mapping

from pdespec_compiler.analyse.instants import MOST_INSTANTS
from pdespec_compiler.plan.weak import WeakPlan
from pdespec_compiler.symbolic.symbols import jets
from pdespec_compiler.transform.time_order import evolving
from pdespec_runtime.elements import verdict
from pdespec_runtime.elements.stepping.estimate import Estimate, Pass, left_out
from pdespec_runtime.elements.stepping.solution import TimeSolution
from pdespec_runtime.elements.stepping.traits import traits_of
from pdespec_runtime.verdict import Verdict
from pdespec_runtime.verdict.stops import StopReason

_EARLY_ENDS = {
    StopReason.BLOW_UP: (
        "the solution grows without bound as {time} nears {reached:.7g}, and is kept until then; "
        "end the span before that, or check the signs of the sources"
    ),
    StopReason.STEP_TOO_SMALL: (
        "no step gets past {time} = {reached:.7g}, where a rate may become infinite, a formula "
        "undefined, or a switch flip without end; end the span before that, or smooth the switch "
        "with tanh"
    ),
    StopReason.NO_SOLUTION: (
        "no first step could be made; check that the equations are defined at the start and "
        "agree with it, and give a `guess` for any field that an algebraic equation determines"
    ),
}


def words_for(solution: TimeSolution) -> str:
    """How far a run came, if that is short of the span."""
    time = solution.domain.time or ""
    whole = solution.covered == tuple(solution.domain.bounds[time])
    return "" if whole else f"at {time} = {solution.reached:.7g}"


def judge(
    plan: WeakPlan, best: Pass, estimate: Estimate, ending: StopReason | None, complete: bool
) -> tuple[Verdict, Mapping[str, float]]:
    """Also gives the scales of the residuals. `complete` says that every switch was found."""
    concerns = tuple(_concerns(plan, best.solution, estimate, ending, complete))
    notes: tuple[str, ...] = ()
    if omitted := left_out(plan.system, best.tally):
        length, time = omitted[0][1] - omitted[0][0], plan.system.domain.time
        notes = (f"the estimate leaves out {length:.3g} in {time} after prescribed values jump",)
    return verdict.judge(plan, best.solution, estimate.errors, concerns, notes, failed=bool(ending))


def _suspects(plan: WeakPlan) -> Iterator[str]:
    """What may have stopped the steps, given the kind of problem."""
    system, traits = plan.reduced, traits_of(plan.reduced)
    if system.domain.space and traits.quasilinear:
        yield "a diffusivity that reaches zero may have dipped below it; put it inside abs()"
    elif system.domain.space and not traits.constant:
        yield "if a front steepens into a shock, add a small diffusion to give it a width"
    algebraic = {field.name for field in system.fields} - evolving(system)
    for term in system.equations if algebraic and not system.domain.space else ():
        if not any(s.index or s.field in algebraic for s in jets(term.residual)):
            yield f"if {term.name!r} constrains positions, write its derivative in time instead"


def _concerns(
    plan: WeakPlan,
    solution: TimeSolution,
    estimate: Estimate,
    ending: StopReason | None,
    complete: bool,
) -> Iterator[str]:
    time, further = solution.domain.time, "`pdespec resume` goes on from there"
    if not complete:
        yield (
            f"a formula changes more than {MOST_INSTANTS} times, so steps may have passed over "
            "some; shorten the span, or use the formula's mean"
        )
    if ending:
        yield _EARLY_ENDS[ending].format(time=time, reached=solution.reached)
        if ending is not StopReason.BLOW_UP:
            yield from _suspects(plan)
    elif words_for(solution):
        yield f"the first pass reached only {time} = {solution.reached:.7g}; {further}"
    elif math.isinf(estimate.difference):
        yield f"only one pass is whole, so its error is not measured; {further}"
    elif estimate.worst > plan.enough:
        name = max(estimate.errors, key=estimate.errors.__getitem__)
        yield f"the estimated error of {name} is {estimate.worst:.1e}, above {plan.enough:.1e}"
        if estimate.trusted_until is not None:
            yield (
                f"errors grow along the run, so it can be trusted until {time} = "
                f"{estimate.trusted_until:.4g}; end the span there or, if it is chaotic, use only "
                "its statistics"
            )
