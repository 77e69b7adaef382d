"""A condition's `at`, as sites: fixed coordinates, a surface, and inequalities."""

import itertools
import math

import sympy

from pdespec_compiler.diagnostics import limits, suggest
from pdespec_compiler.geometry import Place, Site
from pdespec_compiler.geometry.solid import LEEWAY, TOLERANCE
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.reading import Reading
from pdespec_compiler.parse.report import Refusal, every
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.numeric import constant

_FORMS = "a place is 'boundary', a shape, or an equation such as x = 0, maybe with 'and y < 1'"
_DIGITS = 4
"""With fewer, a value near a bound may well be meant as it stands."""


def read_place(reader: Reading, node: Node) -> Place:
    return tuple(dict.fromkeys(_sites(reader, node)))


def snapped(scope: Context, axis: str, value: float) -> float:
    """A value that is a bound of its axis but for rounding, as 1.5708 is π/2, is that bound."""
    if scope.domain is None:
        return value
    low, high = scope.domain.bounds[axis]
    digits = len(f"{abs(value):.15e}".partition("e")[0].rstrip("0")) - 1
    for end in (low, high):
        gap = abs(value - end) / (high - low)
        # A bound that is a short decimal itself was not rounded: the user means another place.
        is_rounded = float(f"{end:.12g}") != end and float(f"{end:.{max(digits, 1)}g}") == value
        if gap <= TOLERANCE or (is_rounded and digits >= _DIGITS and gap <= LEEWAY):
            return end
    return value


def _sites(reader: Reading, node: Node) -> list[Site]:
    with reader.at(node):
        if node.kind == "NAME":
            return [Site(surface=_surface(reader.scope, node.text))]
        logical = node.kind in ("conjunction", "disjunction", "complement", "comparison")
        if not logical and not (node.kind == "call" and node.children[0].text == "inside"):
            raise Refusal("invalid-place", "this is not a place", _FORMS)
        if not _selects_surface(node):
            condition = reader.truth(node)
            reader.scope.restrict(condition, reader.scope.names.axes, reader.path, "a place")
            return [Site(condition=condition)]
        if node.kind == "comparison":
            return [_fixed(reader, node)]
        if node.kind == "complement":
            hint = "list the parts that you mean, or narrow a place with an inequality"
            raise Refusal("invalid-place", "'not' applies to inequalities only", hint)
        parts = every(lambda child: _sites(reader, child), node.children)
        if node.kind == "disjunction":
            return list(itertools.chain(*parts))
        if math.prod(map(len, parts)) > limits.SHAPES:
            raise Refusal("too-large", f"a place may have {limits.SHAPES} parts at most")
        return [_meet(sites) for sites in itertools.product(*parts)]


def _selects_surface(node: Node) -> bool:
    if node.kind == "comparison":
        return any(sign.text in ("=", "==") for sign in node.children[1::2])
    logical = node.kind in ("conjunction", "disjunction", "complement")
    return node.kind == "NAME" or (logical and any(map(_selects_surface, node.children)))


def _surface(scope: Context, name: str) -> str:
    geometry = scope.spec.geometry
    if name == "box" and not geometry:
        return "boundary"
    known = ["boundary", "box", *(geometry.shapes if geometry else ())]
    if name not in known:
        raise Refusal(
            "invalid-place", f"no place is called {name!r}", suggest(name, known) or _FORMS
        )
    return name


def _fixed(reader: Reading, node: Node) -> Site:
    """x = 0, 0 = x, or x = y = 0."""
    if any(sign.text not in ("=", "==") for sign in node.children[1::2]):
        raise Refusal("invalid-place", "join an equation and an inequality with 'and'")
    sides = every(reader.real, node.children[::2])
    axes = set(map(symbols.variable, reader.scope.names.axes))
    values = [side for side in sides if side not in axes]
    is_constant = len(values) == 1 and values[0].is_number
    if not is_constant and any(str(side) in reader.scope.space for side in sides):
        for side in sides:
            reader.scope.refuse_motion(side, reader.path)
    if not is_constant:
        message = "an equation in a place sets a coordinate to a constant"
        raise Refusal("invalid-place", message, "name a curved or slanted boundary in 'geometry'")
    value, names = constant(values[0]), dict.fromkeys(s.name for s in sides if s in axes)
    return Site(tuple((name, snapped(reader.scope, name, value)) for name in names))


def _meet(sites: tuple[Site, ...]) -> Site:
    fixed = tuple(dict.fromkeys(pair for site in sites for pair in site.fixed))
    surfaces = {site.surface for site in sites if site.surface}
    if len(surfaces) > 1:
        surfaces.discard("boundary")
    if len(surfaces) > 1 or len(dict(fixed)) < len(fixed):
        hint = "for several places write 'or', or a list: [x = 0, x = 1]"
        raise Refusal(
            "invalid-place", "'and' asks for points that are at both places at once", hint
        )
    return Site(fixed, next(iter(surfaces), None), sympy.And(*(site.condition for site in sites)))
