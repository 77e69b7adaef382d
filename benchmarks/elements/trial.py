"""One generated problem, solved without its exact solution and then scored against it."""

import contextlib
import io
import math
import os
import re
import sys
import time
import traceback
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import pdespec
from benchmarks.elements.scoring import errors
from benchmarks.generator import save
from pdespec.cli import main

ROUNDING = 1e-10
"""Elements aim no lower, and a spec's numbers have fifteen digits: no estimate is held to less."""
_ALARM = r"\b(error|warning|concern)[:\[]"


@dataclass(frozen=True)
class Trial:
    status: str
    """The run's own, or `refused` or `crashed`."""
    seconds: float = math.nan
    processor_seconds: float = math.nan
    errors: Mapping[str, float] = field(default_factory=dict)
    estimates: Mapping[str, float] = field(default_factory=dict)
    remarks: Sequence[str] = ()

    @property
    def error(self) -> float:
        return max(self.errors.values(), default=math.inf)

    @property
    def estimate(self) -> float:
        return max(self.estimates.values(), default=math.inf)

    @property
    def is_misleading(self) -> bool:
        """Called converged, with some field's error above ten times that field's estimate."""
        return self.status == "converged" and not all(
            error <= max(ROUNDING, 10 * self.estimates.get(name, 0))
            for name, error in self.errors.items()
        )


def attempt(spec: Mapping[str, Any], options: Sequence[str]) -> Trial:
    """Runs the command's own `main` in this process, which it may leave changed."""
    blind = {key: value for key, value in spec.items() if key != "reference"}
    printed = io.StringIO()
    with TemporaryDirectory() as scratch:
        path, folder = (
            save(blind | {"ignore": ["unused-name"]}, Path(scratch)),
            Path(scratch, "run"),
        )
        line = ["pdespec", "run", str(path), "--out", str(folder), "--method", "elements", *options]
        clock, work = time.monotonic(), _processor_time()
        try:
            with (
                patch.object(sys, "argv", line),
                contextlib.redirect_stdout(printed),
                contextlib.redirect_stderr(printed),
            ):
                main()
            times = time.monotonic() - clock, _processor_time() - work
            lines = printed.getvalue().splitlines()
            alarms = [a.removeprefix(str(path)) for a in lines if re.search(_ALARM, a)]
            if not (folder / "result.json").exists():
                return Trial("refused", *times, remarks=alarms or lines[-1:])
            with warnings.catch_warnings(action="ignore"):
                solution = pdespec.load_solution(folder)
                found = errors(spec, solution)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}:{frame.lineno}"
            return Trial("crashed", remarks=[f"{error!r:.200} at {place}"])
    result = solution.result
    assert result
    return Trial(result.status, *times, found, result.error_estimate, alarms)


def _processor_time() -> float:
    return sum(os.times()[:4])
