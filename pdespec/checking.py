"""From a file to a plan, with every check on the way."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import Spec
from pdespec_compiler.parse import load_thoroughly
from pdespec_compiler.plan.network import Plan

Origin = str | os.PathLike[str] | Mapping[str, Any]


def load_and_plan(origin: Origin, overrides: Sequence[str] = ()) -> tuple[Spec, Plan]:
    """Raises `SpecError`."""
    spec = load_thoroughly(origin, overrides)
    return spec, plan_spec(spec)
