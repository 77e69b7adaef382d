"""Collecting what is wrong, so that one mistake does not hide the next."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from pdespec_compiler.diagnostics import Diagnostic, Span, limits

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
        self.errors = 0
        self._seconds_left = float(limits.ALGEBRA_SECONDS)
        self._inside = False

    def error(self, code: str, message: str, span: Span, hint: str = "") -> Reported:
        """Note an error. Raise the result to give up on the part at hand."""
        self.errors += 1
        self.diagnostics.append(Diagnostic(code, message, span, hint))
        return Reported()

    def warn(self, code: str, message: str, span: Span, hint: str = "") -> None:
        self.diagnostics.append(Diagnostic(code, message, span, hint, "warning"))

    def check_patience(self) -> None:
        """Give up on a spec that is already refused, once it has had too much of our time."""
        if self.errors >= limits.ERRORS or (self.errors and self._seconds_left <= 0):
            raise Reported

    @contextlib.contextmanager
    def entry(self, span: Span) -> Iterator[None]:
        """Work on one entry of the spec, within the limits on time and on the stack."""
        self.check_patience()
        if self._inside:
            yield
            return
        self._inside, started = True, time.thread_time()
        try:
            with _alarm(max(self._seconds_left, 1e-3)):
                yield
        except Refusal as refusal:
            raise self.error(refusal.code, refusal.message, span, refusal.hint) from None
        except RecursionError:
            message = "with its definitions expanded, this is nested too deeply"
            raise self.error("too-deep", message, span) from None
        except (_OutOfTime, MemoryError):
            message = f"expanding the spec took {limits.ALGEBRA_SECONDS} s, or all memory, by here"
            raise self.error("too-large", message, span, "state it in a simpler form") from None
        finally:
            self._inside = False
            self._seconds_left -= time.thread_time() - started


def attempt(build: Callable[..., R], *arguments: object) -> R | None:
    try:
        return build(*arguments)
    except Reported:
        return None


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
