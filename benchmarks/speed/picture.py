"""The plot of error against wall time."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.peers.running import Curve

_STYLES = {
    "pdespec": {"color": "#0072b2", "linewidth": 1.2},
    "jinns": {"color": "#d55e00", "linestyle": "--"},
    "DeepXDE": {"color": "#009e73", "linestyle": "-."},
    "spectral": {"color": "black", "marker": "*", "markersize": 10, "linestyle": ""},
}


def draw(curves: Mapping[str, Mapping[str, Sequence[Curve]]], file: Path) -> None:
    """`curves` has each problem's solvers, and each solver's runs."""
    figure = Figure((9, 6.5), layout="constrained")
    for axes, (name, solvers) in zip(figure.subplots(2, 2).flat, curves.items(), strict=True):
        lines = {}
        for solver, runs in solvers.items():
            for curve in runs:
                [lines[solver]] = axes.loglog(*zip(*curve, strict=True), **_STYLES[solver])
        axes.set(title=name.replace("_", "–").title(), xlim=(0.2, 400))
        axes.grid(alpha=0.3)
    figure.supxlabel("Seconds since the command, compilation included")
    figure.supylabel("Relative L2 error")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))
    figure.savefig(file, dpi=100)
