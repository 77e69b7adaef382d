"""The surfaces that a level can stand for. Like a shape, each tells which points are inside."""

from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry.shapes import Shape
from pdespec_compiler.geometry.surfaces import length
from pdespec_compiler.symbolic.numeric import evaluate


@dataclass(frozen=True, eq=False)
class HalfSpace:
    """The points x with direction · x < offset."""

    direction: np.ndarray
    """A unit vector, whose first component that is not zero is positive."""
    offset: float

    def inside(self, points: np.ndarray) -> np.ndarray:
        return points @ self.direction < self.offset


@dataclass(frozen=True, eq=False)
class Quadric:
    """An ellipse, an ellipsoid or an endless elliptic cylinder, turned any way."""

    center: np.ndarray
    radii: np.ndarray
    frame: np.ndarray
    """Orthonormal rows, one along each radius."""

    def inside(self, points: np.ndarray) -> np.ndarray:
        return length((points - self.center) @ self.frame.T / self.radii) < 1


@dataclass(frozen=True, eq=False)
class Contour:
    """Where a smooth formula in two of the coordinates is negative."""

    level: sympy.Expr
    symbols: tuple[sympy.Symbol, ...]
    """All the coordinates of space."""

    @property
    def axes(self) -> list[int]:
        return [axis for axis, symbol in enumerate(self.symbols) if self.level.has(symbol)]

    def values(self, points: np.ndarray) -> np.ndarray:
        return evaluate(self.level, dict(zip(self.symbols, points.T, strict=True)))

    def slopes(self, points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The gradient, by differences within a box, since the formula may be a table."""
        columns = []
        for axis, step in enumerate(np.diag(1e-7 * (high - low))):
            near = points.clip(low, high)
            back, ahead = np.maximum(near - step, low), np.minimum(near + step, high)
            columns.append((self.values(ahead) - self.values(back)) / (ahead - back)[:, axis])
        return np.column_stack(columns)

    def inside(self, points: np.ndarray) -> np.ndarray:
        return self.values(points) < 0


Cut = Shape | HalfSpace | Quadric | Contour
