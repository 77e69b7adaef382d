"""A problem in time as one of first order, with a value for each evolving field at its start."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.geometry import INTERIOR, Place, Site
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet, differentiate, jet, jets, variable

_PROBES = 256


def rate_name(field: str, order: int) -> str:
    """The auxiliary field for a derivative in time. The prime keeps it apart from users' names."""
    return field + "'" * order


def first_order_in_time(system: System) -> System:
    """With u′ for u_t, u_tt = f becomes u′_t = f and u_t = u′. Outputs are left as they are."""
    time = system.domain.time
    if time is None:
        return system
    conditions = tuple(part for term in system.conditions for part in _split(term, time))
    system = replace(system, conditions=conditions)
    orders = _orders(system)
    if max(orders.values()) < 2:
        return system

    def lowered(symbol: Jet) -> Jet:
        order = min(symbol.index.count(time), max(orders[symbol.field] - 1, 0))
        index = [name for name in symbol.index if name != time]
        index += [time] * (symbol.index.count(time) - order)
        return jet(rate_name(symbol.field, order), index)

    def rewritten(term: Term) -> Term:
        formulas = term.lhs, term.rhs, term.written
        table = {symbol: lowered(symbol) for symbol in jets(sympy.Tuple(*formulas))}
        lhs, rhs, written = (f.xreplace(table) for f in formulas)
        return replace(term, lhs=lhs, rhs=rhs, written=written)

    extra = [
        replace(field, name=rate_name(field.name, order), scale=None, form=None, guess=None)
        for field in system.fields
        for order in range(1, orders[field.name])
    ]
    definitions = [term for name in orders for term in _definitions(system, name, orders[name])]
    return replace(
        system,
        fields=(*system.fields, *extra),
        equations=(*map(rewritten, system.equations), *definitions),
        conditions=tuple(map(rewritten, conditions)),
    )


def _instant(site: Site, time: str | None) -> float | None:
    return dict(site.fixed).get(time or "")


def _split(term: Term, time: str) -> Iterator[Term]:
    """A condition that holds at an instant and on a wall is two conditions."""
    for lasting in (False, True):
        if place := tuple(s for s in term.place if (_instant(s, time) is None) == lasting):
            yield term if place == term.place else replace(term, place=place)


def _lasting(system: System) -> list[Term]:
    terms, time = (*system.equations, *system.conditions), system.domain.time
    return [term for term in terms if any(_instant(site, time) is None for site in term.place)]


def _orders(system: System) -> dict[str, int]:
    orders = {field.name: 0 for field in system.fields}
    for symbol in (s for term in _lasting(system) for s in jets(term.residual)):
        orders[symbol.field] = max(orders[symbol.field], symbol.index.count(system.domain.time))
    return orders


def _definitions(system: System, name: str, order: int) -> Iterator[Term]:
    """u_t = u′ and so on, wherever the field has an equation."""
    time = system.domain.time or ""
    using = [t for t in system.equations if any(s.field == name for s in jets(t.residual))]
    own = [t for t in using if any(s.field == name and time in s.index for s in jets(t.residual))]
    hosts: dict[Place, Term] = {term.place: term for term in own or using}
    for host in [hosts[INTERIOR]] if INTERIOR in hosts else hosts.values():
        for rank in range(1, order):
            lhs, rhs = jet(rate_name(name, rank - 1), [time]), jet(rate_name(name, rank))
            yield replace(host, name=rhs.name, lhs=lhs, rhs=rhs, written=lhs - rhs)


def starts_of(system: System) -> tuple[Term, ...]:
    """The conditions at an instant, of a system that `first_order_in_time` has made."""
    time = system.domain.time
    return tuple(t for t in system.conditions if _instant(t.place[0], time) is not None)


def span_of(system: System) -> tuple[float, float]:
    """The time at which the march starts, and that at which it ends."""
    time = system.domain.time or ""
    low, high = system.domain.bounds[time]
    instants = {_instant(site, time) for term in system.conditions for site in term.place}
    return (high, low) if high in instants else (low, high)


def evolving(system: System) -> set[str]:
    """The fields that an equation differentiates in time."""
    symbols = (s for term in system.equations for s in jets(term.residual))
    return {symbol.field for symbol in symbols if system.domain.time in symbol.index}


def starting_values(system: System) -> dict[str, sympy.Expr]:
    """The fields of a first-order system that its start gives outright, as functions of space.

    A start that is given in parts is NaN where none of them holds.
    """
    time = system.domain.time or ""
    at_start = {variable(time): sympy.Float(span_of(system)[0])}
    parts: dict[sympy.Basic, list[sympy.Expr]] = {}
    for term in starts_of(system):
        for site in term.place:
            if site.surface is None and len(site.fixed) == 1:
                parts.setdefault(site.condition, []).append(term.residual)
    everywhere = parts.pop(sympy.true, [])
    constraints = [term.residual for term in system.equations if term.place == INTERIOR]
    branches: dict[str, list[tuple[sympy.Expr, sympy.Basic]]] = {}
    for condition, residuals in (*parts.items(), (sympy.true, [])):
        known = _solved([*residuals, *everywhere], {}, system)
        if wanted := evolving(system) - set(known):
            implied = _solved(constraints, known, system)
            known |= {name: implied[name] for name in wanted & set(implied)}
        for name, value in known.items():
            branches.setdefault(name, []).append((value, condition))
    return {name: sympy.Piecewise(*pairs).xreplace(at_start) for name, pairs in branches.items()}


