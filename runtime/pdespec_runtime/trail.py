"""The best model so far, and how much the fields moved on the way to it."""

from dataclasses import dataclass, replace

import numpy as np

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.lower.network import Parameters
from pdespec_compiler.plan import Plan
from pdespec_runtime.monitor import Reading, rms

_FALL = 3.0
"""The drift is measured from when the residual was this many times larger."""
_OFF = 3.0
_NEGLIGIBLE = 1e-3
"""A field below this part of its expected spread counts as zero."""


@dataclass(frozen=True)
class Model:
    plan: Plan
    parameters: Parameters
    reading: Reading


class Trail:
    def __init__(self, first: Model) -> None:
        self.best = first
        self._readings = [first.reading]

    def add(self, model: Model) -> None:
        if not model.reading.score >= self.best.reading.score and np.isfinite(model.reading.score):
            self.replace(model)

    def replace(self, model: Model) -> None:
        self.best = model
        self._readings.append(model.reading)

    def _movement(self) -> np.ndarray | None:
        last = self.best.reading
        earlier = [reading for reading in self._readings if reading.score >= _FALL * last.score]
        return rms(last.values - earlier[-1].values) if earlier else None

    def rebase(self, model: Model) -> None:
        """Go on from a model whose scores are on other scales than the earlier ones."""
        ratio = model.reading.score / self.best.reading.score
        self._readings = [
            replace(reading, score=ratio * reading.score) for reading in self._readings
        ]
        self.replace(model)

    def drift(self) -> dict[str, float]:
        """For each field, relative to its size. It measures the error that was last removed."""
        model, moved = self.best, self._movement()
        if moved is None:
            return {}
        sizes = model.plan.scales.sizes
        floor = _NEGLIGIBLE * np.array([size.spread for size in sizes.values()])
        relative = moved / np.maximum(rms(model.reading.values), floor)
        return dict(zip(sizes, map(float, relative), strict=True))

    def measured_sizes(self) -> dict[str, Size]:
        """The fields' sizes, with each spread as measured where the expected one was far off."""
        sizes, moved = dict(self.best.plan.scales.sizes), self._movement()
        spreads = np.ptp(self.best.reading.values, axis=0) / 2
        for column, (name, size) in enumerate(sizes.items()):
            # A field that is zero looks small too, but never stands out from its own movement.
            resolved = moved is not None and spreads[column] > 10 * moved[column]
            ratio = spreads[column] / size.spread
            if ratio > _OFF or (resolved and ratio < 1 / _OFF):
                sizes[name] = Size(size.offset, float(spreads[column]))
        return sizes
