"""The functions that look beyond the point itself: at a shape, another place, or both sides."""

import contextlib
from collections.abc import Iterator, Sequence

import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.geometry import INTERIOR, Place
from pdespec_compiler.parse import coordinates, hints, parts, places, poles, scalars
from pdespec_compiler.parse.reading import Reading
from pdespec_compiler.parse.report import Refusal, every
from pdespec_compiler.parse.syntax import Node, canonical
from pdespec_compiler.parse.tensors import Tensor, each
from pdespec_compiler.symbolic import functionals, symbols
from pdespec_compiler.symbolic.functionals import Along, Integral, Maximum, Minimum, OverSpace
from pdespec_compiler.symbolic.numeric import constant

_LOGICAL = "comparison", "conjunction", "disjunction", "complement"


def is_inside(reader: Reading, node: Node) -> bool:
    declared = reader.scope.names.get("inside")
    is_free = not declared or declared.kind == "output"
    return node.kind == "call" and node.children[0].text == "inside" and is_free


def inside(reader: Reading, node: Node) -> Boolean:
    if len(node.children) != 2:
        raise Refusal("invalid-argument", "inside takes the name of one shape")
    return parts.within(reader, node.children[1])


def across(reader: Reading, node: Node) -> Tensor:
    """`jump(e)` is ahead less behind, and `average(e)` their mean."""
    head, argument = node.children

    def one(value: sympy.Expr) -> sympy.Expr:
        if value.has(symbols.Sided):
            raise Refusal("misplaced-jump", "a jump or an average cannot hold another")
        ahead, behind = symbols.Ahead(value), symbols.Behind(value)
        return ahead - behind if head.text == "jump" else (ahead + behind) / 2

    return reader.linearly(one, reader.value(argument))


def is_value_at(reader: Reading, node: Node) -> bool:
    """Whether a call is of the form `T(x = 0.6, y = 0.2)`."""
    head, *arguments = node.children
    names = reader.scope.names
    return (
        bool(arguments)
        and all(_is_assignment(argument) for argument in arguments)
        and bool(names.get(head.text) or "_" in head.text)
    )


def _is_assignment(node: Node) -> bool:
    if node.kind != "comparison" or len(node.children) != 3:
        return False
    return node.children[0].kind == "NAME" and node.children[1].text == "="


def value_at(reader: Reading, node: Node) -> Tensor:
    head, *arguments = node.children
    scope, at = reader.scope, {}
    with reader.expanding():
        value = _operand(reader, head)
        for argument in arguments:
            name, _, position = argument.children
            with reader.at(name):
                if (axis := scope.names.axis(name.text)) in at:
                    raise Refusal("duplicate-name", f"{axis!r} is given twice")
            with reader.at(position):
                at[axis] = _coordinate(reader, axis, position)
    if any(item.has(*map(symbols.normal, scope.space)) for item in value.flat):
        hint = "write the derivative along a coordinate, or integral(e, place)"
        raise Refusal("misplaced-normal", "a value at a point has no outward normal", hint)
    if scope.space and all(axis in at and at[axis].is_number for axis in scope.space):
        parts.check_point(parts.built_domain(scope), {x: constant(at[x]) for x in scope.space})
    if scope.frame and at.get(scope.frame.symbols[0].name, sympy.S.One).is_zero:
        value = each(lambda item: poles.limit(scope, item), value)
    return reader.linearly(lambda item: functionals.moved(item, at, scope.depends_on), value)


def _operand(reader: Reading, node: Node) -> Tensor:
    value = reader.value(node)
    if any(item.has(symbols.Sided) for item in value.flat):
        message = "a jump or an average stands in a condition itself, not inside this"
        raise Refusal("misplaced-jump", message)
    return value


def _position(reader: Reading, node: Node) -> sympy.Expr:
    """A limit, or the value of a coordinate."""
    with reader.at(node):
        if (value := reader.real(node)).has(symbols.Sided):
            raise Refusal("misplaced-jump", "a place or a limit cannot hold a jump or an average")
    return value


