"""`pdespec validate`."""

import json
import os
import re
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from pdespec.checking import load_and_plan
from pdespec.text import printable
from pdespec_compiler import limits
from pdespec_compiler.diagnostics import Diagnostic, Span, SpecError, in_order

_KEY = re.compile(r"""(?:^([ \t]*)|[{,]\s*)["']?(\w+)["']?[ \t]*:""", re.MULTILINE)


def run(arguments: Namespace) -> int:
    files: dict[str, None] = {}
    found: list[Diagnostic] = []
    for path in arguments.paths:
        specs = list(_specs_in(Path(path))) if os.path.isdir(path) else [path]  # noqa: PTH112
        files |= dict.fromkeys(specs)
        if not specs:
            hint = "a spec is a .yaml file with the keys domain, fields and equations"
            found.append(Diagnostic("missing-file", "this folder has no spec", Span(path), hint))
    for file in files:
        found += _check(file)
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    if arguments.format == "json":
        print(json.dumps({"diagnostics": list(map(_as_json, found))}, indent=2))
    else:
        for diagnostic in found:
            print(_as_annotation(diagnostic) if arguments.format == "github" else diagnostic)
        counts = {"spec": len(files), "error": errors, "warning": len(found) - errors}
        print(", ".join(f"{n} {word}{'s' * (n != 1)}" for word, n in counts.items()))
    return int(bool(found if arguments.strict else errors))


def _check(file: str) -> tuple[Diagnostic, ...]:
    try:
        return in_order(load_and_plan(file)[1].system.warnings)
    except SpecError as error:
        return in_order(error.diagnostics)


def _specs_in(folder: Path) -> Iterator[str]:
    from pdespec_runtime.store import RunFolder

    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".")
            and not RunFolder(Path(parent, name)).is_run
            and not Path(parent, name, "pyvenv.cfg").exists()
        )
        for file in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if file.suffix.lower() in (".yaml", ".yml") and file.is_file() and _is_spec(file):
                yield str(file)


def _is_spec(file: Path) -> bool:
    """By its top-level keys, found without parsing: a broken spec must be reported, not skipped."""
    try:
        with file.open("rb") as stream:
            content = stream.read(limits.FILE_BYTES)
    except OSError:
        return True
    # Without its zero bytes and its mark, UTF-16 shows its keys too.
    text = content.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    text = re.sub(r"(?m)#.*", "", text)
    found = _KEY.findall(text) if text.lstrip().startswith("{") else _top_level(text)
    keys = {key for _, key in found}
    return "equations" in keys or len(keys & {"domain", "fields", "conditions"}) >= 2


def _top_level(text: str) -> list[tuple[str, str]]:
    found = [match.groups() for match in _KEY.finditer(text) if match[1] is not None]
    return [(indent, key) for indent, key in found if indent in ("", found[0][0])]


def _as_json(diagnostic: Diagnostic) -> dict[str, object]:
    span = diagnostic.span
    return {
        "file": span.file,
        "line": span.line,
        "column": span.column,
        "severity": diagnostic.severity,
        "code": diagnostic.code,
        "message": diagnostic.message,
        "hint": diagnostic.hint,
    }


def _as_annotation(diagnostic: Diagnostic) -> str:
    """A workflow command of GitHub Actions."""

    def escaped(text: object, special: str) -> str:
        return printable("".join(f"%{ord(c):02X}" if c in special else c for c in str(text)))

    span = diagnostic.span
    properties = {
        "file": span.file,
        "line": span.line,
        "col": span.column,
        "endColumn": span.column + span.length - 1,
        "title": diagnostic.code,
    }
    listed = ",".join(key + "=" + escaped(value, "%\r\n:,") for key, value in properties.items())
    message = "\n".join(filter(None, [diagnostic.message, diagnostic.hint]))
    return f"::{diagnostic.severity} {listed}::" + escaped(message, "%\r\n")
