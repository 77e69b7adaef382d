"""The figures of docs/performance.md, beside their targets.

    python -m benchmarks.speed [race] [gradients] [start] [large]

Run it on an idle machine: all of it takes nearly two hours. Runs are kept in --out, and a second
call goes on from them. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

from benchmarks.speed.gradients import gradients
from benchmarks.speed.large import large
from benchmarks.speed.race import race
from benchmarks.speed.start import start

suites = {suite.__name__: suite for suite in (race, start, large, gradients)}
parser = argparse.ArgumentParser(prog="python -m benchmarks.speed")
parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(suites))
parser.add_argument("--out", type=Path, default=Path("runs", "speed"))
parser.add_argument(
    "--peers", type=Path, default=Path("runs", "peers"), help="their environment, made if absent"
)
options = parser.parse_args()
if unknown := set(options.suites) - set(suites):
    parser.error(f"there is no suite {min(unknown)!r}")
met = [suites[name](options) for name in options.suites or suites]
sys.exit(not all(met))
