"""The surfaces at which formulas switch, and a formula on one side of them."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import sympy
from sympy.core.relational import Relational

from pdespec_compiler.geometry import Domain
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.special import Floor
from pdespec_compiler.symbolic.symbols import variable

_JUMPS = Relational, sympy.sign, sympy.Heaviside, Floor
_KINKS = sympy.Abs, sympy.Min, sympy.Max
_ROUNDING = 1e-9
"""A level is zero at a point of a wall if it is this small beside its range over the box."""

Signs = Mapping[sympy.Expr, int]


def has_jump(expression: sympy.Basic) -> bool:
    return expression.has(*_JUMPS)


def _levels(switch: sympy.Basic) -> list[sympy.Expr]:
    if isinstance(switch, Relational):
        return [switch.lhs - switch.rhs]
    if isinstance(switch, sympy.Min | sympy.Max):
        return [a - b for a, b in itertools.combinations(switch.args, 2)]
    if isinstance(switch, Floor):
        return [sympy.sin(sympy.pi * switch.args[0])]
    return [switch.args[0]]


@functools.lru_cache(maxsize=1024)
def _switches(expression: sympy.Basic) -> tuple[tuple[sympy.Basic, list[sympy.Expr]], ...]:
    found = sorted(expression.atoms(*_JUMPS, *_KINKS), key=sympy.default_sort_key)
    return tuple((switch, _levels(switch)) for switch in found)


def levels(expressions: Iterable[sympy.Basic], domain: Domain) -> Iterator[sympy.Expr]:
    """The functions of space alone at whose zeros the expressions may jump or bend."""
    space = set(map(variable, domain.space))
    for expression in expressions:
        for _, some in _switches(expression):
            yield from (f for f in some if f.free_symbols and f.free_symbols <= space)


def signs(some: Iterable[sympy.Expr], domain: Domain, rows: np.ndarray) -> np.ndarray:
    """Shape (rows, levels): −1, 1, or 0 for a point on the surface."""
    corners = domain.low + (domain.high - domain.low) * np.linspace(0, 1, 7)[:, None]
    columns = []
    for level in some:
        values = np.nan_to_num(evaluate(level, domain.bind(rows)))
        size = np.median(np.nan_to_num(abs(evaluate(level, domain.bind(corners)))))
        columns.append(np.sign(values) * (abs(values) > _ROUNDING * size))
    return np.array(columns, int).reshape(len(columns), len(rows)).T


def settled(
    expression: sympy.Basic, known: Signs, at: Mapping[sympy.Symbol, float | np.ndarray]
) -> sympy.Basic:
    """The branch of an expression that holds at a point, where these levels have these signs."""
    chosen: dict[sympy.Basic, sympy.Basic] = {}
    # Inner switches come first, so that an outer one takes their branches.
    for switch, some in sorted(_switches(expression), key=lambda pair: _depth(pair[0])):
        if all(level in known or not level.free_symbols for level in some):
            chosen[switch] = _branch(switch, known.get(some[0], 0), at).xreplace(chosen)
    return expression.xreplace(chosen) if chosen else expression


def _depth(node: sympy.Basic) -> int:
    return 1 + max(map(_depth, node.args), default=0)


def _branch(
    switch: sympy.Basic, sign: int, at: Mapping[sympy.Symbol, float | np.ndarray]
) -> sympy.Basic:
    if isinstance(switch, Relational):
        return switch.func(sign, 0)
    if isinstance(switch, sympy.Abs):
        return switch.args[0] * (sign or 1)
    if isinstance(switch, sympy.Min | sympy.Max):
        pick = min if isinstance(switch, sympy.Min) else max
        return pick(switch.args, key=lambda part: float(evaluate(part, at)))
    if isinstance(switch, Floor):
        return sympy.Integer(int(evaluate(switch, at)))
    return switch.func(sign)
