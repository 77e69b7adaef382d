"""Which side of a shape's wall a point is on, as a SymPy function."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
import sympy


class Solid(Protocol):
    def inside(self, points: np.ndarray) -> np.ndarray: ...


class Inside(sympy.Function):
    """+1 in a shape and −1 outside it, of the space coordinates. `indicator` makes them."""

    shape_name: ClassVar[str]
    shape: ClassVar[Any]
    is_real = True

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        if not all(argument.is_number for argument in arguments):
            return None
        return sympy.Integer(int(cls.sides(list(map(float, arguments)))))

    @classmethod
    def sides(cls, coordinates: Sequence[Any]) -> np.ndarray:
        """The values at NumPy coordinates that broadcast together."""
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1).astype(float)
        inside = cls.shape.inside(points.reshape(-1, len(coordinates)))
        return np.where(inside, 1.0, -1.0).reshape(points.shape[:-1])

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero

    def _eval_evalf(self, precision: int) -> None:
        return None


def indicator(name: str, shape: Solid) -> type[Inside]:
    """The function of one shape. Make it once: two that are made apart are not equal."""
    return type(f"Inside_{name}", (Inside,), {"shape_name": name, "shape": shape})
