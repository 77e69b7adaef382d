"""The two sides of a wall. A value on one side is the value a tiny step away from the wall."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.symbolic.functionals import functionals, moved
from pdespec_compiler.symbolic.inside import Inside
from pdespec_compiler.symbolic.symbols import Ahead, Dependence, Sided, normal, variable

STEP = 1e-9
"""As a part of the region's size: far above rounding, and below any accuracy that is reached."""
_ON_THE_WALL = 1e-11
"""A point this near to a shape's wall is in the shape, for coefficients and networks alike."""
_MOST_CELLS = 32


def indicator(condition: Boolean) -> sympy.Expr:
    return sympy.Piecewise((1, condition), (0, True))


def step_aside(domain: Domain, side: type[Sided]) -> dict[str, sympy.Expr]:
    """Where each space coordinate moves to, by its own size: a region may be thin."""
    sign = 1 if side is Ahead else -1
    return {x: variable(x) + sign * STEP * _size(domain, x) * normal(x) for x in domain.space}


def settled(expression: sympy.Expr, domain: Domain, depends_on: Dependence) -> sympy.Expr:
    """With no doubt left about any side: limits become values, and shapes include their walls."""
    nodes = {
        node: node.mapped(lambda part: settled(part, domain, depends_on), depends_on)
        for node in functionals(expression)
    }
    closed = {
        node: sympy.Max(*_around(node, domain, _ON_THE_WALL), evaluate=False)
        for node in expression.atoms(Inside)
        if all(argument.is_Symbol for argument in node.args)
    }
    expression = expression.xreplace(nodes | closed)
    return expression.replace(
        lambda node: isinstance(node, Sided),
        lambda node: moved(node.args[0], step_aside(domain, type(node)), depends_on),
    )


def widened(condition: Boolean, domain: Domain, part: float) -> Boolean:
    """True also within a part of the region's size from where it holds."""
    return sympy.Or(*_around(condition, domain, part))


def space_tests(expressions: Iterable[sympy.Basic], domain: Domain) -> list[Boolean]:
    """The inequalities in the space coordinates alone."""
    space = set(map(variable, domain.space))
    tests = {test for each in expressions for test in each.atoms(sympy.Rel)}
    found = (t for t in tests if t.free_symbols <= space and t.rel_op not in ("==", "!="))
    return sorted(found, key=sympy.default_sort_key)


def cells(domain: Domain, place: Place, tests: Sequence[Boolean]) -> Place:
    """The same place, in sites on which each test has one value, as far as they are few."""
    for test in tests:
        halves = [[replace(s, condition=s.condition & t) for t in (test, ~test)] for s in place]
        split = [
            [site] if any(domain.is_empty((half,)) for half in pair) else pair
            for site, pair in zip(place, halves, strict=True)
        ]
        if sum(map(len, split)) > _MOST_CELLS:
            break
        place = tuple(itertools.chain(*split))
    return place


def _around(node: sympy.Basic, domain: Domain, part: float) -> list[sympy.Basic]:
    """At the corners of a tiny box. They meet a shape's inside from its own corners too."""
    axes = [x for x in domain.space if node.has(variable(x))]
    return [
        node.xreplace(
            {
                variable(x): variable(x) + sign * part * _size(domain, x)
                for x, sign in zip(axes, signs, strict=True)
            }
        )
        for signs in itertools.product((-1, 1), repeat=len(axes))
    ]


def _size(domain: Domain, axis: str) -> float:
    """Far from the origin, rounding is larger than the size would say."""
    return float(max(np.ptp(domain.bounds[axis]), 1e-3 * np.abs(domain.bounds[axis]).max()))
