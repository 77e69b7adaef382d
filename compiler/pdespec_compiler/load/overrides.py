"""`KEY.PATH=VALUE` on top of a spec."""

import re
from itertools import pairwise
from typing import Any

from pdespec_compiler.diagnostics import Diagnostic, limits
from pdespec_compiler.load.document import Document, refuse, tidy
from pdespec_compiler.load.source import KeyPath, Mark, Stretch


def apply(text: str, data: dict[str, Any], marks: dict[KeyPath, Mark]) -> list[Diagnostic]:
    """Change `data` and its `marks` in place, and return what is wrong with the new value."""
    text = tidy(text)
    keys, equals, _ = text.partition("=")
    at = Stretch("--set", text, 0, len(keys))
    parts = [part.strip() for part in keys.split(".")]
    if not equals or not all(parts) or len(parts) > limits.NESTING:
        hint = "for example, training.seed=3"
        refuse("invalid-override", "an override has the form KEY.PATH=VALUE", at, hint)
    parent: Any = data
    path: KeyPath = ()
    for part, following in pairwise(parts):
        key = _key(parent, part, path, at)
        path = (*path, key)
        marks.setdefault(path, Mark(at, at))
        parent[key] = _opened(parent[key], path, following, marks)
        parent = parent[key]
    key = _key(parent, parts[-1], path, at)
    path = (*path, key)
    document = Document(at.to(len(keys) + 1, len(text)), path)
    parent[key] = document.data
    for stale in [old for old in marks if old[: len(path)] == path]:
        del marks[stale]
    marks.update(document.marks)
    marks[path] = Mark(at, marks[path].value if path in marks else at)
    return document.problems


def _opened(value: Any, path: KeyPath, key: str, marks: dict[KeyPath, Mark]) -> Any:
    """A value that is absent, or written in short, as the mapping that can take `key`."""
    if value is None:
        return [] if key == "0" else {}
    if path == ("fields",) and isinstance(value, list) and key in value:
        for index, name in enumerate(value):
            marks["fields", str(name)] = marks.get(("fields", index), marks[path])
        return dict.fromkeys(map(str, value))
    if path[0] == "equations" and len(path) == 2 and isinstance(value, str):
        marks[*path, "equation"] = marks[path]
        return {"equation": value}
    return value


def _key(parent: Any, part: str, path: KeyPath, at: Stretch) -> str | int:
    """A mapping's key or a list's index. A new key, or the index after the last, adds an item."""
    name = ".".join(map(str, path))
    if isinstance(parent, dict):
        parent.setdefault(part, None)
        return part
    if not isinstance(parent, list):
        refuse("invalid-override", f"{name!r} is a single value, so it has no {part!r}", at)
    if not re.fullmatch("[0-9]{1,9}", part) or int(part) > len(parent):
        message = f"{name!r} is a list of {len(parent)}, so it has no {part!r}"
        refuse("invalid-override", message, at, "items count from 0")
    if int(part) == len(parent):
        parent.append(None)
    return int(part)
