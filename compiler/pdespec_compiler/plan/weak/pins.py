"""Conditions at a point, and fields whose level nothing else fixes, such as a pressure's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy

from pdespec_compiler.parse.system import Term
from pdespec_compiler.plan.weak.assembly import Assembly
from pdespec_compiler.plan.weak.banks import banked
from pdespec_compiler.plan.weak.fluxes import along
from pdespec_compiler.plan.weak.order import solved
from pdespec_compiler.plan.weak.probe import Probe
from pdespec_compiler.plan.weak.records import Pin, Unsupported
from pdespec_compiler.plan.weak.walls import WallTerms
from pdespec_compiler.symbolic.symbols import expanded, jet, jets


def fix_levels(
    assembly: Assembly, walls: Sequence[WallTerms], spare: Sequence[tuple[int, Term]]
) -> tuple[Pin, ...]:
    reduction = assembly.reduction
    pins = list(_at_points(assembly))
    fixed = {pin.space.partition("#")[0] for pin in pins} | {e.relaxes for e in reduction.lumped}
    domain, idle = reduction.domain, {(number, term.name) for number, term in spare}
    space = [domain.axes.index(axis) for axis in domain.space]
    for field in dict.fromkeys(balance.field for balance in reduction.balances):
        if field in fixed or not _is_free(assembly, field, walls, idle):
            continue
        given = ((n, t) for n, t in spare if jets(t.residual) == [jet(field)])
        for number, term in given:
            if (value := solved(term.residual, jet(field))) is not None:
                wall = walls[number].banks.wall
                name = (
                    assembly.names[wall.behind].get(field) or assembly.names[wall.ahead or 0][field]
                )
                pins.append(Pin(name, tuple(wall.rows[:, space].mean(axis=0)), value, term, number))
                break
        else:
            name, pieces = next(iter(assembly.blocks(field).items()))
            middle = assembly.pieces[pieces[0]].rows[:, space].mean(axis=0)
            pins.append(Pin(name, tuple(middle), sympy.S.Zero))
    levels = {
        field
        for field in (() if domain.time else reduction.pressures)
        if [pin.space for pin in pins].count(field) == 1 and _is_free(assembly, field, walls, idle)
    }
    return tuple(replace(p, is_afterwards=bool(p.term) and p.space in levels) for p in pins)


def _at_points(assembly: Assembly) -> Iterator[Pin]:
    reduction = assembly.reduction
    for point, term in reduction.pins:
        symbol, *others = jets(term.residual)
        value = None if others or symbol.index else solved(term.residual, symbol)
        if value is None:
            reason = f"'{term.name}' holds at a point, but is not the value of one field"
            raise Unsupported(reason, span=term.span)
        piece = assembly.piece_at(point)
        name = assembly.names[piece or 0].get(symbol.field, symbol.field)
        bends = any(b.moment for b in reduction.balances if b.field == symbol.field)
        yield Pin(name, point, value, term, is_support=bends or len(point) == 1)


def _is_free(
    assembly: Assembly, field: str, walls: Sequence[WallTerms], idle: set[tuple[int, str]]
) -> bool:
    """Whether adding a constant to a field changes no equation and no condition."""
    reduction = assembly.reduction
    domain = reduction.domain
    residuals = [expanded(b.equation.written, reduction.depends_on) for b in reduction.balances]
    residuals += [tally.operand for tally in reduction.tallies]
    levels = {j for e in residuals for j in jets(e) if j.field == field and not along(j, domain)}
    probe = Probe(domain, assembly.pieces[0].rows, [])
    if any(probe.depends(residual, symbol) for residual in residuals for symbol in levels):
        return False
    rates = [(), (domain.time,)] if domain.time else [()]
    for number, wall in enumerate(walls):
        for term, condition in zip(wall.terms, wall.conditions, strict=True):
            for index in rates if (number, term.name) not in idle else ():
                shift = sympy.Add(*(condition.diff(jet(banked(field, b), index)) for b in (0, 1)))
                if not wall.probe.vanishes(shift):
                    return False
    return True
