"""From a file to a method and its plan, with every check on the way."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from pdespec_compiler.driver import decide, plan_spec
from pdespec_compiler.load import Spec
from pdespec_compiler.parse import load_thoroughly
from pdespec_compiler.plan.method import Decision
from pdespec_compiler.plan.network import Plan

Origin = str | os.PathLike[str] | Mapping[str, Any]


def load_and_decide(
    origin: Origin, overrides: Sequence[str] = (), device: bool = False
) -> tuple[Spec, Decision]:
    """`device` says that one was asked for. Raises `SpecError`."""
    spec = load_thoroughly(origin, overrides)
    return spec, decide(spec, device)


def load_and_plan(origin: Origin, overrides: Sequence[str] = ()) -> tuple[Spec, Plan]:
    """With a network's plan, whatever the spec's `method`. Raises `SpecError`."""
    spec = load_thoroughly(origin, overrides)
    return spec, plan_spec(spec)


def as_overrides(values: Mapping[str, object]) -> list[str]:
    """Of options by their keys in a spec, where they were given."""
    return [f"{key}={value}" for key, value in values.items() if value is not None]
