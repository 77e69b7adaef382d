"""Delta functions in an integrand, as integrals over the point or the interface where they act."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.weak.records import Unsupported
from pdespec_compiler.symbolic.symbols import variable


@dataclass(frozen=True)
class Concentrated:
    """strength·δ(level)·δ(level)…"""

    strength: sympy.Expr
    levels: tuple[sympy.Expr, ...]


def split(expression: sympy.Expr) -> tuple[sympy.Expr, list[Concentrated]]:
    """The ordinary part of an expression, and its deltas."""
    deltas = sorted(expression.atoms(sympy.DiracDelta), key=sympy.default_sort_key)
    if not deltas:
        return expression, []
    if any(len(delta.args) > 1 for delta in deltas):
        raise Unsupported("a delta function is differentiated")
    marks = {delta: sympy.Dummy(real=True) for delta in deltas}
    levels = {mark: delta.args[0] for delta, mark in marks.items()}

    def parts(e: sympy.Expr, chosen: tuple[sympy.Dummy, ...]) -> Iterator[Concentrated]:
        for mark in (m for m in levels if e.has(m)):
            if (gain := e.diff(mark)).has(mark):
                raise Unsupported("an equation is not linear in a delta function")
            yield from parts(gain, (*chosen, mark))
            e = e.xreplace({mark: sympy.S.Zero})
        yield Concentrated(e, tuple(levels[mark] for mark in chosen))

    *concentrated, ordinary = parts(expression.xreplace(marks), ())
    return ordinary.strength, [part for part in concentrated if part.strength != 0]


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
