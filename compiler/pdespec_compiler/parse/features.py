"""The uses of the language that residuals at points do not capture by themselves."""

from collections.abc import Iterator

import sympy

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse import jumps, parts
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.system import Feature, System, Unsupported
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.functionals import Functional, nested
from pdespec_compiler.symbolic.inside import Inside

_WHAT: dict[Feature, str] = {
    "inside": "a coefficient that depends on a shape",
    "interface": "a condition at an interface",
    "part": "an equation on a part of the region",
    "functional": "an integral, or a value at another place, in an equation, a condition or data",
    "constraint": "a constraint",
    "delta": "a point, line or plane source",
    "load": "a flux at one point of a face",
    "eigenvalues": "eigenvalues",
}
_HINT = "'explain' says why finite elements were not chosen"


def beyond_network(scope: Context, system: System) -> tuple[Unsupported, ...]:
    message = "a network cannot follow this jump: a wrong, smooth solution would have no residual"
    hint = f"use 'method: elements', or {jumps.SMOOTH_STEP}"
    found = [
        Unsupported("jump-under-derivative", message, span, hint, feature="jump")
        for span in scope.interfaces
    ]
    found += [
        Unsupported(
            "beyond-network",
            f"a network cannot solve for {_WHAT[feature]}",
            span,
            _HINT,
            feature=feature,
        )
        for feature, span in dict.fromkeys(_uses(system))
    ]
    return tuple(found)


def _uses(system: System) -> Iterator[tuple[Feature, Span]]:
    domain = system.domain
    normals = list(map(symbols.normal, domain.space))
    for term in system.equations:
        if term.place != INTERIOR:
            yield "part", term.place_span
    if system.eigenvalues:
        yield "eigenvalues", system.eigenvalues.span
    for term in system.constraints:
        yield "constraint", term.span
    for term in system.conditions:
        if term.residual.has(symbols.Sided) or (
            term.residual.has(*normals) and any(parts.is_interface(domain, s) for s in term.place)
        ):
            yield "interface", term.span
        if term.residual.has(sympy.DiracDelta):
            yield "load", term.span
    used = [(term.residual, term.span) for term in system.terms]
    used += [(found.quantity, found.span) for found in system.observations]
    used += [(field.form, field.span) for field in system.fields if field.form is not None]
    kinds: dict[Feature, type] = {
        "inside": Inside,
        "functional": Functional,
        "delta": sympy.DiracDelta,
    }
    for expression, span in used:
        for feature, kind in kinds.items():
            if any(part.has(kind) for part in nested(expression)):
                yield feature, span
