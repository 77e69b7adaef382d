"""The pictures and the report that a run leaves in its folder."""

from collections.abc import Sequence
from pathlib import Path

from pdespec.pictures.attention import draw_attention
from pdespec.pictures.convergence import draw_history
from pdespec.pictures.layers import Sampler
from pdespec.pictures.sheet import shortened
from pdespec.pictures.solution import draw_solution
from pdespec.report import report
from pdespec_compiler.load import Spec
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.network.progress import Outcome
from pdespec_runtime.store import Result, Row, Snapshot, write_atomically


def write_views(
    folder: Path,
    spec: Spec,
    plan: Plan,
    model: Snapshot,
    result: Result,
    rows: Sequence[Row],
    outcome: Outcome,
) -> None:
    sampler = Sampler(plan, model, result.scales)
    pictures = {"Solution": draw_solution(sampler, f"{shortened(model.name, 60)}: {result.status}")}
    write_atomically(folder / "solution.png", pictures["Solution"])
    if rows:
        pictures["Convergence"] = draw_history(rows)
    if outcome.attention:
        pictures["Attention"] = draw_attention(model.domain, outcome.attention, rows)
        write_atomically(folder / "attention.png", pictures["Attention"])
    write_atomically(folder / "report.html", report(spec, result, sampler, pictures))
