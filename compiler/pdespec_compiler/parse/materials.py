"""Which jumps in a term are interfaces between materials, and which have no meaning."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import sympy

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import INTERIOR, Domain, Place
from pdespec_compiler.parse import jumps
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.reading import Reading
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.numeric import constant


def refuse(reader: Reading, hazards: Iterable[jumps.Hazard], place: Place = INTERIOR) -> None:
    """Report each of the hazards that is real at a place."""
    scope, domain = reader.scope, reader.scope.domain
    if domain is None:
        return
    for hazard in hazards:
        if isinstance(hazard, jumps.Jump):
            steps = jumps.switches(hazard.expression)
            # At x = c, a derivative along x is one-sided, and crosses no other such plane.
            if place and all(hazard.axis in dict(site.fixed) for site in place):
                steps = [s for s in steps if s.free_symbols != {symbols.variable(hazard.axis)}]
            _refuse_across(scope, domain, hazard, steps)
        # On the boundary, where(y = 1, …) picks out a whole face.
        elif not (reader.path[0] == "conditions" and _is_face(hazard.equality, domain)):
            hint = "write a source at a point as q*delta(x - a)"
            scope.report.error("point-source", jumps.POINT_SOURCE, hazard.span, hint)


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
        for partial in (_improper(written, scope.space) if found else ())
        for j in jumps.under(partial, reader.span(None), scope.depends_on)
    ]
    refuse(reader, [*holder.hazards, *products])
    for jump in found if scope.report.errors == errors else ():
        walls = jumps.walls(jump.expression, scope.space)
        others = [step for step in jumps.switches(jump.expression) if step not in walls]
        _refuse_across(scope, domain, jump, others)
        if jumps.is_discontinuous(jump, domain, scope.depends_on, walls):
            scope.interfaces[jump.span] = None
    if scope.report.errors == errors and place == INTERIOR:
        _warn_of_outer_jumps(scope, domain, written, reader.span(None))


def _refuse_across(
    scope: Context, domain: Domain, jump: jumps.Jump, steps: Sequence[sympy.Expr]
) -> None:
    if jumps.is_discontinuous(jump, domain, scope.depends_on, steps):
        message = (
            f"this differentiates across a jump along {jump.axis!r}, which only an equation may do:"
            " once, in space, and where the jump stands still"
        )
        hint = f"write div(k*grad(u)), diff(EI*w_xx, x, 2) for a beam, or {jumps.SMOOTH_STEP}"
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


def _improper(written: Sequence[sympy.Expr], space: Sequence[str]) -> Iterator[sympy.Expr]:
    """The held derivatives under which a jump would be no interface."""
    yield from _multiplied(written, space)
    # Of a moment beside another high derivative, only some mixture of the two is continuous.
    for plain, masks in map(_masked, written):
        moments = [p.args[0] for p in masks.values() if isinstance(p.args[0], symbols.Partial)]
        high = [s for s in symbols.jets(plain) if _order(s, space) > 2]
        high += [p for p in masks.values() if _order(p, space) > 2]
        if len(high) > 1:
            yield from moments


def _order(expression: sympy.Basic, space: Sequence[str]) -> int:
    """In space, with the held derivatives counted."""
    if isinstance(expression, symbols.Jet):
        return sum(axis in space for axis in expression.index)
    inner = max((_order(argument, space) for argument in expression.args), default=0)
    return inner + isinstance(expression, symbols.Partial)


def _multiplied(written: Sequence[sympy.Expr], space: Sequence[str]) -> Iterator[sympy.Expr]:
    """The held derivatives whose delta, if they had one, would multiply something that jumps.

    So are higher derivatives of given data, whose kinks are more likely slips than sources.
    """
    for plain, masks in map(_masked, written):
        tested = set().union(*(test.free_symbols for test in plain.atoms(sympy.Rel)))
        for mask, partial in masks.items():
            factor = plain.diff(mask)
            is_source = not partial.has(symbols.Jet)
            rough = [s for s in symbols.jets(factor) if is_source or set(s.index) & set(space)]
            is_repeated = is_source and partial.args[0].has(symbols.Partial)
            if rough or is_repeated or factor.has(*masks) or mask in tested:
                yield partial


def _warn_of_outer_jumps(
    scope: Context, domain: Domain, written: Sequence[sympy.Expr], span: Span
) -> None:
    for residual in (found for found in written if jumps.walls(found, scope.space)):
        # In a frame, the Laplacian itself is held, though nothing in it jumps.
        smooth = (
            p for p in residual.atoms(symbols.Partial) if scope.frame and not jumps.switches(p)
        )
        opened = residual.xreplace({p: symbols.expanded(p, scope.depends_on) for p in smooth})
        for symbol, factor in _outer_factors(opened, scope.space).items():
            walls = jumps.walls(factor, scope.space)
            along = (jumps.Jump(factor, axis, span) for axis in scope.space)
            if any(jumps.is_discontinuous(j, domain, scope.depends_on, walls) for j in along):
                _warn(scope, symbol, span)
                return


def check_parts(scope: Context, equations: Sequence[Term]) -> None:
    """A coefficient also jumps if the equations of two parts give it different values."""
    first: dict[symbols.Jet, tuple[Place, sympy.Expr]] = {}
    for term in (term for term in equations if term.place != INTERIOR):
        for symbol, factor in _outer_factors(term.written, scope.space).items():
            place, other = first.setdefault(symbol, (term.place, factor))
            if place != term.place and factor not in (other, -other):
                _warn(scope, symbol, term.span)
                return


def _outer_factors(residual: sympy.Expr, space: Sequence[str]) -> dict[symbols.Jet, sympy.Expr]:
    """The coefficients of the second and higher derivatives that stand in no `Partial`."""
    plain, _ = _masked(residual)
    high = (s for s in symbols.jets(plain) if _order(s, space) > 1)
    return {symbol: plain.diff(symbol) for symbol in high}


def _warn(scope: Context, symbol: symbols.Jet, span: Span) -> None:
    message = (
        f"the coefficient of {symbol} jumps, and stands outside the derivative:"
        f" the slope of {symbol.field} will be continuous there, and its flux will not"
    )
    hint = f"between materials, div(k*grad({symbol.field})) is usually meant"
    if len(scope.space) == 1 and _order(symbol, scope.space) == 4:
        field, (x,) = symbol.field, scope.space
        message = (
            f"the coefficient of {symbol} jumps, and stands outside the derivative:"
            f" the curvature of {field} will be continuous there, and its moment will not"
        )
        hint = f"for a stepped beam, write diff(EI*{symbols.jet(field, [x, x])}, {x}, 2)"
    scope.report.warn("jump-outside-derivative", message, span, hint)
