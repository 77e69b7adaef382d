"""The problem, as its spec states it."""

import html
from collections.abc import Iterator, Sequence

from pdespec.report.mathml import typeset
from pdespec_compiler.load import Spec
from pdespec_compiler.load.files import TableFile
from pdespec_compiler.load.model import Ranged
from pdespec_compiler.load.values import Formula
from pdespec_compiler.parse.terms import entries


def statement(spec: Spec) -> Iterator[tuple[str, str]]:
    """A label as text, and its mathematics as markup."""
    yield "domain", _spaced([_interval(axis, ends) for axis, ends in spec.domain.items()])
    if spec.coordinates != "cartesian":
        yield "coordinates", spec.coordinates
    if spec.periodic:
        yield "periodic in", _spaced(list(map(typeset, spec.periodic)))
    if spec.geometry and spec.geometry.region:
        yield "region", html.escape(spec.geometry.region)
    yield (
        "solve for",
        _spaced(list(map(typeset, [*spec.fields, *spec.unknowns, *spec.eigenvalues]))),
    )
    for entry in entries(spec, "equations") + entries(spec, "conditions"):
        content = entry.content
        markup = _formulas(content if isinstance(content, str | tuple) else content.equation)
        if place := getattr(content, "at", None):
            markup += f"&emsp;<small>at</small>&ensp;{_formulas(place)}"
        yield entry.name, markup
    for name, data in spec.data.items():
        yield name, f"data from {html.escape(data.file)}"
    for label in ("define", "parameters", "outputs"):
        if values := getattr(spec, label):
            yield label, _spaced([_assigned(name, value) for name, value in values.items()])


def _spaced(items: Sequence[str]) -> str:
    return ",&emsp;".join(items)


def _formulas(texts: str | Sequence[str]) -> str:
    return _spaced(list(map(typeset, [texts] if isinstance(texts, str) else texts)))


def _text(formula: Formula) -> str:
    return f"[{', '.join(map(_text, formula))}]" if isinstance(formula, tuple) else str(formula)


def _interval(name: str, ends: Formula) -> str:
    return f"{typeset(name)} ∈ {typeset(_text(ends))}"


def _assigned(name: str, value: Formula | Ranged | TableFile) -> str:
    if isinstance(value, TableFile):
        return f"{typeset(name)}&ensp;<small>from</small>&ensp;{html.escape(value.file)}"
    if isinstance(value, Ranged):
        return _interval(name, value.range)
    return typeset(f"{name} = ({_text(value)})")
