"""The point, line and plane sources in a residual."""

from dataclasses import dataclass

import sympy

from pdespec_compiler.symbolic.numeric import constant


@dataclass(frozen=True)
class Source:
    """`strength` times a δ(axis − value) for each of some space coordinates."""

    at: tuple[tuple[str, float], ...]
    strength: sympy.Expr


def position(delta: sympy.Expr) -> tuple[str, float]:
    """The axis and the value of a δ(axis − value), which is the only kind that parsing makes."""
    (axis,) = delta.free_symbols
    return axis.name, constant(axis - delta.args[0] / delta.args[0].diff(axis))


def split_sources(residual: sympy.Expr) -> tuple[sympy.Expr, tuple[Source, ...]]:
    """A residual, held or not, as a part without deltas plus its sources."""
    deltas = sorted(residual.atoms(sympy.DiracDelta), key=position)
    masks = {delta: sympy.Dummy(real=True) for delta in deltas}
    zeros = dict.fromkeys(masks.values(), sympy.S.Zero)
    found = []

    def collect(part: sympy.Expr, at: tuple[tuple[str, float], ...], start: int) -> None:
        if at and (strength := part.xreplace(zeros)) != 0:
            found.append(Source(at, strength))
        for index, delta in enumerate(deltas[start:], start + 1):
            if part.has(masks[delta]):
                collect(part.diff(masks[delta]), (*at, position(delta)), index)

    collect(masked := residual.xreplace(masks), (), 0)
    return masked.xreplace(zeros), tuple(found)
