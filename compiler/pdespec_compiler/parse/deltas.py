"""Point, line and plane sources: `delta`, and the uses of it that have a meaning."""

import itertools

import sympy

from pdespec_compiler.geometry import Place, Site
from pdespec_compiler.parse import coordinates, jumps, parts, places
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.report import Refusal
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.functionals import nested
from pdespec_compiler.symbolic.numeric import constant
from pdespec_compiler.symbolic.sources import position, split_sources

NAMES = ("delta", "DiracDelta", "δ")


def delta(scope: Context, argument: sympy.Expr) -> sympy.Expr:
    """δ(a·x + b) as δ(x + b/a)/|a|."""
    axis = min(argument.free_symbols, key=str, default=None)
    is_plane = len(argument.free_symbols) == 1 and str(axis) in scope.space
    if not is_plane or not (slope := argument.diff(axis)).is_number or slope == 0:
        message = "delta takes one space coordinate less a constant, as in delta(x - 0.5)"
        hint = f"for a source that moves, is brief or is curved, {jumps.GAUSSIAN}"
        raise Refusal("point-source", message, hint)
    value = -argument.xreplace({axis: sympy.S.Zero}) / slope
    low, high = parts.built_domain(scope).bounds[str(axis)]
    if not low < (at := places.snapped(scope, str(axis), constant(value))) < high:
        message = f"this source is at {axis} = {constant(value):g}, which is not inside the domain"
        hint = f"{axis} runs from {low:g} to {high:g}; on a boundary, give a flux as a condition"
        if Site(((str(axis), at),)) in coordinates.axis(scope):
            message = f"this source is on the axis, at {axis} = {constant(value):g}"
            hint = "spread it over the core that it has: where(r < a, Q/volume, 0)"
        raise Refusal("point-source", message, hint)
    return sympy.DiracDelta(axis - value) / abs(slope)


def refuse(expression: sympy.Basic) -> None:
    if any(part.has(sympy.DiracDelta) for part in nested(expression)):
        message = "delta may stand only as a source in an equation, or in a flux through a face"
        raise Refusal("point-source", message, jumps.GAUSSIAN)


def check_condition(scope: Context, residual: sympy.Expr, place: Place) -> None:
    """A flux may be concentrated at one point of a face of the box."""
    if not any(part.has(sympy.DiracDelta) for part in nested(residual)):
        return
    for part in list(nested(residual))[1:]:
        refuse(part)
    domain, _ = parts.built_domain(scope), _axes(residual)
    regular, sources = split_sources(residual)
    is_flux = any(set(s.index) & set(scope.space) for s in symbols.jets(regular))
    for site, source in itertools.product(place, sources):
        ends = {x: v for x, v in site.fixed if x in scope.space and v in domain.bounds[x]}
        at = ends | dict(source.at)
        is_point = len(ends) == len(site.fixed) == 1 and len(at) == len(source.at) + 1
        if (
            not (is_flux and is_point)
            or len(at) < len(scope.space)
            or symbols.jets(source.strength)
        ):
            refuse(residual)
        parts.check_point(domain, at)


def check_equation(scope: Context, residual: sympy.Expr) -> None:
    """Each delta must be a factor of a term, beside nothing that its own source makes jump."""
    for part in list(nested(residual))[1:]:
        refuse(part)
    if not residual.has(sympy.DiracDelta):
        return
    _axes(residual)
    for source in split_sources(residual)[1]:
        at, found = dict(source.at), symbols.jets(source.strength)
        if any(set(s.index) & set(at) for s in found) or (found and len(at) > 1):
            message = "this source depends on a field that the source itself makes infinite or jump"
            raise Refusal("point-source", message, jumps.GAUSSIAN)
        if scope.domain and set(at) == set(scope.space):
            parts.check_point(scope.domain, at)


def _axes(node: sympy.Basic) -> set[str]:
    """The axes of the deltas in an expression, which must be linear in those of each axis."""
    if isinstance(node, sympy.DiracDelta):
        return {position(node.args[0])[0]}
    if not node.has(sympy.DiracDelta):
        return set()
    is_choice = isinstance(node, sympy.Piecewise)
    if is_choice and not any(test.has(sympy.DiracDelta) for _, test in node.args):
        return set().union(*(_axes(piece) for piece, _ in node.args))
    if node.is_Add or node.is_Mul:
        each = list(map(_axes, node.args))
        if node.is_Add or sum(map(len, each)) == len(set().union(*each)):
            return set().union(*each)
    message = "a power or a function of delta has no meaning, nor has a product along one axis"
    raise Refusal("point-source", message, "write a source as q*delta(x - a)*delta(y - b)")
