"""What `run` and `resume` share: their devices, and the summary at the end."""

import contextlib
import io
import signal
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import jax

from pdespec.cli.display import say
from pdespec.text import aligned, headline, measurements, printable
from pdespec_runtime.network.devices import DeviceError, Devices
from pdespec_runtime.store import Result, RunFolder
from pdespec_runtime.store.result import INTERRUPTED

_COLOURS = {"converged": "bold green", "stopped": "bold yellow", "failed": "bold red"}


@contextlib.contextmanager
def launched(arguments: Namespace) -> Iterator[Devices]:
    """Of several processes, only the first one prints."""
    if arguments.distributed is not None:
        handler = signal.getsignal(signal.SIGTERM)
        try:
            jax.distributed.initialize(*arguments.distributed)
        except (ValueError, RuntimeError) as error:
            hint = "outside Slurm or Open MPI, give --distributed HOST:PORT,PROCESSES,INDEX"
            raise DeviceError(f"the processes could not meet ({error!s:.200}): {hint}") from None
        signal.signal(signal.SIGTERM, handler)  # JAX has put in one of its own.
    devices = Devices.choose(arguments.device, arguments.devices)
    silence = contextlib.redirect_stdout(io.StringIO())
    with silence if jax.process_index() else contextlib.nullcontext():
        yield devices


def summarise(result: Result, folder: Path) -> int:
    """Returns the exit status."""
    say(printable(headline(result)), _COLOURS[result.status])
    home = RunFolder(folder).latest.path
    files = [("picture", str(home / "solution.png")), ("report", str(home / "report.html"))]
    if result.stop_reason == INTERRUPTED:
        files.append(("to go on", f"pdespec resume {folder}"))
    for line in aligned(measurements(result) + files):
        say(line)
    for concern in result.concerns:
        say(f"concern: {printable(concern)}", "yellow")
    for miss in result.missed:
        say(f"missed: {printable(miss)}", "red")
    return 0 if result.passed else 1
