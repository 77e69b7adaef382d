"""Fields, unknown constants, outputs and reference expressions."""

import numpy as np
import sympy

from pdespec_compiler.load.model import FieldOptions
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.load.values import Scalar
from pdespec_compiler.parse import deltas, poles
from pdespec_compiler.parse.names import Declaration
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.system import Eigenvalues, Field, Reference, Unknown
from pdespec_compiler.symbolic import imaginary, symbols

_WITHOUT = {
    "time": "write u_tt as -lam*u, and remove time from the domain",
    "complex fields": "make each part a field; then each real eigenvalue is found twice",
    "a ranged parameter": "give it one value, and vary that with `pdespec sweep`",
}


def build_field(scope: Scope, declared: Declaration) -> list[Field]:
    """One real field, or the two parts of a complex one."""
    name, path, fields = declared.name, declared.path, scope.spec.fields
    options = (fields[name] if isinstance(fields, dict) else None) or FieldOptions()
    axes, scale, form = scope.depends_on[scope.parts_of(name)[0]], None, None
    if options.scale is not None:
        scale = scope.constant((*path, "scale"), options.scale)
        if scale <= 0:
            scope.report.error(
                "invalid-value", "a scale must be positive", scope.source.value((*path, "scale"))
            )
    if options.form is not None and scope.is_complex:
        message, span = "a complex field cannot have a form", scope.source.key((*path, "form"))
        scope.report.error("conflicting-settings", message, span, "state it as a condition")
    elif options.form is not None:
        form = scope.scalar((*path, "form"), options.form)
        scope.restrict(form, (*axes, symbols.NET.name), (*path, "form"), f"the form of {name!r}")
        if not form.has(symbols.NET):
            message, hint = "a form must use 'net'", "a known function belongs in 'define'"
            scope.report.error(
                "invalid-dependence", message, scope.source.value((*path, "form")), hint
            )
    guesses: dict[str, sympy.Expr] = {}
    if options.guess is not None:
        guesses = _given(scope, name, (*path, "guess"), options.guess, "guess")
    span = scope.source.key(path)
    return [Field(x, axes, scale, form, span, guesses.get(x)) for x in scope.parts_of(name)]


def _given(
    scope: Scope, field: str, path: KeyPath, text: Scalar, what: str
) -> dict[str, sympy.Expr]:
    """A formula for a field, by its real parts. `field` may name one part of a complex one."""
    names, value = (
        (field,) if field in scope.depends_on else scope.parts_of(field),
        scope.scalar(path, text),
    )
    found = dict(zip(names, imaginary.split(value) if len(names) > 1 else [value], strict=True))
    for name, part in found.items():
        scope.restrict(part, scope.depends_on[name], path, f"the {what} of {field!r}")
    return found


def build_eigenvalues(scope: Scope, declared: Declaration) -> Eigenvalues:
    spec, path, span = scope.spec, declared.path, scope.source.key(declared.path)
    conflicts = {
        "time": spec.time_coordinate,
        "complex fields": scope.is_complex,
        "'unknowns'": spec.unknowns,
        "'data'": spec.data,
        "a ranged parameter": scope.names.ranged,
        "the name 'mode', which counts its modes": scope.names.get("mode"),
    }
    for what in (what for what, found in conflicts.items() if found):
        hint = _WITHOUT.get(what, "")
        message = f"an eigenvalue problem cannot have {what}"
        scope.report.error("conflicting-settings", message, span, hint)
    entry = spec.eigenvalues[declared.name]
    return Eigenvalues(
        declared.name, entry.count, scope.constant((*path, "near"), entry.near), span
    )


def build_unknown(scope: Scope, declared: Declaration) -> Unknown:
    entry, path = scope.spec.unknowns[declared.name], declared.path
    bounds = entry.bounds and scope.interval((*path, "bounds"), entry.bounds)
    guess = scope.constant((*path, "guess"), entry.guess)
    if bounds and not bounds[0] <= guess <= bounds[1]:
        message = f"the guess {guess:g} is outside the bounds"
        scope.report.error("conflicting-settings", message, scope.source.value((*path, "guess")))
    return Unknown(declared.name, guess, bounds, scope.source.key(path))


def build_output(scope: Scope, name: str) -> dict[str, sympy.Expr]:
    """A scalar, or the components `name[i]` or `name[i][j]`; `.real` and `.imag` if complex."""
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
    found: dict[str, sympy.Expr] = {}
    for index, item in np.ndenumerate(value):
        with scope.report.entry(scope.source.value(path)):
            deltas.refuse(item)
            item = poles.finite(scope, item)
        label = name + "".join(f"[{i}]" for i in index)
        if item.has(imaginary.UNIT):
            found |= dict(zip(imaginary.part_names(label), imaginary.split(item), strict=True))
        else:
            found[label] = item
    return found


def build_references(scope: Scope, field: str, text: Scalar) -> dict[str, Reference]:
    path = ("reference", field)
    truths = _given(scope, field, path, text, "reference")
    return {name: Reference(truth, scope.source.value(path)) for name, truth in truths.items()}
