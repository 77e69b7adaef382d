"""Stage 2: the text of a `Spec` to the mathematics of a `System`."""

import dataclasses
import itertools
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from pdespec_compiler.diagnostics import SpecError, in_order, suggest
from pdespec_compiler.geometry import Domain
from pdespec_compiler.load import LoadError, Spec, load
from pdespec_compiler.load.files import Table, TableFile
from pdespec_compiler.load.settings import Expect
from pdespec_compiler.load.source import KeyPath, Mark, Source, Stretch
from pdespec_compiler.parse import (
    consistency,
    coordinates,
    features,
    files,
    lookups,
    materials,
    parts,
    poles,
    quantities,
)
from pdespec_compiler.parse.domain import build_domain
from pdespec_compiler.parse.report import Reported, attempt, survivors
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.system import Reference, System, Term
from pdespec_compiler.parse.terms import build_terms, check_form, entries, is_constraint
from pdespec_compiler.symbolic.symbols import jet

__all__ = ["load_and_parse", "load_thoroughly", "parse", "parse_expression"]


_MATHEMATICS = {"parameters", "define", "equations", "conditions", "outputs"}


def parse(spec: Spec) -> System:
    """Raises `SpecError` with every problem that it finds."""
    system = _mathematics(scope := Scope(spec))
    if scope.unit_in_terms:
        system = _mathematics(scope := Scope(spec, is_complex=True))
    if system:
        system = _with_files(scope, system)
        lookups.check_uses(scope, scope.tables, system)
    # What a broken entry names or uses is not known, so these would be false alarms.
    if system and not scope.report.errors:
        consistency.check_expectations(scope, system)
        consistency.check_use(scope, system)
        system = dataclasses.replace(system, beyond_network=features.beyond_network(scope, system))
    return _finish(scope, system)


def load_thoroughly(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] = ()
) -> Spec:
    """Like `load`, but a misspelt key does not hide the mistakes in the expressions."""
    try:
        return load(source, overrides)
    except LoadError as failure:
        found = list(failure.diagnostics)
        try:
            if failure.remainder:
                parse(failure.remainder)
        except SpecError as error:
            found += error.diagnostics
        raise SpecError(in_order(found)) from None


def load_and_parse(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] = ()
) -> tuple[Spec, System]:
    """The first two stages."""
    spec = load_thoroughly(source, overrides)
    return spec, parse(spec)


def parse_expression(spec: Spec, text: str, domain: Domain | None = None) -> sympy.Expr:
    """One more scalar expression in the names of a sound spec. Raises `SpecError`.

    Given the spec's `domain`, the files of its shapes are not read again. A complex value is
    a + b·`imaginary.UNIT`, which an `Evaluator` turns into complex numbers.
    """
    scope = Scope(spec)
    try:
        scope.domain = domain = domain or build_domain(scope)
        if re.search(r"[\d.]j\b", spec.model_dump_json(include=_MATHEMATICS)):
            _terms(scope, "equations"), _terms(scope, "conditions")
            scope = Scope(spec, scope.unit_in_terms)
            scope.domain = domain
        # The equations tell where fields live, and which of them are components of vectors.
        if scope.frame or any(getattr(e.content, "at", None) for e in entries(spec, "equations")):
            _equations(scope)
        whole = Stretch("<expression>", text, 0, len(text))
        marks = {**spec.source.marks, ("expression",): Mark(whole, whole)}
        scope.source = Source(spec.source.file, spec.source.folder, marks)
        return poles.finite(scope, scope.scalar(("expression",), text))
    except Reported:
        found = (d for d in scope.report.diagnostics if d.severity == "error")
        raise SpecError(in_order(found)) from None


def _finish(scope: Scope, system: System | None) -> System:
    found = in_order(
        diagnostic
        for diagnostic in scope.report.diagnostics
        if diagnostic.severity == "error" or diagnostic.code not in scope.spec.ignore
    )
    if system is None or scope.report.errors:
        raise SpecError(found)
    return dataclasses.replace(system, warnings=found)


