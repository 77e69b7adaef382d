"""What each name of a spec stands for. A definition is expanded once, when first needed."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.load import Spec
from pdespec_compiler.load.files import Table
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.load.values import Formula, Scalar
from pdespec_compiler.parse import tensors
from pdespec_compiler.parse.expression import Reader
from pdespec_compiler.parse.jumps import Hazard
from pdespec_compiler.parse.lookups import Tabulation, tabulate
from pdespec_compiler.parse.names import Declaration, Names
from pdespec_compiler.parse.report import Refusal, Report, Reported, every, survivors
from pdespec_compiler.parse.tensors import Tensor
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.numeric import constant


@dataclass(frozen=True, eq=False)
class Meaning:
    value: Tensor
    hazards: tuple[Hazard, ...] = ()


class Scope:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.source = spec, spec.source
        self.report = Report()
        self.names = Names(spec, self.report)
        self.space = spec.space_coordinates
        self.depends_on = {
            found.name: self._axes_of(found.name) for found in self.names.of("field")
        }
        self.used: set[str] = set()
        self.tables: dict[str, Tabulation] = {}
        self._meanings: dict[Declaration, Meaning | None] = {}
        self._pending: list[Declaration] = []

    def _axes_of(self, field: str) -> tuple[str, ...]:
        options = self.spec.fields[field] if isinstance(self.spec.fields, dict) else None
        if options is None or options.depends_on is None:
            return self.names.axes
        listed = self.listed_axes(("fields", field, "depends_on"), options.depends_on)
        return tuple(axis for axis in self.names.axes if axis in (*listed, *self.names.ranged))

    def listed_axes(self, path: KeyPath, names: tuple[str, ...]) -> list[str]:
        """Those of a list of names that are axes. The others are reported."""

        def axis(index: int) -> str:
            with self.report.entry(self.source.value((*path, index))):
                if names[index] in names[:index]:
                    raise Refusal("duplicate-name", f"{names[index]!r} is listed twice")
                return self.names.axis(names[index])

        return survivors(axis, range(len(names)))

    @contextlib.contextmanager
    def reading(self, path: KeyPath, text: Scalar) -> Iterator[Reader]:
        """A reader of the expression at `path`."""
        reader = Reader(self, path, str(text))
        with self.report.entry(self.source.value(path)), reader.at(None):
            yield reader

    def meaning(self, declared: Declaration) -> Meaning:
        if declared.formula is None:
            symbol = symbols.jet if declared.kind == "field" else symbols.variable
            return Meaning(tensors.tensor(symbol(declared.name)))
        if declared in self._pending:
            cycle = [found.name for found in self._pending[self._pending.index(declared) :]]
            message = f"{declared.name!r} is defined in terms of itself"
            raise Refusal("circular-definition", message, " → ".join([*cycle, declared.name]))
        if declared not in self._meanings:
            self._pending.append(declared)
            self._meanings[declared] = None
            try:
                self._meanings[declared] = self._define(declared, declared.formula)
            finally:
                self._pending.pop()
        if (meaning := self._meanings[declared]) is None:
            raise Reported
        return meaning

    def _define(self, declared: Declaration, formula: Formula | Table) -> Meaning:
        if isinstance(formula, Table):
            self.tables[declared.name] = tabulate(self, declared, formula)
            return Meaning(tensors.tensor(self.tables[declared.name].value))
        meaning = self.formula(declared.path, formula)
        if declared.kind == "parameter":
            constants = (*self.names.ranged, *self.spec.unknowns)
            for value in meaning.value.flat:
                self.restrict(value, constants, declared.path, "a parameter", "move it to 'define'")
        return meaning

    def formula(self, path: KeyPath, formula: Formula) -> Meaning:
        """An expression, or YAML lists of them."""
        if not isinstance(formula, tuple):
            with self.reading(path, formula) as reader:
                return Meaning(reader.value(reader.tree()), tuple(reader.hazards))
        items = every(lambda i: self.formula((*path, i), formula[i]), range(len(formula)))
        try:
            value = tensors.stack([item.value for item in items])
        except Refusal as refusal:
            raise self.report.error(
                refusal.code, refusal.message, self.source.value(path)
            ) from None
        return Meaning(value, tuple(hazard for item in items for hazard in item.hazards))

    def scalar(self, path: KeyPath, text: Scalar) -> sympy.Expr:
        with self.reading(path, text) as reader:
            return reader.scalar(reader.tree())

    def constant(self, path: KeyPath, text: Scalar) -> float:
        value = self.scalar(path, text) if isinstance(text, str) else sympy.Float(text)
        self.restrict(value, (), path, "this constant")
        if abs(number := constant(value)) > limits.MAGNITUDE:
            message = f"this number may be {limits.MAGNITUDE:g} at most in size"
            raise self.report.error("too-large", message, self.source.value(path), "change units")
        return number

    def constants(self, path: KeyPath, texts: tuple[Scalar, ...]) -> tuple[float, ...]:
        return tuple(every(lambda i: self.constant((*path, i), texts[i]), range(len(texts))))

    def interval(self, path: KeyPath, texts: tuple[Scalar, Scalar]) -> tuple[float, float]:
        low, high = self.constants(path, texts)
        if not low < high:
            message = f"the bounds {low:g} and {high:g} are not in increasing order"
            raise self.report.error(
                "reversed-bounds", message, self.source.value(path), "write [low, high]"
            )
        return low, high

    def restrict(
        self, value: sympy.Basic, allowed: tuple[str, ...], path: KeyPath, what: str, hint: str = ""
    ) -> None:
        """Give up unless `value` depends on the `allowed` names alone."""
        if others := value.free_symbols - set(map(symbols.variable, allowed)):
            message = f"{what} cannot depend on {min(map(str, others)).partition('.')[0]!r}"
            raise self.report.error("invalid-dependence", message, self.source.value(path), hint)
