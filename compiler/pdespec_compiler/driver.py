"""The compiler's stages, in order.

1. load: YAML → `Spec`, a checked model that remembers where each value stands
2. parse: `Spec` → `System`, scalar SymPy equations at places
3. analyse: `System` → diagnostics, kinds of condition, scales
4. plan: `System` → `Decision`, the method with a network's `Plan` or the elements' `WeakPlan`
5. lower: a plan → functions of JAX arrays, or NGSolve's forms

Only the last imports JAX or NGSolve, so it is not run from here.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from pdespec_compiler.analyse.checks import check
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.load import Spec
from pdespec_compiler.parse import parse
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.method import Decision, choose
from pdespec_compiler.plan.network import Plan, make_plan

_Planned = TypeVar("_Planned")


def decide(spec: Spec, device: bool = False) -> Decision:
    """Stages 2 to 4. Errors raise `SpecError`; warnings are left in `system.warnings`.

    `device` says that the command asks for one, which only a network can use.
    """
    return _compile(spec, lambda system: choose(system, device))


def plan_spec(spec: Spec) -> Plan:
    """Like `decide`, but for a network whatever the spec's `method`."""
    return _compile(spec, make_plan)


def _compile(spec: Spec, plan: Callable[[System], _Planned]) -> _Planned:
    system = parse(spec)
    found = [d for d in check(system) if d.severity == "error" or d.code not in spec.ignore]
    diagnostics = (*system.warnings, *found)
    if any(diagnostic.severity == "error" for diagnostic in diagnostics):
        raise SpecError(diagnostics)
    try:
        return plan(replace(system, warnings=diagnostics))
    except SpecError as error:
        raise SpecError((*diagnostics, *error.diagnostics)) from None
