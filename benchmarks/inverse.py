"""Inverse problems with known answers, beside their targets.

    python -m benchmarks.inverse [constants] [coverage] [flows] [film]

All data are synthetic except the soap film's. Runs are kept in --out, and a second call goes on
from them. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator

import pdespec
from benchmarks import published, synthetic
from benchmarks.runs import ROOT, Measured, heading, network_plan, row, run
from pdespec_compiler.tables import read_table

SPECS = ROOT / "specs" / "inverse"


def relative(found: object, truth: object) -> float:
    return float(np.linalg.norm(np.subtract(found, truth)) / np.linalg.norm(np.asarray(truth)))


def report(name: str, target: float, error: float, measured: Measured) -> bool:
    row(name, f"{target:.1%}", f"{error:.2g}", measured.result.status, f"{measured.seconds:.0f}")
    return error <= target


def constants(options: Namespace) -> bool:
    heading("Quantity", "Target", "Relative error", "Status", "Seconds")
    met, limit = [], ["--max-time", options.seconds or 120]
    for noise, target in ((0, 0.001), (0.01, 0.02)):
        file = options.out.absolute() / f"burgers-{noise}.csv"
        synthetic.write(file, synthetic.burgers(noise, np.random.default_rng(0)), 12)
        words = [*limit, "--set", f"data.samples.file={file}"]
        measured = run(SPECS / "viscosity.yaml", options.out / f"viscosity-{noise}", words)
        error = relative(measured.result.unknowns["nu"], 0.01 / np.pi)
        met.append(report(f"Viscosity, {noise:.0%} noise", target, error, measured))
    measured = run(SPECS / "conductivity.yaml", options.out / "conductivity")
    return report("Conductivity", 0.02, measured.result.relative_l2["k"], measured) and all(met)


def coverage(options: Namespace) -> bool:
    """The rate of logistic growth, 3, from 100 samples with 2% noise and a guess of 0.3."""
    file, t, scores = options.out / "logistic.csv", np.linspace(0, 2, 100), []
    spec = {
        "domain": {"t": [0, 2]},
        "method": "network",
        "fields": ["u"],
        "unknowns": {"r": {"guess": 0.3}},
        "equations": ["u_t = r*u*(1 - u)"],
        "data": {"counts": {"file": str(file)}},
        "network": {"layers": 2, "width": 8},
    }
    for draw in range(20):
        u = np.random.default_rng(draw).normal(1 / (1 + 9 * np.exp(-3 * t)), 0.02)
        synthetic.write(file, {"t": t, "u": u})
        with warnings.catch_warnings(action="ignore"):
            result = pdespec.solve(spec).result
        assert result
        scores.append((result.unknowns["r"] - 3) / result.standard_errors["r"])
    covered = int(np.sum(np.abs(scores) <= 2))
    heading("Draws", "Within two standard errors", "Target", "RMS of error over standard error")
    row(20, covered, 16, f"{np.sqrt(np.mean(np.square(scores))):.2f}")
    return covered >= 16


def flows(options: Namespace) -> bool:
    heading("Quantity", "Target", "Relative error", "Status", "Seconds")
    limit, rng = ["--max-time", options.seconds or 870], np.random.default_rng(1)
    tube = run(SPECS / "tube.yaml", options.out / "tube", limit)
    at, solution = synthetic.in_tube(20_000, rng), tube.solution
    radius = np.hypot(at["x"], at["z"])
    truth, zero = synthetic.womersley(radius, at["t"]), 0 * radius
    with warnings.catch_warnings(action="ignore"):  # The wall's points cut the circle's corners.
        velocity = [solution.evaluate(name, **at) for name in "uvw"]
        gradient = [solution.evaluate(f"p_{axis}", **at) for axis in "xyz"]
        shear = solution(**at | {"x": at["x"] / radius, "z": at["z"] / radius})["shear_stress"]
    wall = synthetic.VISCOSITY * np.abs(synthetic.womersley(zero + 1, at["t"])["slope"])
    met = [
        report("Tube: velocity", 0.03, relative(velocity, [zero, truth["v"], zero]), tube),
        report(
            "Tube: pressure gradient", 0.1, relative(gradient, [zero, truth["p_y"], zero]), tube
        ),
        report("Tube: wall shear stress", 0.1, relative(shear, wall), tube),
    ]
    cube = run(SPECS / "cube.yaml", options.out / "cube", ["--max-time", float(limit[1]) / 2])
    error = max(cube.result.relative_l2.values())
    return report("Ethier–Steinman: worst component", 0.03, error, cube) and all(met)


def film(options: Namespace) -> bool:
    """Both methods get the same 60% of the vectors. The fit holds out a part of those itself."""
    source = published.FOLDER / "soap_film.vec"
    if not source.exists():
        print(f"{source} is absent", file=sys.stderr)
        return True
    table = read_table(source)
    x, y, u, v, valid = (
        table.column(table.find(name) or 0) for name in ("x", "y", "u", "v", "CHC")
    )
    # The split is a formula, so that a spec can select its rows from the file as it is.
    known = np.sin(12345.678 * x + 9876.543 * y * x) < np.sin(0.1 * np.pi)
    spec = {
        "domain": {"x": [float(x.min()), float(x.max())], "y": [float(y.min()), float(y.max())]},
        "fields": ["u", "v"],
        "equations": {"mass": "u_x + v_y = 0"},
        "data": {
            "piv": {
                "file": str(source),
                "where": "CHC > 0 and sin(12345.678*x + 9876.543*y*x) < sin(0.1*pi)",
                "validation": 0.1,
            }
        },
    }
    given, unseen = known & (valid > 0), ~known & (valid > 0)
    assert len(network_plan(spec).system.observations[0].samples.values) == given.sum()
    measured = run(spec, options.out / "film", ["--max-time", options.seconds or 120])
    fitted = measured.solution(x=x[unseen], y=y[unseen])
    points, velocity = np.column_stack([x, y]), np.column_stack([u, v])
    plate = RBFInterpolator(points[given], velocity[given])(points[unseen])
    heading(f"On {unseen.sum():,} vectors, from {given.sum():,}", "u", "v")
    methods = {f"Divergence-free fit ({measured.result.status})": [fitted["u"], fitted["v"]]}
    for name, found in (methods | {"Thin-plate interpolation": list(plate.T)}).items():
        row(
            name,
            *(f"{relative(*pair):.3f}" for pair in zip(found, velocity[unseen].T, strict=True)),
        )
    return True


def main() -> None:
    suites = {suite.__name__: suite for suite in (constants, coverage, flows, film)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.inverse")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(suites))
    parser.add_argument("--out", type=Path, default=Path("runs", "inverse"))
    parser.add_argument("--seconds", type=float, help="a shorter time limit for each run")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    met = [suites[name](options) for name in options.suites or suites]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
