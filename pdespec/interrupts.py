"""Ctrl-C and SIGTERM as requests to stop, which training takes up between two steps."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def deferred_interrupts() -> Iterator[Callable[[], bool]]:
    """Gives the function that says whether one came. A second Ctrl-C stops at once."""
    seen: list[int] = []

    def note(number: int, _: object) -> None:
        if number == signal.SIGINT and number in seen:
            raise KeyboardInterrupt
        seen.append(number)

    with contextlib.ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            # A program that has a handler of its own keeps it.
            is_ours = signal.getsignal(number) is signal.default_int_handler
            if is_ours and threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, number, signal.signal(number, note))
        yield lambda: bool(seen)
