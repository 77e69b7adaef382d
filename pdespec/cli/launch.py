"""What `run` and `resume` share: their devices, and the summary at the end."""

import contextlib
import io
import shlex
import signal
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pdespec.display import say
from pdespec.running import devices_for
from pdespec.text import aligned, headline, measurements, printable
from pdespec_runtime.store import Result, RunFolder
from pdespec_runtime.store.folder import PICTURE, REPORT
from pdespec_runtime.store.result import CUT_SHORT

if TYPE_CHECKING:
    from pdespec_runtime.network.devices import Devices

_COLOURS = {"converged": "bold green", "stopped": "bold yellow", "failed": "bold red"}


@contextlib.contextmanager
def launched(arguments: Namespace, method: str) -> Iterator["Devices | None"]:
    """Of several processes, only the first one prints."""
    index = 0 if arguments.distributed is None else _join(arguments.distributed, method)
    devices = devices_for(method, arguments.device, arguments.devices)
    with contextlib.redirect_stdout(io.StringIO()) if index else contextlib.nullcontext():
        yield devices


def _join(cluster: tuple, method: str) -> int:
    """Returns the index of this process."""
    if method != "network":
        raise OSError("elements run in one process: leave out --distributed")
    import jax

    from pdespec_runtime.network.devices import DeviceError

    handler = signal.getsignal(signal.SIGTERM)
    try:
        jax.distributed.initialize(*cluster)
    except (ValueError, RuntimeError) as error:
        hint = "outside Slurm or Open MPI, give --distributed HOST:PORT,PROCESSES,INDEX"
        raise DeviceError(f"the processes could not meet ({error!s:.200}): {hint}") from None
    signal.signal(signal.SIGTERM, handler)  # JAX has put in one of its own.
    return jax.process_index()


def summarise(result: Result, folder: Path, draw: Callable[[], object]) -> int:
    """Returns the exit status. The verdict is out before `draw` can delay it, or fail."""
    say(printable(headline(result)), _COLOURS[result.status])
    for line in aligned(measurements(result)):
        say(line)
    for note in result.notes:
        say(f"note: {printable(note)}")
    for concern in result.concerns:
        say(f"concern: {printable(concern)}", "yellow")
    for miss in result.missed:
        say(f"missed: {printable(miss)}", "red")
    draw()
    home = RunFolder(folder).latest
    views = {"picture": home.path / PICTURE, "report": home.path / REPORT}
    files = [(label, str(file)) for label, file in views.items() if file.exists()]
    if result.stop_reason in CUT_SHORT and home.has_checkpoint:
        files.append(("to go on", f"pdespec resume {shlex.quote(str(folder))}"))
    for line in aligned(files):
        say(line)
    return 0 if result.passed else 1
