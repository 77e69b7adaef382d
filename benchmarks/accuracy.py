"""Errors that the defaults reach from the mathematics alone, beside their targets.

    python -m benchmarks.accuracy [headline] [gallery] [published] [generated] [units]

Run it on an idle machine. Times are of the whole command. Runs are kept in --out, and a second
call goes on from them. The exit status is 1 if a target is missed.
"""

import argparse
import statistics
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import published as others
from benchmarks.generator import generate
from benchmarks.runs import ROOT, Measured, heading, listed, row, run

HEADLINE = {"helmholtz": (8.2e-6, 120), "allen_cahn": (5.8e-5, 300), "burgers": (2e-5, 120)}
PUBLISHED = {"schrodinger": (1e-3, 300), "four_holes": (1e-2, 300), "cavity": (1e-2, 300)}
GALLERY = (
    "heat", "wave", "predator_prey", "beam", "annulus", "poisson_3d", "elasticity", "kdv",
    "kovasznay", "parametric",
)  # fmt: skip
TARGET, SECONDS, WRONG = 1e-4, 120, 1e-2
UNITS = ((1, 1), (1e-6, 1e-6), (1e-6, 1e6), (1e6, 1e-6), (1e6, 1e6))


def solve(options: Namespace, name: str, spec: Any, limit: float, seed: int = 0) -> Measured:
    words = ["--seed", seed, "--max-time", limit * options.part]
    return run(spec or ROOT / "specs" / f"{name}.yaml", options.out / f"{name}-{seed}", words)


def errors(name: str, measured: Measured) -> dict[str, float]:
    """Against other people's solution where there is one, and else the spec's own reference."""
    if name not in others.SOURCES:
        return measured.result.relative_l2
    if not others.FOLDER.is_dir():
        print(f"{others.FOLDER} is absent: {name} is scored against its spec", file=sys.stderr)
        return measured.result.relative_l2 or {"unscored": np.nan}
    points, truth = others.published(name)
    solution = measured.solution
    inside = solution.contains(**points)
    found = solution(**{axis: values[inside] for axis, values in points.items()})
    return {
        field: float(np.linalg.norm(found[field] - values[inside]) / np.linalg.norm(values[inside]))
        for field, values in truth.items()
    }


def outcome(measured: Measured) -> list[str]:
    result = measured.result
    estimate = f"{max(result.error_estimate.values()):.0e}" if result.error_estimate else "none"
    return [estimate, result.status, f"{measured.seconds:.0f}"]


def headline(options: Namespace) -> bool:
    heading("Problem", "Target", "Median error", "Seeds 0, 1, 2", "Longest run, s")
    met = []
    for name, (target, limit) in HEADLINE.items():
        runs = [solve(options, name, None, limit, seed) for seed in range(3)]
        found = [errors(name, measured)["u"] for measured in runs]
        median, longest = statistics.median(found), max(measured.seconds for measured in runs)
        each = ", ".join(f"{error:.1e}" for error in found)
        row(name, f"{target:.1e} in {limit} s", f"{median:.1e}", each, f"{longest:.0f}")
        met.append(median <= target and longest <= limit)
    return all(met)


def _table(options: Namespace, targets: dict[str, tuple[float, int]]) -> bool:
    heading("Problem", "Target", "Error", "Estimate", "Status", "Seconds")
    met = []
    for name, (target, limit) in targets.items():
        measured = solve(options, name, None, limit)
        found = errors(name, measured)
        row(name, f"{target:.0e} in {limit} s", listed(found), *outcome(measured))
        met.append(max(found.values()) <= target and measured.seconds <= limit)
    return all(met)


def gallery(options: Namespace) -> bool:
    return _table(options, dict.fromkeys(GALLERY, (TARGET, SECONDS)))


def published(options: Namespace) -> bool:
    return _table(options, PUBLISHED)


def generated(options: Namespace) -> bool:
    heading("Seed", "Problem", "Error", "Estimate", "Status", "Seconds")
    reached = misleading = 0
    for seed in range(options.first, options.first + 20):
        spec = generate(seed)
        measured = solve(options, spec["name"], spec, SECONDS)
        error = max(measured.result.relative_l2.values())
        row(seed, spec["description"], f"{error:.1e}", *outcome(measured))
        reached += error <= TARGET and measured.seconds <= SECONDS
        misleading += measured.result.status == "converged" and not error <= WRONG
    print(
        f"\n{reached} of 20 reach {TARGET:.0e}; {misleading} are off by {WRONG:.0e} and converged"
    )
    return reached >= 18 and not misleading


def units(options: Namespace) -> bool:
    """A fixed number of steps, so that the clock takes no part."""
    heading("Problem", *(f"× {length:g}, × {value:g}" for length, value in UNITS), "Worst ratio")
    steps, met = ["--set", "training.stages=[{optimizer: gauss_newton, steps: 60}]"], []
    for seed in options.restate:
        found = []
        for length, value in UNITS:
            spec = generate(seed, length_unit=length, value_unit=value)
            measured = run(spec, options.out / f"units-{seed}-{length:g}-{value:g}", steps)
            found.append(max(measured.result.relative_l2.values()))
        ratio = max(max(found) / found[0], found[0] / min(found))
        row(spec["description"], *(f"{error:.1e}" for error in found), f"{ratio:.1f}")
        met.append(ratio <= 3)
    return all(met)


def main() -> None:
    suites = {suite.__name__: suite for suite in (headline, gallery, published, generated, units)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(suites))
    parser.add_argument("--out", type=Path, default=Path("runs", "accuracy"))
    parser.add_argument("--part", type=float, default=0.95, help="of each time limit, to allow")
    parser.add_argument("--first", type=int, default=10_000, help="the first generated problem")
    parser.add_argument("--restate", type=int, nargs="+", default=[0, 4, 18], metavar="SEED")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(suites):
        parser.error(f"there is no suite {min(unknown)!r}")
    met = [suites[name](options) for name in options.suites or suites]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