def _coordinate(reader: Reading, axis: str, node: Node) -> sympy.Expr:
    """A value for an axis. A constant must be within its bounds."""
    value = _position(reader, node)
    if functionals.all_jets(value):
        raise Refusal("moving-boundary", "a place cannot depend on a field", hints.MOVING)
    if not value.is_number or reader.scope.domain is None:
        return value
    low, high = reader.scope.domain.bounds[axis]
    number = places.snapped(reader.scope, axis, constant(value))
    if not low <= number <= high:
        message = f"{axis} = {number:g} is outside the domain"
        raise Refusal("empty-place", message, f"{axis} runs from {low:.10g} to {high:.10g}")
    return value if number == constant(value) else sympy.Float(number)


def is_extremum(reader: Reading, node: Node) -> bool:
    """Whether `maximum` or `minimum` is over space or a place, and not of several values."""
    head, _, *rest = node.children
    if head.text not in ("maximum", "minimum") or len(rest) > 1:
        return False
    return not rest or _is_place(reader, rest[0])


def _is_place(reader: Reading, node: Node) -> bool:
    if node.kind != "NAME":
        return node.kind in _LOGICAL or is_inside(reader, node)
    geometry = reader.scope.spec.geometry
    known = ["boundary", "box", *(geometry.shapes if geometry else ())]
    return node.text in known and not reader.scope.names.get(node.text)


def extremum(reader: Reading, node: Node) -> Tensor:
    head, operand, *place = node.children
    kind = Maximum if head.text == "maximum" else Minimum
    with reader.expanding():
        value, where = _operand(reader, operand), _place(reader, head.text, place)
    value = each(lambda item: poles.finite(reader.scope, scalars.real(item)), value)
    return each(lambda item: _over(reader, kind, item, _where_defined(reader, where, item)), value)


def integral(reader: Reading, node: Node) -> Tensor:
    """`integral` and `mean`: over space, over a place, along an axis, or over a new variable."""
    head, operand, *rest = node.children
    scope = reader.scope
    if len(rest) == 2:
        hint = f"write {head.text}(e, s, a, b), with both limits"
        raise Refusal("invalid-argument", f"{head.text} takes 1, 2 or 4 arguments, not 3", hint)
    with reader.expanding():
        declared = scope.names.get(rest[0].text) if rest else None
        if len(rest) == 3 or (declared and declared.name in scope.names.axes):
            return _along(reader, head.text, operand, rest)
        value, where = _operand(reader, operand), _place(reader, head.text, rest)

    def one(item: sympy.Expr) -> sympy.Expr:
        place = _where_defined(reader, where, item)
        place, weight = _weighted(reader, place)
        total = _over(reader, Integral, weight * item, place)
        return total / _over(reader, Integral, weight, place) if head.text == "mean" else total

    return reader.linearly(one, value)


def _weighted(reader: Reading, place: Place) -> tuple[Place, sympy.Expr]:
    """A place, and its true measure over that which it has in the box of the coordinates."""
    scope, frame = reader.scope, reader.scope.frame
    if not frame:
        return place, sympy.S.One
    if set(place) <= set(coordinates.axis(scope)):
        hint = "take a value there, as in u(r = 0), and integrate that along a coordinate"
        raise Refusal("empty-place", "the axis has no area to integrate over", hint)
    if not frame.has_angle or not any(site.fixed or site.surface for site in place):
        return place, frame.measure
    place = parts.placed(scope, place, frame.stretch)
    if not parts.built_domain(scope).has_normal(place):
        hint = "along a line, write integral(e, r) of the value there"
        raise Refusal("invalid-place", "this place is neither a surface nor a volume", hint)
    return place, frame.measure * frame.stretch


