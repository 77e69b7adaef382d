"""Equations and conditions, as one term for each scalar component."""

import functools
import itertools
from dataclasses import dataclass

import sympy

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import INTERIOR, Domain, Place
from pdespec_compiler.load.model import Condition, Equation, Spec
from pdespec_compiler.load.settings import TermOptions
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.load.values import Texts
from pdespec_compiler.parse import jumps, tensors
from pdespec_compiler.parse.places import build_place
from pdespec_compiler.parse.report import Refusal, Reported, every, survivors
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.system import Field, Term
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.numeric import constant


@dataclass(frozen=True)
class Entry:
    """An item of `equations` or `conditions`."""

    name: str
    path: KeyPath
    content: Texts | Equation


@dataclass(frozen=True)
class _Scalar:
    lhs: sympy.Expr
    rhs: sympy.Expr
    span: Span


def entries(spec: Spec, section: str) -> list[Entry]:
    written = getattr(spec, section)
    if isinstance(written, dict):
        return [Entry(name, (section, name), entry) for name, entry in written.items()]
    stem = section.removesuffix("s")
    return [Entry(f"{stem}_{i + 1}", (section, i), entry) for i, entry in enumerate(written)]


def options_of(entry: object) -> TermOptions:
    if not isinstance(entry, TermOptions):
        return TermOptions()
    keys = entry.model_fields_set & set(TermOptions.model_fields)
    return TermOptions(**{key: getattr(entry, key) for key in keys})


def build_terms(scope: Scope, domain: Domain | None, entry: Entry) -> list[Term]:
    """Without a domain, which has errors of its own, the checks that need one are left out."""
    content, source = entry.content, scope.source
    texts = (
        _listed(entry.path, content)
        if not isinstance(content, Equation)
        else _listed((*entry.path, "equation"), content.equation)
    )
    places = _listed((*entry.path, "at"), content.at) if isinstance(content, Condition) else []
    found = survivors(lambda item: build_place(scope, *item), places)
    place: Place = tuple(dict.fromkeys(itertools.chain(*found))) if places else INTERIOR
    parts = list(itertools.chain(*every(lambda item: _equate(scope, domain, *item), texts)))
    if len(found) < len(places):
        raise Reported
    for part in parts:
        _check_normal(scope, domain, place, part)
    return [
        Term(
            name=f"{entry.name}[{index}]" if len(parts) > 1 else entry.name,
            lhs=part.lhs,
            rhs=part.rhs,
            place=place,
            at=", ".join(" ".join(text.split()) for _, text in places),
            enforce=content.enforce if isinstance(content, Condition) else "auto",
            options=options_of(content),
            span=part.span,
            place_span=source.value((*entry.path, "at")) if places else part.span,
        )
        for index, part in enumerate(parts)
        if part.lhs - part.rhs != 0
    ]


def _listed(path: KeyPath, texts: Texts) -> list[tuple[KeyPath, str]]:
    if isinstance(texts, str):
        return [(path, texts)]
    return [((*path, index), text) for index, text in enumerate(texts)]


def _equate(scope: Scope, domain: Domain | None, path: KeyPath, text: str) -> list[_Scalar]:
    """The components of `a = b`. In `a = b = c`, each side equals the last."""
    with scope.reading(path, text) as reader:
        tree = reader.tree()
        if tree.kind != "comparison" or any(s.text not in ("=", "==") for s in tree.children[1::2]):
            hint = "add '= 0' if that is what you mean"
            if tree.kind in ("comparison", "conjunction", "disjunction", "complement"):
                hint = "inequalities are not solved for; put several equations in a list"
            raise Refusal("not-an-equation", "an equation has the form lhs = rhs", hint)
        *lefts, right = tensors.alike(reader.values(tree.children[::2]))
        pairs = [pair for left in lefts for pair in zip(left.flat, right.flat, strict=True)]
        if all(lhs - rhs == 0 for lhs, rhs in pairs):
            raise Refusal("trivial-equation", "the two sides are the same, so this says nothing")
        if domain:
            for hazard in reader.hazards:
                _check_hazard(scope, domain, hazard, path)
        return [_Scalar(lhs, rhs, reader.span(None)) for lhs, rhs in pairs]


def check_form(scope: Scope, domain: Domain, field: Field, equations: tuple[Term, ...]) -> None:
    """The equations differentiate a field's form, so it may no more jump than they may."""
    if field.form is None:
        return
    form = tensors.tensor(field.form.xreplace({symbols.NET: symbols.jet(field.name)}))
    used = {jet for term in equations for jet in symbols.jets(term.residual)}
    path = ("fields", field.name, "form")
    with scope.reading(path, "") as reader:
        for jet in sorted(used, key=str):
            if jet.field == field.name:
                functools.reduce(functools.partial(reader.derive, None), jet.index, form)
        for hazard in reader.hazards:
            _check_hazard(scope, domain, hazard, path)


def _check_hazard(scope: Scope, domain: Domain, hazard: jumps.Hazard, path: KeyPath) -> None:
    if isinstance(hazard, jumps.Spike):
        # On the boundary, where(y = 1, …) picks out a whole face.
        if not (path[0] == "conditions" and _is_face(hazard.equality, domain)):
            scope.report.error("point-source", jumps.POINT_SOURCE, hazard.span, jumps.GAUSSIAN)
    elif jumps.is_discontinuous(hazard, domain, scope.depends_on):
        message = (
            f"this differentiates across a jump along {hazard.axis!r}, "
            "so a wrong, smooth solution would have no residual"
        )
        scope.report.error("jump-under-derivative", message, hazard.span, jumps.SMOOTH_STEP)


def _is_face(equality: sympy.Basic, domain: Domain) -> bool:
    return any(
        side in domain.symbols and value.is_number and constant(value) in domain.bounds[side.name]
        for side, value in itertools.permutations(equality.args)
    )


def _check_normal(scope: Scope, domain: Domain | None, place: Place, part: _Scalar) -> None:
    if not domain or not (part.lhs - part.rhs).has(*map(symbols.normal, scope.space)):
        return
    if place == INTERIOR or not (domain.is_empty(place) or domain.has_normal(place)):
        hint = "dn and normal need a place on the spatial boundary; elsewhere write u_x or u_t"
        scope.report.error("misplaced-normal", "there is no outward normal here", part.span, hint)
