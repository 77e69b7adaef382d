"""Collecting what is wrong, so that one mistake does not hide the next."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from pdespec_compiler import limits
from pdespec_compiler.diagnostics import Diagnostic, Span

T = TypeVar("T")
R = TypeVar("R")


class Refusal(Exception):
    """A mistake, raised by code that does not know its place. A caller that does reports it."""

    def __init__(self, code: str, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.code, self.message, self.hint = code, message, hint


class Reported(Exception):
    """This part cannot be built, and the reason is already in the report."""


class _OutOfTime(BaseException):
    """Not an `Exception`, of which SymPy swallows some."""


class Report:
    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []
        self._timed = False
        self._exhausted = False

    @property
    def errors(self) -> int:
        return sum(found.severity == "error" for found in self.diagnostics)

    def error(self, code: str, message: str, span: Span, hint: str = "") -> Reported:
        """Note an error. Raise the result to give up on the part at hand."""
        self.diagnostics.append(Diagnostic(code, message, span, hint))
        return Reported()

    def warn(self, code: str, message: str, span: Span, hint: str = "") -> None:
        self.diagnostics.append(Diagnostic(code, message, span, hint, "warning"))

    @contextlib.contextmanager
    def entry(self, span: Span) -> Iterator[None]:
        """Work on one entry of the spec, within the limits on time and on the stack."""
        if self._exhausted:
            raise Reported
        if self._timed:
            yield
            return
        self._timed = True
        try:
            with _alarm(limits.ALGEBRA_SECONDS):
                yield
        except Refusal as refusal:
            raise self.error(refusal.code, refusal.message, span, refusal.hint) from None
        except RecursionError:
            message = "with its definitions expanded, this is nested too deeply"
            raise self.error("too-deep", message, span) from None
        except (_OutOfTime, MemoryError):
            self._exhausted = True
            message = f"this takes more than {limits.ALGEBRA_SECONDS} s, or all memory, to expand"
            raise self.error("too-large", message, span, "state it in a simpler form") from None
        finally:
            self._timed = False


def survivors(build: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """What can be built of each item."""
    results = []
    for item in items:
        with contextlib.suppress(Reported):
            results.append(build(item))
    return results


def every(build: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Build all the items, and give up only after each has had its say."""
    items = list(items)
    results = survivors(build, items)
    if len(results) < len(items):
        raise Reported
    return results


@contextlib.contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """The last line of defence: limits on size cannot foresee all that is slow in SymPy.

    It counts processor time, so a busy machine does not trip it. Python has such timers only in
    the main thread, and not on Windows.
    """
    available = (
        hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    )
    if not available or signal.getsignal(signal.SIGVTALRM) != signal.SIG_DFL:
        yield
        return
    deadline = time.thread_time() + seconds

    def ring(*_: object) -> None:
        if time.thread_time() > deadline:
            raise _OutOfTime

    signal.signal(signal.SIGVTALRM, ring)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 0.25)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL)