def _place(reader: Reading, name: str, nodes: Sequence[Node]) -> Place:
    scope = reader.scope
    if not scope.space:
        hint = f"write {name}(e, {scope.names.axes[0]})" if name in ("integral", "mean") else ""
        message = f"this {name} is over space, and the domain has only time"
        raise Refusal("invalid-argument", message, hint)
    if not nodes:
        return INTERIOR
    listed = nodes[0].children if nodes[0].kind == "list" else nodes
    found = every(lambda node: places.read_place(reader, node), listed)
    place = tuple(dict.fromkeys(site for sites in found for site in sites))
    with reader.at(nodes[0]):
        for site in place:
            used = {axis for axis, _ in site.fixed} | set(map(str, site.condition.free_symbols))
            if others := sorted(used - set(scope.space)):
                hint = f"for one value of it, write {name}(u({others[0]} = 1))"
                raise Refusal("invalid-place", f"{others[0]!r} is not a coordinate of space", hint)
    return coordinates.off_axis(scope, place)


def _where_defined(reader: Reading, place: Place, operand: sympy.Expr) -> Place:
    scope = reader.scope
    domain, place = parts.built_domain(scope), parts.placed(scope, place, operand)
    if domain.is_empty(place):
        raise Refusal("empty-place", "no point of the region, or of its fields, is at this place")
    needs_normal = operand.has(*map(symbols.normal, scope.space))
    if needs_normal and (place == INTERIOR or not domain.has_normal(place)):
        hint = "name a part of the boundary, as in integral(dn(u), x = 0)"
        raise Refusal("misplaced-normal", "there is no outward normal here", hint)
    return tuple(site for site in place if not domain.is_empty((site,)))


def _over(reader: Reading, kind: type[OverSpace], operand: sympy.Expr, place: Place) -> sympy.Expr:
    return kind.of(operand, place, reader.scope.space, reader.scope.depends_on)


def _along(reader: Reading, name: str, operand: Node, rest: Sequence[Node]) -> Tensor:
    scope, (over, *ends) = reader.scope, rest
    declared = scope.names.get(over.text)
    if declared and declared.name in scope.names.axes:
        axis, value = declared.name, _operand(reader, operand)
        variable = symbols.variable(axis)
        if ends:
            low, high = every(lambda end: _limit(reader, axis, end), ends)
        else:
            low, high = map(_exact, parts.built_domain(scope).bounds[axis])
    else:
        low, high = every(lambda end: _position(reader, end), ends)
        variable = functionals.bound(canonical(over.text))
        with binding(reader, over, variable):
            value = _operand(reader, operand)
    if any(item.has(*map(symbols.normal, scope.space)) for item in value.flat):
        hint = "name a part of the boundary, as in integral(dn(u), x = 0)"
        raise Refusal("misplaced-normal", "there is no outward normal along a coordinate", hint)

    def total(item: sympy.Expr, like: sympy.Expr) -> sympy.Expr:
        if scope.space == (variable.name,) and not ends:
            return _over(reader, Integral, item, _where_defined(reader, INTERIOR, like))
        return Along.of(item, variable, (low, high), scope.depends_on)

    def mean(item: sympy.Expr) -> sympy.Expr:
        is_cut = variable.name in scope.space and (scope.spec.geometry or scope.supports)
        length = total(sympy.S.One, item) if is_cut else high - low
        return total(item, item) * scalars.power(length, sympy.S.NegativeOne)

    return reader.linearly(mean if name == "mean" else lambda item: total(item, item), value)


def _limit(reader: Reading, axis: str, node: Node) -> sympy.Expr:
    with reader.at(node):
        return _coordinate(reader, axis, node)


def _exact(number: float) -> sympy.Expr:
    return sympy.Rational(repr(number))


@contextlib.contextmanager
def binding(reader: Reading, node: Node, value: sympy.Expr) -> Iterator[None]:
    """Give the new variable of a sum or an integral a value for a while."""
    name = canonical(node.text)
    with reader.at(node):
        if node.kind != "NAME":
            raise Refusal("invalid-argument", "the name of a new variable is needed here")
        if reader.scope.names.get(name) or name in reader.bound:
            message = f"{node.text!r} is already a name of this spec"
            raise Refusal("duplicate-name", message, "choose another for the variable")
    reader.bound[name] = value
    try:
        yield
    finally:
        del reader.bound[name]
