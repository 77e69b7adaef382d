"""How much time is left, as every process of a run sees it."""

import math
import time

from pdespec_runtime.method import Controls
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.rules import Rules
from pdespec_runtime.verdict.stops import StopReason


class Clock:
    def __init__(self, controls: Controls, devices: Devices, rules: Rules) -> None:
        self._controls, self._devices, self._rules = controls, devices, rules
        self._saved = -math.inf
        self.per_step = self.to_start = self.per_reading = 0.0
        """Seconds that the last step, the last start of an optimiser and the last reading took."""

    def refusal(self, steps: float = 0.0, starts: float = 0.0) -> StopReason | None:
        """Why so many steps and starts cannot be made, if they cannot."""
        late = steps * self.per_step + starts * self.to_start > self._left()
        interrupted, too_late = self._devices.largest(self._controls.interrupted(), late)
        if interrupted:
            return StopReason.INTERRUPTED
        return StopReason.TIME_LIMIT if too_late else None

    def steps_in_a_dispatch(self) -> int:
        seconds = min(self._left(), self._rules.dispatch_seconds)
        (fewest,) = self._devices.largest(-seconds / self.per_step if self.per_step else -1)
        return max(int(-fewest), 1)

    def is_time_to_save(self) -> bool:
        if due := time.monotonic() - self._saved >= self._rules.save_seconds:
            self._saved = time.monotonic()
        return due

    def _left(self) -> float:
        """Before the verdict has to begin."""
        ending = self._rules.verdict_readings * self.per_reading
        return self._controls.deadline - ending - time.monotonic()
