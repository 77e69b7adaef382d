"""Delta functions in an integrand, as integrals over the point or the interface where they act."""

from collections.abc import Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.weak.records import Line, Unsupported
from pdespec_compiler.symbolic.sources import Concentrated, concentrate
from pdespec_compiler.symbolic.symbols import variable


def split(expression: sympy.Expr) -> tuple[sympy.Expr, list[Concentrated]]:
    """Like `concentrate`, for deltas that an integral can take."""
    if any(len(delta.args) > 1 for delta in expression.atoms(sympy.DiracDelta)):
        raise Unsupported("a delta function is differentiated")
    ordinary, concentrated = concentrate(expression)
    if any(part.strength.has(sympy.DiracDelta) for part in concentrated):
        raise Unsupported("an equation is not linear in a delta function")
    return ordinary, concentrated


def meeting(levels: Sequence[sympy.Expr], domain: Domain) -> tuple[tuple[float, ...], float]:
    """The point where as many planes as coordinates meet, and the product of their deltas' mass."""
    matrix, point = _planes(levels, domain, "the place of a point source is not a fixed point")
    return point, 1 / abs(float(np.linalg.det(matrix)))


def crossing(levels: Sequence[sympy.Expr], domain: Domain) -> tuple[Line, float]:
    """The line where two planes of a solid meet, and their deltas' mass on a unit of its length."""
    matrix, point = _planes(levels, domain, "a line source is not straight and at rest")
    size = float(np.linalg.norm(direction := np.cross(*matrix)))
    return Line(point, tuple((direction / size).tolist())), 1 / size


def _planes(
    levels: Sequence[sympy.Expr], domain: Domain, refusal: str
) -> tuple[np.ndarray, tuple[float, ...]]:
    """Their normals, and a point on all of them."""
    symbols = [variable(axis) for axis in domain.space]
    gains = sympy.Matrix(levels).jacobian(symbols)
    offsets = sympy.Matrix(levels).xreplace(dict.fromkeys(symbols, sympy.S.Zero))
    if gains.free_symbols or offsets.free_symbols or gains.rank() < len(levels):
        raise Unsupported(refusal)
    matrix, sides = np.array(gains, float), -np.array(offsets, float).ravel()
    is_square = len(levels) == len(symbols)
    point = np.linalg.solve(matrix, sides) if is_square else np.linalg.lstsq(matrix, sides)[0]
    return matrix, tuple((point + 0.0).tolist())


def steepness(level: sympy.Expr, domain: Domain) -> sympy.Expr:
    """|∇level|, by which a delta's mass on its surface is divided."""
    if not level.free_symbols <= set(map(variable, domain.space)):
        raise Unsupported("a delta function moves, or acts at an instant")
    return sympy.sqrt(sympy.Add(*(level.diff(variable(axis)) ** 2 for axis in domain.space)))
