"""Progress on the terminal: one live line, or plain lines in a log."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from pdespec.text import printable
from pdespec_runtime.store import Row

_LOG_EVERY = 5.0


def say(line: str, style: str = "") -> None:
    Console(soft_wrap=True).print(Text(line, style))


@contextlib.contextmanager
def watching(title: str) -> Iterator[Callable[[Row, str], None]]:
    """Gives the function to call with each reading, and with what changes at it."""
    console = Console(soft_wrap=True)
    console.print(Text(printable(title), "bold"))
    if not console.is_interactive:
        yield _Log()
        return
    spinner = Spinner("dots", "compiling")
    with Live(spinner, console=console, transient=True, refresh_per_second=4):

        def watch(row: Row, event: str) -> None:
            spinner.update(text=Text(_line(row)))
            if event:
                console.print(Text(f"{_line(row)}  {printable(event)}", "dim"))

        yield watch


class _Log:
    _last = -math.inf

    def __call__(self, row: Row, event: str) -> None:
        if event or time.monotonic() - self._last >= _LOG_EVERY:
            self._last = time.monotonic()
            print(f"  {_line(row)}  {printable(event)}".rstrip(), flush=True)


def _line(row: Row) -> str:
    line = f"{row.seconds:6.1f} s  {row.optimizer} step {row.step:<6}"
    line += f"  residual {max(row.residuals.values()):.1e}"
    return line + (f"  error {max(row.relative_l2.values()):.1e}" if row.relative_l2 else "")
