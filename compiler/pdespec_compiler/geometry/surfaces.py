"""Unbounded smooth surfaces, and the facets that shapes cut from them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy


class GeometryError(ValueError):
    """A shape, a region or a place that cannot be used."""


class Implicit(ABC):
    """A surface on which a polynomial vanishes."""

    origin: np.ndarray
    """A point of a plane, or else the centre."""

    @abstractmethod
    def distance(self, points: np.ndarray) -> np.ndarray:
        """Positive on the side that the normal points to."""

    @abstractmethod
    def normal(self, points: np.ndarray) -> np.ndarray:
        """Of unit length."""

    @abstractmethod
    def polynomial(self, symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
        """Zero on the surface, where its gradient is along the normal."""


@dataclass(frozen=True, eq=False)
class Plane(Implicit):
    """A plane, line or point, according to the dimension of space."""

    origin: np.ndarray
    direction: np.ndarray
    """The unit normal."""

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Positive on the side that the normal points to."""
        return (points - self.origin) @ self.direction

    def normal(self, points: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.direction, points.shape)

    def polynomial(self, symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
        """Zero on the surface, where its gradient is the unit normal."""
        return component(self.direction, self.origin, symbols)


@dataclass(frozen=True, eq=False)
class Round(Implicit):
    """A circle, a sphere or the side of a cylinder."""

    origin: np.ndarray
    radius: float
    frame: np.ndarray
    """Orthonormal rows that span the directions in which it curves."""

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Positive outside."""
        return length((points - self.origin) @ self.frame.T) - self.radius

    def normal(self, points: np.ndarray) -> np.ndarray:
        radial = (points - self.origin) @ self.frame.T
        radial[:, 0] += length(radial) == 0  # At the centre any direction will do.
        return radial / length(radial)[:, None] @ self.frame

    def polynomial(self, symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
        """Zero on the surface, where its gradient is the unit normal."""
        squares = sum(component(row, self.origin, symbols) ** 2 for row in self.frame)
        return (squares - self.radius**2) / (2 * self.radius)


class Measured(ABC):
    """A surface that is known from a file, and has no formula."""

    @abstractmethod
    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The signed distance and the unit normal. Far from the surface both may be rough."""

    @property
    def thickness(self) -> float:
        """How far from it a point of the true surface may be."""
        return 0.0

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Positive outside."""
        return self.locate(points)[0]

    def normal(self, points: np.ndarray) -> np.ndarray:
        return self.locate(points)[1]


Surface = Implicit | Measured


@dataclass(frozen=True, eq=False)
class Facet:
    """A smooth part of a shape's outline. Its surface's normal points out of the shape."""

    surface: Surface
    chart: Callable[[np.ndarray], np.ndarray]
    """Maps the unit cube onto the facet, stretching area equally everywhere."""
    area: float
    label: str = ""
    """Tells it from the other facets of its shape."""
    has_corners: bool = False
    """Whether the chart is one-to-one on the closed cube, so that a grid may include its edges."""
    is_whole: bool = False
    """Whether the chart jumps from one simplex to the next, so that it cannot be cut into cells."""


def flat(corner: np.ndarray, sides: np.ndarray, direction: np.ndarray, label: str) -> Facet:
    """The rectangle that has the rows of `sides` as its sides."""
    area = float(np.prod(length(sides)))
    return Facet(Plane(corner, direction), lambda u: corner + u @ sides, area, label, True)


def tube(surface: Round, sides: np.ndarray, label: str) -> Facet:
    """A circle, swept along the row of `sides` if it has one."""

    def chart(u: np.ndarray) -> np.ndarray:
        return surface.origin + surface.radius * _circle(u[:, 0]) @ surface.frame + u[:, 1:] @ sides

    area = 2 * np.pi * surface.radius * float(np.prod(length(sides)))
    return Facet(surface, chart, area, label)


def lid(rim: Round, direction: np.ndarray, label: str) -> Facet:
    """The disk inside a circle in three dimensions."""

    def chart(u: np.ndarray) -> np.ndarray:
        return rim.origin + rim.radius * np.sqrt(u[:, 1:]) * _circle(u[:, 0]) @ rim.frame

    return Facet(Plane(rim.origin, direction), chart, np.pi * rim.radius**2, label)


def globe(surface: Round) -> Facet:
    """A sphere, on which height is uniformly distributed (Archimedes)."""

    def chart(u: np.ndarray) -> np.ndarray:
        height = 2 * u[:, 1:] - 1
        ring = np.sqrt(1 - height**2) * _circle(u[:, 0])
        return surface.origin + surface.radius * np.hstack([ring, height])

    return Facet(surface, chart, 4 * np.pi * surface.radius**2)


def hypersphere(surface: Round) -> Facet:
    """A sphere in four or more dimensions."""
    dimension = len(surface.origin)
    area = dimension * ball_volume(dimension, surface.radius) / surface.radius
    return Facet(
        surface, lambda u: surface.origin + surface.radius * directions(u), area, is_whole=True
    )


def ball_volume(dimension: int, radius: float) -> float:
    return (math.sqrt(math.pi) * radius) ** dimension / math.gamma(dimension / 2 + 1)


def directions(cube: np.ndarray) -> np.ndarray:
    """Uniform unit vectors. In d dimensions (1 + height)/2 has a beta law with (d − 1)/2 twice."""
    from scipy.special import betaincinv  # Slow to import, and rarely needed.

    points = _circle(cube[:, 0])
    for dimension, u in enumerate(cube.T[1:], 3):
        height = 2 * betaincinv((dimension - 1) / 2, (dimension - 1) / 2, u)[:, None] - 1
        points = np.hstack([np.sqrt(1 - height**2) * points, height])
    return points


def length(vectors: np.ndarray) -> np.ndarray:
    """Euclidean norms along the last axis, several times faster than `numpy.linalg.norm`."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def spelt(point: np.ndarray) -> str:
    return f"({', '.join(f'{value:.4g}' for value in point)})"


def _circle(turns: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


def component(
    direction: np.ndarray, origin: np.ndarray, symbols: Sequence[sympy.Symbol]
) -> sympy.Expr:
    parts = zip(direction.tolist(), origin.tolist(), symbols, strict=True)
    return sympy.Add(*(weight * (symbol - start) for weight, start, symbol in parts if weight))
