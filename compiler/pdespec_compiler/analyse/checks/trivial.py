"""Problems that zero solves, which training would find and report as a success."""

from collections.abc import Iterator

import numpy as np
import sympy

from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, magnitude
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR, Place
from pdespec_compiler.numeric import evaluate
from pdespec_compiler.symbols import NET, jets

_LOCAL = sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs, sympy.sign, sympy.Heaviside
_LOCAL += sympy.exp, sympy.cosh, sympy.tanh, sympy.erf, sympy.erfc
"""Functions with which a source can be zero, or round to it, at every sampled point."""


def check(survey: Survey) -> Iterator[Diagnostic]:
    system = survey.system
    forms = [field.form for field in system.fields if field.form is not None]
    if system.observations or not all(_vanishes(survey, form, INTERIOR) for form in forms):
        return
    if all(_vanishes(survey, term.residual, term.place) for term in survey.terms):
        zeros = " = ".join([*(field.name for field in system.fields), "0"])
        message = f"{zeros} meets every equation and condition, so training would find just that"
        hint = "add a source, a value that is not zero, or data; to find a mode, fix it at a point"
        yield Diagnostic("trivial-solution", message, system.spans["equations"], hint)


def _vanishes(survey: Survey, expression: sympy.Expr, place: Place) -> bool:
    zeros = dict.fromkeys([NET, *jets(expression)], 0.0)
    # An unknown's guess may be zero, or cancel a source, by chance.
    others = {symbol: 1.3 * guess + 0.7 for symbol, guess in survey.guesses.items()}
    values = {**survey.values(survey.points(place)), **others, **zeros}
    if not (
        np.abs(evaluate(expression, values)) <= ROUNDING**1.4 * magnitude(expression, values)
    ).all():
        return False
    rest = expression.xreplace(dict.fromkeys(zeros, sympy.S.Zero))
    return not any(node.free_symbols for node in rest.atoms(*_LOCAL))
