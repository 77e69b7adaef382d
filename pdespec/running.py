"""One run, by either method: its history, saves, scores and pictures, inside its time limit."""

import contextlib
import dataclasses
import math
import platform
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from importlib import metadata
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pdespec.expectations import missed
from pdespec.interrupts import deferred_interrupts
from pdespec.reserve import reserve
from pdespec.scoring import comparisons
from pdespec_compiler.load import Spec
from pdespec_compiler.plan.method import Decision
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.approximation import Approximation
from pdespec_runtime.axes import shortfall
from pdespec_runtime.method import Checkpoint, Controls, Outcome, Progress, Weights
from pdespec_runtime.solve import solve
from pdespec_runtime.store import (
    Result,
    Row,
    RunFolder,
    RunWriter,
    Saved,
    Snapshot,
    StageRecord,
    StoreError,
)
from pdespec_runtime.store.result import CUT_SHORT
from pdespec_runtime.store.sources import spec_digest

if TYPE_CHECKING:
    from pdespec_runtime.network.devices import Devices

Watcher = Callable[[Row, str, str], None]
"""Told of each reading, of what changes at it, and of the method."""

_HISTORY_POINTS = 4096
_LIBRARIES = ("pdespec", "jax", "jaxlib", "numpy", "scipy", "sympy", "optax", "ngsolve")


class Ending(NamedTuple):
    model: Snapshot
    result: Result
    attention: Mapping[str, Weights]
    unwritten: StoreError | None = None
    """Why the folder is not complete. The verdict stands all the same."""


def devices_for(method: str, kind: str | None, count: int | None) -> "Devices | None":
    """None for elements, which must not wait for JAX."""
    if method == "network":
        from pdespec_runtime.network.devices import Devices

        return Devices.choose(kind, count)
    if kind == "gpu" or count is not None:
        warnings.warn("elements run on the processor: only a network uses devices", stacklevel=3)
    return None


def held(
    devices: "Devices | None", hold: Callable[[], AbstractContextManager[RunWriter]]
) -> AbstractContextManager[RunWriter | None]:
    """Of several processes, only the first one writes."""
    return devices.on_first(hold) if devices else hold()


