"""What each wall adds to the weak form, and which fields jump at it."""

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import Box, Polygon
from pdespec_compiler.parse.system import Term
from pdespec_compiler.plan.weak import plates
from pdespec_compiler.plan.weak.banks import Banks, banked
from pdespec_compiler.plan.weak.closure import Closure, Exchange, close
from pdespec_compiler.plan.weak.fluxes import order
from pdespec_compiler.plan.weak.probe import Probe
from pdespec_compiler.plan.weak.records import Unsupported
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet, jet, jets


class WallTerms:
    """`loose` are the fields that need not be continuous, such as pressures."""

    def __init__(self, banks: Banks, pressures: Collection[str], loose: Collection[str]) -> None:
        self.banks, self._pressures, self._loose = banks, pressures, loose
        present = [(t, sense) for t, sense in banks.wall.conditions if banks.applies(t.residual)]
        self.terms: list[Term] = [term for term, _ in present]
        self.conditions = [banks.condition(term.residual, sense) for term, sense in present]
        self.probe = Probe(banks.domain, banks.wall.rows, self.conditions)
        self._fields = list(dict.fromkeys(f for piece in banks.pieces for f in piece.originals))
        self._shared = [f for f in self._fields if len(banks.homes(f)) == 2]
        self.broken = {field for field in self._shared if self._jumps(field)}

    def _mentions(self, condition: sympy.Expr, field: str, slopes: bool = False) -> bool:
        stems = tuple(banked(field, bank) + ".normal" * slopes for bank in (0, 1))
        return any(
            j.field.startswith(stems) and self.probe.depends(condition, j) for j in jets(condition)
        )

    def _jumps(self, field: str) -> bool:
        behind, ahead = (jet(banked(field, bank)) for bank in (0, 1))
        if field in self._loose:
            one, other = (
                [
                    (b.flux, b.source if field not in self._pressures else 0)
                    for b in p.balances.values()
                ]
                for p in self.banks.pieces
            )
            return bool(self.conditions) or one != other
        if any(self._is_continuity(c, behind, ahead) for c in self.conditions):
            return False
        if any(not self.probe.vanishes(c.diff(ahead) - c.diff(behind)) for c in self.conditions):
            return True
        others = [name for name in self._fields if name != field]
        alone = [c for c in self.conditions if not any(self._mentions(c, f) for f in others)]
        return sum(self._mentions(c, field, slopes=True) for c in alone) > 1

    def _is_continuity(self, condition: sympy.Expr, behind: Jet, ahead: Jet) -> bool:
        return set(jets(condition)) == {behind, ahead} and self.probe.vanishes(
            condition.xreplace({ahead: behind})
        )

    def closure(self, spaces: Mapping[str, str], label: str) -> tuple[Closure, list[Term]] | None:
        """And its spare conditions. `spaces` names the space of each field on each bank."""
        banks = self.banks
        fluxes = self._fluxes(spaces)
        conditions, terms = list(self.conditions), list(self.terms)
        if not fluxes and not conditions:
            return Closure({}, {}), []
        derived = [
            banks.flux(0, field) + banks.flux(1, field)
            for field in sorted(self.broken - set(self._loose))
            if not any(self._mentions(c, field, slopes=True) for c in conditions)
        ]
        constraints = self._constraints()
        pressures = [
            jet(banked(field, bank)) for field in self._pressures for bank in banks.homes(field)
        ]

        def renamed(expression: sympy.Expr) -> sympy.Expr:
            found = (j for j in jets(expression) if j.field in spaces)
            return expression.xreplace({j: jet(spaces[j.field], j.index) for j in found})

        conditions = list(map(renamed, (*conditions, *derived)))
        fluxes = {name: renamed(flux) for name, flux in fluxes.items()}
        slopes = list(dict.fromkeys(map(renamed, (*banks.slopes, *pressures))))
        probe = Probe(banks.domain, banks.wall.rows, [*conditions, *fluxes.values()])
        exchange = Exchange(
            fluxes, slopes, list(map(renamed, constraints)), probe, label, banks.domain.time
        )
        if (found := close(exchange, conditions)) is None:
            return None
        self._check_plates(found, spaces)
        spare = [n for n in found.spare if n < len(terms) and not probe.vanishes(conditions[n])]
        return found, [terms[n] for n in spare if not self._is_implied(conditions[n], fluxes)]

    def _is_implied(self, condition: sympy.Expr, fluxes: Mapping[str, sympy.Expr]) -> bool:
        """On an axis, a slope of zero is what smoothness gives."""
        zeros = dict.fromkeys(self.banks.slopes, sympy.S.Zero)
        return self.is_axis and condition.xreplace(zeros) == 0

    @property
    def weight(self) -> sympy.Expr:
        balances = (b for piece in self.banks.pieces for b in piece.originals.values())
        return next((b.weight for b in balances if b.weight != 1), sympy.S.One)

    @property
    def is_axis(self) -> bool:
        return self._vanishes(self.weight)

    def _vanishes(self, weight: sympy.Expr) -> bool:
        domain = self.banks.domain
        inside = evaluate(weight, domain.bind(self.banks.pieces[0].rows))
        on_wall = evaluate(weight, domain.bind(self.banks.wall.rows))
        return bool((abs(on_wall) <= 1e-12 * abs(inside).max()).all())

    def _fluxes(self, spaces: Mapping[str, str]) -> dict[str, sympy.Expr]:
        banks, fluxes = self.banks, {}
        for field in self._fields:
            homes = banks.homes(field)
            originals = [banks.pieces[bank].originals[field] for bank in homes]
            if field in self._pressures or banked(field, homes[0]) not in spaces:
                continue
            mentioned = any(self._mentions(c, field) for c in self.conditions)
            if len(homes) == 2 and field not in self.broken:
                if originals[0].moment and any(
                    order(t.residual, banks.domain, field) > 0 for t in self.terms
                ):
                    raise Unsupported("a plate has a condition on its slope or moment inside it")
                if not any(self._mentions(c, field, slopes=True) for c in self.conditions):
                    self._check_outer(field)
                    if mentioned:
                        fluxes[spaces[banked(field, 0)]] = sympy.S.Zero
                    continue
            for bank, original in zip(homes, originals, strict=True):
                name = spaces[banked(field, bank)]
                flux = sympy.S.Zero if self._vanishes(original.weight) else banks.flux(bank, field)
                fluxes[name] = fluxes.get(name, 0) + flux
                if original.moment:
                    if len(banks.pieces) > 1:
                        raise Unsupported("a plate ends or breaks inside the region")
                    fluxes[plates.slope_name(name)] = banks.on(
                        bank, plates.normal_moment(original, banks.domain)
                    )
        return fluxes

    def _check_outer(self, field: str) -> None:
        """Across a jump the flux is continuous, which must be what the equation differentiates."""
        behind, ahead = self.banks.pieces
        balance = behind.originals[field]
        if balance is not ahead.originals[field]:
            return
        crossing = abs(self.banks.wall.rows[:, len(self.banks.domain.axes) :]).max(axis=0) > 0
        for axis, factor in balance.outer:
            gap = behind.settle(factor) - ahead.settle(factor)
            if (
                crossing[axis]
                and gap != 0
                and not np.allclose(
                    self.probe(gap), 0, atol=1e-9 * abs(self.probe(behind.settle(factor))).max()
                )
            ):
                raise Unsupported(
                    f"the coefficients outside the derivatives of '{balance.equation.name}' jump"
                    " by different factors, so nothing says what is continuous",
                    "write the equation as div(flux) = source, with the coefficients in the flux",
                    balance.equation.span,
                )

    def _constraints(self) -> list[sympy.Expr]:
        banks = self.banks
        found = [
            banks.on(bank, banks.pieces[bank].balances[field].source)
            for field in sorted(self._pressures)
            for bank in banks.homes(field)
            if not any(banks.pieces[bank].balances[field].flux) and not self.is_axis
        ]
        bent = [f for f, b in banks.pieces[0].originals.items() if b.moment]
        for field, term in itertools.product(bent if self._is_flat else (), self.terms):
            if 0 <= order(term.residual, banks.domain, field) <= 1:
                along = plates.along_flat_wall(term.residual, banks.domain, banks.depends_on)
                found.append(banks.on(0, along))
        return found

    @property
    def _is_flat(self) -> bool:
        region = self.banks.domain.region
        shapes: Sequence[object] = list(region.shapes.values()) if region else []
        return self.banks.is_aligned or all(isinstance(s, Box | Polygon) for s in shapes)

    def _check_plates(self, closure: Closure, spaces: Mapping[str, str]) -> None:
        for field, balance in self.banks.pieces[0].originals.items():
            name = spaces.get(banked(field, 0), "")
            if (
                not balance.moment
                or name not in closure.fluxes
                or self.banks.wall.ahead is not None
            ):
                continue
            twists = balance.moment[0][1] != 0
            if twists and not self._is_flat:
                raise Unsupported("a plate has a curved edge that is free to move")
            if not twists and plates.slope_name(name) in closure.fluxes:
                raise Unsupported("a free edge leaves a plate with Poisson's ratio 1 undetermined")
