"""Gauss–Newton on Helmholtz, with a Jacobian that is too large to hold."""

from argparse import Namespace

from benchmarks.runs import ROOT, heading, row, run
from pdespec_runtime.store import RunFolder

WIDTH, GIGABYTES = 100, 8
STEPS = {50_000: 12, 500_000: 2}
"""For each number of points."""


def large(options: Namespace) -> bool:
    """The first step compiles, so the time is of the others."""
    heading("Parameters", "Residuals", "Steps", "Seconds a step", "Peak, GB", "Error")
    times, peaks = [], []
    for points, steps in STEPS.items():
        settings = {
            "network.width": WIDTH,
            "sampling": f"{{points: {points}, resample: none}}",
            "training.stages": f"[{{optimizer: gauss_newton, steps: {steps}}}]",
        }
        words = [f"--set={key}={value}" for key, value in settings.items()]
        measured = run(ROOT / "specs" / "helmholtz.yaml", options.out / f"large-{points}", words)
        first, *_, last = RunFolder(measured.folder).history()
        times.append((last.seconds - first.seconds) / (last.step - first.step))
        peaks.append(measured.gigabytes)
        sizes, error = (f"{last.parameters:,}", f"{points:,}"), measured.result.relative_l2["u"]
        row(*sizes, last.step, f"{times[-1]:.1f}", f"{peaks[-1]:.1f}", f"{error:.1e}")
    print(f"\nTen times the points take {times[1] / times[0]:.1f} times as long.")
    return peaks[0] < GIGABYTES and times[1] <= 10 * times[0]
