"""The functions of the Python interface."""

import os
import time
import warnings
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pdespec.checking import Origin, load_and_plan
from pdespec.solution import Solution, read_run
from pdespec_compiler.diagnostics import SpecError as SpecError
from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import Spec
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.store import Result as Result
from pdespec_runtime.store import RunFolder, claim
from pdespec_runtime.store import StoreError as StoreError

if TYPE_CHECKING:
    from pdespec_compiler.lower.network.problem import Problem

_plans: dict[int, tuple[dict[str, Any], Plan]] = {}
"""For each living spec from `load`: its values as they were, and the plan that checked them."""


def load(source: Origin, overrides: Sequence[str] = ()) -> Spec:
    """Read and check a spec from a YAML file or a mapping. Raises `SpecError`.

    Each override has the form `KEY.PATH=VALUE`, as after `pdespec run --set`.
    """
    spec, plan = load_and_plan(source, [overrides] if isinstance(overrides, str) else overrides)
    for diagnostic in plan.system.warnings:
        warnings.warn(str(diagnostic), stacklevel=2)
    _plans[id(spec)] = spec.model_dump(), plan
    weakref.finalize(spec, _plans.pop, id(spec))
    return spec


def _planned(source: Spec | Origin) -> tuple[Spec, Plan]:
    spec = source if isinstance(source, Spec) else load(source)
    values, plan = _plans.get(id(spec), (None, None))
    return spec, plan if plan and values == spec.model_dump() else plan_spec(spec)


def compile(spec: Spec | Origin) -> "Problem":
    """A spec's residuals as pure JAX functions, for a training loop of one's own."""
    from pdespec_compiler.lower.network.problem import Problem

    return Problem(_planned(spec)[1])


def solve(
    spec: Spec | Origin,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    device: Literal["cpu", "gpu"] | None = None,
    devices: int | None = None,
) -> Solution:
    """Train a network on a spec, and keep the run in the folder `out` if one is given.

    A run that does not converge, or that misses `expect`, gives a warning and still returns.
    It uses every visible accelerator, unless told the kind of `device` or the number of `devices`.
    """
    started = time.monotonic()
    from pdespec.running import Run
    from pdespec_runtime.network.devices import Devices

    spec, plan = _planned(spec)
    chosen = Devices.choose(device, devices)
    if out is None:
        model, result = Run(spec, plan, started, None, chosen).solve()
    else:
        with chosen.on_first(lambda: claim(Path(out), spec, overwrite)) as writer:
            model, result = Run(spec, plan, started, writer, chosen).solve()
    if faults := (*result.concerns, *result.missed):
        warnings.warn(f"the run's status is {result.status}: {'; '.join(faults)}", stacklevel=2)
    return Solution(model, result, spec)


def load_solution(folder: str | os.PathLike[str]) -> Solution:
    """The solution in a run's folder. Raises `StoreError`."""
    run = RunFolder(Path(folder).absolute())
    return Solution(*read_run(run), run.spec_file)
