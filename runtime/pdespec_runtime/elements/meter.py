"""Counts a run's work, and stops it between two solves when it must."""

import math
import time
from dataclasses import dataclass

from pdespec_runtime.method import Controls
from pdespec_runtime.verdict.stops import StopReason


class Stopped(Exception):
    def __init__(self, reason: StopReason, detail: str = "") -> None:
        super().__init__(reason.value)
        self.reason, self.detail = reason, detail


@dataclass
class Meter:
    controls: Controls
    solves: int = 0
    work: float = 0.0
    """In units of about a second of one core, but counted from sizes and never from the clock."""
    pace: float = 0.0
    """Seconds for a unit of work, as last seen."""
    _last: float = math.inf

    def check(self, work: float = 0.0) -> None:
        """Raises `Stopped` unless there is time for so much more."""
        if self.controls.interrupted():
            raise Stopped(StopReason.INTERRUPTED)
        if (needed := work * self.pace) > (left := self.controls.deadline - time.monotonic()):
            detail = f"the next solve would take about {needed:.0f} s, and {left:.0f} s were left"
            raise Stopped(StopReason.TIME_LIMIT, detail if left > 1 else "")

    def charge(self, work: float, seconds: float) -> None:
        self.solves, self.work = self.solves + 1, self.work + work
        self._last = work + 0.05
        self.pace = (seconds + 0.05 * (self.pace or 1)) / self._last

    def prolong(self, seconds: float) -> None:
        """The last solve took so much more, as the next will."""
        self.pace += seconds / self._last
