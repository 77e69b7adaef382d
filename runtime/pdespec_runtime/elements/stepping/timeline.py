"""The span as the march sees it: its clock always runs forwards, and is −t for terminal values."""

from dataclasses import dataclass

import numpy as np

from pdespec_compiler.analyse.instants import SAME_INSTANT, find_instants
from pdespec_compiler.parse.system import System
from pdespec_compiler.transform.time_order import span_of


@dataclass(frozen=True)
class Segment:
    """From one switch to the next."""

    begin: float
    end: float
    direction: int

    def times(self, clock: np.ndarray | float) -> np.ndarray:
        """The values of t to give the formulas: at either end, those just inside."""
        scale = np.spacing(np.abs([self.begin, self.end]))
        margins = np.maximum(SAME_INSTANT * scale, 1e-40 * (self.end - self.begin))
        return self.direction * np.clip(clock, self.begin + margins[0], self.end - margins[1])

    @property
    def instant(self) -> float:
        """A value of t well inside."""
        return self.direction * (self.begin + self.end) / 2


class Timeline:
    def __init__(self, system: System) -> None:
        first, last = span_of(system)
        self.direction = 1 if last > first else -1
        self.begin, self.end = self.direction * first, self.direction * last
        instants = find_instants(system)
        self.complete = instants.complete
        self.edges = np.sort([self.begin, *self.direction * instants.switches, self.end])
        pulses = np.sort(self.direction * instants.pulses, axis=1)
        pulses = pulses[np.argsort(pulses[:, 0])]
        self._pulses = pulses[:, 0]
        self._limits = np.minimum.accumulate(np.append(pulses[:, 1], np.inf)[::-1])[::-1]

    @property
    def length(self) -> float:
        return self.end - self.begin

    def segment(self, clock: float) -> Segment:
        index = min(int(np.searchsorted(self.edges, clock, side="right")), len(self.edges) - 1)
        return Segment(float(self.edges[index - 1]), float(self.edges[index]), self.direction)

    def horizon(self, clock: float) -> float:
        """How far a step may reach without passing over a pulse."""
        after = clock + 4 * shortest_step(clock, self.length)
        return float(self._limits[np.searchsorted(self._pulses, after, side="right")])


def shortest_step(clock: float, span: float) -> float:
    """Below this, the stages of a step are no longer distinct instants."""
    return max(2 * SAME_INSTANT * float(np.spacing(abs(clock))), 1e-30 * span)
