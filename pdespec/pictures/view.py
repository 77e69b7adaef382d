"""Which axes of a problem a picture shows, and where it cuts the others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pdespec_compiler.geometry import INTERIOR, Domain
from pdespec_compiler.load.model import CURVILINEAR
from pdespec_runtime.axes import MODE

Cut = Mapping[str, float]
"""Values of the axes that are not shown."""
_Side = TypeVar("_Side")
_SLACK = 1e-9
"""Radians, so that rounding does not turn the first edge of a sector a whole way round."""


@dataclass(frozen=True)
class View:
    domain: Domain
    coordinates: str = "cartesian"
    modes: int = 0

    @property
    def _angle(self) -> str | None:
        """The one that makes a map a sector of a disk, with the radius."""
        spellings = CURVILINEAR.get(self.coordinates, ())[1:]
        angles = (angle for names in spellings for angle in names if angle != "z")
        return next((angle for angle in angles if angle in self.domain.space), None)

    @property
    def _is_from_pole(self) -> bool:
        return self.coordinates == "spherical" and self._angle in CURVILINEAR["spherical"][1]

    @property
    def labels(self) -> tuple[str, ...]:
        """Of the picture's own axes."""
        if not self._angle:
            return self.shown
        return self._upright(f"r cos({self._angle})", f"r sin({self._angle})")

    def _upright(self, along: _Side, across: _Side) -> tuple[_Side, _Side]:
        """An angle is measured from the right, but from the top if it starts at a pole."""
        return (across, along) if self._is_from_pole else (along, across)

    def place(self, points: np.ndarray) -> np.ndarray:
        """Where rows of the axes lie in the picture, with a row for each of its own axes."""
        columns = points[:, [self.domain.axes.index(axis) for axis in self.shown]].T
        if not self._angle:
            return columns
        return columns[0] * np.array(self._upright(np.cos(columns[1]), np.sin(columns[1])))

    @property
    def shown(self) -> tuple[str, ...]:
        """The axes that a picture runs along: the horizontal one and, for a map, the vertical."""
        domain = self.domain
        if self._angle:
            return "r", self._angle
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
        width, height = np.ptp(np.reshape(self.extent, (2, 2)), axis=1)
        ratio = float(np.clip(width / height, 1 / 3, 5))
        return (min(2.7 * ratio**0.5, 4.5), min(2.7 * ratio**0.5, 4.5) / ratio)

    def levels(self, axis: str, count: int) -> np.ndarray:
        """Where to cut. Space is cut inside the region, since its faces show only conditions."""
        domain = self.domain
        if self.modes and axis == MODE:
            return np.arange(1.0, min(self.modes, count) + 1)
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
        lines = (np.linspace(low, high, count) for low, high in np.reshape(self.extent, (-1, 2)))
        plane = np.meshgrid(*lines)
        if self._angle:
            (along, across), start = self._upright(*plane), self.domain.bounds[self._angle][0]
            turned = (np.arctan2(across, along) - start + _SLACK) % (2 * np.pi) - _SLACK
            plane = np.hypot(along, across), start + turned
        values = dict(zip(self.shown, plane, strict=True))
        values |= {axis: np.asarray(level) for axis, level in cut.items()}
        return np.stack(np.broadcast_arrays(*(values[axis] for axis in self.domain.axes)), axis=-1)

    def inside(self, points: np.ndarray) -> np.ndarray:
        return self.domain.contains(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])

    @property
    def extent(self) -> tuple[float, ...]:
        """Left and right and, for a map, bottom and top."""
        bounds = [self.domain.bounds[axis] for axis in self.shown]
        if self._angle:
            radii, angles = np.array(bounds[0])[:, None], np.linspace(*bounds[1], 721)
            sides = self._upright(radii * np.cos(angles), radii * np.sin(angles))
            bounds = [(side.min(), side.max()) for side in sides]
        return tuple(float(end) for ends in bounds for end in ends)


def describe(cut: Cut) -> str:
    return ", ".join(f"{axis} = {value:.4g}" for axis, value in cut.items())
