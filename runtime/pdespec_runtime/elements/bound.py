"""The size of an expression when nothing in it cancels, which a vanishing one is measured by."""

from collections.abc import Mapping

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.symbolic.functionals import Functional, Integral
from pdespec_compiler.symbolic.symbols import jets


def bound(domain: Domain, e: sympy.Expr, scales: Mapping[str, float]) -> float:
    """Given the size of each field."""
    if e.is_number:
        return abs(float(e))
    if e.is_Add or e.is_Mul:
        parts = [bound(domain, argument, scales) for argument in e.args]
        return float(np.sum(parts) if e.is_Add else np.prod(parts))
    if e.is_Pow and e.exp.is_number:
        return float((bound(domain, e.base, scales) or 1) ** float(e.exp))
    if isinstance(e, Integral):
        extent = domain.quadrature(e.place, 16)[1].sum()
        return float(extent * bound(domain, e.operand, scales))
    if isinstance(e, Functional):
        return bound(domain, e.operand, scales)
    if jets(e) == [e]:
        lengths = [domain.bounds[x][1] - domain.bounds[x][0] for x in e.index]
        return float(scales[e.field] / np.prod(lengths))
    return max(map(abs, domain.bounds[e.name])) if e in domain.symbols else 1.0
