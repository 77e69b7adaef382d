"""Which jumps in a term are interfaces between materials, and which have no meaning."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import sympy

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.parse import jumps
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.reading import Reading
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.numeric import constant


def refuse(reader: Reading, hazards: Iterable[jumps.Hazard]) -> None:
    """Report each of the hazards that is real."""
    scope, domain = reader.scope, reader.scope.domain
    if domain is None:
        return
    for hazard in hazards:
        if isinstance(hazard, jumps.Jump):
            _refuse_across(scope, domain, hazard, jumps.switches(hazard.expression))
        # On the boundary, where(y = 1, …) picks out a whole face.
        elif not (reader.path[0] == "conditions" and _is_face(hazard.equality, domain)):
            scope.report.error("point-source", jumps.POINT_SOURCE, hazard.span, jumps.GAUSSIAN)


def check_equation(
    reader: Reading, holder: Reading, written: Sequence[sympy.Expr], place: Place
) -> None:
    """`reader` has carried out an equation's derivatives, and `holder` has kept them as written."""
    scope, domain, errors = reader.scope, reader.scope.domain, reader.scope.report.errors
    if domain is None:
        return
    found = [h for h in reader.hazards if isinstance(h, jumps.Jump) and h.axis in scope.space]
    spans = {(jump.expression, jump.axis): jump.span for jump in found}
    products = [
        jumps.Jump(j.expression, j.axis, spans.get((j.expression, j.axis), j.span))
        for partial in (_multiplied(written, scope.space) if found else ())
        for j in jumps.under(partial, reader.span(None), scope.depends_on)
    ]
    refuse(reader, [*holder.hazards, *products])
    for jump in found if scope.report.errors == errors else ():
        walls = jumps.walls(jump.expression, scope.space)
        others = [step for step in jumps.switches(jump.expression) if step not in walls]
        _refuse_across(scope, domain, jump, others)
        if jumps.is_discontinuous(jump, domain, scope.depends_on, walls):
            scope.interfaces[jump.span] = None
    if scope.report.errors == errors:
        _warn_of_outer_jumps(scope, domain, written, place, reader.span(None))


def _refuse_across(
    scope: Context, domain: Domain, jump: jumps.Jump, steps: Sequence[sympy.Expr]
) -> None:
    if jumps.is_discontinuous(jump, domain, scope.depends_on, steps):
        message = (
            f"this differentiates across a jump along {jump.axis!r}, which only an equation may do:"
            " once, in space, and where the jump stands still"
        )
        hint = f"write div(k*grad(u)) for materials, or {jumps.SMOOTH_STEP}"
        scope.report.error("jump-under-derivative", message, jump.span, hint)


def _is_face(equality: sympy.Basic, domain: Domain) -> bool:
    return any(
        side in domain.symbols and value.is_number and constant(value) in domain.bounds[side.name]
        for side, value in itertools.permutations(equality.args)
    )


def _masked(residual: sympy.Expr) -> tuple[sympy.Expr, dict[sympy.Dummy, sympy.Expr]]:
    """The residual with a symbol for each outermost `Partial`, and what each stands for."""
    partials = sorted(residual.atoms(symbols.Partial), key=sympy.default_sort_key)
    masks = {partial: sympy.Dummy(real=True) for partial in partials}
    plain = residual.xreplace(masks)
    return plain, {mask: partial for partial, mask in masks.items() if plain.has(mask)}


def _multiplied(written: Sequence[sympy.Expr], space: Sequence[str]) -> Iterator[sympy.Expr]:
    """The held derivatives whose delta, if they had one, would multiply something that jumps."""
    for plain, masks in map(_masked, written):
        tested = set().union(*(test.free_symbols for test in plain.atoms(sympy.Rel)))
        for mask, partial in masks.items():
            factor = plain.diff(mask)
            is_source = not partial.has(symbols.Jet)
            rough = [s for s in symbols.jets(factor) if is_source or set(s.index) & set(space)]
            if rough or factor.has(*masks) or mask in tested:
                yield partial


def _warn_of_outer_jumps(
    scope: Context, domain: Domain, written: Sequence[sympy.Expr], place: Place, span: Span
) -> None:
    if any(site.condition != sympy.true for site in place):
        return
    for residual in written:
        plain, _ = _masked(residual) if jumps.walls(residual, scope.space) else (sympy.S.Zero, {})
        for symbol in symbols.jets(plain):
            if sum(axis in scope.space for axis in symbol.index) < 2:
                continue
            factor = plain.diff(symbol)
            walls = jumps.walls(factor, scope.space)
            along = (jumps.Jump(factor, axis, span) for axis in scope.space)
            if any(jumps.is_discontinuous(j, domain, scope.depends_on, walls) for j in along):
                name = symbol.field
                message = (
                    f"the coefficient of {symbol} jumps, and stands outside the derivative:"
                    f" the slope of {name} will be continuous there, and its flux will not"
                )
                hint = f"between materials, div(k*grad({name})) is usually meant"
                scope.report.warn("jump-outside-derivative", message, span, hint)
                return
