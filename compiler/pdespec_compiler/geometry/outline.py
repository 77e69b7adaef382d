"""What a mesh has to follow, besides the region's own boundary."""

from dataclasses import dataclass

import sympy


@dataclass(frozen=True)
class Outline:
    """A level is an expression in the space coordinates, which stands for where its sign changes.

    `x - 0.1` is a plane, and the `Inside` function of a shape is that shape's wall.
    """

    interfaces: tuple[sympy.Expr, ...] = ()
    """Levels that no cell may straddle."""
    seams: tuple[sympy.Expr, ...] = ()
    """Levels that no facet of the boundary or of an interface may straddle."""
    points: tuple[tuple[float, ...], ...] = ()
    """Points of the closed region that must be vertices."""
