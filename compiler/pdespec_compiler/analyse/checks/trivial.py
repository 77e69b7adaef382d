"""Problems that zero solves, which a run would find and report as a success."""

from collections.abc import Iterator

import numpy as np
import sympy

from pdespec_compiler.analyse.checks.survey import Survey, local_parts, magnitude
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR, Place
from pdespec_compiler.symbolic.functionals import Functional, all_jets, substitute
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import NET, Sided, jets

_ULPS = 1e-14
"""Tighter than elsewhere, since even a very weak source rules zero out."""


def check(survey: Survey) -> Iterator[Diagnostic]:
    system = survey.system
    forms = [field.form for field in system.fields if field.form is not None]
    if system.eigenvalues:
        return
    if system.observations or not all(vanishes(survey, form, INTERIOR) for form in forms):
        return
    if all(vanishes(survey, term.residual, term.place) for term in survey.terms):
        zeros = " = ".join([*(field.name for field in system.fields), "0"])
        message = f"{zeros} meets every equation and condition, so a run would find just that"
        hint = "add a source, a value that is not zero, or data; to find a mode, fix it at a point"
        for unknown in system.unknowns[:1]:
            example = f"eigenvalues: {{{unknown.name}: {{count: 4}}}}"
            hint = f"to find the modes, write '{example}' in place of 'unknowns'"
        yield Diagnostic("trivial-solution", message, system.equations[0].span, hint)


def vanishes(survey: Survey, expression: sympy.Expr, place: Place) -> bool:
    if expression.has(Sided, Functional):
        nothing = dict.fromkeys(all_jets(expression), sympy.S.Zero)
        try:
            expression = substitute(expression, nothing, survey.system.depends_on)
        except (TypeError, ValueError):
            return False
        if expression.has(Sided, Functional):
            return False
    zeros = dict.fromkeys([NET, *jets(expression)], 0.0)
    # An unknown's guess may be zero, or cancel a source, by chance.
    others = {symbol: 1.3 * guess + 0.7 for symbol, guess in survey.guesses.items()}
    values = {**survey.values(survey.points(place)), **others, **zeros}
    if not (np.abs(evaluate(expression, values)) <= _ULPS * magnitude(expression, values)).all():
        return False
    try:
        return not local_parts(expression.xreplace(dict.fromkeys(zeros, sympy.S.Zero)))
    except (TypeError, ValueError):  # SymPy will not compare 1/0 or log(0), even in a dead branch.
        return False
