"""Local stand-ins for terms that are not local. They serve for sizes, and never for training."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.symbolic.functionals import (
    Along,
    Functional,
    Integral,
    ValueAt,
    functionals,
)
from pdespec_compiler.symbolic.sources import split_sources
from pdespec_compiler.symbolic.symbols import Sided, jets, variable

_UNLIKE = -0.6
"""By its powers the fields at different places differ, so that no difference of them cancels."""


def is_local(term: Term) -> bool:
    return not (term.residual.has(Functional, Sided) or any(site.inner for site in term.place))


def local_system(system: System) -> System:
    """Without the conditions that are not local. Equations and data have their stand-ins."""

    def local(term: Term) -> Term:
        if not term.residual.has(Functional, sympy.DiracDelta):
            return term
        return replace(term, lhs=stand_in(term.residual, system), rhs=sympy.S.Zero)

    return replace(
        system,
        equations=tuple(map(local, system.equations)),
        conditions=tuple(filter(is_local, system.conditions)),
        observations=tuple(
            replace(each, quantity=stand_in(each.quantity, system)) for each in system.observations
        ),
        constraints=(),
    )


def stand_in(
    expression: sympy.Expr, system: System, offsets: Mapping[str, float] | None = None
) -> sympy.Expr:
    """An integral is its operand times its measure, and a source is spread over its axis.

    Given the fields' `offsets`, each other place has a departure from them of its own.
    """
    domain = system.domain
    if expression.has(sympy.DiracDelta):
        expression, sources = split_sources(expression)
        for source in sources:
            expression += source.strength / np.prod(
                [np.ptp(domain.bounds[x]) for x, _ in source.at]
            )
    replaced = {}
    for number, node in enumerate(functionals(expression), start=1):
        inner = stand_in(node.operand, system, offsets)
        if offsets is not None:
            inner = scaled_fields(inner, offsets, _UNLIKE ** (1 + (number - 1) % 3))
        replaced[node] = _summed(node, inner, system)
    return expression.xreplace(replaced)


def scaled_fields(expression: sympy.Expr, offsets: Mapping[str, float], by: float) -> sympy.Expr:
    """With each field's departure from its offset multiplied."""
    centres = {s: 0.0 if s.index else offsets[s.field] for s in jets(expression)}
    return expression.xreplace({s: centre + by * (s - centre) for s, centre in centres.items()})


def _summed(node: Functional, inner: sympy.Expr, system: System) -> sympy.Expr:
    domain = system.domain
    if isinstance(node, ValueAt):
        return inner.xreplace({variable(x): stand_in(to, system) for x, to in node.at})
    if isinstance(node, Along):
        low, high = (stand_in(limit, system) for limit in (node.low, node.high))
        # Off the middle, where a kernel that is odd would vanish.
        return (high - low) * inner.xreplace({node.variable: 0.382 * low + 0.618 * high})
    if not isinstance(node, Integral):
        return inner
    others = [np.ptp(domain.bounds[axis]) for axis in domain.axes if axis not in domain.space]
    measure = float(domain.quadrature(node.place, 256)[1].sum() / np.prod(others))
    normals = domain.columns[len(domain.axes) :]
    return measure * inner.xreplace(dict.fromkeys(normals, sympy.Float(len(normals) ** -0.5)))
