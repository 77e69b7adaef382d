"""Which axes of a problem a picture shows, and where it cuts the others."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.geometry import INTERIOR, Domain

Cut = Mapping[str, float]
"""Values of the axes that are not shown."""


@dataclass(frozen=True)
class View:
    domain: Domain

    @property
    def shown(self) -> tuple[str, ...]:
        """The horizontal axis and, for a map, the vertical one."""
        domain = self.domain
        time = (domain.time,) if domain.time else ()
        return domain.space[:2] if len(domain.space) >= 2 else (*time, *domain.space)

    @property
    def hidden(self) -> tuple[str, ...]:
        """The other axes, time first."""
        others = (axis for axis in self.domain.axes if axis not in self.shown)
        return tuple(sorted(others, key=lambda axis: axis != self.domain.time))

    @property
    def size(self) -> tuple[float, float]:
        """Of a panel, in inches. A region keeps its proportions unless it is very slender."""
        if len(self.domain.space) < 2:
            return 3.6, 2.4
        width, height = (np.ptp(self.domain.bounds[axis]) for axis in self.shown)
        ratio = float(np.clip(width / height, 1 / 3, 5))
        return (min(2.7 * ratio**0.5, 4.5), min(2.7 * ratio**0.5, 4.5) / ratio)

    def levels(self, axis: str, count: int) -> np.ndarray:
        """Where to cut. Space is cut inside the region, since its faces show only conditions."""
        domain = self.domain
        if axis not in domain.space:
            return np.linspace(*domain.bounds[axis], count) if count > 1 else self._middle(axis)
        if not domain.region:
            return np.linspace(*domain.bounds[axis], count + 2)[1:-1]
        points = domain.draw(INTERIOR, 1024, np.random.default_rng(0), "latin_hypercube")
        shares = np.arange(1, count + 1) / (count + 1)
        found = np.quantile(points[:, domain.axes.index(axis)], shares, method="nearest")
        return np.round(found, 2 - int(np.floor(np.log10(np.ptp(domain.bounds[axis])))))

    def _middle(self, axis: str) -> np.ndarray:
        return np.array([np.mean(self.domain.bounds[axis])])

    def cuts(self, count: int) -> list[Cut]:
        """Along the first hidden axis, with the rest in their middles."""
        if not self.hidden:
            return [{}]
        first, *rest = self.hidden
        middle = {axis: float(self.levels(axis, 1)[0]) for axis in rest}
        return [{first: float(level), **middle} for level in self.levels(first, count)]

    def grid(self, cut: Cut, count: int) -> np.ndarray:
        """Points with a column for each axis, in an array of shape (vertical, horizontal)."""
        lines = (np.linspace(*self.domain.bounds[axis], count) for axis in self.shown)
        values = dict(zip(self.shown, np.meshgrid(*lines), strict=True))
        values |= {axis: np.asarray(level) for axis, level in cut.items()}
        return np.stack(np.broadcast_arrays(*(values[axis] for axis in self.domain.axes)), axis=-1)

    def inside(self, points: np.ndarray) -> np.ndarray:
        return self.domain.contains(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return (*self.domain.bounds[self.shown[0]], *self.domain.bounds[self.shown[1]])


def describe(cut: Cut) -> str:
    return ", ".join(f"{axis} = {value:.4g}" for axis, value in cut.items())
