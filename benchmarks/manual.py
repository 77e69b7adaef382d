"""Write the tables of keys and of codes in docs/ again, from the models.

    python -m benchmarks.manual

In each page, everything below the mark is replaced. The text above it is written by hand.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pdespec_compiler.diagnostics.codes import GROUPS, severities
from pdespec_compiler.load import Spec

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- The rest is written by `python -m benchmarks.manual`. -->"

Schema = dict[str, Any]

_WORDS = {"string": "text", "integer": "whole number", "boolean": "`true`, `false`"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = (
        [" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in (header, *rows)
    )
    first, *rest = (f"| {' | '.join(row)} |" for row in cells)
    return "\n".join([first, "|" + "---|" * len(header), *rest])


def _uses(node: Schema, path: str, models: Schema) -> Iterator[tuple[str, str]]:
    """Each model below a node, with the path of keys at which it stands."""
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        yield name, path
        yield from _uses(models[name], path, models)
    for key, child in node.get("properties", {}).items():
        yield from _uses(child, f"{path}.{key}".lstrip("."), models)
    for child in node.get("anyOf", ()):
        yield from _uses(child, path, models)
    for child in (node.get("items"), node.get("additionalProperties")):
        if isinstance(child, dict):
            yield from _uses(child, f"{path}.*", models)


def _title(model: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", model).capitalize()


def _kinds(node: Schema) -> list[str]:
    """The values that a node accepts, in words."""
    if "$ref" in node:
        title = _title(node["$ref"].rpartition("/")[2]).lower()
        return [f"[{title}](#{title.replace(' ', '-')})"]
    if "anyOf" in node:
        kinds = list(dict.fromkeys(kind for child in node["anyOf"] for kind in _kinds(child)))
        if {"text", "number"} <= set(kinds):
            return [
                "expression",
                *(k for k in kinds if k not in ("text", "number", "whole number")),
            ]
        return kinds
    if "enum" in node or "const" in node:
        return [", ".join(f"`{value}`" for value in node.get("enum") or [node["const"]])]
    match node["type"]:
        case "null":
            return []
        case "array" if "prefixItems" in node:
            return [f"[{', '.join(map(_one, node['prefixItems']))}]"]
        case "array":
            return [f"[{_one(node['items'])}, …]"]
        case "object":
            return [f"{{name: {_one(node['additionalProperties'])}}}"]
    bounds = " and ".join(f"{sign} {node[key]}" for key, sign in _BOUNDS.items() if key in node)
    return [f"{_WORDS.get(node['type'], node['type'])} {bounds}".strip()]


def _one(node: Schema) -> str:
    return " or ".join(_kinds(node))


def _keys(model: Schema) -> str:
    def default(key: str, value: object) -> str:
        if key in model.get("required", ()):
            return "required"
        if value is None or value == "" or isinstance(value, dict | list):
            return ""
        return f"`{value if isinstance(value, str) else json.dumps(value)}`"

    keys = sorted(
        model["properties"].items(), key=lambda item: item[0] not in model.get("required", ())
    )
    rows = (
        [f"`{key}`", _one(node), default(key, node.get("default")), node["description"]]
        for key, node in keys
    )
    return _table(["Key", "Value", "Default", "Meaning"], rows)


def keys() -> Iterator[str]:
    schema = Spec.model_json_schema()
    yield "## Top level"
    yield _keys(schema)
    paths: dict[str, dict[str, None]] = {}
    for name, path in _uses(schema, "", schema["$defs"]):
        paths.setdefault(name, {})[f"`{path}`"] = None
    for name, places in paths.items():
        model = schema["$defs"][name]
        yield f"## {_title(name)}"
        yield f"{model['description']}\nAt {', '.join(places)}."
        yield _keys(model)


def codes() -> Iterator[str]:
    for title, group in GROUPS.items():
        yield f"## {title}"
        rows = ([f"`{code}`", " or ".join(severities(code)), text] for code, text in group.items())
        yield _table(["Code", "Severity", "Meaning"], rows)


PAGES = {"spec.md": keys, "diagnostics.md": codes}


def page(name: str) -> str:
    """What a page should hold."""
    by_hand = (DOCS / name).read_text(encoding="utf-8").partition(MARK)[0].rstrip()
    return "\n\n".join([by_hand, MARK, *PAGES[name]()]) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (DOCS / name).write_text(page(name), encoding="utf-8", newline="\n")
