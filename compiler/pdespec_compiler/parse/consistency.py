"""Settings that contradict each other or name what is not there, and names that nothing uses."""

from collections.abc import Collection, Mapping

from pdespec_compiler.diagnostics import suggest
from pdespec_compiler.diagnostics.codes import CODES
from pdespec_compiler.load import algorithms
from pdespec_compiler.load.settings import Section, Weighting
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.system import System
from pdespec_compiler.parse.terms import Entry, options_of
from pdespec_compiler.symbolic.functionals import nested
from pdespec_compiler.symbolic.symbols import variable

_OPTIMIZER_KEYS = algorithms.owners(algorithms.OPTIMISERS)
# A term under `none` may share the spec's `power`, which changes nothing for it.
_SCHEME_KEYS = {k: v for k, v in algorithms.owners(algorithms.SCHEMES).items() if k != "power"}


def check_settings(scope: Scope, terms: list[Entry]) -> None:
    spec = scope.spec
    for index, stage in enumerate(spec.training.stages or ()):
        _check_keys(scope, ("training", "stages", index), stage, {stage.optimizer}, _OPTIMIZER_KEYS)
    _check_fourier(scope)
    owned = [((*term.path, "weighting"), options_of(term.content).weighting) for term in terms]
    owned += [(("data", name, "weighting"), entry.weighting) for name, entry in spec.data.items()]
    own = [(path, weighting) for path, weighting in owned if weighting]
    for path, weighting in own:
        _check_weighting(scope, path, weighting, {weighting.scheme or spec.weighting.scheme})
    # A term with a scheme of its own may inherit that scheme's keys from the spec.
    inheriting = {weighting.scheme for _, weighting in own if weighting.scheme}
    _check_weighting(scope, ("weighting",), spec.weighting, {spec.weighting.scheme, *inheriting})
    for index, code in enumerate(spec.ignore):
        _check_name(scope, ("ignore", index), code, CODES, "code of a warning")
    _check_term_names(scope, terms)


def _conflict(scope: Scope, path: KeyPath, message: str, hint: str = "") -> None:
    scope.report.error("conflicting-settings", message, scope.source.key(path), hint)


def _check_keys(
    scope: Scope,
    path: KeyPath,
    section: Section,
    chosen: set[str],
    owners: Mapping[str, tuple[str, ...]],
) -> None:
    for key, users in owners.items():
        if getattr(section, key) is not None and chosen.isdisjoint(users):
            message = f"{key!r} has no effect on {' or '.join(map(repr, sorted(chosen)))}"
            _conflict(scope, (*path, key), message, f"it belongs to {' and '.join(users)}")


def _check_weighting(
    scope: Scope, path: KeyPath, weighting: Weighting, schemes: set[str | None]
) -> None:
    if None not in schemes:
        _check_keys(scope, path, weighting, set(map(str, schemes)), _SCHEME_KEYS)
    if weighting.start and weighting.start[0] > weighting.start[1]:
        span = scope.source.value((*path, "start"))
        scope.report.error("reversed-bounds", "these bounds are in decreasing order", span)


def _check_fourier(scope: Scope) -> None:
    if not (fourier := scope.spec.network.fourier):
        return
    path = ("network", "fourier")
    listed = fourier.coordinates or ()
    known = scope.listed_axes((*path, "coordinates"), listed)
    embedded = {*known, *scope.spec.periodic}
    if len(known) < len(listed):
        return
    if not embedded:
        hint = "list them in 'coordinates', or in the spec's 'periodic'"
        _conflict(scope, path, "there are no coordinates for these Fourier features", hint)
    elif fourier.products != "none" and len(embedded) != 2:
        message = f"products need exactly two embedded coordinates, not {len(embedded)}"
        _conflict(scope, (*path, "products"), message)


def _check_term_names(scope: Scope, terms: list[Entry]) -> None:
    """Components are called `name[i]` and measurements `name.column`, so those are taken too."""
    named = [(term.name, term.path) for term in terms]
    named += [(name, ("data", name)) for name in scope.spec.data]
    owners = dict(reversed(named))
    for name, path in named:
        stems = [name[:at] for at, letter in enumerate(name[:200]) if letter in "[."]
        if not name.strip() or not name.isprintable():
            message = f"{name!r} cannot name a term"
            scope.report.error("invalid-name", message, scope.source.key(path))
        elif owners[name] != path or any(stem in owners for stem in stems):
            message = f"another term already takes the name {name!r}"
            scope.report.error("duplicate-name", message, scope.source.key(path))


def _check_name(scope: Scope, path: KeyPath, name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        hint = suggest(name, known)
        scope.report.error(
            "unknown-name", f"{name!r} is not the {what}", scope.source.key(path), hint
        )


def check_expectations(scope: Scope, system: System) -> None:
    """A threshold on something that a run does not measure could never fail."""
    expect = system.expect
    if expect.relative_l2 is not None and not system.references:
        _conflict(
            scope, ("expect", "relative_l2"), "an error cannot be measured without a 'reference'"
        )
    elif isinstance(expect.relative_l2, dict):
        for name in expect.relative_l2:
            _check_name(
                scope,
                ("expect", "relative_l2", name),
                name,
                system.references,
                "name of a field with a reference",
            )
    if isinstance(expect.residuals, dict):
        terms = [term.name for term in system.terms]
        terms += [observation.name for observation in system.observations]
        terms += [name.partition("[")[0] for name in terms]
        for name in expect.residuals:
            _check_name(scope, ("expect", "residuals", name), name, terms, "name of a term")
    for key, known, what in (
        ("unknowns", scope.spec.unknowns, "name of an unknown"),
        ("outputs", system.numbers, "name of an output that is a number"),
    ):
        for name, (low, high) in (getattr(expect, key) or {}).items():
            path = ("expect", key, name)
            _check_name(scope, path, name, known, what)
            if low > high:
                message = "these bounds are in decreasing order"
                scope.report.error("reversed-bounds", message, scope.source.value(path))


def check_use(scope: Scope, system: System) -> None:
    for declared in scope.names.of("definition", "parameter"):
        if declared.name not in scope.used:
            message = f"the {declared.kind} {declared.name!r} is never used"
            scope.report.warn("unused-name", message, scope.source.key(declared.path))
    trained = [term.residual for term in system.terms]
    trained += [observation.quantity for observation in system.observations]
    for unknown in system.unknowns:
        if not any(
            expression.has(variable(unknown.name))
            for whole in trained
            for expression in nested(whole)
        ):
            message = f"no equation, condition or data set depends on {unknown.name!r}"
            scope.report.error(
                "unused-unknown", message, unknown.span, "its guess would never change"
            )
