"""A sweep file, as the checked spec of each of its runs."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from pdespec_compiler.diagnostics import Diagnostic, Span, SpecError, in_order, suggest
from pdespec_compiler.driver import decide, plan_spec
from pdespec_compiler.load import Spec, load, override
from pdespec_compiler.load.document import Document, read_text, refuse, tidy
from pdespec_compiler.load.settings import Section
from pdespec_compiler.load.source import KeyPath, Source, Stretch
from pdespec_compiler.plan.method import Decision
from pdespec_runtime.store import safe_name

Overrides = dict[str, Any]


class _File(Section):
    version: Literal[1] = 1
    description: str = ""
    spec: str
    set: Overrides | None = None
    seeds: Annotated[tuple[Annotated[int, Field(ge=0, lt=2**32)], ...], Field(min_length=1)] = (0,)
    variants: Annotated[dict[str, Overrides | None], Field(min_length=1)]


@dataclass(frozen=True)
class Variant:
    name: str
    specs: Mapping[int, Spec]
    """By seed."""
    warnings: tuple[Diagnostic, ...]
    method: str
    """That it would get if it ran alone."""


def read_sweep(path: Path) -> list[Variant]:
    """Raises `SpecError` with the faults of every variant, before any of them has run."""
    sweep, source = _read(path)
    base = load(path.parent / sweep.spec)
    try:
        base = _changed(base, sweep.set or {})
    except SpecError as error:
        raise SpecError(_placed(d, source, ("set",)) for d in error.diagnostics) from None
    variants, faults = [], _clashes(sweep, source)
    owners: dict[str, str] = {}
    for name, changes in sweep.variants.items():
        try:
            spec = _changed(base, changes or {})
            decision = decide(spec)
        except SpecError as error:
            faults += [_placed(d, source, ("variants", name)) for d in error.diagnostics]
        else:
            warnings = decision.system.warnings
            specs = {seed: override(spec, {"training.seed": seed}) for seed in sweep.seeds}
            if (twin := owners.setdefault(specs[sweep.seeds[0]].model_dump_json(), name)) != name:
                message = f"the variant {name!r} is the same spec as {twin!r}"
                hint = "a term's own `weighting` or `points` wins over the spec's"
                at = source.key(("variants", name))
                warnings += (Diagnostic("duplicate-name", message, at, hint, "warning"),)
            variants.append(Variant(name, specs, warnings, decision.method))
    if faults:
        raise SpecError(in_order(faults))
    return variants


def decide_among(spec: Spec, variants: Sequence[Variant]) -> Decision:
    """A variant that changes nothing is the baseline of those that tune a network."""
    chosen = {v.method for v in variants for each in v.specs.values() if each.method == "auto"}
    if spec.method == "auto" and len(chosen) > 1:
        with contextlib.suppress(SpecError):
            return Decision(plan_spec(spec), "some of the sweep's variants need one")
    return decide(spec)


def _read(path: Path) -> tuple[_File, Source]:
    text = tidy(read_text(str(path), "sweep"))
    whole = Stretch(str(path), text, 0, len(text))
    document = Document(whole)
    if not isinstance(document.data, dict):
        refuse(
            "invalid-value", "a sweep is a mapping with the keys spec, seeds and variants", whole
        )
    if document.problems:
        raise SpecError(document.problems)
    source = Source(str(path), path.parent, document.marks)
    try:
        return _File.model_validate(document.data), source
    except ValidationError as error:
        found = (_describe(e["type"], e["loc"], e["msg"], source) for e in error.errors())
        raise SpecError(in_order(found)) from None


def _describe(kind: str, path: KeyPath, message: str, source: Source) -> Diagnostic:
    key = ".".join(map(str, path))
    if kind == "extra_forbidden":
        hint = suggest(key, _File.model_fields) or f"it has {', '.join(_File.model_fields)}"
        return Diagnostic("unknown-key", f"a sweep has no key {key!r}", source.key(path), hint)
    if kind == "missing":
        return Diagnostic("missing-key", f"a sweep needs the key {key!r}", source.key(path))
    message = {"tuple_type": "expected a list", "dict_type": "expected a mapping"}.get(
        kind, message
    )
    return Diagnostic("invalid-value", f"{key}: {message.lower()}", source.value(path))


def _clashes(sweep: _File, source: Source) -> list[Diagnostic]:
    found, owners = [], dict[str, str]()
    for name in sweep.variants:
        if (owner := owners.setdefault(safe_name(name).casefold(), name)) != name:
            message = f"the variants {owner!r} and {name!r} would share a folder"
            found.append(Diagnostic("duplicate-name", message, source.key(("variants", name))))
    places = {("variants", name): changes for name, changes in sweep.variants.items()}
    for path, changes in [*places.items(), (("set",), sweep.set)]:
        if "training.seed" in (changes or {}):
            message = "a sweep sets the seed itself, from `seeds`"
            found.append(Diagnostic("invalid-value", message, source.key((*path, "training.seed"))))
    if len(set(sweep.seeds)) < len(sweep.seeds):
        found.append(Diagnostic("invalid-value", "a seed is repeated", source.value(("seeds",))))
    return found


def _changed(spec: Spec, changes: Overrides) -> Spec:
    """Null removes what is there, by writing its parent again without it."""
    nested = [path for path, value in changes.items() if value is None and "." in path]
    spec = override(spec, {path: value for path, value in changes.items() if path not in nested})
    for path in nested:
        *parents, key = path.split(".")
        parent: Any = spec.model_dump(mode="json", exclude_unset=True)
        for part in parents:
            parent = _by_key(parent).get(part)
        if key in _by_key(parent):
            del parent[int(key) if isinstance(parent, list) else key]
            spec = override(spec, {".".join(parents): parent})
        else:
            spec = override(spec, {path: None})  # A misspelt key is reported.
    return spec


def _by_key(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, dict) else {}


def _placed(diagnostic: Diagnostic, source: Source, path: KeyPath) -> Diagnostic:
    """A fault in an override is shown where the sweep has it; any other names its variant."""
    span: Span = diagnostic.span
    if span.file == "--set":
        key = span.excerpt.partition("=")[0]
        shared = ("set", key) in source.marks and (*path, key) not in source.marks
        return dataclasses.replace(
            diagnostic, span=source.key((*(("set",) if shared else path), key))
        )
    return dataclasses.replace(diagnostic, message=f"{diagnostic.message} (with {path[-1]!r})")
