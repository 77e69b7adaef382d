"""Pydantic's findings, in the user's terms and at their places."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pdespec_compiler.diagnostics import Diagnostic, closest, suggest
from pdespec_compiler.load.model import Spec
from pdespec_compiler.load.source import KeyPath, Source

_KINDS = {
    "dict_type": "a mapping",
    "model_type": "a mapping",
    "tuple_type": "a list",
    "string_type": "text",
    "int_type": "a number",
    "float_type": "a number",
    "float_parsing": "a number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}
_EXAMPLES = {
    "domain": "domain: {x: [0, 1], t: [0, 2]}",
    "fields": "fields: [u, v]",
    "periodic": "periodic: [x]",
    "parameters": "parameters: {k: 2, F: {range: [1, 5]}}",
    "unknowns": "unknowns: {nu: {guess: 0.1}}",
    "eigenvalues": "eigenvalues: {lam: {count: 4}}",
    "equations": "equations: [u_t = u_xx]",
    "conditions": "conditions: [{at: x = 0, equation: u = 1}]",
    "data": "data: {probes: {file: probes.csv}}",
    "reference": "reference: {u: sin(x)}",
}


_SYNONYMS = {
    **dict.fromkeys(("exact", "exact_solution", "solution", "analytic", "truth"), "reference"),
    **dict.fromkeys(("bc", "bcs", "ic", "ics", "boundary", "initial"), "conditions"),
    **dict.fromkeys(("constants", "params"), "parameters"),
    **dict.fromkeys(("variables", "functions"), "fields"),
    **dict.fromkeys(("pde", "pdes"), "equations"),
}


def meant_key(path: KeyPath) -> str | None:
    """The key of which an unknown one is another name, or else a misspelling."""
    word, keys = str(path[-1]), known_keys(path[:-1])
    synonym = _SYNONYMS.get(word.lower())
    return synonym if synonym in keys else closest(word, keys)


def dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def findings(error: ValidationError, data: Any) -> dict[KeyPath, list[ErrorDetails]]:
    """The errors by place. Of a union's alternatives, only those that got furthest count."""
    found: dict[KeyPath, list[ErrorDetails]] = {}
    for details in error.errors(include_url=False):
        if not _other_reference(details, data):
            found.setdefault(_path(details, data), []).append(details)
    parents = {path[:length] for path in found for length in range(len(path))}
    return {path: errors for path, errors in found.items() if path not in parents}


def _other_reference(details: ErrorDetails, data: Any) -> bool:
    """Both forms of `reference` are mappings: the key `file` says which one was meant."""
    match details["loc"]:
        case ("reference", form, _, *_):
            return (form == "TableFile") != ("file" in data["reference"])
    return False


def _path(details: ErrorDetails, data: Any) -> KeyPath:
    """Pydantic's location, without the labels that it gives to a union's alternatives."""
    path = []
    for part in details["loc"]:
        if _holds(data, part):
            path.append(part)
            data = data[part]
    return (*path, details["loc"][-1]) if details["type"] == "missing" else tuple(path)


def _holds(data: Any, key: str | int) -> bool:
    if isinstance(data, list):
        return isinstance(key, int) and key < len(data)
    return isinstance(data, dict) and key in data


def known_keys(path: KeyPath) -> list[str]:
    """The keys of the section at `path`."""
    model: type[BaseModel] = Spec
    skip = False
    for part in path:
        if skip or part not in model.model_fields:
            skip = False
            continue
        annotation = model.model_fields[str(part)].annotation
        # Below a list or a mapping of sections comes an index or a user's name, not a key.
        skip = "dict[" in str(annotation) or "tuple[" in str(annotation)
        model = next(_sections(annotation), model)
    return list(model.model_fields)


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _sections(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def describe(path: KeyPath, errors: list[ErrorDetails], source: Source) -> Diagnostic:
    first = next((error for error in errors if error["type"] not in _KINDS), errors[0])
    kind, value = first["type"], first["input"]
    example = f"for example, {_EXAMPLES[str(path[0])]}" if path and path[0] in _EXAMPLES else ""
    owner = repr(dotted(path[:-1])) if path[:-1] else "a spec"
    if kind == "extra_forbidden":
        keys = known_keys(path[:-1])
        meant = meant_key(path)
        hint = f"did you mean {meant!r}?" if meant else f"the keys are {', '.join(keys)}"
        if ":" in str(path[-1]):
            hint = "put a space after the colon"
        return Diagnostic(
            "unknown-key", f"{path[-1]!r} is not a key of {owner}", source.key(path), hint
        )
    if kind == "missing" and isinstance(path[-1], str):
        return Diagnostic(
            "missing-key", f"{owner} needs the key {path[-1]!r}", source.key(path), example
        )
    if kind == "missing":
        return Diagnostic(
            "invalid-value", f"{owner} needs two values", source.value(path[:-1]), example
        )
    if kind in _KINDS:
        kinds = " or ".join(dict.fromkeys(_KINDS[error["type"]] for error in errors))
        problem = f"should be {kinds}, not {_show(value)}"
    elif kind == "too_short":
        problem = "should not be empty"
    elif kind == "too_long":
        problem = f"should have at most {first['ctx']['max_length']} values, not {len(value)}"
    else:
        wanted = first["msg"].removeprefix("Input ").removeprefix("Value error, ")
        problem = f"{wanted.split(', unable')[0].split(', got')[0]}, not {_show(value)}"
    if kind == "literal_error":
        example = suggest(str(value), first["ctx"]["expected"].split("'")[1::2])
        if path == ("coordinates",) and str(value).lower() in ("polar", "axisymmetric", "radial"):
            example = "write 'cylindrical', and leave out the coordinates that nothing varies in"
    if isinstance(value, str) and re.match(r"\w+:\S", value):
        example = f"put a space after the colon: {value[:60].replace(':', ': ', 1)}"
    subject = repr(dotted(path)) if path else "a spec"
    return Diagnostic("invalid-value", f"{subject} {problem}", source.value(path), example)


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "empty" if value is None else repr(value)[:60]
