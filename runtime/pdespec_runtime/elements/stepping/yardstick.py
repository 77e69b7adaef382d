"""What error a step may make.

It is relative to each field's size at that instant, so a field that falls by many orders and
grows back keeps its accuracy. That cannot hold just after a field leaves zero, or after a jump
has started a layer of no thickness: both look the same however closely they are resolved.
"""

from dataclasses import dataclass

import numpy as np

from pdespec_runtime.elements.stepping.collocation import TINY, Step

YOUTH = {0: 0.01, 1: 0.01, 2: 0.015, 3: 0.03}
"""Of the span, by dimension: how long after a jump its layer counts as young."""

_FADING = {1: 0.75, 2: 1.5, 3: 2.0}
"""By dimension: a young layer's error may go as its age to the minus this. At ¾ it hardly adds to
the error over space and time, but only on a line can so thin a layer be afforded."""
_NEWBORN = 1e-8
"""A field that is below this share of its size in a trial step is starting from nothing."""
_NEWBORN_LAYER = 0.03
"""The same, for the step from a jump in a problem with space."""
_DEPTH = 1e-60
"""Below this share of its peak, a field is no longer followed down."""
_SPENT = 1e-4
"""Of its peak. A field below this, when steps have shrunk to nothing, has hit zero."""
_BYGONE = 0.1
"""Of its peak: the least size that a field's error in space is measured against, if the problem
treats all instants alike. A late error then grows no more than an early one, and what a departed
wave leaves behind is not worth resolving."""
_GROWN = 0.7
"""A layer is no longer young once the fields have changed by this share."""


@dataclass
class Yardstick:
    tolerance: float
    dimension: int
    peaks: np.ndarray
    """The largest size of each watched field so far."""
    promised: np.ndarray
    """The size that a trial step showed each newborn field to be heading for."""
    promised_by: np.ndarray
    jumped: float
    """The clock at the start, or at the last switch."""
    youth: float
    change: np.ndarray
    """Of each field since the jump, summed over the steps."""

    @classmethod
    def fresh(cls, tolerance: float, dimension: int, fields: int) -> "Yardstick":
        peaks, promised, promised_by, change = np.zeros((4, fields))
        return cls(tolerance, dimension, peaks, promised, promised_by, 0.0, 0.0, change)

    def note_jump(self, clock: float, youth: float) -> None:
        self.jumped, self.youth, self.change = clock, youth, 0 * self.change

    def note_trial(self, step: Step, sizes: np.ndarray) -> None:
        """`sizes` are the fields' at the start of the step."""
        share = _NEWBORN_LAYER if self.dimension and step.begin == self.jumped else _NEWBORN
        newborn = np.maximum(sizes, self.floors(step.begin)) < share * step.sizes
        # With no space, steps are cheap, and people look at the first instants on a log scale.
        self.promised[newborn] = step.sizes[newborn] * (1 if self.dimension else 1e-3)
        self.promised_by[newborn] = step.begin + step.length

    def note_step(self, step: Step, change: np.ndarray) -> None:
        self.peaks = np.maximum(self.peaks, step.sizes)
        self.change += change
        if (self.change > _GROWN * self.scales(step)).all():
            self.youth = 0.0

    def note_crawl(self, clock: float, sizes: np.ndarray, until: float) -> None:
        """The steps are running out. A field that reaches zero in a finite time is let go there."""
        spent = (sizes < _SPENT * self.peaks) & (clock >= self.promised_by)
        self.promised[spent], self.promised_by[spent] = 0.01 * self.peaks[spent], until

    def floors(self, clock: float) -> np.ndarray:
        return np.maximum(self.promised * (clock < self.promised_by), _DEPTH * self.peaks)

    def scales(self, step: Step) -> np.ndarray:
        return np.maximum.reduce([step.sizes, step.balances, self.floors(step.begin)]) + TINY

    def is_young(self, step: Step) -> bool:
        return bool(self.dimension) and step.begin - self.jumped + step.length < self.youth

    def leniency(self, step: Step) -> float:
        """A young layer's error, relative to the tolerance. It lasts briefly, and then decays."""
        if not self.is_young(step):
            return 1.0
        age = step.begin - self.jumped + step.length
        return min((self.youth / age) ** _FADING[self.dimension], self.tolerance**-0.8)

    def leniency_in_space(self, step: Step) -> float:
        """Beyond a line, cells spent on a young layer would be missing for the rest of the run."""
        return self.leniency(step) ** (2 if self.dimension > 1 else 1)

    def allowed_in_space(self, step: Step, is_invariant: bool) -> np.ndarray:
        scales = np.maximum(self.scales(step), _BYGONE * self.peaks * is_invariant)
        return self.tolerance * self.leniency_in_space(step) * scales + step.noise

    def allowed(self, step: Step) -> np.ndarray:
        return self.tolerance * self.leniency(step) * self.scales(step) + step.noise
