"""The choice between finite elements and a network."""

import importlib.util
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from pdespec_compiler.diagnostics import Diagnostic, SpecError
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.network import Plan, make_plan
from pdespec_compiler.plan.weak import Unsupported, WeakPlan, make_weak_plan

_SHARED_TRAINING = {"seed", "max_time"}


@dataclass(frozen=True, eq=False)
class Decision:
    plan: Plan | WeakPlan
    reason: str
    """Why this method, in a line."""

    @property
    def method(self) -> Literal["network", "elements"]:
        return "elements" if isinstance(self.plan, WeakPlan) else "network"

    @property
    def system(self) -> System:
        return self.plan.system


def choose(system: System, device: bool = False) -> Decision:
    """`device` says that the command asks for one. Raises `SpecError`."""
    if system.method == "network":
        return Decision(make_plan(system), "it was asked for")
    if system.method == "auto":
        if device:
            return Decision(make_plan(system), "a device was asked for")
        if setting := next(_network_settings(system), None):
            return Decision(make_plan(system), f"the spec sets {setting}")
    try:
        plan = make_weak_plan(system)
        if system.domain.space and not _has_ngsolve():
            raise Unsupported("NGSolve is not installed", "install it with: pip install ngsolve")
    except Unsupported as obstacle:
        return without_elements(system, obstacle)
    asked = system.method == "elements"
    return Decision(plan, "they were asked for" if asked else "they can solve this forward problem")


def without_elements(system: System, obstacle: Unsupported) -> Decision:
    """The network's plan, unless elements were asked for or the network cannot do it either."""
    span = obstacle.span or system.spans["method"]
    message = f"elements cannot solve this: {obstacle.reason}"
    if system.method == "elements":
        hint = obstacle.hint or "leave out `method`, and the network will try"
        raise SpecError([Diagnostic("beyond-elements", message, span, hint)])
    try:
        return Decision(make_plan(system), message)
    except SpecError as error:
        if all(found.code != "beyond-network" for found in error.diagnostics):
            raise
        both = Diagnostic("beyond-elements", message, span, obstacle.hint)
        others = (replace(d, hint="") if "elements" in d.hint else d for d in error.diagnostics)
        raise SpecError([both, *others]) from None


def _has_ngsolve() -> bool:
    return importlib.util.find_spec("ngsolve") is not None


def _network_settings(system: System) -> Iterator[str]:
    """What the spec sets that only a network has."""
    for key in ("network", "sampling", "weighting"):
        if getattr(system, key).model_fields_set:
            yield f"`{key}`"
    for key in sorted(system.training.model_fields_set - _SHARED_TRAINING):
        yield f"`training.{key}`"
    if system.expect.residuals is not None:
        yield "`expect.residuals`"
    yield from (f"a `form` for {field.name}" for field in system.fields if field.form is not None)
    for term in (*system.equations, *system.conditions):
        keys = sorted(term.options.model_fields_set) + ["enforce"] * (term.enforce != "auto")
        yield from (f"`{key}` for '{term.name}'" for key in keys)
