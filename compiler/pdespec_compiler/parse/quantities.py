"""Fields, unknown constants, outputs and reference expressions."""

import numpy as np
import sympy

from pdespec_compiler.load.model import FieldOptions
from pdespec_compiler.load.values import Scalar
from pdespec_compiler.parse.names import Declaration
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.system import Field, Reference, Unknown
from pdespec_compiler.symbolic import symbols


def build_field(scope: Scope, declared: Declaration) -> Field:
    name, path, fields = declared.name, declared.path, scope.spec.fields
    options = (fields[name] if isinstance(fields, dict) else None) or FieldOptions()
    axes, scale, form = scope.depends_on[name], None, None
    if options.scale is not None:
        scale = scope.constant((*path, "scale"), options.scale)
        if scale <= 0:
            scope.report.error(
                "invalid-value", "a scale must be positive", scope.source.value((*path, "scale"))
            )
    if options.form is not None:
        form = scope.scalar((*path, "form"), options.form)
        scope.restrict(form, (*axes, symbols.NET.name), (*path, "form"), f"the form of {name!r}")
        if not form.has(symbols.NET):
            message, hint = "a form must use 'net'", "a known function belongs in 'define'"
            scope.report.error(
                "invalid-dependence", message, scope.source.value((*path, "form")), hint
            )
    guess = None
    if options.guess is not None:
        guess = scope.scalar((*path, "guess"), options.guess)
        scope.restrict(guess, axes, (*path, "guess"), f"the guess of {name!r}")
    return Field(name, axes, scale, form, scope.source.key(path), guess)


def build_unknown(scope: Scope, declared: Declaration) -> Unknown:
    entry, path = scope.spec.unknowns[declared.name], declared.path
    bounds = entry.bounds and scope.interval((*path, "bounds"), entry.bounds)
    guess = scope.constant((*path, "guess"), entry.guess)
    if bounds and not bounds[0] <= guess <= bounds[1]:
        message = f"the guess {guess:g} is outside the bounds"
        scope.report.error("conflicting-settings", message, scope.source.value((*path, "guess")))
    return Unknown(declared.name, guess, bounds, scope.source.key(path))


def build_output(scope: Scope, name: str) -> dict[str, sympy.Expr]:
    """A scalar, or the components `name[i]` or `name[i][j]`."""
    path = ("outputs", name)
    declared = scope.names.get(name)
    if declared and declared.path == path:
        value = scope.meaning(declared).value
    else:
        value = scope.formula(path, scope.spec.outputs[name]).value
    if any(item.has(*map(symbols.normal, scope.space)) for item in value.flat):
        message = "an output is given everywhere, so it cannot use the outward normal"
        hint = "integrate it over a part of the boundary: integral(e, x = 0)"
        raise scope.report.error("misplaced-normal", message, scope.source.value(path), hint)
    if any(item.has(symbols.Sided) for item in value.flat):
        message = "a jump or an average stands in a condition at an interface, not in an output"
        raise scope.report.error("misplaced-jump", message, scope.source.value(path))
    return {name + "".join(f"[{i}]" for i in index): item for index, item in np.ndenumerate(value)}


def build_reference(scope: Scope, field: str, text: Scalar) -> Reference:
    path = ("reference", field)
    truth = scope.scalar(path, text)
    scope.restrict(truth, scope.depends_on[field], path, f"the reference of {field!r}")
    return Reference(truth, scope.source.value(path))
