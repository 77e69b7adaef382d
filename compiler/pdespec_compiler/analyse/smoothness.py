"""Whether data are smooth enough to be built into a field's form.

Residuals are taken point by point and so never see a kink. A form that had one would keep it, and
training could reach a zero residual on a function that is not the solution.
"""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
import sympy

from pdespec_compiler.geometry import INTERIOR, Domain
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.splines import Tabulated
from pdespec_compiler.symbolic.symbols import variable
from pdespec_compiler.symbolic.taylor import Algebra, Channels, Expander

_NEAR_ZERO = 1e-2
"""A base this small beside its largest sampled value may vanish between the samples."""


def region_samples(domain: Domain) -> np.ndarray:
    """A grid, which has the corners, and random points, which do not alias."""
    rng = np.random.default_rng(0)
    return np.vstack([domain.draw(INTERIOR, 1089, rng, "grid"), domain.draw(INTERIOR, 1024, rng)])


def series_at(
    expression: sympy.Expr, channels: Channels, values: Mapping[sympy.Symbol, np.ndarray]
) -> np.ndarray:
    """An expression's derivatives, a row for each channel."""
    algebra = Algebra(channels, {})
    known = {symbol: algebra.coordinate(symbol.name, value) for symbol, value in values.items()}
    zero = np.zeros_like(next(iter(values.values())))
    with np.errstate(all="ignore"):
        return np.array(
            [zero if c is None else zero + c for c in Expander(algebra, known)(expression)]
        )


def is_smooth(expression: sympy.Expr, domain: Domain, order: int) -> bool:
    """False if it has a jump, a kink or a singularity in the closed region.

    A table in it has to determine its derivatives up to `order`.
    """
    if order and any(table.lookup.resolved < order for table in expression.atoms(Tabulated)):
        return False
    values = domain.bind(region_samples(domain))
    for switch in _switches(expression):
        if len(np.unique(evaluate(switch, values))) > 1:
            return False
    for base in _singular_bases(expression):
        size = np.abs(evaluate(base, values))
        if not size.min() > _NEAR_ZERO * size.max():
            return False
    return bool(np.isfinite(evaluate(expression, values)).all())


def _switches(expression: sympy.Expr) -> Iterator[sympy.Basic]:
    """Conditions at whose change the expression moves to another branch."""
    yield from expression.atoms(sympy.Rel)
    for node in expression.atoms(sympy.Abs):
        yield sympy.Lt(node.args[0], 0, evaluate=False)
    yield from expression.atoms(sympy.sign, sympy.Heaviside)
    for node in expression.atoms(sympy.Min, sympy.Max):
        yield from (sympy.Lt(a, b, evaluate=False) for a, b in itertools.combinations(node.args, 2))
    for node in expression.atoms(sympy.atan2):
        yield sympy.And(*(sympy.Lt(argument, 0, evaluate=False) for argument in node.args))


def _singular_bases(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    """Expressions at whose zeros a derivative is unbounded."""
    for node in expression.atoms(sympy.Pow):
        whole = node.exp.is_Integer and (node.exp > 0 or node.base.has(sympy.cosh, sympy.exp))
        if not whole:
            yield node.base
    yield from (node.args[0] for node in expression.atoms(sympy.log))
    yield from (1 - node.args[0] ** 2 for node in expression.atoms(sympy.asin, sympy.acos))
    yield from (sympy.cos(node.args[0]) for node in expression.atoms(sympy.tan))


def seam_mismatch(expression: sympy.Expr, domain: Domain, axis: str, order: int) -> int | None:
    """The lowest derivative, up to `order`, that differs between the ends of a periodic axis."""
    symbol = variable(axis)
    if symbol not in expression.free_symbols:
        return None
    channels = Channels.covering([(axis,) * order])
    inside = domain.bind(domain.draw(INTERIOR, 256, np.random.default_rng(0)))
    sizes = np.abs(series_at(expression, channels, inside)).max(axis=1)
    low, high = (
        series_at(expression, channels, {**inside, symbol: np.full_like(inside[symbol], end)})
        for end in domain.bounds[axis]
    )
    differs = ~(np.abs(high - low).max(axis=1) <= 1e-9 * sizes)
    return int(np.argmax(differs)) if differs.any() else None
