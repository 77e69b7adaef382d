"""How many stages a step has. Where Newton's method limits the steps, a high order is wasted."""

import statistics
from dataclasses import dataclass, field

_REVIEW = 20
"""Steps between decisions."""
_FAILURES = 3
"""Of Newton's method in so many steps: it, and not the error, decides their length."""
_IDLE, _BUSY = 0.02, 0.1
"""Typical errors of a step, over the error that it is allowed."""


@dataclass
class Order:
    most: int
    stages: int
    failures: int = 0
    excesses: list[float] = field(default_factory=list)

    def changes_after(self, excess: float) -> bool:
        """Note a step that is kept, with its error over the error that it was allowed."""
        self.excesses.append(excess)
        if len(self.excesses) < _REVIEW:
            return False
        before, typical = self.stages, statistics.median(self.excesses)
        if self.failures >= _FAILURES and typical < _IDLE:
            self.stages = max(before - 2, 3)
        elif self.failures < _FAILURES - 1 and typical > _BUSY:
            self.stages = min(before + 2, self.most)
        self.failures, self.excesses = 0, []
        return self.stages != before
