"""Kill runs at random moments, resume them, and compare each with a run that was left alone.

    python -m benchmarks.kills [--runs 20] [--method network|elements]

A network saves after every step here, so that many kills fall in the middle of a write. It must
end equal to the last bit, and a steady run by elements within its accuracy.
"""

import argparse
import collections
import contextlib
import io
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pdespec
from pdespec.cli import main as command

NETWORK = """
domain: {t: [0, 3]}
method: network
fields: [u]
equations: [u_t = cos(3*t^2) - u^3]
conditions: [{at: t = 0, equation: u = 1}]
network: {layers: 2, width: 8}
training: {stages: [{optimizer: gauss_newton, steps: 150}]}
"""
ELEMENTS = """
domain: {x: [0, 3], y: [0, 1]}
fields: [u]
equations: [-laplacian(u) + u^3 = 10]
conditions: [{at: y = 0 and x < 1, equation: u = 0}, {at: y = 0 and x > 1, equation: dn(u) = 0},
  {at: [x = 0, x = 3, y = 1], equation: u = 0}]
accuracy: 1e-6
"""
METHODS = {"network": (NETWORK, 0.0), "elements": (ELEMENTS, 1e-6)}
"""A spec, and how far a resumed run may be from an unbroken one."""
EAGER = (
    "import sys, pdespec.cli; from pdespec_runtime.network.clock import Clock;"
    "Clock.is_time_to_save = lambda _: True; sys.exit(pdespec.cli.main(sys.argv[1:]))"
)


def start(spec: Path, folder: Path) -> subprocess.Popen[bytes]:
    """Returns once the run has claimed its folder."""
    line = [sys.executable, "-c", EAGER, "run", str(spec), "--out", str(folder)]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL)
    while not (folder / "run.json").exists() and process.poll() is None:
        time.sleep(0.01)
    return process


def values(folder: Path) -> np.ndarray:
    solution = pdespec.load_solution(folder)
    return solution(**{axis: np.linspace(*ends, 100) for axis, ends in solution.bounds.items()})[
        "u"
    ]


def resumed(folder: Path, expected: np.ndarray, tolerance: float) -> str:
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = command(["resume", str(folder)])
    if status == 1 and "nothing was saved yet" in printed.getvalue():
        return "said that nothing was saved yet"
    if status or not np.linalg.norm(values(folder) - expected) <= tolerance * np.linalg.norm(
        expected
    ):
        return f"FAILED: {printed.getvalue()}"
    had_finished = "finished already" in printed.getvalue()
    return (
        "had finished" if had_finished else f"resumed, and equal to {tolerance or 'the last bit'}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kills")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--method", choices=METHODS, default="network")
    arguments = parser.parse_args()
    text, tolerance = METHODS[arguments.method]
    outcomes, moments = collections.Counter[str](), random.Random(0)
    with tempfile.TemporaryDirectory() as name:
        spec, whole = Path(name, "spec.yaml"), Path(name, "whole")
        spec.write_text(text)
        process, started = start(spec, whole), time.time()
        process.wait()
        seconds = (whole / "result.json").stat().st_mtime - started
        for number in range(arguments.runs):
            process = start(spec, Path(name, str(number)))
            time.sleep(moments.uniform(0, seconds))
            process.kill()
            process.wait()
            outcomes[resumed(Path(name, str(number)), values(whole), tolerance)] += 1
    for outcome, count in outcomes.items():
        print(count, outcome)
    sys.exit(any(outcome.startswith("FAILED") for outcome in outcomes))


if __name__ == "__main__":
    main()
