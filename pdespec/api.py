"""The functions of the Python interface."""

import contextlib
import os
import time
import warnings
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pdespec.checking import Origin, as_overrides, load_and_decide
from pdespec.running import Run, Watcher, devices_for, held
from pdespec.solution import Solution, read_run
from pdespec_compiler.diagnostics import SpecError as SpecError
from pdespec_compiler.driver import decide, plan_spec
from pdespec_compiler.load import Spec, override
from pdespec_compiler.load.settings import Method
from pdespec_compiler.plan.method import Decision
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.store import Result as Result
from pdespec_runtime.store import Row, RunFolder, claim
from pdespec_runtime.store import StoreError as StoreError
from pdespec_runtime.store.sources import file_digests

if TYPE_CHECKING:
    from pdespec_compiler.lower.network.problem import Problem

_decisions: dict[int, tuple[dict[str, Any], Decision]] = {}
"""For each living spec from `load`: its values and files as they were, and what was decided."""


def load(source: Origin, overrides: Sequence[str] = ()) -> Spec:
    """Read and check a spec from a YAML file or a mapping. Raises `SpecError`.

    Each override has the form `KEY.PATH=VALUE`, as after `pdespec run --set`.
    """
    overrides = [overrides] if isinstance(overrides, str) else overrides
    spec, decision = load_and_decide(source, overrides)
    _warn_of(decision)
    _decisions[id(spec)] = _state(spec), decision
    weakref.finalize(spec, _decisions.pop, id(spec))
    return spec


def _warn_of(decision: Decision) -> None:
    for diagnostic in decision.system.warnings:
        warnings.warn(str(diagnostic), stacklevel=3)


def _state(spec: Spec) -> dict[str, Any]:
    return {"values": spec.model_dump(), "files": file_digests(spec)}


def _remembered(spec: Spec) -> Decision | None:
    state, decision = _decisions.get(id(spec), (None, None))
    return decision if decision and state == _state(spec) else None


def compile(spec: Spec | Origin) -> "Problem":
    """A spec's residuals as pure JAX functions, for a training loop of one's own."""
    from pdespec_compiler.lower.network.problem import Problem

    spec = spec if isinstance(spec, Spec) else load(spec)
    plan = getattr(_remembered(spec), "plan", None)
    return Problem(plan if isinstance(plan, Plan) else plan_spec(spec))


def solve(
    spec: Spec | Origin,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    device: Literal["cpu", "gpu"] | None = None,
    devices: int | None = None,
    method: Method | None = None,
    accuracy: float | None = None,
    max_time: float | None = None,
    progress: bool | Callable[[Row], object] = False,
) -> Solution:
    """Solve a spec, and keep the run in the folder `out` if one is given.

    A run that does not converge, or that misses `expect`, gives a warning and still returns.
    `method`, `accuracy` and `max_time` replace the spec's. A network uses every visible
    accelerator, unless told the kind of `device` or the number of `devices`. `progress` prints
    the readings as the command does or, if it is a function, is called with each.
    """
    started = time.monotonic()
    given = {"method": method, "accuracy": accuracy, "training.max_time": max_time}
    wants_device = (device, devices) != (None, None)
    if not isinstance(spec, Spec):
        spec, decision = load_and_decide(spec, as_overrides(given), wants_device)
        _warn_of(decision)
    else:
        if changes := {key: value for key, value in given.items() if value is not None}:
            spec = override(spec, changes)
        decision = (None if wants_device else _remembered(spec)) or decide(spec, wants_device)
    chosen = devices_for(decision.method, device, devices)
    with contextlib.ExitStack() as stack:
        writer = None
        if out is not None:
            writer = stack.enter_context(held(chosen, partial(claim, Path(out), spec, overwrite)))
        run = Run(spec, decision, started, writer, chosen)
        with _watcher(progress, spec.title) as watch:
            ending = run.solve(watch)
        run.draw(ending)
    result = ending.result
    if faults := (*result.concerns, *result.missed):
        warnings.warn(f"the run's status is {result.status}: {'; '.join(faults)}", stacklevel=2)
    return Solution(ending.model, result, spec)


def _watcher(
    progress: bool | Callable[[Row], object], title: str
) -> contextlib.AbstractContextManager[Watcher]:
    if progress and not callable(progress):
        from pdespec.display import watching

        return watching(title)

    def watch(row: Row, *_: str) -> None:
        if callable(progress):
            progress(row)

    return contextlib.nullcontext(watch)


def load_solution(folder: str | os.PathLike[str]) -> Solution:
    """The solution in a run's folder. Raises `StoreError`."""
    run = RunFolder(Path(folder).absolute())
    return Solution(*read_run(run), run)
