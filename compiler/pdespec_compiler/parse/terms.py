"""Equations and conditions, as one term for each scalar component."""

import functools
import itertools
from dataclasses import dataclass

import sympy

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import INTERIOR, Place, Site
from pdespec_compiler.load.model import Condition, Equation, Spec
from pdespec_compiler.load.settings import TermOptions
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.load.values import Texts
from pdespec_compiler.parse import coordinates, deltas, materials, parts, tensors
from pdespec_compiler.parse.places import read_place
from pdespec_compiler.parse.reading import Reading
from pdespec_compiler.parse.report import Refusal, Reported, every, survivors
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.parse.system import Field, Term
from pdespec_compiler.symbolic import imaginary, symbols
from pdespec_compiler.symbolic.functionals import Extremum, Functional, axes_of, nested


@dataclass(frozen=True)
class Entry:
    """An item of `equations` or `conditions`."""

    name: str
    path: KeyPath
    content: Texts | Equation | Condition


@dataclass(frozen=True)
class _Scalar:
    lhs: sympy.Expr
    rhs: sympy.Expr
    written: sympy.Expr
    span: Span


def _real_parts(scope: Scope, name: str, whole: _Scalar) -> list[tuple[str, _Scalar]]:
    """An equation, or the real and the imaginary part of a complex one."""
    if not scope.is_complex:
        return [(name, whole)]
    sides = zip(*map(imaginary.split, (whole.lhs, whole.rhs, whole.written)), strict=True)
    named = zip(imaginary.part_names(name), sides, strict=True)
    return [(label, _Scalar(lhs, rhs, held, whole.span)) for label, (lhs, rhs, held) in named]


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


def build_terms(scope: Scope, entry: Entry) -> list[Term]:
    """Without a domain, which has errors of its own, the checks that need one are left out."""
    content, is_equation = entry.content, entry.path[0] == "equations"
    if isinstance(content, Equation | Condition):
        texts = _listed((*entry.path, "equation"), content.equation)
        places = _listed((*entry.path, "at"), content.at) if content.at is not None else []
    else:
        texts, places = _listed(entry.path, content), []
    if isinstance(content, Equation | Condition) and isinstance(content.equation, tuple):
        scope.doubt_dash((*entry.path, "equation"), content.equation)
    elif isinstance(content, tuple):
        scope.doubt_dash(entry.path, content)
    found = survivors(lambda item: _place(scope, *item), places)
    place: Place = tuple(dict.fromkeys(itertools.chain(*found))) if places else INTERIOR
    if is_equation:
        place = (Site(condition=sympy.Or(*(site.condition for site in place))),)
    scalars = list(itertools.chain(*every(lambda item: _equate(scope, *item, place), texts)))
    if len(found) < len(places):
        raise Reported
    terms = [
        Term(
            name=name,
            lhs=part.lhs,
            rhs=part.rhs,
            written=part.written,
            place=place if is_equation else parts.placed(scope, place, part.written),
            at=", ".join(" ".join(text.split()) for _, text in places),
            enforce=content.enforce if isinstance(content, Condition) else "auto",
            options=options_of(content),
            span=part.span,
            place_span=scope.source.value((*entry.path, "at")) if places else part.span,
        )
        for index, whole in enumerate(scalars)
        for name, part in _real_parts(scope, entry.name + f"[{index}]" * (len(scalars) > 1), whole)
        if part.lhs - part.rhs != 0
    ]
    for term in terms:
        _check_place(scope, term, is_equation)
    return terms


def is_constraint(scope: Scope, term: Term) -> bool:
    """Whether an equation is between functionals, and has one value for all of space."""
    if symbols.jets(term.residual) or not term.residual.has(Functional):
        return False
    return not axes_of(term.residual, scope.space or scope.names.axes, scope.depends_on)


def _place(scope: Scope, path: KeyPath, text: str) -> Place:
    with scope.reading(path, text) as reader:
        if path[0] == "equations":
            return (Site(condition=parts.read_part(reader)),)
        return coordinates.off_axis(scope, read_place(reader, reader.tree()))


def _listed(path: KeyPath, texts: Texts) -> list[tuple[KeyPath, str]]:
    if isinstance(texts, str):
        return [(path, texts)]
    return [((*path, index), text) for index, text in enumerate(texts)]


def _equate(scope: Scope, path: KeyPath, text: str, place: Place) -> list[_Scalar]:
    """The components of `a = b`. In `a = b = c`, each side equals the last."""
    with scope.reading(path, text) as reader:
        tree = reader.tree()
        if tree.kind != "comparison" or any(s.text not in ("=", "==") for s in tree.children[1::2]):
            hint = "add '= 0' if that is what you mean"
            if tree.kind in ("comparison", "conjunction", "disjunction", "complement"):
                hint = "inequalities are not solved for; put several equations in a list"
            raise Refusal("not-an-equation", "an equation has the form lhs = rhs", hint)
        pairs = _pairs(reader, tree)
        if all(lhs - rhs == 0 for lhs, rhs in pairs):
            raise Refusal("trivial-equation", "the two sides are the same, so this says nothing")
        written = [lhs - rhs for lhs, rhs in pairs]
        if any(part.has(Extremum) for residual in written for part in nested(residual)):
            message = "a maximum or a minimum over space may stand in outputs only"
            raise Refusal("invalid-dependence", message, "take the value at a place: u(x = 0)")
        if scope.has_unit and any(residual.has(imaginary.UNIT) for residual in written):
            scope.unit_in_terms = True
            if not scope.is_complex:
                return []  # The spec is read again, with complex fields.
        for part in itertools.chain(*map(imaginary.split, written)):
            if path[0] == "equations":
                deltas.check_equation(scope, part)
            else:
                deltas.check_condition(scope, part, place)
        if path[0] == "equations":
            with scope.reading(path, text, held=True) as holder:
                written = [lhs - rhs for lhs, rhs in _pairs(holder, tree)]
                materials.check_equation(reader, holder, written, place)
        else:
            materials.refuse(reader, reader.hazards, place)
        span = reader.span(None)
        return [_Scalar(*pair, held, span) for pair, held in zip(pairs, written, strict=True)]


def _pairs(reader: Reading, tree: Node) -> list[tuple[sympy.Expr, sympy.Expr]]:
    *lefts, right = tensors.alike(reader.values(tree.children[::2]))
    return [pair for left in lefts for pair in zip(left.flat, right.flat, strict=True)]


def check_form(scope: Scope, field: Field, equations: tuple[Term, ...]) -> None:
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
        materials.refuse(reader, reader.hazards)


def _check_place(scope: Scope, term: Term, is_equation: bool) -> None:
    """Whether the place has the normal and the two sides that a term asks of it."""
    domain, place, residual = scope.domain, term.place, term.residual
    if not domain or not residual.has(symbols.Sided, *map(symbols.normal, scope.space)):
        return
    if not is_equation and domain.is_empty(place):
        return
    if residual.has(symbols.Sided):
        sites = [site for site in place if not domain.is_empty((site,))]
        if is_equation or not all(parts.is_interface(domain, site) for site in sites):
            message = "a jump or an average needs an interface, with the region on both sides"
            hint = "write a condition at a plane inside the region, or at a shape's wall there"
            scope.report.error("misplaced-jump", message, term.span, hint)
    elif is_equation or not (all(site.inner for site in place) or domain.has_normal(place)):
        hint = "dn and normal need a boundary or an interface; elsewhere write u_x or u_t"
        scope.report.error("misplaced-normal", "there is no outward normal here", term.span, hint)
