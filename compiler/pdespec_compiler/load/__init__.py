"""Stage 1: a YAML file, or a mapping, to a `Spec` that knows where each value was written."""

import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from pdespec_compiler.diagnostics import Diagnostic, SpecError, in_order, limits
from pdespec_compiler.load.document import DECIMAL, TOO_DEEP, Document, read_text, refuse, tidy
from pdespec_compiler.load.model import Spec
from pdespec_compiler.load.overrides import apply
from pdespec_compiler.load.source import KeyPath, Mark, Source, Stretch
from pdespec_compiler.load.validation import describe, findings, meant_key

__all__ = ["LoadError", "Spec", "load", "override"]

_SETTINGS = ("expect", "network", "sampling", "weighting", "training", "ignore", "description")


class LoadError(SpecError):
    """A spec with wrong keys or values. Later stages can still check its sound `remainder`."""

    remainder: Spec | None = None


def load(source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] = ()) -> Spec:
    """Read a spec, with `KEY.PATH=VALUE` overrides on top. Raises `SpecError`."""
    if isinstance(source, Mapping):
        file, folder = Source.file, Path.cwd()
        text = _as_yaml(source, file)
    else:
        file, folder = os.fspath(source), Path(source).absolute().parent
        text = read_text(file, "spec")
    text = tidy(text)
    whole = Stretch(file, text, 0, len(text))
    document = Document(whole)
    if not isinstance(document.data, dict):
        message = "a spec is a mapping with the keys domain, fields and equations"
        refuse("invalid-value", message, whole)
    origin = Source(file, folder, document.marks)
    return _build(document.data, origin, overrides, document.problems)


def override(spec: Spec, values: Mapping[str, Any]) -> Spec:
    """A copy of a spec with new values at dotted paths, such as `{"network.width": 32}`."""
    overrides = [f"{path}={_as_yaml(value, '--set')}" for path, value in values.items()]
    return _build(spec.model_dump(mode="json", exclude_unset=True), spec.source, overrides, [])


class _Dumper(yaml.SafeDumper):
    def represent_other(self, value: Any) -> yaml.Node:
        if isinstance(value, Mapping):
            return self.represent_dict(dict(value))
        if isinstance(value, os.PathLike):
            return self.represent_str(os.fspath(value))
        if hasattr(value, "tolist"):
            return self.represent_data(value.tolist())
        raise TypeError(
            f"a spec holds text, numbers, lists and mappings, not {type(value).__name__}"
        )


_Dumper.add_multi_representer(object, _Dumper.represent_other)
# Text such as "1e3" has to be quoted: a spec reads it as a number, though PyYAML does not.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(rf"{DECIMAL.pattern}\Z"), list("-+.0123456789")
)


def _as_yaml(value: Any, file: str) -> str:
    """Python values go through YAML too: they meet the same checks, and errors have excerpts."""
    try:
        text = yaml.dump(
            value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=sys.maxsize
        )
    except (TypeError, ValueError) as error:
        refuse("invalid-value", str(error), Stretch(file))
    except RecursionError:
        refuse("too-deep", TOO_DEEP, Stretch(file))
    return text.removesuffix("\n...\n")


def _build(
    data: dict[str, Any], origin: Source, overrides: Sequence[str], problems: list[Diagnostic]
) -> Spec:
    marks = dict(origin.marks)
    for text in overrides:
        try:
            problems += apply(text, data, marks)
        except SpecError as error:
            problems += error.diagnostics
    # A heading with nothing under it, as when its entries are commented out, says nothing.
    data = {
        key: value
        for key, value in data.items()
        if value is not None or key == "time" or key not in Spec.model_fields
    }
    source = Source(origin.file, origin.folder, marks)
    spec = _validate(data, source, marks, problems)
    if spec is None or problems:
        failure = LoadError(in_order(problems))
        failure.remainder = spec
        raise failure
    return spec


def _validate(
    data: dict[str, Any], source: Source, marks: dict[KeyPath, Mark], problems: list[Diagnostic]
) -> Spec | None:
    """Note each problem, and mend what can be mended so that the rest is checked too."""
    try:
        spec = Spec.model_validate(data)
    except ValidationError as error:
        found = findings(error, data)
    else:
        spec._source = source
        return spec
    unknown = [path for path in found if any(e["type"] == "extra_forbidden" for e in found[path])]
    if len(problems) + len(found) > limits.ERRORS:
        problems += [describe(path, found[path], source) for path in list(found)[: limits.ERRORS]]
        return None
    for path in unknown:
        problems.append(describe(path, found[path], source))
        _respell(path, data, marks)
    if unknown:
        return _validate(data, source, marks, problems)
    problems += [describe(path, errors, source) for path, errors in found.items()]
    broken = {path[0] for path in found}
    if not broken.issubset(_SETTINGS):
        return None
    return _validate({k: v for k, v in data.items() if k not in broken}, source, marks, problems)


def _respell(path: KeyPath, data: Any, marks: dict[KeyPath, Mark]) -> None:
    """Move an unknown key's value to the key that was meant, or drop it."""
    for part in path[:-1]:
        data = data[part]
    value = data.pop(path[-1])
    meant = meant_key(path)
    if meant and meant != path[-1] and meant not in data and value is not None:
        data[meant] = value
        for old in [old for old in marks if old[: len(path)] == path]:
            marks[*path[:-1], meant, *old[len(path) :]] = marks[old]