class Run:
    """`started` is the monotonic time from which `training.max_time` counts."""

    def __init__(
        self,
        spec: Spec,
        decision: Decision,
        started: float,
        writer: RunWriter | None = None,
        devices: "Devices | None" = None,
    ) -> None:
        self._spec, self._decision, self._started = spec, decision, started
        self._writer, self._devices = writer, devices
        self._rows: list[Row] = []
        self._earlier: Saved | None = None
        self._extends = False

    def take_up(self, saved: Saved, rows: Sequence[Row], extend: bool) -> None:
        """Go on from a checkpoint, and not from the start."""
        self._earlier, self._rows, self._extends = saved, list(rows), extend

    def solve(self, watch: Watcher = lambda *_: None) -> Ending:
        """Given a folder, it keeps some of the time limit for `draw`."""
        return self._finish(self._outcome(watch, draws=self._writer is not None))

    def measure(self, watch: Watcher) -> Ending:
        """Solve, with nothing to be drawn."""
        return self._finish(self._outcome(watch, draws=False))

    def draw(self, ending: Ending) -> None:
        """Complete the folder with the pictures and the report. Raises `StoreError`."""
        if ending.unwritten:
            raise ending.unwritten
        if self._writer is None:
            return
        from pdespec.views import write_views  # Matplotlib would delay the verdict.

        folder, plan = RunFolder(self._writer.path).latest.path, self._decision.plan
        try:
            write_views(
                folder, self._spec, plan, ending.model, ending.result, self._rows, ending.attention
            )
        except StoreError as error:
            hint = f"once there is room, `pdespec resume {self._writer.path}` draws the pictures"
            raise StoreError(f"{error}; {hint}") from None

    def _outcome(self, watch: Watcher, draws: bool) -> Outcome:
        clock, work = time.monotonic(), time.thread_time()
        self._comparisons = comparisons(self._decision.plan)
        quick = comparisons(self._decision.plan, _HISTORY_POINTS)
        self._versions = dict(_versions())
        # On a busy machine the ending is slower by about as much as this set-up was.
        slowdown = (time.monotonic() - clock + 0.01) / (time.thread_time() - work + 0.01)
        limit = self._decision.system.training.max_time or math.inf

        def observe(progress: Progress) -> None:
            errors = {c.field: c.relative_l2(progress.approximation) for c in quick}
            self._rows.append(self._row(progress, errors))
            watch(self._rows[-1], progress.event, self._decision.method)

        def controls(decision: Decision) -> Controls:
            self._begin(decision)
            deadline = self._started + limit - reserve(decision.system, limit, slowdown, draws)
            return Controls(
                observe, deadline, interrupted, self._save if self._writer else None,
                self._earlier.state if self._earlier else None, self._extends,
            )  # fmt: skip

        with deferred_interrupts() as interrupted:
            return solve(self._decision, controls, self._devices)[1]

    def _begin(self, decision: Decision) -> None:
        if decision is not self._decision:  # The network takes over, from the start.
            self._decision, self._rows, self._earlier, self._extends = decision, [], None, False
        if isinstance(plan := decision.plan, Plan):
            self._devices = self._devices or devices_for(decision.method, None, None)
            wide = any(stage.precision == "float64" for stage in plan.schedule.stages)
            if wide and self._devices and (warning := self._devices.float64_warning()):
                warnings.warn(warning, stacklevel=1)

    def _save(self, checkpoint: Checkpoint) -> None:
        assert self._writer
        saved = Saved(
            checkpoint.state, self._seconds(), len(self._rows), spec_digest(self._spec),
            self._decision.method, self._decision.reason,
        )  # fmt: skip
        try:
            self._writer.checkpoint(saved)
            self._writer.save(self._snapshot(checkpoint.approximation), self._rows)
        except StoreError as error:  # There may be room again by the next save.
            warnings.warn(f"{error}; the run goes on", stacklevel=1)

    def _seconds(self) -> float:
        before = self._earlier.seconds if self._earlier else 0.0
        return round(before + time.monotonic() - self._started, 3)

    def _row(self, progress: Progress, errors: dict[str, float]) -> Row:
        attention = {name: np.asarray(w.values) for name, w in progress.attention.items()}
        unmeasured = {term.name: math.nan for term in self._decision.system.terms}
        return Row(
            progress.step,
            self._seconds(),
            progress.stage,
            progress.optimizer,
            float(progress.loss),
            int(progress.approximation.size),
            {name: float(size) for name, size in (progress.residuals or unmeasured).items()},
            errors,
            {name: float(values.max()) for name, values in attention.items()},
            {name: float(values.mean()) for name, values in attention.items()},
        )

    def _snapshot(self, approximation: Approximation) -> Snapshot:
        system = self._decision.system
        return Snapshot(system.name, approximation, system.outputs, system.depends_on)

    def _finish(self, outcome: Outcome) -> Ending:
        model, unwritten = self._snapshot(outcome.approximation), None
        if self._decision.method == "elements":
            self._note_residuals(outcome)
        try:
            if self._writer:
                self._writer.save(model, self._rows)
        except StoreError as error:
            unwritten = error
        result = self._result(model, outcome)
        try:
            if self._writer and not unwritten:
                self._writer.finish(result)
        except StoreError as error:
            unwritten = error
        return Ending(model, result, outcome.attention, unwritten)

    def _note_residuals(self, outcome: Outcome) -> None:
        """Elements measure them only for the round that they keep."""
        size, residuals = outcome.approximation.size, outcome.verdict.residuals
        if kept := [number for number, row in enumerate(self._rows) if row.parameters == size]:
            self._rows[kept[-1]] = dataclasses.replace(self._rows[kept[-1]], residuals=residuals)

    def _result(self, model: Snapshot, outcome: Outcome) -> Result:
        found, verdict, system = outcome.approximation, outcome.verdict, self._decision.system
        stop, notes = outcome.stop.value, verdict.notes
        if outcome.detail and stop not in CUT_SHORT:  # Programs compare those reasons whole.
            stop += f": {outcome.detail}"
        elif outcome.detail and not shortfall(found):
            notes = (outcome.detail, *notes)
        result = Result(
            name=system.name,
            method=self._decision.method,
            method_reason=self._decision.reason,
            status=verdict.status,
            stop_reason=stop,
            steps=outcome.steps,
            devices=len(self._devices) if self._devices else 1,
            residuals=dict(verdict.residuals),
            relative_l2={c.field: c.relative_l2(found) for c in self._comparisons},
            unknowns=dict(found.unknowns),
            outputs=model.numbers(),
            eigenvalues={name: sorted(values) for name, values in outcome.eigenvalues.items()},
            standard_errors=dict(verdict.standard_errors),
            validation=dict(verdict.validation),
            error_estimate=dict(verdict.error_estimate),
            concerns=verdict.concerns,
            notes=(*filter(None, [shortfall(found)]), *notes),
            stages=tuple(
                StageRecord(optimizer=end.optimizer, steps=end.steps, reason=end.reason.value)
                for end in outcome.stages
            ),
            scales=dict(outcome.scales),
            parameters=found.size,
            precision=found.precision,
            seed=system.training.seed,
            versions=self._versions,
            seconds=self._seconds(),
        )
        return result.model_copy(update={"missed": tuple(missed(system.expect, result))})


def _versions() -> Iterator[tuple[str, str]]:
    yield "python", platform.python_version()
    for name in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            yield name, metadata.version(name)
