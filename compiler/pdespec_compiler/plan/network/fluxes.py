"""What an equation keeps continuous across a wall: whatever it differentiates.

Integrate Σ cₖ ∂ₖGₖ + … + s·δ = 0 across the wall. What is bounded vanishes, and there remains
jump(Σ (cₖ/c) Gₖ nₖ) + s/c = 0, with c the coefficient of the highest derivative. If that flux has
derivatives in it, the same argument applies to it in turn.
"""

from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.analyse.probe import Probe
from pdespec_compiler.geometry import Site
from pdespec_compiler.parse.jumps import walls
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.network.limits import beyond
from pdespec_compiler.plan.network.walls import Wall
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.sources import split_sources
from pdespec_compiler.symbolic.symbols import Jet, Partial, expanded, jet, jets, normal


@dataclass(frozen=True)
class Continuity:
    """jump(`quantity`) + `source` = 0."""

    quantity: sympy.Expr
    source: sympy.Expr = sympy.S.Zero


@dataclass(frozen=True)
class _Derivative:
    """`factor` times the derivative of `inner` along `axis`."""

    factor: sympy.Expr
    inner: sympy.Expr
    axis: str


class Fluxes:
    def __init__(self, system: System) -> None:
        self._system, self._space = system, system.domain.space
        symbols = [symbol for term in system.equations for symbol in jets(term.residual)]
        self._orders = {s.field: self._order(s) for s in sorted(symbols, key=self._order)}

    def of(self, term: Term, wall: Wall) -> list[Continuity]:
        """From the flux down to the fields' values."""
        regular, sources = split_sources(term.written)
        domain = self._system.domain
        here = (s for s in sources if wall.is_at(Site(s.at), domain))
        strength = self._expanded(sympy.Add(*(source.strength for source in here)))
        flux, factor = self._integrated(regular, 0, term, wall)
        if strength != 0 and (flux == 0 or walls(factor, self._space)):
            raise beyond("a source that no flux carries away", term.span, "write div(k*grad(u))")
        if flux == 0:
            return []
        found = [Continuity(self._expanded(flux), strength / self._expanded(factor))]
        while self._highest(flux) > 1 or any(walls(p, self._space) for p in flux.atoms(Partial)):
            if len(self._space) > 1:
                raise beyond("an interface in an equation of higher order in space", term.span)
            flux, _ = self._integrated(flux, len(found), term, wall)
            found.append(Continuity(self._expanded(flux)))
        fields = {s.field for s in jets(found[-1].quantity) if self._order(s)}
        return found + [Continuity(jet(f)) for f in sorted(fields) if self._orders[f] > 1]

    def _integrated(
        self, expression: sympy.Expr, level: int, term: Term, wall: Wall
    ) -> tuple[sympy.Expr, sympy.Expr]:
        """The flux, with the sign by which it grows with its field, and c."""
        plane = [axis for axis, _ in wall.site.fixed]
        parts = [
            part
            for part in self._derivatives(expression)
            if part.axis in (plane or self._space) and self._may_jump(part.inner, level)
        ]
        if not parts:
            return sympy.S.Zero, sympy.S.One
        lead = max(parts, key=lambda part: self._highest(part.inner))
        sign = self._sign(lead, term)
        # SymPy does not cancel a piecewise value against itself.
        masks = {node: sympy.Dummy() for p in parts for node in p.factor.atoms(sympy.Piecewise)}
        back, unit = {mask: node for node, mask in masks.items()}, lead.factor.xreplace(masks)
        ratios = [(sign * part.factor.xreplace(masks) / unit).xreplace(back) for part in parts]
        if any(ratio.has(Partial) or self._may_jump(ratio, level) for ratio in ratios):
            hint = "put every coefficient that jumps inside the derivative, as in div(k*grad(u))"
            raise beyond("an equation that does not say what is continuous", term.span, hint)
        flux = (
            ratio * part.inner * (1 if plane else normal(part.axis))
            for ratio, part in zip(ratios, parts, strict=True)
        )
        return sympy.Add(*flux), sign * lead.factor

    def _derivatives(self, expression: sympy.Expr) -> list[_Derivative]:
        held = sorted(expression.atoms(Partial), key=sympy.default_sort_key)
        masks = {node: sympy.Dummy(real=True) for node in held}
        plain, back = expression.xreplace(masks), {mask: node for node, mask in masks.items()}
        found = [
            _Derivative(plain.diff(mask).xreplace(back), node.args[0], node.args[1].name)
            for node, mask in masks.items()
            if plain.has(mask)
        ]
        for symbol in filter(self._order, jets(plain)):
            axis, rest = next(x for x in symbol.index if x in self._space), list(symbol.index)
            rest.remove(axis)
            factor = plain.diff(symbol).xreplace(back)
            found.append(_Derivative(factor, jet(symbol.field, rest), axis))
        return found

    def _may_jump(self, expression: sympy.Expr, level: int) -> bool:
        """Unless the conditions of the levels below make it continuous."""
        return bool(walls(expression, self._space)) or any(
            self._order(symbol) > self._orders[symbol.field] - 2 - level
            for symbol in jets(self._expanded(expression))
        )

    def _sign(self, lead: _Derivative, term: Term) -> int:
        """So that two parts agree, if one has div(k∇u) and the other div(−k∇u)."""
        inner = self._expanded(lead.inner)
        if not jets(inner):
            return 1
        top = max(jets(inner), key=lambda s: (self._order(s), lead.axis in s.index))
        slope = inner.diff(top)
        given = Probe(self._system, slope, term.place).given
        values = evaluate(slope, dict.fromkeys(slope.free_symbols, 1.0) | given)
        return -1 if np.nansum(np.sign(values)) < 0 else 1

    def _order(self, symbol: Jet) -> int:
        return sum(axis in self._space for axis in symbol.index)

    def _highest(self, expression: sympy.Expr) -> int:
        return max(map(self._order, jets(self._expanded(expression))), default=0)

    def _expanded(self, expression: sympy.Expr) -> sympy.Expr:
        return expanded(expression, self._system.depends_on)
