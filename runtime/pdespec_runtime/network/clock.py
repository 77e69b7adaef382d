"""How much time is left, as every process of a run sees it."""

import math
import time
from collections.abc import Callable

from pdespec_runtime.network.devices import Devices
from pdespec_runtime.verdict.stops import StopReason

_DISPATCH = 2.0
"""Seconds of steps between looks at the clock."""
SAVE_EVERY = 15.0


class Clock:
    """`deadline` is a monotonic time, and `interrupted` says whether the user wants to stop."""

    def __init__(self, devices: Devices, deadline: float, interrupted: Callable[[], bool]) -> None:
        self._devices, self._deadline, self._interrupted = devices, deadline, interrupted
        self._saved = -math.inf
        self.per_step = self.to_start = 0.0
        """Seconds that the last step, and the last start of an optimiser, took."""

    def refusal(self, steps: float = 0.0, starts: float = 0.0) -> StopReason | None:
        """Why so many steps and starts cannot be made, if they cannot."""
        late = time.monotonic() + steps * self.per_step + starts * self.to_start > self._deadline
        interrupted, too_late = self._devices.largest(self._interrupted(), late)
        return (
            StopReason.INTERRUPTED if interrupted else StopReason.TIME_LIMIT if too_late else None
        )

    def steps_in_a_dispatch(self) -> int:
        seconds = min(self._deadline - time.monotonic(), _DISPATCH)
        (fewest,) = self._devices.largest(-seconds / self.per_step if self.per_step else -1)
        return max(int(-fewest), 1)

    def is_time_to_save(self) -> bool:
        if due := time.monotonic() - self._saved >= SAVE_EVERY:
            self._saved = time.monotonic()
        return due