def _mathematics(scope: Scope) -> System | None:
    """All but the data sets and reference files; None if the domain cannot be built."""
    spec, names = scope.spec, scope.names
    defined = names.of("parameter", "definition")
    # Tables come first, or fitting them would count towards the limit on time for algebra.
    survivors(scope.meaning, [found for found in defined if isinstance(found.formula, Table)])
    domain = scope.domain = attempt(build_domain, scope)
    coordinates.check(scope)
    survivors(scope.meaning, defined)
    built = survivors(lambda found: quantities.build_field(scope, found), names.of("field"))
    fields = list(itertools.chain(*built))
    spectra = survivors(lambda e: quantities.build_eigenvalues(scope, e), names.of("eigenvalue"))
    unknowns = survivors(lambda found: quantities.build_unknown(scope, found), names.of("unknown"))
    equations, conditions = _equations(scope), _terms(scope, "conditions")
    conditions += tuple(coordinates.axis_conditions(scope, conditions))
    materials.check_parts(scope, equations)
    survivors(lambda field: check_form(scope, field, equations), fields)
    outputs = survivors(lambda name: quantities.build_output(scope, name), spec.outputs)
    references = _reference_expressions(scope)
    consistency.check_settings(scope, entries(spec, "equations") + entries(spec, "conditions"))
    if domain is None:
        return None
    return System(
        name=spec.title,
        description=spec.description,
        domain=domain,
        fields=tuple(fields),
        unknowns=tuple(unknowns),
        equations=tuple(term for term in equations if not is_constraint(scope, term)),
        constraints=tuple(term for term in equations if is_constraint(scope, term)),
        supports=scope.supports,
        coordinates=spec.coordinates,
        measure=scope.frame.measure if scope.frame else sympy.S.One,
        axis=coordinates.axis(scope),
        eigenvalues=spectra[0] if spectra else None,
        complex_fields=tuple(found.name for found in names.of("field") if scope.is_complex),
        table_ranges=tuple(r for table in scope.tables.values() for r in table.ranges),
        conditions=conditions,
        observations=(),
        references=references,
        outputs={name: value for output in outputs for name, value in output.items()},
        method=spec.method,
        accuracy=spec.accuracy,
        network=spec.network,
        sampling=spec.sampling,
        weighting=spec.weighting,
        training=spec.training,
        expect=_expectations(scope),
        spans={key: scope.source.key((key,)) for key in Spec.model_fields},
        warnings=(),
    )


def _terms(scope: Scope, section: str) -> tuple[Term, ...]:
    built = survivors(lambda entry: build_terms(scope, entry), entries(scope.spec, section))
    return tuple(itertools.chain(*built))


def _equations(scope: Scope) -> tuple[Term, ...]:
    """They tell where the fields live, on which the integrals in them depend in turn."""
    equations = _terms(scope, "equations")
    if scope.report.errors or not (supports := parts.supports(scope, equations)):
        return equations
    scope.settle(supports)
    return _terms(scope, "equations")


def _reference_expressions(scope: Scope) -> dict[str, Reference]:
    references: dict[str, Reference] = {}
    written = scope.spec.reference
    for name, entry in written.items() if isinstance(written, dict) else ():
        if not _real_fields(scope, name):
            span, hint = scope.source.key(("reference", name)), suggest(name, scope.depends_on)
            scope.report.error("unknown-name", f"{name!r} is not a field", span, hint)
        elif not isinstance(entry, TableFile):
            references |= attempt(quantities.build_references, scope, name, entry) or {}
    return references


def _real_fields(scope: Scope, name: str) -> list[str]:
    """Those that a name stands for: it may be a complex field, or one of its parts."""
    return [x for x in dict.fromkeys((name, *scope.parts_of(name))) if x in scope.depends_on]


def _expectations(scope: Scope) -> Expect:
    """A threshold on a complex field holds for each of its parts."""
    expect = scope.spec.expect
    if not scope.is_complex or not isinstance(errors := expect.relative_l2, dict):
        return expect
    parted = {x: errors[name] for name in errors for x in _real_fields(scope, name) or [name]}
    return expect.model_copy(update={"relative_l2": parted})


def _with_files(scope: Scope, system: System) -> System:
    spec, domain, fields = scope.spec, system.domain, list(scope.depends_on)
    measurable = {name: jet(name) for name in fields} | dict(system.outputs)
    sets = survivors(
        lambda name: files.observations(scope, domain, name, spec.data[name], measurable), spec.data
    )
    tables: list[tuple[KeyPath, TableFile, list[str]]]
    if isinstance(spec.reference, TableFile):
        tables = [(("reference",), spec.reference, fields)]
    else:
        tables = [
            (("reference", name), entry, _real_fields(scope, name))
            for name, entry in spec.reference.items()
            if isinstance(entry, TableFile) and _real_fields(scope, name)
        ]
    references = dict(system.references)
    for found in survivors(lambda table: files.references(scope, domain, *table), tables):
        references |= found
    return dataclasses.replace(
        system, observations=tuple(itertools.chain(*sets)), references=references
    )
