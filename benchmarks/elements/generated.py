"""How many of a collection's problems reach the target in time, and how many mislead."""

import contextlib
import importlib
import math
import subprocess
import sys
import time
from argparse import Namespace
from unittest.mock import patch

from benchmarks.elements.forked import Lost, each
from benchmarks.elements.trial import Trial, attempt
from benchmarks.generator import collected, save
from benchmarks.runs import heading, row

TARGET, SHARE = 1e-5, 0.97
SECONDS = {"steady": 30, "time": 60}
_MODULES = (
    "pdespec.cli.run",
    "pdespec.views",
    "pdespec_runtime.elements.steady",
    "pdespec_runtime.elements.stepping",
)


def _import_once() -> float:
    """For every child. Returns the seconds that a fresh process needs, which each is charged."""
    for module in _MODULES:
        importlib.import_module(module)
    started = time.monotonic()
    subprocess.run([sys.executable, "-c", f"import {', '.join(_MODULES)}"], check=True)
    return time.monotonic() - started


def generated(options: Namespace) -> bool:
    seeds = options.seeds or range(options.first, options.first + options.count)
    limit, imports = SECONDS[options.suite] * options.part, _import_once()
    words = ["--max-time", str(max(limit - imports, 0.1))]
    words += [word for change in options.set for word in ("--set", change)]

    def solved(spec: dict) -> Trial:
        with (
            patch("pdespec.views.write_views") if options.no_pictures else contextlib.nullcontext()
        ):
            return attempt(spec, words)

    heading("Seed", "Problem", "Status", "Error", "Estimate", "Seconds", "Of processor", "Remarks")
    reached = misleading = 0
    specs = (collected(options.suite, seed) for seed in seeds)
    for spec, trial in each(solved, specs, options.jobs, 2 * limit + 30):
        if isinstance(trial, Lost):
            trial = Trial("crashed", remarks=[trial.reason])
        in_time = trial.error <= TARGET and imports + trial.seconds <= limit
        reached += in_time
        misleading += trial.is_misleading
        faults = ["SHORT"] * (not in_time) + ["MISLEADING"] * trial.is_misleading
        row(
            spec["name"].rpartition("_")[2], spec["description"], trial.status,
            f"{trial.error:.1e}", f"{trial.estimate:.1e}", f"{imports + trial.seconds:.1f}",
            f"{trial.processor_seconds:.1f}", "; ".join([*faults, *trial.remarks]),
        )  # fmt: skip
        if options.failing and faults:
            save(spec, options.failing)
    print(f"\n{reached} of {len(seeds)} reach {TARGET:.0e} in {limit:g} s")
    print(f"{misleading} are converged with an error above ten times the estimate")
    print(f"Seconds include {imports:.1f} for imports; those of the processor do not")
    return reached >= math.ceil(SHARE * len(seeds)) and not misleading
