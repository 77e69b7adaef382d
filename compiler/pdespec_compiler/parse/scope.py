"""What each name of a spec stands for. A definition is expanded once, when first needed."""

import contextlib
import re
from collections.abc import Iterator

import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.load import Spec
from pdespec_compiler.load.files import Table
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.load.values import Formula, Scalar
from pdespec_compiler.parse import deltas, tensors
from pdespec_compiler.parse.context import Context, Meaning
from pdespec_compiler.parse.expression import Reader
from pdespec_compiler.parse.lookups import Tabulation, tabulate
from pdespec_compiler.parse.names import Declaration
from pdespec_compiler.parse.report import Refusal, Reported, every
from pdespec_compiler.symbolic import imaginary, symbols
from pdespec_compiler.symbolic.functionals import Functional


class Scope(Context):
    def __init__(self, spec: Spec, is_complex: bool = False) -> None:
        super().__init__(spec, is_complex)
        self.tables: dict[str, Tabulation] = {}
        self._meanings: dict[tuple[Declaration, bool], Meaning | None] = {}
        self._pending: list[Declaration] = []

    @contextlib.contextmanager
    def reading(self, path: KeyPath, text: Scalar, held: bool = False) -> Iterator[Reader]:
        """A reader of the expression at `path`."""
        reader = Reader(self, path, str(text), held)
        with self.report.entry(self.source.value(path)), reader.at(None):
            yield reader

    def meaning(self, declared: Declaration, held: bool = False) -> Meaning:
        if declared.kind == "field" and self.is_complex:
            parts = map(symbols.jet, self.parts_of(declared.name))
            return Meaning(tensors.tensor(imaginary.join(*parts)))
        if declared.formula is None:
            symbol = symbols.jet if declared.kind == "field" else symbols.variable
            return Meaning(tensors.tensor(symbol(declared.name)))
        if declared in self._pending:
            cycle = [found.name for found in self._pending[self._pending.index(declared) :]]
            message = f"{declared.name!r} is defined in terms of itself"
            raise Refusal("circular-definition", message, " → ".join([*cycle, declared.name]))
        key = declared, held and declared.kind != "parameter"
        if key not in self._meanings:
            self._pending.append(declared)
            self._meanings[key] = None
            try:
                self._meanings[key] = self._define(declared, declared.formula, key[1])
            finally:
                self._pending.pop()
        if (meaning := self._meanings[key]) is None:
            raise Reported
        return meaning

    def settle(self, supports: dict[str, Boolean]) -> None:
        """Learn where the fields live. Integrals end there, so those read so far are forgotten."""
        self.supports = supports
        self._meanings = {
            key: meaning
            for key, meaning in self._meanings.items()
            if meaning is None or not any(item.has(Functional) for item in meaning.value.flat)
        }

    def _define(self, declared: Declaration, formula: Formula | Table, held: bool) -> Meaning:
        if isinstance(formula, Table):
            if declared.name not in self.tables:
                self.tables[declared.name] = tabulate(self, declared, formula)
            return Meaning(tensors.tensor(self.tables[declared.name].value))
        meaning = self.formula(declared.path, formula, held)
        if declared.kind == "parameter":
            constants = (*self.names.ranged, *self.spec.unknowns, imaginary.UNIT.name)
            for value in meaning.value.flat:
                self.restrict(value, constants, declared.path, "a parameter", "move it to 'define'")
        return meaning

    def formula(self, path: KeyPath, formula: Formula, held: bool = False) -> Meaning:
        """An expression, or YAML lists of them."""
        if not isinstance(formula, tuple):
            with self.reading(path, formula, held) as reader:
                return Meaning(reader.value(reader.tree()), tuple(reader.hazards))
        self.doubt_dash(path, formula)
        items = every(lambda i: self.formula((*path, i), formula[i], held), range(len(formula)))
        try:
            value = tensors.stack([item.value for item in items])
        except Refusal as refusal:
            raise self.report.error(
                refusal.code, refusal.message, self.source.value(path)
            ) from None
        return Meaning(value, tuple(hazard for item in items for hazard in item.hazards))

    def doubt_dash(self, path: KeyPath, items: tuple[object, ...]) -> None:
        """Warn of a lone line `- u_xx = 1` under a name: YAML reads it as a list of `u_xx = 1`."""
        mark = self.source.marks.get(path)
        if not mark or len(items) != 1 or not isinstance(text := items[0], str):
            return
        # The sign makes no difference to one product that equals zero.
        is_moot = re.fullmatch(r"[^-+−]*=\s*0\s*", text) or text.startswith(("-", "−"))
        # Programs write a list's dashes right under its key, as we do for a mapping from Python.
        is_typed = mark.value.span.column > mark.key.span.column
        if mark.value.text[mark.value.start :][:1] == "-" and is_typed and not is_moot:
            message = "this dash makes a list of one item, and is not a minus sign"
            hint = f"for a minus write -{text[:30]}, with no space; otherwise remove the dash"
            span = mark.value.to(mark.value.start, mark.value.start + 1).span
            self.report.warn("leading-minus", message, span, hint)

    def scalar(self, path: KeyPath, text: Scalar) -> sympy.Expr:
        with self.reading(path, text) as reader:
            deltas.refuse(value := reader.scalar(reader.tree()))
            return value
