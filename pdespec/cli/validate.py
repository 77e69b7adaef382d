"""`pdespec validate`."""

import gc
import importlib
import json
import os
import re
import signal
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

from pdespec.text import printable
from pdespec_compiler.diagnostics import Diagnostic, Span, SpecError, in_order, limits

_KEY = re.compile(r"""(?:^([ \t]*)|[{,]\s*)["']?(\w+)["']?[ \t]*:""", re.MULTILINE)
_FILES_PER_WORKER = 4


def run(arguments: Namespace) -> int:
    files: dict[str, None] = {}
    found: list[Diagnostic] = []
    for path in arguments.paths:
        specs = list(_specs_in(Path(path))) if os.path.isdir(path) else [path]  # noqa: PTH112
        files |= dict.fromkeys(specs)
        if not specs:
            hint = "a spec is a .yaml file with the keys domain, fields and equations"
            found.append(Diagnostic("missing-file", "this folder has no spec", Span(path), hint))
    for diagnostics in _check_all(list(files)):
        found += diagnostics
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    if arguments.format == "json":
        print(json.dumps({"diagnostics": list(map(_as_json, found))}, indent=2))
    else:
        for diagnostic in found:
            print(_as_annotation(diagnostic) if arguments.format == "github" else diagnostic)
        counts = {"spec": len(files), "error": errors, "warning": len(found) - errors}
        print(", ".join(f"{n} {word}{'s' * (n != 1)}" for word, n in counts.items()))
    return int(bool(found if arguments.strict else errors))


def _check_all(files: list[str]) -> Iterable[tuple[Diagnostic, ...]]:
    """Many files are shared among forks of this process, which need not import SymPy again."""
    if "pdespec.checking" not in sys.modules:
        # What importing makes is never garbage, so looking through it only wastes time.
        gc.disable()
        importlib.import_module("pdespec.checking")
        gc.freeze()
        gc.enable()
    if (workers := min(_cores(), len(files) // _FILES_PER_WORKER)) < 2:
        return map(_check, files)
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    pool = ProcessPoolExecutor(workers, get_context("fork"), _leave_signals_to_parent)
    try:
        return list(pool.map(_check, files))
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    """Forking is safe only on Linux, and not beside the threads of JAX."""
    if sys.platform == "linux" and "jax" not in sys.modules:
        return min(len(os.sched_getaffinity(0)), 8)
    return 1


def _leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _check(file: str) -> tuple[Diagnostic, ...]:
    from pdespec.checking import load_and_decide

    try:
        # A pipe can be read only once.
        if os.path.isfile(file) and _is_sweep(_keys(Path(file))):  # noqa: PTH113
            from pdespec.sweep.variants import read_sweep

            return in_order(d for variant in read_sweep(Path(file)) for d in variant.warnings)
        return in_order(load_and_decide(file)[1].system.warnings)
    except SpecError as error:
        return in_order(error.diagnostics)


def _specs_in(folder: Path) -> Iterator[str]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not _is_skipped(Path(parent, name)))
        for file in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if file.suffix.lower() in (".yaml", ".yml") and file.is_file() and _is_spec(file):
                yield str(file)


def _is_skipped(folder: Path) -> bool:
    """A hidden folder, a virtual environment, or a run with its own copy of a spec."""
    if folder.name.startswith(".") or os.path.exists(folder / "pyvenv.cfg"):  # noqa: PTH110
        return True
    if not any(folder.glob("*.json")):  # A run has one, and the store is slow to import.
        return False
    from pdespec_runtime.store import RunFolder

    return RunFolder(folder).is_run


def _is_spec(file: Path) -> bool:
    """A broken or unreadable spec must be reported, not skipped."""
    keys = _keys(file)
    return keys is None or "equations" in keys or len(keys & {"domain", "fields", "conditions"}) > 1


def _is_sweep(keys: set[str] | None) -> bool:
    return keys is not None and {"spec", "variants"} <= keys and "domain" not in keys


def _keys(file: Path) -> set[str] | None:
    """A file's top-level keys, found without parsing it; `None` if it cannot be read."""
    try:
        with file.open("rb") as stream:
            content = stream.read(limits.FILE_BYTES)
    except OSError:
        return None
    # Without its zero bytes and its mark, UTF-16 shows its keys too.
    text = content.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    text = re.sub(r"(?m)#.*", "", text)
    found = _KEY.findall(text) if text.lstrip().startswith("{") else _top_level(text)
    return {key for _, key in found}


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
