"""The cost of a step at the paper's full sizes, and the share of it that is RBA's.

    python -m benchmarks.steps [sizes] [attention] [--device gpu]

Run it on an idle machine. It uses a GPU where there is one.
"""

import argparse
import dataclasses
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import jax
import numpy as np

from benchmarks.runs import ROOT, heading, network_plan, peak_of, row
from pdespec_compiler.load.settings import Stage, Weighting
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.counts import point_counts
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.learner import Learner

PAPER = ROOT / "specs" / "paper"


def started(plan: Plan, stage: Stage, device: str | None) -> Learner:
    """After its first step, which compiles."""
    rng = np.random.default_rng(0)
    learner = Learner(
        plan, initialise(plan.ansatz, rng.standard_normal), rng, Devices.choose(device)
    )
    learner.begin(stage, 1.0)
    learner.advance(1, 1.0)
    return learner


def seconds_per_step(learner: Learner, steps: int) -> float:
    before = time.perf_counter()
    taken = learner.advance(steps, 1.0).steps
    return (time.perf_counter() - before) / taken


def measure(name: str, number: int, steps: int, device: str | None) -> list[str]:
    plan = network_plan(PAPER / name)
    stage = plan.schedule.stages[number]
    with jax.enable_x64(stage.precision == "float64"), jax.default_matmul_precision("highest"):
        seconds = seconds_per_step(started(plan, stage, device), steps)
    gigabytes = peak_of(resource.getrusage(resource.RUSAGE_SELF))
    counts = (plan.ansatz.size, point_counts(plan)[0])
    sizes = (f"{count:,}" for count in counts)
    return [f"{stage.optimizer}, {stage.precision}", *sizes, f"{seconds:.2f}", f"{gigabytes:.1f}"]


def sizes(steps: int, device: str | None) -> None:
    heading("Spec", "Stage", "Parameters", "Points in a step", "Seconds a step", "Peak, GB")
    for file in sorted(PAPER.glob("*.yaml")):
        for number in range(len(network_plan(file).schedule.stages)):
            # Peak memory belongs to a process, so each stage gets one.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                row(file.stem, *pool.submit(measure, file.name, number, steps, device).result())


def _unweighted(plan: Plan) -> Plan:
    none = Weighting(scheme="none")
    groups = (
        dataclasses.replace(
            g, residuals=tuple(dataclasses.replace(r, weighting=none) for r in g.residuals)
        )
        for g in plan.groups
    )
    return dataclasses.replace(plan, groups=tuple(groups))


def attention(steps: int, device: str | None) -> None:
    """Both take turns in one process, so that a change in the machine's speed affects both."""
    plan = network_plan(PAPER / "helmholtz_distance.yaml", ["sampling.points=1225"])
    with jax.default_matmul_precision("highest"):
        both = [started(p, plan.schedule.stages[0], device) for p in (plan, _unweighted(plan))]
        turns = [[seconds_per_step(learner, steps) for learner in both] for _ in range(60)]
    low, middle, high = statistics.quantiles((a / b - 1 for a, b in turns), n=4)
    heading("With RBA, ms", "Without, ms", "Median of 60 ratios", "Quartiles")
    times = (f"{1e3 * statistics.median(each):.1f}" for each in zip(*turns, strict=True))
    row(*times, f"{middle:+.1%}", f"{low:+.1%}, {high:+.1%}")


def main() -> None:
    suites = {"sizes": sizes, "attention": attention}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steps")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(suites))
    parser.add_argument("--steps", type=int, default=3, help="that are timed together")
    parser.add_argument("--device", choices=("cpu", "gpu"))
    options = parser.parse_args()
    for name in options.suites or suites:
        suites[name](options.steps, options.device)


if __name__ == "__main__":
    main()
