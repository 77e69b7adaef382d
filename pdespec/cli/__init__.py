"""The `pdespec` command. Each subcommand is a module that is imported only when it runs."""

import contextlib
import gc
import importlib
import io
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence

from pdespec.cli import cache
from pdespec.cli.arguments import parser
from pdespec.text import printable


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 for bad input or a bad result, 2 for wrong usage."""
    # As a program, it has already spent some time on starting Python.
    started = time.monotonic() - (time.process_time() if argv is None else 0.0)
    try:
        arguments = parser().parse_args(argv)
    except SystemExit as usage:
        return int(usage.code or 0)
    arguments.started = started
    try:
        with _as_a_command():
            if argv is None:
                _tune(arguments.module)
            return _run(arguments.module, arguments)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        if argv is None:  # Python's last search for garbage takes longer than a small solve.
            gc.freeze()


def _tune(module: str) -> None:
    """Settings of the whole process, which is ours to set only as a program."""
    # Idle BLAS threads would spin on the cores that XLA needs next.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Imports make millions of objects and no garbage.
    gc.set_threshold(50_000, 10, 10)
    if module in ("run", "resume", "sweep"):
        cache.switch_on()


def _run(module: str, arguments: object) -> int:
    from pdespec_compiler.diagnostics import SpecError
    from pdespec_compiler.tables import TableError

    try:
        status = importlib.import_module(f"pdespec.cli.{module}").run(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # As under `| head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except SpecError as error:
        print(error, file=sys.stderr)
    except (OSError, TableError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
    except MemoryError:
        print(
            "error: not enough memory: use fewer points or neurons, or less accuracy",
            file=sys.stderr,
        )
    return 1


@contextlib.contextmanager
def _as_a_command() -> Iterator[None]:
    """Warnings are plain lines, any text can be printed, and SIGTERM acts as Ctrl-C does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), contextlib.ExitStack() as stack:
        warnings.showwarning = _show_warning
        is_main = threading.current_thread() is threading.main_thread()
        for number in (signal.SIGINT, signal.SIGTERM) if is_main else ():
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)
