"""A system's terms as a network trains on them: each with its place and its residual."""

from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.geometry import INTERIOR, Site
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.network.faces import tidy
from pdespec_compiler.plan.network.interfaces import with_sides
from pdespec_compiler.plan.network.sides import cells
from pdespec_compiler.plan.network.walls import Wall, joins
from pdespec_compiler.symbolic.functionals import axes_of
from pdespec_compiler.symbolic.symbols import variable


def as_equation(term: Term, system: System, walls: tuple[Wall, ...]) -> Term:
    """Each piece between walls is a site, so that a thin one has its share of the points."""
    place = cells(system.domain, term.place, [wall.behind for wall in walls])
    term = replace(term, place=place)
    return _with(term, _regular(term.residual, system)) if system.axis else term


def as_condition(term: Term, system: System) -> Term:
    return _with(term, with_sides(term, system)) if joins(term, system) else term


def as_constraint(term: Term, system: System) -> Term:
    """One point stands for all along each axis that it does not vary in."""
    domain = system.domain
    varying = axes_of(term.residual, domain.axes, system.depends_on)
    (point,) = domain.draw(INTERIOR, 1, np.random.default_rng(0))
    at = zip(domain.axes, map(float, point), strict=False)
    return replace(term, place=(Site(tuple(pair for pair in at if pair[0] not in varying)),))


def _regular(residual: sympy.Expr, system: System) -> sympy.Expr:
    """Times the powers of r and sin θ that it divides by, or points by the axis own the loss."""
    factor = sympy.S.One
    for axis in sorted({axis for site in system.axis for axis, _ in site.fixed}):
        x = variable(axis)
        is_angle = system.measure.has(sympy.sin(x))
        base, unit = (sympy.sin(x), 1.0) if is_angle else (x, system.domain.bounds[axis][1])
        factor *= (base / tidy(unit)) ** max(_pole(residual, base), 0)
    return sympy.Add(*(factor * part for part in sympy.Add.make_args(residual)))


def _pole(expression: sympy.Expr, base: sympy.Expr) -> int:
    """The order of the pole where `base` vanishes, as far as sums and products show it."""
    if expression == base:
        return -1
    if expression.is_Add:
        return max(_pole(part, base) for part in expression.args)
    if expression.is_Mul:
        return sum(_pole(part, base) for part in expression.args)
    if expression.is_Pow and expression.exp.is_Integer:
        return int(expression.exp) * _pole(expression.base, base)
    return 0


def _with(term: Term, residual: sympy.Expr) -> Term:
    return replace(term, lhs=residual, rhs=sympy.S.Zero)
