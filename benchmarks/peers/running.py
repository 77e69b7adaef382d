"""Runs a peer in an environment of its own, against the same truth as pdespec."""

import json
import subprocess
import venv
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import published as others
from benchmarks.peers.problems import PROBLEMS
from benchmarks.runs import ROOT, Measured, network_plan, once
from pdespec.scoring import compare_at, comparisons

Curve = list[tuple[float, float]]
"""Seconds since the command, and the error then."""

REQUIREMENTS = ("torch==2.13.0", "deepxde==1.15.0", "jinns==1.10.2", "jax==0.10.2", "ml-dtypes<0.7")


def environment(folder: Path) -> Path:
    """The peers' Python, which is installed if the folder has none."""
    python = folder.absolute() / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=True)
    return python


def truth(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Points and values, in the peers' order: other people's where they are at hand."""
    if name in others.SOURCES and others.FOLDER.is_dir():
        points, values = others.published(name)
    else:
        plan = network_plan(ROOT / "specs" / f"{name}.yaml")
        found = comparisons(plan)
        if len(found) > 1:
            found = [compare_at(plan, each.field, found[0].truth.points) for each in found]
        points = dict(zip(plan.system.domain.axes, found[0].truth.points.T, strict=True))
        values = {each.field: each.truth.values for each in found}
    problem = PROBLEMS[name]
    return (
        np.column_stack([points[axis] for axis in problem.axes]),
        np.column_stack([values[field] for field in problem.fields]),
    )


def run_peer(
    python: Path, peer: str, name: str, settings: dict[str, Any], seconds: float, folder: Path
) -> tuple[Curve, Measured]:
    folder.mkdir(parents=True, exist_ok=True)
    points, values = truth(name)
    np.savez(folder / "truth.npz", points=points, values=values)
    task = {"problem": name, "settings": settings, "seed": 0, "seconds": seconds}
    (folder / "task.json").write_text(json.dumps(task))
    line = [python, "-m", f"benchmarks.peers.with_{peer.lower()}", folder]
    measured = once(line, folder / "curve.json", [json.dumps(task)])
    return json.loads((folder / "curve.json").read_text()), measured
