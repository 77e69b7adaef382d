"""Ellipses and ellipsoids as surfaces, with charts that stretch area equally."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry.surfaces import Facet, Implicit, component, length

_ANGLES = np.linspace(0, 2 * np.pi, 2**15 + 1)


@dataclass(frozen=True, eq=False)
class Oval(Implicit):
    """An ellipse, an ellipsoid or the side of an elliptic cylinder."""

    origin: np.ndarray
    radii: np.ndarray
    frame: np.ndarray
    """Orthonormal rows, one along each radius."""

    def _rays(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ρ, which is 1 on the surface and grows evenly along each ray, and its gradient."""
        unit = (points - self.origin) @ self.frame.T / self.radii
        reach = length(unit)
        unit[..., 0] += reach == 0  # At the centre any direction will do.
        return reach, unit / length(unit)[..., None] / self.radii @ self.frame

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Positive outside, and exact to first order near the surface."""
        reach, slopes = self._rays(points)
        return (reach - 1) / length(slopes)

    def normal(self, points: np.ndarray) -> np.ndarray:
        slopes = self._rays(points)[1]
        return slopes / length(slopes)[..., None]

    def polynomial(self, symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
        """Zero on the surface, where its gradient is along the normal but varies in length."""
        rows = self.frame / self.radii[:, None]
        squares = sum(component(row, self.origin, symbols) ** 2 for row in rows)
        return (squares - 1) * float(self.radii.min() / 2)


def oval_tube(surface: Oval, sides: np.ndarray) -> Facet:
    """An ellipse, swept along the row of `sides` if it has one."""
    a, b = surface.radii
    angle, perimeter = _equalised(lambda angles: np.hypot(a * np.sin(angles), b * np.cos(angles)))

    def chart(u: np.ndarray) -> np.ndarray:
        ring = _ring(angle(u[:, 0])) * surface.radii
        return surface.origin + ring @ surface.frame + u[:, 1:] @ sides

    return Facet(surface, chart, perimeter * float(np.prod(length(sides))))


def oval_globe(surface: Oval) -> Facet:
    """At longitude φ and height h on the unit sphere, area stretches by √(A(φ)(1 − h²) + Bh²)."""
    a, b, c = surface.radii
    polar = (a * b) ** 2

    def equatorial(angles: np.ndarray) -> np.ndarray:
        return (b * c * np.cos(angles)) ** 2 + (a * c * np.sin(angles)) ** 2

    def band(at_equator: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The stretch at a height, and its integral from the equator."""
        growth = (polar / at_equator - 1) * height**2
        root = np.maximum(np.sqrt(np.abs(growth)), 1e-9)
        arc = np.where(growth > 0, np.arcsinh(root), np.arcsin(np.minimum(root, 1))) / root
        stretch = np.sqrt(at_equator * (1 + growth))
        return stretch, height * (stretch + np.sqrt(at_equator) * arc) / 2

    angle, area = _equalised(lambda angles: 2 * band(equatorial(angles), np.ones(1))[1])

    def chart(u: np.ndarray) -> np.ndarray:
        angles, height = angle(u[:, 0]), 2 * u[:, 1] - 1
        at_equator = equatorial(angles)
        wanted = height * band(at_equator, np.ones(1))[1]
        for _ in range(12):
            stretch, integral = band(at_equator, height)
            height = (height - (integral - wanted) / stretch).clip(-1, 1)
        unit = np.column_stack([np.sqrt(1 - height**2)[:, None] * _ring(angles), height])
        return surface.origin + unit * surface.radii @ surface.frame

    return Facet(surface, chart, area)


def _equalised(
    density: Callable[[np.ndarray], np.ndarray],
) -> tuple[Callable[[np.ndarray], np.ndarray], float]:
    """The angle below which a given share of a density lies, and its integral round the circle."""
    steps = density((_ANGLES[1:] + _ANGLES[:-1]) / 2) * _ANGLES[1]
    totals = np.append(0, np.cumsum(steps))
    return lambda shares: np.interp(shares * totals[-1], totals, _ANGLES), float(totals[-1])


def _ring(angles: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(angles), np.sin(angles)])
