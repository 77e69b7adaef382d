"""The pictures and the report that a run leaves in its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pdespec.pictures.attention import draw_attention
from pdespec.pictures.convergence import draw_history
from pdespec.pictures.layers import Sampler
from pdespec.pictures.sheet import shortened
from pdespec.pictures.solution import draw_solution
from pdespec.report import report
from pdespec.scoring import AnyPlan
from pdespec_compiler.load import Spec
from pdespec_runtime.axes import reached
from pdespec_runtime.method import Weights
from pdespec_runtime.store import Result, Row, Snapshot, write_atomically
from pdespec_runtime.store.folder import ATTENTION, PICTURE, REPORT


def write_views(
    folder: Path,
    spec: Spec,
    plan: AnyPlan,
    model: Snapshot,
    result: Result,
    rows: Sequence[Row],
    attention: Mapping[str, Weights],
) -> None:
    sampler = Sampler(plan, model, result.scales)
    title = f"{shortened(model.name, 60)}: {result.status}"
    title += ", before the end of its time span" * bool(reached(model.approximation))
    pictures = {"Solution": draw_solution(sampler, title)}
    write_atomically(folder / PICTURE, pictures["Solution"])
    if rows:
        pictures["Convergence"] = draw_history(rows, result.method)
    if attention:
        pictures["Attention"] = draw_attention(model.domain, attention, rows)
        write_atomically(folder / ATTENTION, pictures["Attention"])
    write_atomically(folder / REPORT, report(spec, result, sampler, pictures))
