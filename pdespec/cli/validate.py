"""`pdespec validate`."""

import gc
import importlib
import json
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from pdespec.cli.finding import affected_by, is_sweep, specs_in
from pdespec.text import printable
from pdespec_compiler.diagnostics import Diagnostic, Span, SpecError, in_order

_FILES_PER_WORKER = 4


def run(arguments: Namespace) -> int:
    if not (arguments.paths or arguments.changed):
        print(f"{arguments.usage}error: name a spec or a folder", file=sys.stderr)
        return 2
    files: dict[str, None] = {}
    found: list[Diagnostic] = []
    for path in affected_by(arguments.paths) if arguments.changed else arguments.paths:
        specs = list(specs_in(Path(path))) if os.path.isdir(path) else [path]  # noqa: PTH112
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
        if os.path.isfile(file) and is_sweep(Path(file)):  # noqa: PTH113
            from pdespec.sweep.variants import read_sweep

            return in_order(d for variant in read_sweep(Path(file)) for d in variant.warnings)
        return in_order(load_and_decide(file)[1].system.warnings)
    except SpecError as error:
        return in_order(error.diagnostics)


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
