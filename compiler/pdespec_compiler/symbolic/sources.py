"""The point, line and plane sources in a residual."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from pdespec_compiler.symbolic.numeric import constant


@dataclass(frozen=True)
class Concentrated:
    """strength·δ(level)·δ(level)…"""

    strength: sympy.Expr
    levels: tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class Source:
    """`strength` times a δ(axis − value) for each of some space coordinates."""

    at: tuple[tuple[str, float], ...]
    strength: sympy.Expr


def position(level: sympy.Expr) -> tuple[str, float]:
    """The axis and the value of a δ(axis − value), which is the only kind that parsing makes."""
    (axis,) = level.free_symbols
    return axis.name, constant(axis - level / level.diff(axis))


def concentrate(expression: sympy.Expr) -> tuple[sympy.Expr, list[Concentrated]]:
    """The ordinary part of an expression, and its deltas.

    If it is not linear in one of them, that one is still in a strength.
    """
    deltas = sorted(expression.atoms(sympy.DiracDelta), key=sympy.default_sort_key)
    masks = {delta: sympy.Dummy(real=True) for delta in deltas}
    shown = {mask: delta for delta, mask in masks.items()}

    def parts(rest: sympy.Expr, chosen: tuple[sympy.Dummy, ...]) -> Iterator[Concentrated]:
        for mask in (mask for mask in shown if mask not in chosen and rest.has(mask)):
            yield from parts(rest.diff(mask), (*chosen, mask))
            rest = rest.xreplace({mask: sympy.S.Zero})
        yield Concentrated(rest.xreplace(shown), tuple(shown[mask].args[0] for mask in chosen))

    *concentrated, ordinary = parts(expression.xreplace(masks), ())
    return ordinary.strength, [part for part in concentrated if part.strength != 0]


def split_sources(residual: sympy.Expr) -> tuple[sympy.Expr, tuple[Source, ...]]:
    """A parsed residual, held or not, as a part without deltas plus its sources."""
    ordinary, found = concentrate(residual)
    return ordinary, tuple(
        Source(tuple(sorted(map(position, c.levels))), c.strength) for c in found
    )
