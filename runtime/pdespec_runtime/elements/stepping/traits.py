"""What stays the same between two switches, and so need be computed only once."""

from dataclasses import dataclass

import sympy

from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.functionals import Functional
from pdespec_compiler.symbolic.special import Floor
from pdespec_compiler.symbolic.symbols import Jet, Sided, jets, variable
from pdespec_compiler.transform.time_order import evolving, starts_of


@dataclass(frozen=True)
class Traits:
    constant: bool
    """The Jacobians depend on neither time nor the state."""
    autonomous: bool
    """No formula depends on time."""
    quasilinear: bool
    """A field's diffusivity or capacity depends on a field."""
    invariant: bool
    """It is `constant`, and no switch changes the Jacobians either."""
    oscillates: bool
    """It has a higher order in time, or complex fields, as waves do."""
    constrained: bool
    """Some field has no rate, as a pressure has none."""


def traits_of(system: System) -> Traits:
    time, starts = variable(system.domain.time or ""), starts_of(system)
    formulas = [_switched_off(term.residual, time) for term in system.terms if term not in starts]
    quasilinear = any(
        jets(term.residual.diff(symbol))
        for term in system.equations
        for symbol in jets(term.residual)
        if len(symbol.index) > 1 or time.name in symbol.index
    )
    oscillates = any(field.name.endswith(("'", ".imag")) for field in system.fields)
    constrained = len(evolving(system)) < len(system.fields)
    if any(formula.has(Functional) for formula in formulas):
        return Traits(False, False, quasilinear, False, oscillates, constrained)
    slopes = [formula.diff(symbol) for formula in formulas for symbol in jets(formula)]
    switched = any(test.has(Jet) for formula in formulas for test in formula.atoms(sympy.Rel))
    constant = not switched and not any(slope.has(Jet, time) for slope in slopes)
    autonomous = not any(formula.has(time) for formula in formulas)
    invariant = constant and not any(slope.has(sympy.Dummy) for slope in slopes)
    invariant &= not any(site.condition.has(time) for t in system.conditions for site in t.place)
    return Traits(constant, autonomous, quasilinear, invariant, oscillates, constrained)


def _switched_off(formula: sympy.Expr, time: sympy.Symbol) -> sympy.Expr:
    """With a constant for each step in time alone, and the two sides of an interface told apart."""
    steps = formula.atoms(sympy.Rel, sympy.sign, sympy.Heaviside, Floor)
    table: dict[sympy.Basic, sympy.Basic] = {
        step: sympy.Dummy(real=True) > 0 if isinstance(step, sympy.Rel) else sympy.Dummy(real=True)
        for step in steps
        if step.free_symbols == {time}
    }
    formula = formula.xreplace(table)
    return formula.xreplace({s: sympy.Symbol(str(s)) * s.args[0] for s in formula.atoms(Sided)})
