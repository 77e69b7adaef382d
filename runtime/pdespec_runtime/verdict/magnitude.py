"""What a number that vanishes is measured against."""

from collections.abc import Mapping

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.symbolic.functionals import Along, Functional, Integral
from pdespec_compiler.symbolic.symbols import jets


def magnitude(e: sympy.Expr, domain: Domain, sizes: Mapping[str, float]) -> float:
    """Of an expression when nothing in it cancels, given the size of each field."""
    if e.is_number:
        return abs(float(e))
    if e.is_Add or e.is_Mul:
        parts = [magnitude(argument, domain, sizes) for argument in e.args]
        return float(np.sum(parts) if e.is_Add else np.prod(parts))
    if e.is_Pow and e.exp.is_number:
        return float((magnitude(e.base, domain, sizes) or 1) ** float(e.exp))
    if isinstance(e, sympy.Piecewise):
        return max(magnitude(value, domain, sizes) for value, _ in e.args)
    if isinstance(e, sympy.Abs):
        return magnitude(e.args[0], domain, sizes)
    if isinstance(e, Functional):
        return _extent(e, domain, sizes) * magnitude(e.operand, domain, sizes)
    if jets(e) == [e]:
        return float(sizes[e.field] / np.prod([np.ptp(domain.bounds[x]) for x in e.index]))
    return max(map(abs, domain.bounds[e.name])) if e in domain.symbols else 1.0


def _extent(node: Functional, domain: Domain, sizes: Mapping[str, float]) -> float:
    if isinstance(node, Along):
        return magnitude(node.high - node.low, domain, sizes)
    if not isinstance(node, Integral):
        return 1.0
    others = [np.ptp(domain.bounds[axis]) for axis in domain.axes if axis not in domain.space]
    return float(domain.quadrature(node.place, 256)[1].sum() / np.prod(others))
