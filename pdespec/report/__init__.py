"""A run as one HTML page that needs no other file and no network."""

import string
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

from pdespec.pictures.layers import Sampler
from pdespec.report.slices import data_url, slices
from pdespec.report.statement import statement
from pdespec.text import headline, measurements
from pdespec_compiler.load import Spec
from pdespec_runtime.store import Result


def report(spec: Spec, result: Result, sampler: Sampler, pictures: Mapping[str, bytes]) -> bytes:
    """`pictures` are PNG images by heading, the solution first."""
    solution, *others = (
        (heading, f'<img src="{data_url(png)}" alt="{heading}">')
        for heading, png in pictures.items()
    )
    sections = [
        ("Verdict", _verdict(result)),
        ("Problem", _table(statement(spec))),
        solution,
        ("Slices", slices(sampler)),
        *others,
        ("Run", _table((label, escape(text)) for label, text in _details(result))),
    ]
    page = string.Template(Path(__file__).with_name("page.html").read_text("utf-8"))
    return page.substitute(
        name=escape(result.name),
        description=escape(spec.description),
        sections="\n".join(f"<h2>{heading}</h2>\n{body}" for heading, body in sections if body),
    ).encode(errors="replace")


def _table(rows: Iterable[tuple[str, str]]) -> str:
    body = "".join(f"<tr><th>{escape(label)}</th><td>{markup}</td></tr>" for label, markup in rows)
    return f'<div class="scroll"><table>{body}</table></div>'


def _verdict(result: Result) -> str:
    remarks = (*result.concerns, *result.missed, *result.notes)
    faults = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
    return (
        f'<div class="verdict {"failed" if result.missed else result.status}">'
        f"<p><b>{escape(headline(result))}</b></p>{faults and f'<ul>{faults}</ul>'}</div>"
    ) + _table((label, escape(text)) for label, text in measurements(result))


def _details(result: Result) -> list[tuple[str, str]]:
    model = f"{result.parameters:,} unknowns"
    if result.method == "network":
        model = f"{result.parameters:,} parameters in {result.precision}, seed {result.seed}"
    return [
        *((stage.optimizer, f"{stage.steps:,} steps: {stage.reason}") for stage in result.stages),
        ("model", model),
        ("versions", ", ".join(map(" ".join, result.versions.items()))),
    ]
