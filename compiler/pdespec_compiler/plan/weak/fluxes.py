"""An equation as div(flux) + source, in the divergence form that the user wrote."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.weak.probe import Probe
from pdespec_compiler.plan.weak.records import Balance, Equation, Unsupported
from pdespec_compiler.plan.weak.switches import has_jump, levels
from pdespec_compiler.symbolic.symbols import (
    Jet,
    Partial,
    differentiate,
    differentiate_piecewise,
    expanded,
    jet,
    jets,
    variable,
)

_BESIDE_THE_END = 1e-6, 1e-8
"""Fractions of an axis at which a pole's residue must agree."""


def along(symbol: Jet, domain: Domain) -> list[str]:
    """The space coordinates of a derivative."""
    return [axis for axis in symbol.index if axis in domain.space]


def order(expression: sympy.Basic, domain: Domain, field: str | None = None) -> int:
    """In space, of one field or of all; −1 if there is none."""
    found = (len(along(j, domain)) for j in jets(expression) if field in (None, j.field))
    return max(found, default=-1)


def without(symbol: Jet, *axes: str) -> Jet:
    index = list(symbol.index)
    for axis in axes:
        index.remove(axis)
    return jet(symbol.field, index)


def outermost(expression: sympy.Basic) -> Iterator[Partial]:
    if isinstance(expression, Partial):
        yield expression
    elif expression.has(Partial):
        for argument in expression.args:
            yield from outermost(argument)


class Divergences:
    """Finds the balance of each equation. `pressures` are the fields that a flux carries as is."""

    def __init__(
        self,
        domain: Domain,
        depends_on: Mapping[str, tuple[str, ...]],
        measure: sympy.Expr,
        rows: np.ndarray,
    ) -> None:
        self._domain, self._depends_on = domain, depends_on
        self._measure = measure.as_independent(*domain.symbols, as_Add=False)[1]
        self._rows = rows

    def balance(self, equation: Equation, pressures: Collection[str] = ()) -> Balance:
        residual, inner = self._divergences(equation.written, pressures)
        outer = {mark: residual.diff(mark) for mark in inner}
        if any(a.has(*inner) for a in outer.values()):
            reason = f"'{equation.name}' is not linear in its highest derivatives"
            raise Unsupported(reason, span=equation.span)
        source = residual.xreplace(dict.fromkeys(inner, sympy.S.Zero))
        leading = next(iter(outer.values()), sympy.S.One)
        if self._stands_outside(leading, equation):
            leading *= self._measure if leading.has(*self._measure.free_symbols) else 1
            source, outer = source / leading, {mark: a / leading for mark, a in outer.items()}
        flux = [sympy.S.Zero] * len(self._domain.space)
        for mark, a in outer.items():
            for axis, content in inner[mark]:
                flux[self._domain.space.index(axis)] += a * content
                source -= content * differentiate_piecewise(a, axis, self._depends_on)
        if max(order(part, self._domain) for part in (source, *flux)) > 1:
            reason = f"'{equation.name}' has no form div(flux) + source with first derivatives only"
            raise Unsupported(reason, span=equation.span)
        space = self._domain.space
        kept = tuple((space.index(x), a) for mark, a in outer.items() for x, _ in inner[mark])
        return self._weighted(self._upright(Balance(equation, tuple(flux), source, outer=kept)))

    def _upright(self, balance: Balance) -> Balance:
        """With the sign that makes diffusion a positive definite matrix."""
        parts = zip(self._domain.space, balance.flux, strict=True)
        trace = sympy.Add(*(f.diff(j) for x, f in parts for j in jets(f) if j.index == (x,)))
        if np.nansum(np.sign(Probe(self._domain, self._rows, [trace])(trace))) >= 0:
            return balance
        return replace(balance, flux=tuple(-f for f in balance.flux), source=-balance.source)

    def _stands_outside(self, coefficient: sympy.Expr, equation: Equation) -> bool:
        """Whether to divide by it: across a jump, what is differentiated stays continuous."""
        on_a_part = equation.support != sympy.true and not jets(coefficient)
        return on_a_part or has_jump(coefficient) or any(j.index for j in jets(coefficient))

    def _divergences(
        self, written: sympy.Expr, pressures: Collection[str]
    ) -> tuple[sympy.Expr, dict[sympy.Dummy, list[tuple[str, sympy.Expr]]]]:
        """The residual with a mark for each derivative that moves onto the test function."""
        domain, marks, inner = self._domain, {}, {}
        for held in dict.fromkeys(outermost(written)):
            content, axis = expanded(held.args[0], self._depends_on), held.args[1].name
            carried = {j.field for j in jets(content)} & set(pressures)
            switches = has_jump(content) and any(levels([content], domain))
            if order(content, domain) > 0 or carried or switches:
                marks[held] = mark = sympy.Dummy(real=True)
                inner[mark] = [(axis, content)]
        residual, bare = expanded(written.xreplace(marks), self._depends_on), {}
        found = sorted(jets(residual), key=lambda symbol: -len(along(symbol, domain)))
        for symbol in found:
            axes = along(symbol, domain)
            if len(axes) > 1 or (axes and symbol.field in pressures):
                bare[symbol] = mark = sympy.Dummy(real=True)
                distinct = dict.fromkeys(axes)
                inner[mark] = [(x, without(symbol, x) / len(distinct)) for x in distinct]
        return residual.xreplace(bare), inner

    def _weighted(self, balance: Balance) -> Balance:
        weight = self._measure
        if weight == 1:
            weight = sympy.Mul(*self._poles(balance))
        drift = (
            part * differentiate(weight, axis, {}) / weight
            for axis, part in zip(self._domain.space, balance.flux, strict=True)
        )
        return replace(balance, source=balance.source - sympy.Add(*drift), weight=weight)

    def _poles(self, balance: Balance) -> Iterator[sympy.Expr]:
        """|x − a|^κ for each end a of an axis, where the equation is like u_xx + κu_x/(x − a)."""
        domain = self._domain
        for axis, flux in zip(domain.space, balance.flux, strict=True):
            slopes = [j for j in jets(flux) if j.index == (axis,) and balance.source.has(j)]
            ratios = [balance.source.diff(j) / flux.diff(j) for j in slopes]
            ratio = next((r for r in ratios if r.has(variable(axis))), None)
            low, high = domain.bounds[axis]
            for end, inward in ((low, 1), (high, -1)) if ratio is not None else ():
                steps = inward * (high - low) * np.array(_BESIDE_THE_END)
                rows = np.repeat(self._rows[:1], 4, axis=0)
                rows[:, domain.axes.index(axis)] = end + np.tile(steps, 2)
                near, nearer = Probe(domain, rows, [ratio])(ratio)[:2] * steps
                if nearer > 0.01 and abs(near / nearer - 1) < 1e-3:
                    power = sympy.Rational(nearer).limit_denominator(100)
                    yield (inward * (variable(axis) - sympy.Rational(end))) ** power
