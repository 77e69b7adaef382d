"""Seconds from the command to the line that shows its first step."""

import os
import statistics
import subprocess
import sys
import time
from argparse import Namespace
from tempfile import TemporaryDirectory

from benchmarks.runs import ROOT, heading, row

TARGETS = {"empty": 6, "warm": 3}


def first_step(seed: int, folder: str) -> float:
    line = [sys.executable, "-m", "pdespec", "run", ROOT / "specs" / "helmholtz.yaml"]
    line += [
        "--seed",
        str(seed),
        "--out",
        f"{folder}/run",
        "--overwrite",
        "--set",
        "method=network",
    ]
    environment, started = os.environ | {"PDESPEC_CACHE": folder}, time.monotonic()
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=environment) as process:
        next(shown for shown in process.stdout if " step 1 " in shown)
        seconds = time.monotonic() - started
        process.kill()
    return seconds


def start(options: Namespace) -> bool:
    """The warm cache was filled by another seed."""
    heading("Cache", "Target, s", "Median, s", "Three runs")
    pairs, met = [], []
    for seed in range(3):
        with TemporaryDirectory() as folder:
            pairs.append((first_step(seed, folder), first_step((seed + 1) % 3, folder)))
    for (cache, target), times in zip(TARGETS.items(), zip(*pairs, strict=True), strict=True):
        median = statistics.median(times)
        row(cache, target, f"{median:.1f}", ", ".join(f"{each:.1f}" for each in times))
        met.append(median <= target)
    return all(met)
