"""The names that a spec declares, and the derivatives that suffixes spell."""

import dataclasses
import functools
from typing import Literal

from pdespec_compiler.diagnostics import limits, suggest
from pdespec_compiler.load import Spec
from pdespec_compiler.load.files import Table
from pdespec_compiler.load.model import Ranged
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.load.values import Formula
from pdespec_compiler.parse.report import Refusal, Report
from pdespec_compiler.parse.syntax import KEYWORDS, NAME, canonical

Kind = Literal["coordinate", "field", "parameter", "unknown", "eigenvalue", "definition", "output"]


@dataclasses.dataclass(frozen=True)
class Declaration:
    name: str
    kind: Kind
    path: KeyPath
    formula: Formula | Table | None = dataclasses.field(default=None, hash=False)
    """What the name stands for, unless it is a symbol."""


class Names:
    def __init__(self, spec: Spec, report: Report) -> None:
        self._spec, self._report = spec, report
        self._declared: dict[str, Declaration] = {}
        self.ranged = tuple(name for name, p in spec.parameters.items() if isinstance(p, Ranged))
        self.axes = (*spec.domain, *self.ranged)
        self._listing = f"the coordinates are {', '.join(self.axes)}"
        for name in spec.domain:
            self._declare(Declaration(name, "coordinate", ("domain", name)))
        for index, name in enumerate(spec.fields):
            key = name if isinstance(spec.fields, dict) else index
            self._declare(Declaration(name, "field", ("fields", key)))
        for name, value in spec.parameters.items():
            formula = None if isinstance(value, Ranged) else value
            self._declare(Declaration(name, "parameter", ("parameters", name), formula))
        for name in spec.unknowns:
            self._declare(Declaration(name, "unknown", ("unknowns", name)))
        for name in spec.eigenvalues:
            self._declare(Declaration(name, "eigenvalue", ("eigenvalues", name)))
        for name, entry in spec.define.items():
            self._declare(Declaration(name, "definition", ("define", name), entry))
        for name, formula in spec.outputs.items():
            # `outputs: {q: q}` reports a definition, but an output's column must not be a field's.
            if name not in spec.define:
                self._declare(Declaration(name, "output", ("outputs", name), formula))
        for declaration in self._declared.values():
            self._check_reading(declaration)

    def get(self, name: str) -> Declaration | None:
        return self._declared.get(canonical(name))

    def of(self, *kinds: Kind) -> list[Declaration]:
        return [found for found in self._declared.values() if found.kind in kinds]

    def spellings(self) -> list[str]:
        return [found.name for found in self._declared.values()]

    def axis(self, name: str) -> str:
        """The coordinate or ranged parameter of this name."""
        found = self.get(name)
        if found is None or found.name not in self.axes:
            hint = suggest(name, self.axes) or self._listing
            raise Refusal("unknown-coordinate", f"{name!r} is not a coordinate", hint)
        return found.name

    def derivative(self, name: str) -> tuple[Declaration, tuple[str, ...]] | None:
        """`u_xy` as its field, or definition, and the coordinates to differentiate along."""
        splits = self._splits(name, ("field", "definition"))
        for base, suffix in splits:
            match self._spell(suffix):
                case [axes]:
                    return base, axes
                case [*readings] if readings:
                    forms = " or ".join(f"diff({base.name}, {', '.join(run)})" for run in readings)
                    raise Refusal("ambiguous-name", f"{name!r} has two readings", f"write {forms}")
        for base, suffix in splits[:1]:
            if suffix == "n":
                message = f"{name!r} is not declared, and 'n' is not a coordinate"
                hint = f"the derivative along the normal is dn({base.name})"
                raise Refusal("unknown-coordinate", message, hint)
            # A longer suffix, or a similar name, points to a misspelling instead.
            if len(suffix) <= 4 and not suggest(name, set(self.spellings()) - {base.name}):
                message = f"{name!r} is not declared, and {suffix!r} does not spell coordinates"
                raise Refusal("unknown-coordinate", message, self._listing)
        return None

    def is_value(self, name: str) -> bool:
        """Whether a name is declared, or is the derivative of one that is."""
        splits = self._splits(name, ("field", "definition"))
        return bool(self.get(name)) or any(self._spell(suffix) for _, suffix in splits)

    def derivative_hint(self, name: str) -> str:
        """For a derivative in another notation: `ux`, or the `du` of `du/dx`."""
        for field in (found.name for found in self.of("field")):
            if name in (f"d{field}", f"d2{field}"):
                return (
                    f"write a derivative as {field}_{self.axes[0]} or diff({field}, {self.axes[0]})"
                )
            if name.startswith(field) and self._spell(name[len(field) :]):
                return f"did you mean '{field}_{name[len(field) :]}'?"
        return ""

    def _splits(self, name: str, kinds: tuple[Kind, ...]) -> list[tuple[Declaration, str]]:
        """Each declared name that `name` starts with, longest first, and what follows its `_`."""
        cuts = [at for at, letter in enumerate(name[:200]) if letter == "_"]
        bases = ((self.get(name[:at]), canonical(name[at + 1 :])) for at in reversed(cuts))
        return [(base, rest) for base, rest in bases if base and base.kind in kinds and rest]

    def _spell(self, suffix: str) -> list[tuple[str, ...]]:
        """Ways to write a suffix as a run of axes: enough of them to tell if it has several."""
        spelt = {canonical(axis): axis for axis in self.axes if axis}

        @functools.cache
        def runs(rest: str) -> list[tuple[str, ...]]:
            found = {
                tuple(sorted((axis, *others))): None
                for start, axis in spelt.items()
                if rest.startswith(start)
                for others in runs(rest[len(start) :].removeprefix("_"))
            }
            return list(found)[:2] if rest else [()]

        return runs(suffix) if len(suffix) <= 10 * limits.DERIVATIVE_ORDER else []

    def _declare(self, new: Declaration) -> None:
        span = self._spec.source.key(new.path)
        if not NAME.fullmatch(new.name) or new.name in KEYWORDS:
            hint = "use letters, digits and _, starting with a letter; and, or, not are taken"
            self._report.error("invalid-name", f"{new.name!r} cannot be a name", span, hint)
        first = self._declared.setdefault(canonical(new.name), new)
        if first is not new:
            hint = f"it is declared on line {self._spec.source.key(first.path).line}"
            message = f"{new.name!r} is already the name of this spec's {first.kind}"
            self._report.error("duplicate-name", message, span, hint)

    def _check_reading(self, declared: Declaration) -> None:
        for field, suffix in self._splits(declared.name, ("field",)):
            # `outputs: {u_x: u_x}` or `{u_x: diff(u, x)}` only labels a column.
            if self._spell(suffix) and declared.kind != "output":
                message = f"{declared.name!r} also reads as a derivative of {field.name!r}"
                span = self._spec.source.key(declared.path)
                self._report.error("ambiguous-name", message, span, "choose another name")
