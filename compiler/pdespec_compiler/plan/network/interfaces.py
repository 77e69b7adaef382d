"""The terms that join a network's pieces at each wall: the spec's own, or else derived ones."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.load.settings import TermOptions
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.network.fluxes import Continuity, Fluxes
from pdespec_compiler.plan.network.limits import beyond
from pdespec_compiler.plan.network.sides import indicator
from pdespec_compiler.plan.network.walls import Wall, joins, on_both_sides
from pdespec_compiler.symbolic.symbols import Ahead, Behind, Sided, jets

_Side = tuple[Term, Continuity]


def derived_terms(system: System, walls: Sequence[Wall]) -> list[Term]:
    fluxes = Fluxes(system)
    return [term for wall in walls for term in _at(wall, system, fluxes)]


def breaks(system: System, wall: Wall, field: str) -> bool:
    """Whether a field lives on both sides of a wall, and varies across it."""
    if not {x.name for x in wall.behind.free_symbols} <= set(system.depends_on[field]):
        return False
    behind, ahead = on_both_sides(system.support(field), system.domain, wall.probes(system.domain))
    return bool((behind & ahead).any())


def with_sides(term: Term, system: System) -> sympy.Expr:
    """The residual of a condition at a wall, with each value taken where its field lives."""

    def sided(node: sympy.Basic) -> sympy.Basic:
        if isinstance(node, Sided) or not jets(node):
            return node
        supports = {system.support(symbol.field) for symbol in jets(node)}
        if len(supports) > 1 or node.has(Sided) or not isinstance(node, sympy.Expr):
            return node.func(*map(sided, node.args))
        lives = indicator(supports.pop())
        sides = sympy.Max(Ahead(lives) + Behind(lives), 1, evaluate=False)
        return (Ahead(lives * node) + Behind(lives * node)) / sides

    return sided(term.residual)


def _at(wall: Wall, system: System, fluxes: Fluxes) -> Iterator[Term]:
    """Equations on different parts continue each other if their fluxes have the same fields."""
    continued: dict[tuple[object, ...], list[_Side]] = defaultdict(list)
    seen = Counter[tuple[object, ...]]()
    for term in system.equations:
        for each in fluxes.of(term, wall):
            order = max((len(symbol.index) for symbol in jets(each.quantity)), default=0)
            kind = order, _leading(each.quantity)
            # Several equations may call for one field's value, but each has a flux of its own.
            seen[kind, term.place] += bool(order) or not each.quantity.is_Symbol
            is_value = not order and each.quantity.is_Symbol and each.source == 0
            continued[kind, 0 if is_value else seen[kind, term.place] or 1].append((term, each))
    names = Counter[str]()
    for sides in continued.values():
        if (residual := _joined(sides, wall, system)) is not None:
            first = sides[0][0]
            names[first.name] += 1
            name = f"{first.name}.interface({wall.label})[{names[first.name] - 1}]"
            yield replace(
                first, name=name, lhs=residual, rhs=sympy.S.Zero, written=residual,
                place=(wall.site,), at=wall.label, enforce="soft", options=TermOptions(),
            )  # fmt: skip


def _leading(quantity: sympy.Expr) -> tuple[str, ...]:
    """The fields that have its highest derivatives."""
    order = max((len(symbol.index) for symbol in jets(quantity)), default=0)
    return tuple(sorted({symbol.field for symbol in jets(quantity) if len(symbol.index) == order}))


def _joined(sides: Sequence[_Side], wall: Wall, system: System) -> sympy.Expr | None:
    """Zero on any part of the wall where it does not apply; `None` if that is all of it."""
    (first, continuity), domain = sides[0], system.domain
    fields, points = _leading(continuity.quantity), wall.probes(domain)
    parts = [sympy.Or(*(site.condition for site in term.place)) for term, _ in sides]
    source = sympy.Add(*(indicator(p) * c.source for p, (_, c) in zip(parts, sides, strict=True)))
    given = _given(wall, fields, system)
    if given != sympy.false and source != 0:
        hint = "write the source into the condition on the flux"
        raise beyond("a source on an interface that has conditions of its own", first.span, hint)
    behind, ahead = on_both_sides(holds := sympy.Or(*parts), domain, points)
    lives = on_both_sides(sympy.And(*map(system.support, fields)), domain, points)
    is_open = on_both_sides(~given, domain, points)[0]
    if (is_open & lives[0] & lives[1] & (behind != ahead)).any():
        hint = f"give the conditions at {wall.label}, with jump and average"
        raise beyond("a field whose equations on two parts have unlike fluxes", first.span, hint)
    if not (is_open & behind & ahead).any():
        return None
    cases = ((c.quantity, part) for part, (_, c) in zip(parts, sides, strict=True))
    quantity = sympy.Piecewise(*cases, (0, True))
    mask = indicator(~given) * Ahead(indicator(holds)) * Behind(indicator(holds))
    return mask * (Ahead(quantity + source / 2) - Behind(quantity - source / 2))


def _given(wall: Wall, fields: Sequence[str], system: System) -> Boolean:
    """Where on a wall the spec has conditions of its own for some fields."""
    domain, points, parts = system.domain, wall.probes(system.domain), []
    for term in system.conditions:
        if joins(term, system) and {symbol.field for symbol in jets(term.residual)} & set(fields):
            for site in term.place:
                held = domain.holds((site,), points)
                if held.all():
                    return sympy.true
                if held.any() and not wall.is_at(site, domain):
                    hint = "let one shape or one plane describe the whole interface"
                    raise beyond(
                        "conditions on a wall that partly lies in another", term.span, hint
                    )
                parts += [site.condition] * bool(held.any())
    return sympy.Or(*parts)
