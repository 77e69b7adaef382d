"""The best model so far, and how much the fields moved on the way to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Plan
from pdespec_runtime.network.monitor import Reading, rms

_FALL = 3.0
"""The drift is measured from when the residual was this many times larger."""
_OFF = 3.0
_NEGLIGIBLE = 1e-3
"""A field below this part of its expected spread counts as zero."""
_ABOVE_NOISE = 20.0


@dataclass(frozen=True)
class Model:
    plan: Plan
    parameters: Parameters
    reading: Reading

    def field_sizes(self) -> np.ndarray:
        """What errors are relative to. A field that is zero, or lost in the noise, has a floor."""
        part = np.clip(_ABOVE_NOISE * max(self.reading.fitted.values(), default=0), _NEGLIGIBLE, 1)
        floor = part * np.array([size.spread for size in self.plan.scales.sizes.values()])
        return np.maximum(rms(self.reading.values), floor)


class Trail:
    def __init__(self, first: Model) -> None:
        self.best = first
        self.readings = [first.reading]
        """Each has less remaining than the one before, and the last is the best model's."""

    @classmethod
    def restore(
        cls, plan: Plan, parameters: Parameters, kept: Sequence[Mapping[str, Any]]
    ) -> "Trail":
        readings = [Reading(**reading) for reading in kept]
        trail = cls(Model(plan, parameters, readings[-1]))
        trail.readings = readings
        return trail

    def add(self, model: Model) -> None:
        if not model.reading.score >= self.best.reading.score and np.isfinite(model.reading.score):
            self.replace(model)

    def replace(self, model: Model) -> None:
        self.best, last = model, model.reading
        self.readings = [*(r for r in self.readings if r.remaining > last.remaining), last]

    def _movement(self) -> np.ndarray | None:
        """A fall far beyond `_FALL` removed far more error than is left; its root is cautious."""
        last = self.best.reading
        earlier = [r for r in self.readings[:-1] if r.remaining >= _FALL * last.remaining]
        if not earlier:
            return None
        beyond = _FALL * last.remaining / earlier[-1].remaining
        return rms(last.values - earlier[-1].values) * np.sqrt(beyond)

    def rebase(self, model: Model) -> None:
        """Go on from a model whose scores are on other scales than the earlier ones."""
        ratio = model.reading.remaining / (self.best.reading.remaining or 1.0)
        self.readings = [replace(r, remaining=ratio * r.remaining) for r in self.readings]
        self.replace(model)

    def drift(self) -> dict[str, float]:
        """For each field, relative to its size. It measures the error that was last removed."""
        moved = self._movement()
        if moved is None:
            return {}
        relative = moved / self.best.field_sizes()
        return dict(zip(self.best.plan.scales.sizes, map(float, relative), strict=True))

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
