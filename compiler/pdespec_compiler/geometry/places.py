"""Where an equation holds."""

from dataclasses import dataclass

import sympy
from sympy.logic.boolalg import Boolean

WHOLE_BOUNDARY = "boundary"


@dataclass(frozen=True)
class Site:
    """The points of the closed region that meet all of three requirements.

    One fixed spatial coordinate means the faces of the boundary that lie in that plane. Only if
    there are none does it mean the cut through the region. With a surface, fixed coordinates
    select only what lies wholly in that surface: a flat face, an edge or a point.
    """

    fixed: tuple[tuple[str, float], ...] = ()
    """Axes with a given value."""
    surface: str | None = None
    """`boundary`, or the name of a shape for its part of the boundary; or, if it has none, for
    its wall inside the region."""
    condition: Boolean = sympy.true
    """Inequalities in the axes."""
    inner: bool = False
    """Only the shape's wall, or the plane, that has the region on both of its sides. The normal
    points out of the shape, or along the growing coordinate."""


Place = tuple[Site, ...]
"""A union of sites."""

INTERIOR: Place = (Site(),)
BOUNDARY: Place = (Site(surface=WHOLE_BOUNDARY),)
