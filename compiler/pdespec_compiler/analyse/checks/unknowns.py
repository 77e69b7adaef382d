"""Unknown constants that nothing decides, because any value of theirs gives a solution."""

from collections.abc import Iterator

import numpy as np

from pdespec_compiler.analyse.checks import boundary, initial, trivial
from pdespec_compiler.analyse.checks.survey import Survey
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet, jets


def check(survey: Survey) -> Iterator[Diagnostic]:
    system = survey.system
    if not system.unknowns or not survey.is_determined or _may_restrict(survey):
        return
    is_exact = initial.has_just_enough(survey) and boundary.has_just_enough(survey)
    if is_exact and not any(trivial.check(survey)):
        for unknown in system.unknowns:
            message = f"the problem has a solution for any {unknown.name!r}, so nothing decides it"
            hint = "add data or one more condition; a reference only scores the result"
            yield Diagnostic("undetermined-unknown", message, unknown.span, hint, "warning")


def _may_restrict(survey: Survey) -> bool:
    """Whether a solution might exist only for some values, even with no condition to spare."""
    system = survey.system
    return (
        any(field.form is not None for field in system.fields)
        or not all(map(survey.fields, survey.terms))
        or any(survey.codimension(term.place) > 1 for term in system.conditions)
        or any(_must_balance(survey, field) for field in survey.floating)
        or _may_degenerate(survey)
    )


def _must_balance(survey: Survey, field: str) -> bool:
    """A level or a tilt that the conditions leave free makes them a constraint on the source."""
    held = [{jet(field)} == survey.symbols([term]) for term in survey.system.conditions]
    orders = [len(symbol.index) for symbol in survey.symbols(survey.system.equations)]
    return len(survey.system.fields) > 1 or max(orders) > 2 or not any(held)


def _may_degenerate(survey: Survey) -> bool:
    """Smoothness at a point where a highest derivative drops out acts as a condition."""
    values = survey.values(survey.points(INTERIOR))
    for term in survey.system.equations:
        slopes = survey.slopes(term.residual)
        order = max(len(symbol.index) for symbol in slopes)
        for slope in (slopes[symbol] for symbol in slopes if len(symbol.index) == order):
            if jets(slope) or np.ptp(np.sign(evaluate(slope, values))) != 0:
                return True
    return False
