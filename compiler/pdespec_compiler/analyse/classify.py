"""What kind of condition an equation at a place is."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.symbolic.symbols import Compound, Index, Sided, jets, variable


@dataclass(frozen=True)
class Linear:
    """Σ cα ∂α field = data, where neither the cα nor the data depend on anything trained."""

    field: str
    coefficients: Mapping[Index, sympy.Expr]
    data: sympy.Expr

    @property
    def is_value(self) -> bool:
        return set(self.coefficients) == {()}


def as_linear(residual: sympy.Expr, system: System) -> Linear | None:
    """The residual as a linear condition on one field, if it is one."""
    symbols = jets(residual)
    unknowns = {variable(unknown.name) for unknown in system.unknowns}
    if len({symbol.field for symbol in symbols}) != 1 or residual.free_symbols & unknowns:
        return None
    if residual.has(Compound, Sided) or any(map(jets, residual.atoms(sympy.Rel))):
        return None
    coefficients = {symbol.index: residual.diff(symbol) for symbol in symbols}
    if any(map(jets, coefficients.values())):
        return None
    data = -residual.xreplace(dict.fromkeys(symbols, sympy.S.Zero))
    return Linear(symbols[0].field, coefficients, data)


def start_of(term: Term, system: System) -> float | None:
    """The end of the time span at which a condition holds, if it holds at one."""
    time = system.domain.time
    if time is None:
        return None
    ends = {dict(site.fixed).get(time) for site in term.place}
    return ends.pop() if len(ends) == 1 and ends <= set(system.domain.bounds[time]) else None


def kind_of(term: Term, system: System) -> str:
    """The usual name of a condition."""
    if term.residual.has(Sided):
        return "interface"
    linear = as_linear(term.residual, system)
    if linear is None:
        return "nonlinear or coupled"
    order = max(map(len, linear.coefficients))
    time, end = system.domain.time, start_of(term, system)
    if time is not None and end is not None:
        side = "initial" if end == system.domain.bounds[time][0] else "terminal"
        return f"{side} {'value' if order == 0 else 'velocity' if order == 1 else 'derivative'}"
    if order == 1:
        return "Robin" if () in linear.coefficients else "Neumann"
    return "Dirichlet" if order == 0 else "higher derivative"


def march_of(system: System) -> tuple[float, float] | None:
    """The time at which an evolution starts and that at which it ends; `None` if it is not one."""
    time = system.domain.time
    starts = {start_of(term, system) for term in system.conditions} - {None}
    if time is None or time in system.domain.periodic or len(starts) != 1:
        return None
    if not any(time in s.index for term in system.equations for s in jets(term.residual)):
        return None
    low, high = system.domain.bounds[time]
    return (low, high) if starts == {low} else (high, low)


def order_along(system: System, field: str, axis: str) -> int:
    """The highest derivative of a field along an axis in the equations."""
    symbols = (s for term in system.equations for s in jets(term.residual) if s.field == field)
    return max((symbol.index.count(axis) for symbol in symbols), default=0)
