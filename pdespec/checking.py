"""From a file to a plan, with every check on the way."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import LoadError, Spec, load
from pdespec_compiler.parse import load_and_parse
from pdespec_compiler.plan import Plan

Origin = str | os.PathLike[str] | Mapping[str, Any]


def load_and_plan(origin: Origin, overrides: Sequence[str] = ()) -> tuple[Spec, Plan]:
    """Raises `SpecError`."""
    try:
        spec = load(origin, overrides)
    except LoadError:
        load_and_parse(origin, overrides)  # Raises the mistakes in the expressions as well.
        raise
    return spec, plan_spec(spec)
