"""Runs native code in a process of its own, so that its crash or its hang is only an error."""

import faulthandler
import io
import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np

from pdespec_compiler.geometry.surfaces import GeometryError

Arrays = dict[str, np.ndarray]
Order = tuple[Callable[[Any], Arrays], object, float]

_IDLE = 2.0
"""Seconds."""
_SERVE = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer);"
    f"from {__name__} import _serve; _serve(*pickle.load(sys.stdin.buffer))"
)


class Child(Protocol):
    def poll(self) -> int | None: ...
    def kill(self) -> None: ...
    def wait(self) -> int: ...


def isolated(
    work: Callable[[Any], Arrays],
    job: object,
    seconds: float,
    interrupted: Callable[[], bool] = lambda: False,
) -> Arrays:
    """`work(job)`. Raises TimeoutError, ChildProcessError, or the GeometryError of the work."""
    end = time.monotonic() + seconds
    with tempfile.TemporaryFile() as answer:
        child = _start((work, job, seconds), answer)
        try:
            while (status := child.poll()) is None:
                if interrupted():
                    raise KeyboardInterrupt
                if time.monotonic() > end:
                    raise TimeoutError
                if isinstance(child, _Fork) and child.is_stuck():
                    child = child.replaced()
                time.sleep(0.005)
        except BaseException:
            child.kill()
            child.wait()
            raise
        if status:
            raise ChildProcessError(f"it crashed, with status {status}")
        answer.seek(0)
        with np.load(answer, allow_pickle=False) as stored:
            arrays = dict(stored)
    if "refusal" in arrays:
        raise GeometryError(str(arrays["refusal"]))
    if "failure" in arrays:
        raise ChildProcessError(str(arrays["failure"]))
    return arrays


def _start(order: Order, answer: IO[bytes]) -> Child:
    """A fork starts at once, but is not safe on macOS or beside JAX's threads."""
    if sys.platform == "linux" and "jax" not in sys.modules and not _Fork.has_stuck:
        return _Fork(order, answer)
    try:
        return _spawn(order, answer)
    except ChildProcessError:
        if not hasattr(os, "fork"):
            raise
        return _Fork(order, answer)


def _spawn(order: Order, answer: IO[bytes]) -> Child:
    with tempfile.TemporaryFile() as letter:
        try:
            letter.write(pickle.dumps(sys.path) + pickle.dumps(order))
        except pickle.PicklingError:  # A table's function is a class that was made for the spec.
            raise ChildProcessError("a table cannot be handed to it on this system") from None
        letter.seek(0)
        command = [sys.executable, "-P", "-c", _SERVE]
        return subprocess.Popen(command, stdin=letter, stdout=answer, stderr=subprocess.DEVNULL)


class _Fork:
    has_stuck = False
    """A caller that has used Netgen itself has threads, for which a fork waits in vain."""

    def __init__(self, order: Order, answer: IO[bytes]) -> None:
        self._order, self._answer = order, answer
        self._ticks, self._busy = [""], time.monotonic()
        with warnings.catch_warnings(action="ignore"):  # It takes none of our threads' locks.
            self._id = os.fork()
        if not self._id:
            try:
                os.dup2(answer.fileno(), 1)
                _serve(*order)
            finally:
                os._exit(1)

    def is_stuck(self) -> bool:
        """Whether it has slept for a while, with none of its threads at work. Only Linux tells."""
        try:
            state, *fields = Path(f"/proc/{self._id}/stat").read_text().rpartition(")")[2].split()
        except OSError:
            return False
        if state != "S" or fields[10:12] != self._ticks:
            self._ticks, self._busy = fields[10:12], time.monotonic()
        return time.monotonic() - self._busy > _IDLE

    def replaced(self) -> Child:
        """By a fresh process."""
        _Fork.has_stuck = True
        fresh = _spawn(self._order, self._answer)
        self.kill()
        self.wait()
        return fresh

    def poll(self) -> int | None:
        ended, status = os.waitpid(self._id, os.WNOHANG)
        return os.waitstatus_to_exitcode(status) if ended else None

    def kill(self) -> None:
        os.kill(self._id, signal.SIGKILL)

    def wait(self) -> int:
        return os.waitstatus_to_exitcode(os.waitpid(self._id, 0)[1])


def _serve(work: Callable[[Any], Arrays], job: object, seconds: float) -> None:
    """Writes the arrays where the standard output went, and silences all else."""
    answer, silence = os.fdopen(os.dup(1), "wb"), os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
    faulthandler.disable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides.
    if sys.platform != "win32":  # Even if the parent is killed, the child ends.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(math.ceil(max(seconds, 0)) + 5)
    try:
        arrays = work(job)
    except GeometryError as error:
        arrays = {"refusal": np.array(str(error))}
    except Exception as error:
        arrays = {"failure": np.array(f"{type(error).__name__}: {error}".strip())}
    packed = io.BytesIO()
    np.savez(packed, **arrays)  # type: ignore[arg-type]
    answer.write(packed.getbuffer())
    answer.flush()
    os._exit(0)
