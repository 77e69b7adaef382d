"""Error against wall time on four problems, beside two other libraries and a spectral solve."""

import math
import statistics
import sys
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from benchmarks.accuracy import errors
from benchmarks.peers.running import Curve, environment, run_peer
from benchmarks.peers.settings import PEERS, SPECTRAL
from benchmarks.runs import ROOT, heading, row, run
from benchmarks.speed.picture import draw
from pdespec_runtime.store import RunFolder

SECONDS, SOONER, SMALLER = 300, 5, 100
TARGETS = {
    "helmholtz": {SECONDS: 1e-8},
    "burgers": {90: 4e-6, SECONDS: 5e-7},
    "allen_cahn": {150: 1.4e-5, SECONDS: 1e-5},
    "kovasznay": {SECONDS: 1e-6},
}


@dataclass(frozen=True)
class Entry:
    curve: Curve
    error: float
    seconds: float
    gigabytes: float


def error_at(curve: Curve, seconds: float) -> float:
    """That of the last reading by then."""
    return next((error for time, error in reversed(curve) if time <= seconds), math.inf)


def reached(curve: Curve, error: float) -> float:
    return next((time for time, found in curve if found <= error), math.inf)


def ours(options: Namespace, name: str, seed: int) -> Entry:
    """The error is that of the model which the run chose, without the reference."""
    words = ["--seed", seed, "--max-time", SECONDS - 2]
    measured = run(ROOT / "specs" / f"{name}.yaml", options.out / f"{name}-{seed}", words)
    curve = [(r.seconds, max(r.relative_l2.values())) for r in RunFolder(measured.folder).history()]
    error = max(errors(name, measured).values())
    return Entry([*curve, (measured.seconds, error)], error, measured.seconds, measured.gigabytes)


def theirs(options: Namespace, name: str, peer: str) -> Entry:
    """The error is the lowest that any reading had."""
    if peer in PEERS:
        python, settings = environment(options.peers), PEERS[peer][name]
    else:
        python, settings = Path(sys.executable), {"size": SPECTRAL[name]}
    folder = options.out / f"{name}-{peer}"
    curve, measured = run_peer(python, peer, name, settings, SECONDS, folder)
    return Entry(curve, min(error for _, error in curve), curve[-1][0], measured.gigabytes)


def race(options: Namespace) -> bool:
    entries = {
        name: {"pdespec": [ours(options, name, seed) for seed in range(3)]}
        | {peer: [theirs(options, name, peer)] for peer in (*PEERS, "spectral")}
        for name in TARGETS
    }
    heading("Problem", "Solver", "Error", "Seconds", "Peak, GB")
    for name, solvers in entries.items():
        for solver, runs in solvers.items():
            seconds = ", ".join(f"{r.seconds:.{int(r.seconds < 10)}f}" for r in runs)
            peak = max(each.gigabytes for each in runs)
            row(name, solver, ", ".join(f"{r.error:.1e}" for r in runs), seconds, f"{peak:.1f}")
    curves = {n: {s: [r.curve for r in runs] for s, runs in e.items()} for n, e in entries.items()}
    draw(curves, options.out / "race.png")
    return all([_against_peers(entries), _against_targets(entries)])


def _against_peers(entries: dict[str, dict[str, list[Entry]]]) -> bool:
    heading("Problem", "Best peer", "Its error is reached in, s", "Times sooner", "Times smaller")
    met = []
    for name, solvers in entries.items():
        error, peer = min((solvers[peer][0].error, peer) for peer in PEERS)
        seconds = statistics.median(reached(each.curve, error) for each in solvers["pdespec"])
        smaller = error / statistics.median(each.error for each in solvers["pdespec"])
        row(
            name,
            peer,
            f"{seconds:.0f}",
            f"{SECONDS / seconds:.0f}",
            f"{float(f'{smaller:.2g}'):,.0f}",
        )
        met.append(SECONDS / seconds >= SOONER and smaller >= SMALLER)
    return all(met)


def _against_targets(entries: dict[str, dict[str, list[Entry]]]) -> bool:
    heading("Problem", "By, s", "Target", "Median error")
    met = []
    for name, targets in TARGETS.items():
        for seconds, target in targets.items():
            error = statistics.median(error_at(e.curve, seconds) for e in entries[name]["pdespec"])
            row(name, seconds, f"{target:.1e}", f"{error:.1e}")
            met.append(error <= target)
    return all(met)
