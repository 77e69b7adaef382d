"""Whether a spec with `eigenvalues` is of the form Au = λBu."""

from collections.abc import Iterator

import sympy

from pdespec_compiler.analyse.checks import trivial
from pdespec_compiler.analyse.checks.survey import Survey
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.symbolic.functionals import all_jets, nested
from pdespec_compiler.symbolic.symbols import Jet, Sided, variable


def check(survey: Survey) -> Iterator[Diagnostic]:
    system = survey.system
    if not (wanted := system.eigenvalues):
        return
    name, value = wanted.name, variable(wanted.name)
    if not any(part.has(value) for term in survey.terms for part in nested(term.residual)):
        message = f"no equation or condition depends on {name!r}"
        hint = f"write, for example, -laplacian(u) = {name}*u"
        yield Diagnostic("invalid-eigenproblem", message, wanted.span, hint)
    for term in survey.terms:
        residual = term.residual.replace(lambda e: isinstance(e, Sided), _on_its_side)
        slopes = survey.slopes(residual).values()
        if not trivial.vanishes(survey, term.residual, term.place):
            message = f"zero does not meet {term.name!r}, so a multiple of a mode would not either"
            hint = "remove every source and given value; the modes are normalised for you"
        elif any(map(all_jets, [*slopes, *residual.atoms(sympy.Rel)])):
            message = f"{term.name!r} is not linear in the fields"
            hint = "linearise it, or make the eigenvalue one of 'unknowns' and fix an amplitude"
        elif any(slope.diff(value).has(value) for slope in slopes):
            message = f"{term.name!r} is not linear in the eigenvalue {name!r}"
            hint = f"name its square instead, or add a field for {name} times the old one"
        else:
            continue
        yield Diagnostic("invalid-eigenproblem", message, term.span, hint)


def _on_its_side(side: sympy.Expr) -> sympy.Expr:
    """What is on one side, with a factor of its own so that a jump does not cancel."""
    inner = side.args[0]
    return inner.xreplace({s: s * variable(type(side).__name__) for s in inner.atoms(Jet)})
