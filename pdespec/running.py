"""One run: training, with its history, saves, scores and pictures, inside its time limit."""

import hashlib
import json
import math
import platform
import time
import warnings
from collections.abc import Callable, Sequence
from importlib import metadata

import numpy as np

from pdespec.expectations import missed
from pdespec.interrupts import deferred_interrupts
from pdespec.scoring import comparisons
from pdespec_compiler.load import Spec
from pdespec_compiler.lower.network.kernel import unknown_values
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.progress import Checkpoint, Outcome, Progress
from pdespec_runtime.network.train import train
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

Watcher = Callable[[Row, str], None]
"""Told of each reading, and of what changes at it."""

_HISTORY_POINTS = 4096
_LIBRARIES = ("pdespec", "jax", "jaxlib", "numpy", "scipy", "sympy", "optax")

# Seconds that the ending takes on an idle core: a fixed part, and a part for each parameter.
_VERDICT = 0.5, 6e-5
_VIEWS = 1.5, 4e-5
_PER_FIELD = 0.45


def _digest(spec: Spec) -> str:
    """Of all but the time limit and the places of files, which may change between commands."""

    def kept(entry: dict[str, object]) -> dict[str, object]:
        return {k: v for k, v in entry.items() if k not in ("file", "max_time") and v != {}}

    values = json.loads(json.dumps(spec.resolved()), object_hook=kept)
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


class Run:
    """`started` is the monotonic time from which `training.max_time` counts."""

    def __init__(
        self,
        spec: Spec,
        plan: Plan,
        started: float,
        writer: RunWriter | None = None,
        devices: Devices | None = None,
    ) -> None:
        self._spec, self._plan, self._started, self._writer = spec, plan, started, writer
        self._devices = devices or Devices.choose()
        self._rows: list[Row] = []
        self._earlier: Saved | None = None
        self._extends = False

    def take_up(self, saved: Saved, rows: Sequence[Row], extend: bool) -> None:
        """Go on from a checkpoint, and not from the start."""
        if saved.spec != _digest(self._spec):
            raise StoreError("the run's spec.yaml has been edited since it was saved: undo that")
        self._earlier, self._rows, self._extends = saved, list(rows), extend

    def solve(self, watch: Watcher = lambda row, event: None) -> tuple[Snapshot, Result]:
        """Train and, given a folder, leave the pictures and the report in it too."""
        if self._writer is None:
            return self.measure(watch)
        seconds = self._cost(_VIEWS) + _PER_FIELD * len(self._plan.system.fields)
        outcome = self._train(watch, seconds)
        model, result = self._finish(outcome)
        from pdespec.views import write_views  # Matplotlib would delay the first step.

        folder = RunFolder(self._writer.path).latest.path
        write_views(folder, self._spec, self._plan, model, result, self._rows, outcome)
        return model, result

    def measure(self, watch: Watcher) -> tuple[Snapshot, Result]:
        """Train, and draw nothing."""
        return self._finish(self._train(watch, 0.0))

    def _cost(self, parts: tuple[float, float]) -> float:
        # A network that grows will be several times its present size.
        size = self._plan.ansatz.size * (8 if self._plan.schedule.grows else 1)
        return parts[0] + parts[1] * size

    def _train(self, watch: Watcher, afterwards: float) -> Outcome:
        clock, work = time.monotonic(), time.thread_time()
        self._comparisons = comparisons(self._plan)
        quick = comparisons(self._plan, _HISTORY_POINTS)
        self._versions = {name: metadata.version(name) for name in _LIBRARIES}
        # On a busy machine the ending is slower by about as much as this set-up was.
        slowdown = (time.monotonic() - clock + 0.01) / (time.thread_time() - work + 0.01)
        limit = self._plan.system.training.max_time or math.inf
        reserve = min(max(slowdown, 1.0) * (self._cost(_VERDICT) + afterwards), limit / 2)

        def observe(progress: Progress) -> None:
            errors = {c.field: c.relative_l2(progress.ansatz, progress.parameters) for c in quick}
            self._rows.append(self._row(progress, errors))
            watch(self._rows[-1], progress.event)

        wide = any(stage.precision == "float64" for stage in self._plan.schedule.stages)
        if wide and (warning := self._devices.float64_warning()):
            warnings.warn(warning, stacklevel=1)
        with deferred_interrupts() as interrupted:
            return train(
                self._plan, observe, self._started + limit - reserve, devices=self._devices,
                interrupted=interrupted, save=self._save if self._writer else None,
                resume=self._earlier.state if self._earlier else None, extend=self._extends,
            )  # fmt: skip

    def _save(self, checkpoint: Checkpoint) -> None:
        assert self._writer
        try:
            self._writer.checkpoint(
                Saved(checkpoint.state, self._seconds(), len(self._rows), _digest(self._spec))
            )
            self._writer.save(self._snapshot(checkpoint), self._rows)
        except StoreError as error:  # There may be room again by the next save.
            warnings.warn(f"{error}; training goes on", stacklevel=1)

    def _seconds(self) -> float:
        before = self._earlier.seconds if self._earlier else 0.0
        return round(before + time.monotonic() - self._started, 3)

    def _row(self, progress: Progress, errors: dict[str, float]) -> Row:
        attention = {name: np.asarray(w.values) for name, w in progress.attention.items()}
        return Row(
            progress.step,
            self._seconds(),
            progress.stage,
            progress.optimizer,
            float(progress.loss),
            progress.ansatz.size,
            dict(progress.residuals),
            errors,
            {name: float(values.max()) for name, values in attention.items()},
            {name: float(values.mean()) for name, values in attention.items()},
        )

    def _snapshot(self, state: Checkpoint | Outcome) -> Snapshot:
        system, precision = self._plan.system, self._plan.schedule.precision
        parameters = {name: np.asarray(value) for name, value in state.parameters.items()}
        return Snapshot(
            system.name, system.domain, state.ansatz, parameters, system.outputs, precision
        )

    def _finish(self, outcome: Outcome) -> tuple[Snapshot, Result]:
        model, verdict, system = self._snapshot(outcome), outcome.verdict, self._plan.system
        if self._writer:
            self._writer.save(model, self._rows)
        trained = model.ansatz, model.parameters
        result = Result(
            name=system.name,
            status=verdict.status,
            stop_reason=outcome.stop_reason,
            steps=outcome.steps,
            devices=len(self._devices),
            residuals=dict(verdict.residuals),
            relative_l2={c.field: c.relative_l2(*trained) for c in self._comparisons},
            unknowns={name: float(value) for name, value in unknown_values(*trained).items()},
            standard_errors=dict(verdict.standard_errors),
            validation=dict(verdict.validation),
            error_estimate=dict(verdict.error_estimate),
            concerns=verdict.concerns,
            stages=tuple(StageRecord(**vars(stage)) for stage in outcome.stages),
            scales=dict(outcome.scales),
            parameters=model.ansatz.size,
            precision=model.precision,
            seed=system.training.seed,
            versions={"python": platform.python_version(), **self._versions},
            seconds=self._seconds(),
        )
        result = result.model_copy(update={"missed": tuple(missed(system.expect, result))})
        if self._writer:
            self._writer.finish(result)
        return model, result