def _solved(
    residuals: list[sympy.Expr], given: Mapping[str, sympy.Expr], system: System
) -> dict[str, sympy.Expr]:
    """Elimination, with the equations that are linear in values once known fields are put in."""
    known = dict(given)
    while True:
        rest = [_substituted(residual, known, system) for residual in residuals]
        linear = [r for r in rest if jets(r) and all(_is_value_in(s, r) for s in jets(r))]
        unknown = sorted({s for residual in linear for s in jets(residual)}, key=str)
        if not (found := _determined(linear, unknown)):
            return known
        known |= found


def _is_value_in(symbol: Jet, residual: sympy.Expr) -> bool:
    switched = any(map(jets, residual.atoms(sympy.Rel)))
    return not (symbol.index or switched or jets(residual.diff(symbol)))


def _determined(linear: list[sympy.Expr], unknown: list[Jet]) -> dict[str, sympy.Expr]:
    zero = dict.fromkeys(unknown, sympy.S.Zero)
    alone = [(r, jets(r)[0]) for r in reversed(linear) if len(jets(r)) == 1]
    if alone:
        return {symbol.field: -r.xreplace(zero) / r.diff(symbol) for r, symbol in alone}
    if not linear or len(linear) != len(unknown):
        return {}
    matrix = sympy.Matrix(linear).jacobian(unknown)
    if matrix.det(method="berkowitz") == 0:
        return {}
    values = matrix.LUsolve(-sympy.Matrix(linear).xreplace(zero))
    return {symbol.field: value for symbol, value in zip(unknown, values, strict=True)}


def _substituted(
    residual: sympy.Expr, known: Mapping[str, sympy.Expr], system: System
) -> sympy.Expr:
    table = {}
    for symbol in jets(residual):
        if symbol.field in known and system.domain.time not in symbol.index:
            table[symbol] = known[symbol.field]
            for axis in symbol.index:
                table[symbol] = differentiate(table[symbol], axis, system.depends_on)
    return residual.xreplace(table)


def obstacle(system: System) -> str | None:
    """Why a problem in time cannot be marched from one end of its span to the other."""
    domain, time = system.domain, system.domain.time
    if time is None:
        return None
    if time in domain.periodic:
        return f"it is periodic in {time}, so it has no start to march from"
    instants = {_instant(site, time) for term in system.conditions for site in term.place}
    if len(instants := instants - {None}) > 1:
        return f"it has conditions at more than one value of {time}"
    if not instants <= set(domain.bounds[time]):
        return f"it has a condition at {time} = {instants.pop():g}, in the middle of the span"
    if still := [field.name for field in system.fields if time not in field.depends_on]:
        return f"{still[0]!r} does not depend on {time}, while other fields are marched in it"
    if system.constraints and not domain.space:
        return f"{system.constraints[0].name!r} ties together values at different instants"
    if any(site.condition.has(variable(time)) for t in system.equations for site in t.place):
        return f"the place of an equation changes with {time}"
    reduced = first_order_in_time(system)
    return _unstarted(reduced) or _driven_by_rate(system)


def _unstarted(system: System) -> str | None:
    wanted, domain = evolving(system), system.domain
    if not domain.space:  # Newton's method finds whatever start the conditions imply.
        return "it has no starting condition" if wanted and not starts_of(system) else None
    values = starting_values(system)
    for name in sorted(wanted):
        if name not in values or not _covers(system, name, values[name]):
            return f"no condition gives {name!r} outright, everywhere, at the start"
    return None


def _covers(system: System, name: str, value: sympy.Expr) -> bool:
    if not isinstance(value, sympy.Piecewise) or value.args[-1][1] == sympy.true:
        return True
    rate, domain = jet(name, [system.domain.time or ""]), system.domain
    place = tuple(s for t in system.equations if t.residual.has(rate) for s in t.place) or INTERIOR
    points = domain.draw(place, _PROBES, np.random.default_rng(0))
    return not np.isnan(evaluate(value, domain.bind(points))).any()


def _driven_by_rate(system: System) -> str | None:
    """A wall's velocity would be held in place of u_t = u′, and leave the wall's force unknown."""
    time, orders = system.domain.time, _orders(system)
    for term in _lasting(replace(system, equations=())):
        symbols = jets(term.residual)
        rates = [s for s in symbols if set(s.index) == {time} and orders[s.field] > 1]
        if symbols and rates == symbols and system.domain.space:
            return f"{term.name!r} prescribes {rates[0]} on a wall, and not {rates[0].field} itself"
    return None
