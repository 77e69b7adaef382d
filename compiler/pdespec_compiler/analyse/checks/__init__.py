"""Checks of a problem's mathematics.

A finding is an error only if the problem certainly has no unique answer. A check that cannot
decide says nothing.
"""

from dataclasses import replace

import numpy as np

from pdespec_compiler.analyse.checks import (
    backward,
    boundary,
    clashes,
    contradictions,
    equations,
    initial,
    neumann,
    places,
    reference,
    singular,
    trivial,
    unknowns,
)
from pdespec_compiler.analyse.checks.survey import Survey
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.parse.system import System

__all__ = ["check"]

_OF_EACH_TERM = equations, backward, singular, clashes, contradictions, reference
_OF_ALL_CONDITIONS = initial, boundary, neumann, trivial, unknowns


def check(system: System) -> list[Diagnostic]:
    """Every finding, in the order of the file."""
    found = list(places.check(system))
    # While a condition is misplaced, what is missing may be just that condition.
    families = _OF_EACH_TERM if found else _OF_EACH_TERM + _OF_ALL_CONDITIONS
    placed = tuple(term for term in system.conditions if not system.domain.is_empty(term.place))
    survey = Survey(replace(system, conditions=placed))
    with np.errstate(all="ignore"):
        found += [diagnostic for family in families for diagnostic in family.check(survey)]
    return sorted(dict.fromkeys(found), key=lambda d: (d.span.line, d.span.column))
