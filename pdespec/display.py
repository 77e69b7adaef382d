"""Progress on the terminal: one live line, or plain lines in a log."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator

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
def watching(title: str) -> Iterator[Callable[[Row, str, str], None]]:
    """Gives the function to call with each reading, what changes at it, and the method."""
    console = Console(soft_wrap=True)
    console.print(Text(printable(title), "bold"))
    if not console.is_interactive:
        yield _Log()
        return
    spinner = Spinner("dots", "starting")
    with Live(spinner, console=console, transient=True, refresh_per_second=4):

        def watch(row: Row, event: str, method: str) -> None:
            spinner.update(text=Text(_line(row, method)))
            if event:
                console.print(Text(f"{_line(row, method)}  {printable(event)}", "dim"))

        yield watch


class _Log:
    _last = -math.inf

    def __call__(self, row: Row, event: str, method: str) -> None:
        if event or time.monotonic() - self._last >= _LOG_EVERY:
            self._last = time.monotonic()
            print(f"  {_line(row, method)}  {printable(event)}".rstrip(), flush=True)


def _line(row: Row, method: str) -> str:
    line = f"{row.seconds:6.1f} s  {row.optimizer} step {row.step:<6}"
    if method == "elements":
        line += f"  {row.parameters:,} unknowns" + _largest("estimate", [row.loss])
    else:
        line += _largest("residual", row.residuals.values())
    return line + _largest("error", row.relative_l2.values())


def _largest(label: str, values: Iterable[float]) -> str:
    """Nothing while there is no value yet."""
    known = [value for value in values if math.isfinite(value)]
    return f"  {label} {max(known):.1e}" if known else ""
