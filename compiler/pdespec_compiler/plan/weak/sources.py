"""Delta functions in an integrand, as integrals over the point or the interface where they act."""

from collections.abc import Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.weak.records import Unsupported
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
    symbols = [variable(axis) for axis in domain.space]
    gains = sympy.Matrix(levels).jacobian(symbols)
    offsets = sympy.Matrix(levels).xreplace(dict.fromkeys(symbols, sympy.S.Zero))
    if gains.free_symbols or offsets.free_symbols or gains.det() == 0:
        raise Unsupported("the place of a point source is not a fixed point")
    matrix = np.array(gains, float)
    point = np.linalg.solve(matrix, -np.array(offsets, float).ravel()) + 0.0
    return tuple(point.tolist()), 1 / abs(float(np.linalg.det(matrix)))


def steepness(level: sympy.Expr, domain: Domain) -> sympy.Expr:
    """|∇level|, by which a delta's mass on its surface is divided."""
    if not level.free_symbols <= set(map(variable, domain.space)):
        raise Unsupported("a delta function moves, or acts at an instant")
    return sympy.sqrt(sympy.Add(*(level.diff(variable(axis)) ** 2 for axis in domain.space)))
