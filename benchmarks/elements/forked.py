"""Calls a function in a forked child for each item, so that a crash or a hang costs one item."""

import contextlib
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Generic, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Lost:
    """Stands for the answer of a child that gave none."""

    reason: str


class _Child(Generic[Item, Answer]):
    def __init__(
        self, function: Callable[[Item], Answer], item: Item, seconds: float, slot: int, jobs: int
    ) -> None:
        context = multiprocessing.get_context("fork")
        self.pipe, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(function, item, sender, slot, jobs))
        self._process.start()
        sender.close()
        self.slot = slot
        self.item, self._seconds, self.deadline = item, seconds, time.monotonic() + seconds

    def answer(self) -> Answer | Lost:
        if not self.pipe.poll():
            return Lost(f"no answer in {self._seconds:g} s")
        try:
            return self.pipe.recv()
        except EOFError:
            self._process.join(1)
            return Lost(f"the process ended with status {self._process.exitcode}")

    def end(self) -> None:
        """With whatever it has started, such as a mesher."""
        assert self._process.pid
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(
    function: Callable[[Item], Answer], item: Item, sender: Connection, slot: int, jobs: int
) -> None:
    """On its own share of the cores, since threads that outnumber them are very slow."""
    os.setpgid(0, 0)
    if hasattr(os, "sched_setaffinity") and len(cores := sorted(os.sched_getaffinity(0))) >= jobs:
        os.sched_setaffinity(0, cores[slot::jobs])
    sender.send(function(item))


def each(
    function: Callable[[Item], Answer], items: Iterable[Item], jobs: int, seconds: float
) -> Iterator[tuple[Item, Answer | Lost]]:
    """In the order in which they finish. A child is ended after `seconds`."""
    waiting = iter(items)
    running: list[_Child[Item, Answer]] = []
    try:
        while True:
            free = set(range(jobs)) - {child.slot for child in running}
            for slot, item in zip(free, waiting, strict=False):
                running.append(_Child(function, item, seconds, slot, jobs))
            if not running:
                return
            first = min(running, key=lambda child: child.deadline)
            ready = wait([c.pipe for c in running], max(first.deadline - time.monotonic(), 0))
            done = next((child for child in running if child.pipe in ready), first)
            answer = done.answer()
            done.end()
            running.remove(done)
            yield done.item, answer
    finally:
        for child in running:
            child.end()
