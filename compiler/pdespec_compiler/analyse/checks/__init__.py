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
    eigenproblem,
    equations,
    initial,
    interfaces,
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
_OF_ALL_CONDITIONS = initial, boundary


def check(system: System) -> list[Diagnostic]:
    """Every finding, in the order of the file."""
    misplaced = list(places.check(system))
    placed = tuple(term for term in system.conditions if not system.domain.is_empty(term.place))
    whole = Survey(replace(system, conditions=placed))
    # While a condition is misplaced, what is missing may be just that condition.
    families = _OF_EACH_TERM if misplaced else _OF_EACH_TERM + _OF_ALL_CONDITIONS
    with np.errstate(all="ignore"):
        parts = interfaces.parts(whole)
        found = [d for part in parts for family in families for d in family.check(part)]
        if not misplaced:
            rest = (neumann, unknowns) if parts == [whole] else (interfaces,)
            found += [d for family in (trivial, eigenproblem, *rest) for d in family.check(whole)]
    return sorted(dict.fromkeys(misplaced + found), key=lambda d: (d.span.line, d.span.column))
