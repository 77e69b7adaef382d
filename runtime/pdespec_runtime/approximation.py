"""All that outputs, pictures, export and scoring know of a result."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.load.settings import Precision


class Approximation(Protocol):
    """Fields as functions of the domain's axes, by whichever method they were found.

    Expressions are pointwise: in jets, axes, unknown constants and, on a boundary, the normal.
    """

    @property
    def domain(self) -> Domain: ...

    @property
    def fields(self) -> tuple[str, ...]: ...

    @property
    def unknowns(self) -> Mapping[str, float]:
        """The inferred constants."""

    @property
    def size(self) -> int:
        """A network's parameters, or the elements' unknowns."""

    @property
    def precision(self) -> Precision: ...

    def values(self, expressions: Sequence[sympy.Expr], points: np.ndarray) -> np.ndarray:
        """Shape (points, expressions). Points have a column for each axis, then maybe the normal.

        A value is NaN where its field does not live.
        """

    def integrals(
        self, expressions: Sequence[sympy.Expr], place: Place, others: Mapping[str, float]
    ) -> np.ndarray:
        """Of each expression over a place in space, with the `others` of the axes held fixed.

        The measure is Cartesian. A part where a field of the expression does not live is left out.
        """

    def landmarks(self, others: Mapping[str, float]) -> np.ndarray:
        """Points of the closed region, dense where the fields vary: starts for a search."""
