"""What stays the same between two switches, and so need be computed only once."""

from dataclasses import dataclass

import sympy

from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.functionals import Functional
from pdespec_compiler.symbolic.special import Floor
from pdespec_compiler.symbolic.symbols import Jet, Sided, jets, variable
from pdespec_compiler.transform.time_order import starts_of


@dataclass(frozen=True)
class Traits:
    constant: bool
    """The Jacobians depend on neither time nor the state."""
    autonomous: bool
    """No formula depends on time."""
    quasilinear: bool
    """A field's diffusivity or capacity depends on a field."""


def traits_of(system: System) -> Traits:
    time, starts = variable(system.domain.time or ""), starts_of(system)
    formulas = [_switched_off(term.residual, time) for term in system.terms if term not in starts]
    quasilinear = any(
        jets(term.residual.diff(symbol))
        for term in system.equations
        for symbol in jets(term.residual)
        if len(symbol.index) > 1 or time.name in symbol.index
    )
    if any(formula.has(Functional) for formula in formulas):
        return Traits(False, False, quasilinear)
    slopes = (formula.diff(symbol) for formula in formulas for symbol in jets(formula))
    switched = any(test.has(Jet) for formula in formulas for test in formula.atoms(sympy.Rel))
    constant = not switched and not any(slope.has(Jet, time) for slope in slopes)
    return Traits(constant, not any(formula.has(time) for formula in formulas), quasilinear)


def _switched_off(formula: sympy.Expr, time: sympy.Symbol) -> sympy.Expr:
    """With a constant for each step in time alone, and the two sides of an interface told apart."""
    steps = formula.atoms(sympy.Rel, sympy.sign, sympy.Heaviside, Floor)
    table: dict[sympy.Basic, sympy.Basic] = {
        step: sympy.Dummy(real=True) > 0 if isinstance(step, sympy.Rel) else sympy.Dummy(real=True)
        for step in steps
        if step.free_symbols == {time}
    }
    formula = formula.xreplace(table)
    return formula.xreplace({s: sympy.Dummy() * s.args[0] for s in formula.atoms(Sided)})
