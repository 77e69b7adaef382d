"""Equations against fields."""

from collections.abc import Iterator, Sequence

import numpy as np

from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, counted, magnitude
from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.symbolic.functionals import all_jets
from pdespec_compiler.symbolic.numeric import evaluate


def check(survey: Survey) -> Iterator[Diagnostic]:
    system = survey.system
    expressions = [term.residual for term in survey.terms]
    expressions += [observation.quantity for observation in system.observations]
    used = {symbol.field for expression in expressions for symbol in all_jets(expression)}
    for field in system.fields:
        if field.name not in used:
            message = f"the field {field.name!r} is in no equation, condition or data"
            hint = "give it an equation, or remove it"
            yield Diagnostic("too-few-equations", message, field.span, hint)
    if not system.observations:
        yield from _too_few(survey, used)
    yield from _too_many(survey)
    yield from _without_fields(survey)


def _without_fields(survey: Survey) -> Iterator[Diagnostic]:
    """A vector equation may have such a component, as long as it is true."""
    for term in survey.terms:
        if survey.is_given(term.residual):
            values = survey.values(survey.points(term.place))
            gap = np.abs(evaluate(term.residual, values))
            if (gap > ROUNDING * magnitude(term.residual, values)).any():
                message = f"{term.name!r} has no field in it, so no solution can make it hold"
                hint = f"the fields are {', '.join(field.name for field in survey.system.fields)}"
                yield Diagnostic("no-field", message, term.span, hint)


def _too_few(survey: Survey, used: set[str]) -> Iterator[Diagnostic]:
    """Each field that varies in every coordinate needs an equation of its own (Hall's theorem).

    A field with fewer coordinates may be settled by conditions, so it is not counted.
    """
    system = survey.system
    local = system.equations + system.conditions
    inner = [term for term in local if not survey.codimension(term.place)]
    distinct = {frozenset([term.residual, -term.residual]): term for term in inner}
    contents = [{s.field for s in all_jets(term.residual)} for term in distinct.values()]
    owners: dict[int, str] = {}
    for field in system.fields:
        if field.name in used and set(survey.coordinates) <= set(field.depends_on):
            tried: set[int] = set()
            if not _assign(field.name, contents, owners, tried):
                rivals = {field.name, *(owners[number] for number in tried)}
                message = (
                    f"{counted(len(tried), 'scalar equation')} for"
                    f" {counted(len(rivals), 'field')} ({', '.join(sorted(rivals))})"
                )
                hint = "add an equation or data, or limit a field's coordinates with depends_on"
                if survey.part != INTERIOR:
                    where = survey.describe(survey.points(INTERIOR)[0], survey.domain.space)
                    message += f" in the part of the region around {where}"
                    hint = "a field lives wherever an equation reads it; where(…, u, 0) hides it"
                if len(distinct) < len(inner):
                    hint = "an equation that is written twice counts once"
                yield Diagnostic("too-few-equations", message, field.span, hint)
                return


def _assign(
    field: str, contents: Sequence[set[str]], owners: dict[int, str], tried: set[int]
) -> bool:
    """Find a field an equation, moving other fields to other equations if need be."""
    for number, fields in enumerate(contents):
        if field in fields and number not in tried:
            tried.add(number)
            if number not in owners or _assign(owners[number], contents, owners, tried):
                owners[number] = field
                return True
    return False


def _too_many(survey: Survey) -> Iterator[Diagnostic]:
    """Sound systems can have more equations than fields, in the two ways that are let pass."""
    system, time = survey.system, survey.domain.time
    equations = [term for term in system.equations if survey.fields(term)]
    if len(equations) <= len(system.fields) + len(system.unknowns):
        return
    symbols = survey.symbols(equations)
    evolving = [t for t in equations if any(time in s.index for s in survey.symbols([t]))]
    # Constraints that the evolution keeps by itself, such as Maxwell's div B = 0.
    keeps_constraints = 1 < len(evolving) <= len(system.fields)
    # Statements about separate first derivatives, such as grad(u) = f.
    directions = {symbol.index for symbol in symbols if symbol.index}
    gives_gradient = len(directions) > 1 and max(map(len, directions)) == 1
    gives_gradient &= len({frozenset(survey.symbols([t])) for t in equations}) == len(equations)
    if not keeps_constraints and not gives_gradient:
        message = (
            f"{counted(len(equations), 'scalar equation')} for"
            f" {counted(len(system.fields), 'field')}"
        )
        hint = "an equation that holds at a place only belongs under 'conditions'"
        yield Diagnostic("too-many-equations", message, equations[-1].span, hint, "warning")
