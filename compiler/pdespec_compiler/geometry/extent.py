"""The axes of a problem, and the region that it fills."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from pdespec_compiler.geometry.region import BOX, Region
from pdespec_compiler.geometry.solid import TOLERANCE, Solid
from pdespec_compiler.geometry.surfaces import GeometryError
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import normal, variable


@dataclass(frozen=True)
class Extent:
    """Points are rows: a value for each axis, then the outward unit normal or zeros."""

    axes: tuple[str, ...]
    """The coordinates as the spec lists them, then the ranged parameters."""
    bounds: Mapping[str, tuple[float, float]]
    time: str | None = None
    space: tuple[str, ...] = ()
    """The spatial coordinates, in the order that vectors and shapes use."""
    periodic: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    region: Region | None = None

    def __post_init__(self) -> None:
        for name in self.axes:
            if not -np.inf < self.bounds[name][0] < self.bounds[name][1] < np.inf:
                raise GeometryError(f"the bounds of {name!r} must be finite and increasing")
        if self.region:
            self.region.check_fit(len(self.space))

    @cached_property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        return tuple(map(variable, self.axes))

    @cached_property
    def columns(self) -> tuple[sympy.Symbol, ...]:
        """What each column of drawn points stands for."""
        return (*self.symbols, *map(normal, self.space))

    @property
    def low(self) -> np.ndarray:
        return np.array([self.bounds[name][0] for name in self.axes], float)

    @property
    def high(self) -> np.ndarray:
        return np.array([self.bounds[name][1] for name in self.axes], float)

    @cached_property
    def size(self) -> np.ndarray:
        return self.high - self.low

    @cached_property
    def spatial(self) -> list[int]:
        """Where the coordinates of `space` are among the axes."""
        return [self.axes.index(name) for name in self.space]

    @cached_property
    def solid(self) -> Solid:
        """The region in space alone, if there are spatial coordinates."""
        return Solid(
            self.region or Region({}, BOX), self.low[self.spatial], self.high[self.spatial]
        )

    def bind(self, points: np.ndarray) -> dict[sympy.Symbol, np.ndarray]:
        """The columns of points, with or without their normals, by symbol."""
        return dict(zip(self.columns, points.T, strict=False))

    def meets_on_wall(self, condition: sympy.Basic, points: np.ndarray) -> np.ndarray:
        """Where inequalities hold. Within a millionth of the box their two sides count as equal,
        so that rounding does not decide whether `z > 0` takes a wall that lies in z = 0."""
        values, steps = self.bind(points), TOLERANCE * self.size
        for test in condition.atoms(sympy.Rel):
            level = test.lhs - test.rhs
            here, slack = evaluate(level, values), np.zeros(len(points))
            for axis in (n for n in self.spatial if level.has(self.symbols[n])):
                moved = ({self.symbols[axis]: points[:, axis] + k * steps[axis]} for k in (1, -1))
                slack += np.fmin(*(abs(evaluate(level, values | at) - here) for at in moved))
            values[mark := sympy.Dummy(real=True)] = np.where(abs(here) < slack, 0, here)
            condition = condition.xreplace({test: test.func(mark, 0)})
        return evaluate(condition, values).copy()

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Which points are in the closed region, to within a millionth of the box."""
        return self._in_box_and(Solid.contains, points)

    def nears(self, points: np.ndarray) -> np.ndarray:
        """Like `contains`, but a point of a shape's wall may have been rounded or measured."""
        return self._in_box_and(Solid.nears, points)

    def _in_box_and(
        self, test: Callable[[Solid, np.ndarray], np.ndarray], points: np.ndarray
    ) -> np.ndarray:
        points = np.asarray(points, float)[:, : len(self.axes)]
        unit = (points - self.low) / self.size
        result = (np.abs(unit - 0.5) <= 0.5 + TOLERANCE).all(axis=1)
        if self.region and self.space:
            result[result] = test(self.solid, points[result][:, self.spatial])
        return result
