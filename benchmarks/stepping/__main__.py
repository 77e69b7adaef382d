"""Problems in time by elements: a shedding cylinder, a run ten times as long, and random kills.

python -m benchmarks.stepping [cylinder] [length] [kills] [--out runs/stepping]
"""

import argparse
import functools
import random
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import pdespec
from benchmarks import runs
from benchmarks.runs import heading, row

GREATEST = {"drag": (2.950921575, 0.01), "lift": (0.47795, 0.05)}
"""V. John, Int. J. Numer. Meth. Fluids 44 (2004), with the relative error that is asked for."""
EAGER = (
    "import sys, pdespec.cli, pdespec_runtime.elements.stepping.passes as passes;"
    "passes.SAVE_EVERY = 0.05; sys.exit(pdespec.cli.main(sys.argv[1:]))"
)
"""Saves so often that kills fall within passes, and some within a write."""
ACCURACY = 1e-6

run = functools.partial(runs.run, method="elements")


def driven_rod(periods: int) -> dict[str, Any]:
    """Synthetic: Burgers' equation, driven from a wall by two incommensurate tones."""
    return {
        "domain": {"x": [0, 1], "t": [0, periods]},
        "fields": ["u"],
        "equations": ["u_t + u*u_x = 0.02*u_xx"],
        "conditions": [
            {"at": "t = 0", "equation": "u = 1"},
            {"at": "x = 0", "equation": "u = 1 + 0.5*sin(2*pi*t)*sin(sqrt(2)*t)"},
            {"at": "x = 1", "equation": "u_x = 0"},
        ],
        "accuracy": ACCURACY,
    }


def cylinder(out: Path) -> bool:
    measured = run(Path(__file__).with_name("cylinder.yaml"), out / "cylinder", ["--max-time", 850])
    solution, times, passed = measured.solution, np.linspace(3, 8, 1001), measured.seconds <= 900
    heading("Greatest", "Found", "At t", "Reference", "Error", "Seconds")
    for name, (reference, allowed) in GREATEST.items():
        curve = solution.evaluate(name, t=times)
        error = abs(curve.max() / reference - 1)
        passed &= bool(error <= allowed)
        peak = f"{curve.max():.5f}", f"{times[curve.argmax()]:.3f}"
        row(name, *peak, reference, f"{error:.1e}", f"{measured.seconds:.0f}")
    return passed


def length(out: Path) -> bool:
    heading("Periods", "Status", "Seconds", "Peak GB", "Stored MB")
    made = {periods: run(driven_rod(periods), out / f"rod-{periods}") for periods in (10, 100)}
    for periods, measured in made.items():
        stored = (measured.folder / "weights.npz").stat().st_size / 1e6
        costs = f"{measured.seconds:.1f}", f"{measured.gigabytes:.2f}", f"{stored:.2f}"
        row(periods, measured.result.status, *costs)
    short, long = made.values()
    return long.seconds <= 12 * short.seconds and long.gigabytes <= 2 * short.gigabytes


def kills(out: Path, count: int = 10) -> bool:
    whole, moments, passed = run(driven_rod(3), out / "unbroken"), random.Random(0), True
    points = dict(zip("xt", np.random.default_rng(0).random((2, 1000)) * [[1], [3]], strict=True))
    expected = whole.solution(**points)["u"]
    heading("Killed after, s", "Status", "Difference")
    for number in range(count):
        folder, wait = out / f"killed-{number}", moments.uniform(0, 0.7 * whole.result.seconds)
        (folder / "checkpoint.npz").unlink(missing_ok=True)
        words = ["run", str(out / "unbroken.yaml"), "--out", str(folder), "--overwrite"]
        process = subprocess.Popen([sys.executable, "-c", EAGER, *words], stdout=subprocess.DEVNULL)
        while not (folder / "checkpoint.npz").exists() and process.poll() is None:
            time.sleep(0.01)
        time.sleep(wait)
        process.kill()
        process.wait()
        line = [sys.executable, "-m", "pdespec", "resume", str(folder)]
        subprocess.run(line, stdout=subprocess.DEVNULL, check=True)
        status = pdespec.Result.model_validate_json((folder / "result.json").read_bytes()).status
        found = pdespec.load_solution(folder)(**points)["u"]
        difference = np.linalg.norm(found - expected) / np.linalg.norm(expected)
        passed &= status == "converged" and bool(difference <= ACCURACY)
        row(f"{wait:.1f}", status, f"{difference:.1e}")
    return passed


def main() -> None:
    parts = {part.__name__: part for part in (cylinder, length, kills)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stepping")
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    parser.add_argument("--out", type=Path, default=Path("runs/stepping"))
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part called {unknown.pop()!r}")
    missed = [name for name in options.parts or parts if not parts[name](options.out)]
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
