"""The weak form of a reduction on a partition: its spaces, and its integrals over each part."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.parse.system import Term
from pdespec_compiler.plan.weak import plates, sources
from pdespec_compiler.plan.weak.assembly import Assembly
from pdespec_compiler.plan.weak.banks import Banks, banked
from pdespec_compiler.plan.weak.fluxes import order
from pdespec_compiler.plan.weak.pins import fix_levels
from pdespec_compiler.plan.weak.probe import Probe
from pdespec_compiler.plan.weak.records import (
    Balance,
    Formulation,
    Kind,
    Partition,
    Reduction,
    Space,
    Transport,
    Unsupported,
)
from pdespec_compiler.plan.weak.walls import WallTerms
from pdespec_compiler.symbolic.symbols import Jet, differentiate_piecewise, jet, jets, normal


def formulate_galerkin(reduction: Reduction, partition: Partition) -> Formulation:
    """Raises `Unsupported` if the conditions leave the flux through a wall open."""
    assembly, domain = Assembly(reduction, partition), reduction.domain
    kinds = _kinds(reduction)
    loose = {f for f, kind in kinds.items() if kind == "broken"} | set(reduction.pressures)
    walls = [
        WallTerms(Banks(reduction, assembly.pieces, wall), reduction.pressures, loose)
        for wall in partition.walls
    ]
    for field in kinds:
        cut = [wall.banks.wall for wall in walls if field in wall.broken]
        assembly.divide(field, cut, must_part=field not in loose)
    held: dict[str, dict[int, sympy.Expr]] = defaultdict(dict)
    spare: list[tuple[int, Term]] = []
    for number, wall in enumerate(walls):
        names = {}
        for bank, piece in enumerate((wall.banks.wall.behind, wall.banks.wall.ahead)):
            for field, name in assembly.names[piece].items() if piece is not None else ():
                if kinds[field] != "discontinuous":
                    names[banked(field, bank)] = name
                    names[plates.slope_name(banked(field, bank))] = plates.slope_name(name)
        if (found := wall.closure(names, f"wall{number}")) is None:
            raise _open(wall)
        closure, extra = found
        spare += [(number, term) for term in extra]
        for name, value in closure.held.items():
            held[name][number] = value
        weights = {name: _weight(wall, name, names) for name in closure.fluxes}
        terms = {jet(name): -weights[name] * flux for name, flux in closure.fluxes.items()}
        equations: dict[Kind, Mapping[str, sympy.Expr]]
        equations = {"multiplier": closure.multipliers, "trace": closure.traces}
        for kind, unknowns in equations.items():
            assembly.spaces += [Space(name, kind, (number,)) for name in unknowns]
            terms |= {jet(name): -wall.weight * e for name, e in unknowns.items()}
        assembly.on_wall(number, terms)
    transports: list[Transport] = []
    for number, part in enumerate(assembly.pieces):
        for field, balance in part.balances.items():
            balance = _renamed(assembly, number, balance)
            _add_balance(assembly, number, balance)
            if domain.time is None and field not in loose:
                transports += _transports(assembly, number, balance)
    for field, family in kinds.items():
        for name, parts in assembly.blocks(field).items():
            shape: Kind = "discontinuous" if family == "discontinuous" else "continuous"
            lower = int(field in reduction.pressures)
            assembly.spaces.append(Space(name, shape, parts, field, lower, held[name]))
            if any(b.moment for b in reduction.balances if b.field == field):
                slope = plates.slope_name(name)
                assembly.spaces.append(Space(slope, "slope", parts, None, 1, held[slope]))
    pins = fix_levels(assembly, walls, spare)
    return replace(
        assembly.finish(),
        pins=pins,
        transports=_merged(transports),
        spare=tuple(dict.fromkeys(term for _, term in spare)),
    )


def _kinds(reduction: Reduction) -> dict[str, str]:
    """A field that nothing differentiates in space is `discontinuous`; but if a wall needs its
    value it is only `broken`, at interfaces."""
    domain, balances = reduction.domain, reduction.balances
    fluxes = [part for b in balances for part in (*b.flux, *itertools.chain(*b.moment))]
    on_walls = [*fluxes, *(t.residual for t in reduction.conditions)]
    on_walls += [t.operand for t in reduction.tallies] + [t.residual for _, t in reduction.pins]
    kinds = {}
    for field in dict.fromkeys(b.field for b in balances):
        tested = any(any(b.flux) or b.moment for b in balances if b.field == field)
        everywhere = (*fluxes, *(b.source for b in balances))
        if tested or any(order(e, domain, field) > 0 for e in everywhere):
            kinds[field] = "continuous"
        else:
            needed = any(order(e, domain, field) >= 0 for e in on_walls)
            kinds[field] = "broken" if needed else "discontinuous"
    return kinds


def _open(wall: WallTerms) -> Unsupported:
    domain, row = wall.banks.domain, wall.banks.wall.rows[0]
    point = ", ".join(f"{axis} = {row[domain.axes.index(axis)]:.4g}" for axis in domain.space)
    span = wall.terms[0].span if wall.terms else None
    return Unsupported(
        f"the conditions do not give the flux through the wall at {point}", span=span
    )


def _weight(wall: WallTerms, name: str, names: Mapping[str, str]) -> sympy.Expr:
    for bank, piece in enumerate(wall.banks.pieces):
        for field, balance in piece.originals.items():
            if names.get(banked(field, bank)) == name:
                return balance.weight
    return sympy.S.One


def _renamed(assembly: Assembly, piece: int, balance: Balance) -> Balance:
    def named(parts: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...]:
        return tuple(assembly.named(piece, part) for part in parts)

    relaxed = [jet(e.number) for e in assembly.reduction.lumped if e.relaxes == balance.field]
    return replace(
        balance,
        flux=named(balance.flux),
        source=assembly.named(piece, balance.source) + sympy.Add(*relaxed),
        moment=tuple(map(named, balance.moment)),
        field=assembly.names[piece][balance.field],
    )


def _add_balance(assembly: Assembly, piece: int, balance: Balance) -> None:
    """∫ flux·∇v + moment:∇∇v − source·v."""
    domain, name = assembly.reduction.domain, balance.field
    terms: dict[Jet, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    terms[jet(name)] = -balance.source
    terms |= {jet(name, [x]): part for x, part in zip(domain.space, balance.flux, strict=True)}
    for x, row in zip(domain.space, balance.moment, strict=False):
        for y, part in zip(domain.space, row, strict=True):
            terms[jet(name, [x, y])] += part
    if balance.source.has(sympy.DiracDelta) and not (any(balance.flux) or balance.moment):
        raise Unsupported("a delta function makes a field of first order jump")
    assembly.in_piece(piece, {test: balance.weight * part for test, part in terms.items()})
    if balance.moment:
        assembly.add("rims", piece, plates.rim_terms(balance, name, domain))


def _transports(assembly: Assembly, piece: int, balance: Balance) -> Iterator[Transport]:
    reduction, name = assembly.reduction, balance.field
    domain, source = reduction.domain, sources.split(balance.source)[0]
    carried = {assembly.names[piece].get(field) for field in reduction.pressures}
    if balance.moment or any(j.field in carried for f in balance.flux for j in jets(f)):
        return
    parts = list(zip(domain.space, balance.flux, strict=True))
    wind = [-source.diff(jet(name, [x])) - flux.diff(jet(name)) for x, flux in parts]
    diffusivity = sympy.Add(*(flux.diff(jet(name, [x])) for x, flux in parts)) / len(parts)
    others = any(j.index and j.field != name for j in jets(source))
    if any(wind) and (diffusivity != 0 or not others) and balance.weight == 1:
        everywhere = defaultdict(lambda: domain.axes, reduction.depends_on)
        spread = (differentiate_piecewise(flux, x, everywhere) for x, flux in parts)
        if diffusivity == 0 and _blows_backwards(assembly, piece, balance, wind):
            wind = [-part for part in wind]
        yield Transport(name, (piece,), tuple(wind), diffusivity, -source - sympy.Add(*spread))


def _blows_backwards(
    assembly: Assembly, piece: int, balance: Balance, wind: list[sympy.Expr]
) -> bool:
    """With no diffusion, an equation's sign is the writer's whim. The wind's true sense is that of
    growing time or, without time, away from the walls that have conditions."""
    domain, field = assembly.reduction.domain, balance.field.partition("#")[0]
    if domain.time and (inertia := -balance.source.diff(jet(balance.field, [domain.time]))) != 0:
        return bool(np.nansum(Probe(domain, assembly.pieces[piece].rows, [inertia])(inertia)) < 0)
    outward = sympy.Matrix(wind).dot(sympy.Matrix([normal(axis) for axis in domain.space]))
    given = (
        wall
        for wall in assembly.partition.walls
        if wall.ahead is None and any(term.residual.has(jet(field)) for term, _ in wall.conditions)
    )
    return sum(np.nanmean(Probe(domain, w.rows, [outward])(outward)) for w in given) > 0


def _merged(transports: list[Transport]) -> tuple[Transport, ...]:
    pieces: dict[Transport, tuple[int, ...]] = defaultdict(tuple)
    for transport in transports:
        pieces[replace(transport, pieces=())] += transport.pieces
    return tuple(replace(transport, pieces=some) for transport, some in pieces.items())
