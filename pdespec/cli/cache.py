"""JAX's cache of compiled programs, which spares a second run most of its start."""

import contextlib
import os
import warnings
from pathlib import Path

LARGEST = 2**28
"""Bytes, beyond which the oldest programs go."""


def folder() -> Path | None:
    """`PDESPEC_CACHE` names another place for it or, if empty, switches it off."""
    given = os.environ.get("PDESPEC_CACHE")
    if given is None:
        given = str(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pdespec"))
    return Path(given, "programs") if given else None


def switch_on() -> None:
    """Before JAX is imported. A cache that cannot be used costs time, and nothing else."""
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    with contextlib.suppress(OSError, RuntimeError):  # The latter where there is no home.
        if place := folder():
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_private(place):
                prune(place)
                os.environ["JAX_COMPILATION_CACHE_DIR"] = str(place.absolute())
                os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
                warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation")


def _is_private(place: Path) -> bool:
    """It holds machine code, so nobody else may be able to write there."""
    status = place.stat()
    return os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def prune(place: Path) -> None:
    """JAX's own limit stops every later write once a run has been killed during one."""
    entries = [(file.stat(), file) for file in place.glob("*-cache")]
    room = LARGEST
    for status, file in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        room -= status.st_size
        if room < 0:
            file.unlink(missing_ok=True)
