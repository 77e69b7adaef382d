"""Time `pdespec validate --strict` as a whole command, and check generated problems with it.

    python -m benchmarks.validate [--repeats 5] [--problems 200]

The exit status is 1 if any spec has a diagnostic. Times are only reported.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.generator import generate

ROOT = Path(__file__).parents[1]
TIMED = {"specs/helmholtz.yaml": "about 1 s", "specs": "under 5 s"}


def validate(path: str) -> tuple[str, float, float]:
    """The command's summary, its seconds on the clock, and its seconds of processor time."""
    line = [sys.executable, "-m", "pdespec", "validate", "--strict", path]
    started, before = time.perf_counter(), os.times()
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=False)
    seconds, after = time.perf_counter() - started, os.times()
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    used = [times.children_user + times.children_system for times in (before, after)]
    return done.stdout.strip(), seconds, used[1] - used[0]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validate")
    parser.add_argument("--repeats", type=int, default=5, help="timed runs of each command")
    parser.add_argument("--problems", type=int, default=200, help="how many to generate")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    options = parser.parse_args()
    print(f"templates: {validate('pdespec/templates')[0]}", flush=True)  # Also warms the caches.
    for path, target in TIMED.items() if options.repeats > 0 else ():
        summaries, clock, processor = zip(
            *(validate(path) for _ in range(options.repeats)), strict=True
        )
        print(
            f"{path}: {summaries[0]}; median of {options.repeats}:"
            f" {statistics.median(clock):.2f} s (target: {target}),"
            f" {statistics.median(processor):.2f} s of processor time",
            flush=True,
        )
    if options.problems > 0:
        with tempfile.TemporaryDirectory() as folder:
            for seed in range(options.first, options.first + options.problems):
                text = yaml.safe_dump(generate(seed), sort_keys=False)
                Path(folder, f"generated_{seed}.yaml").write_text(text, encoding="utf-8")
            summary, _, used = validate(folder)
        print(f"generated: {summary}; {used:.0f} s of processor time")


if __name__ == "__main__":
    main()
