"""The gallery's forward problems by elements, each through the whole command."""

import math
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.runs import ROOT, NoResult, heading, listed, row, run
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from pdespec_compiler.parse.system import System

TARGET = 1e-6
OWN_TARGETS = {"burgers": (1e-8, 15), "allen_cahn": (1e-8, 15), "schrodinger": (1e-3, 30)}
"""These are asked for by `--accuracy`. Schrödinger's start has a kink at the seam."""
NETWORK_ONLY = ("parametric", "delay", "creep", "hyperball")
"""A family, other instants, and five dimensions."""


def _seconds(system: System) -> float:
    is_flow = {"u", "v", "p"} <= system.depends_on.keys()
    return 30 if system.domain.time or len(system.domain.space) == 3 or is_flow else 10


def gallery(options: Namespace) -> bool:
    """A spec with no reference is judged by its estimate, and its row says so."""
    paths = [path for path in sorted(ROOT.glob("specs/*.yaml")) if path.stem not in NETWORK_ONLY]
    paths = [ROOT / "specs" / f"{name}.yaml" for name in options.names] or paths
    heading("Problem", "Target", "Error", "Estimate", "Status", "Seconds", "Met")
    met = [_meets(path, options) for path in paths]
    print(f"\n{sum(met)} of {len(met)} meet their targets")
    return all(met)


def _meets(path: Path, options: Namespace) -> bool:
    target, limit = OWN_TARGETS.get(path.stem) or (TARGET, _seconds(parse(load(path))))
    limit *= options.part
    words = ["--max-time", limit, *(word for change in options.set for word in ("--set", change))]
    words += ["--accuracy", target] if path.stem in OWN_TARGETS else []
    goal = f"{target:.0e} in {limit:g} s"
    with TemporaryDirectory() as scratch:
        try:
            measured = run(path, Path(scratch, path.stem), words, method="elements")
        except NoResult as failure:
            row(path.stem, goal, "", "", failure.last_words, "", "no")
            return False
        result = measured.result
    estimate = max(result.error_estimate.values(), default=math.inf)
    errors = result.relative_l2.values() or [estimate]
    met = all(error <= target for error in errors) and measured.seconds <= limit
    row(
        path.stem, goal, listed(result.relative_l2) or "no reference", f"{estimate:.0e}",
        result.status, f"{measured.seconds:.1f}", "yes" if met else "no",
    )  # fmt: skip
    return met
