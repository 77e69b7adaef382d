"""Runs native code in a process of its own, so that its crash or its hang is only an error."""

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
from typing import IO, Any

import numpy as np

from pdespec_compiler.geometry.surfaces import GeometryError

Arrays = dict[str, np.ndarray]

_SERVE = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer);"
    f"from {__name__} import _serve; _serve(*pickle.load(sys.stdin.buffer))"
)


def isolated(work: Callable[[Any], Arrays], job: object, seconds: float) -> Arrays:
    """`work(job)`. Raises TimeoutError, ChildProcessError, or the GeometryError of the work."""
    with tempfile.TemporaryFile() as answer:
        # A fork starts at once, but is not safe on macOS or beside JAX's threads.
        run = _forked if sys.platform == "linux" and "jax" not in sys.modules else _spawned
        if status := run(work, job, seconds, answer):
            raise ChildProcessError(f"it crashed, with status {status}")
        answer.seek(0)
        with np.load(io.BytesIO(answer.read()), allow_pickle=False) as stored:
            arrays = dict(stored)
    if "refusal" in arrays:
        raise GeometryError(str(arrays["refusal"]))
    if "failure" in arrays:
        raise ChildProcessError(str(arrays["failure"]))
    return arrays


def _forked(work: Callable[[Any], Arrays], job: object, seconds: float, answer: IO[bytes]) -> int:
    end = time.monotonic() + seconds
    with warnings.catch_warnings(action="ignore"):  # The child uses none of our threads' locks.
        child = os.fork()
    if not child:
        try:
            os.dup2(answer.fileno(), 1)
            _serve(work, job, seconds)
        finally:
            os._exit(1)
    try:
        while not (state := os.waitpid(child, os.WNOHANG))[0]:
            if time.monotonic() > end:
                raise TimeoutError
            time.sleep(0.005)
    except BaseException:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        raise
    return os.waitstatus_to_exitcode(state[1])


def _spawned(work: Callable[[Any], Arrays], job: object, seconds: float, answer: IO[bytes]) -> int:
    try:
        order = pickle.dumps(sys.path) + pickle.dumps((work, job, seconds))
    except pickle.PicklingError:  # A table's function is a class that was made for the spec.
        if not hasattr(os, "fork"):
            raise ChildProcessError("a table cannot be handed to it on this system") from None
        return _forked(work, job, seconds, answer)
    command = [sys.executable, "-P", "-c", _SERVE]
    try:
        return subprocess.run(
            command, input=order, stdout=answer, stderr=subprocess.DEVNULL, timeout=seconds
        ).returncode
    except subprocess.TimeoutExpired:
        raise TimeoutError from None


def _serve(work: Callable[[Any], Arrays], job: object, seconds: float) -> None:
    """Writes the arrays where the standard output went, and silences all else."""
    answer, silence = os.fdopen(os.dup(1), "wb"), os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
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
    np.savez(packed, **arrays)
    answer.write(packed.getbuffer())
    answer.flush()
    os._exit(0)
