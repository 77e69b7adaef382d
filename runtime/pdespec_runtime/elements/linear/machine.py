"""The memory and the cores that a run may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import ngsolve

_ASSUMED_MEMORY = 8e9
"""Where the operating system does not say."""

_LIBRARIES = 5e8
"""Bytes of address space."""

_WORK_PER_THREAD = 0.1
"""With less, a thread costs more to start and to wait for than it saves."""

_CGROUP = Path("/sys/fs/cgroup")


def _limit(*names: str) -> list[float]:
    """The numbers in a container's files. There are none if it sets no such limit."""
    try:
        numbers = [float(word) for name in names for word in (_CGROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if all(number > 0 for number in numbers) else []


def memory() -> float:
    """The bytes that this machine, or this container, has."""
    try:
        total = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError):
        return _ASSUMED_MEMORY
    limits = (*_limit("memory.max"), *_limit("memory/memory.limit_in_bytes"), *_address_space())
    return min([total, *limits])


def _address_space() -> list[float]:
    """What `ulimit -v` allows, as on a cluster, less what the libraries themselves take."""
    if sys.platform == "win32":
        return []
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    return [] if allowed == resource.RLIM_INFINITY else [max(allowed - _LIBRARIES, allowed / 4)]


def cores() -> int:
    """Those that this process may run on, or fewer if `OMP_NUM_THREADS` says so."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    if share := _limit("cpu.max") or _limit("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"):
        counts.append(math.ceil(share[0] / share[1]))
    if (asked := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        counts.append(int(asked))
    return min(filter(None, counts), default=1)


@contextmanager
def threads(work: float) -> Iterator[None]:
    """NGSolve's threads, as many as so much work can use.

    They spin while they wait, so they are kept for one step and never for a whole run.
    """
    count = int(work / _WORK_PER_THREAD)
    if count < 2 or (count := min(count, cores())) < 2:
        yield
        return
    before = ngsolve.ngsglobals.numthreads
    ngsolve.SetNumThreads(count)
    try:
        with ngsolve.TaskManager():
            yield
    finally:
        ngsolve.SetNumThreads(before)
