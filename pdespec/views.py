"""The pictures and the report that a run leaves in its folder."""

from collections.abc import Sequence
from pathlib import Path

from pdespec.pictures.attention import draw_attention
from pdespec.pictures.layers import Sampler
from pdespec.pictures.solution import draw_solution
from pdespec_compiler.load import Spec
from pdespec_compiler.plan import Plan
from pdespec_runtime.progress import Outcome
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
    write_atomically(
        folder / "solution.png", draw_solution(sampler, f"{model.name}: {result.status}")
    )
    if outcome.attention:
        write_atomically(
            folder / "attention.png", draw_attention(model.domain, outcome.attention, rows)
        )
