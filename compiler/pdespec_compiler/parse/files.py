"""Data sets and reference files, as samples at points of the region."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy

from pdespec_compiler import symbols
from pdespec_compiler.diagnostics import suggest
from pdespec_compiler.geometry import Domain
from pdespec_compiler.load.model import Data, TableFile
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.numeric import evaluate
from pdespec_compiler.parse import tensors
from pdespec_compiler.parse.expression import Reader
from pdespec_compiler.parse.report import Refusal, every
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.parse.terms import options_of
from pdespec_compiler.system import Observation, Reference, Samples
from pdespec_compiler.tables import TableError, read_table

_VALIDATION = 0.2
_ROWS_TO_VALIDATE = 25
"""With fewer, a fifth of the rows says little, and training misses them."""


def observations(
    scope: Scope, domain: Domain, name: str, entry: Data, quantities: Mapping[str, sympy.Expr]
) -> list[Observation]:
    """One for each field or output that the file has a column for."""
    sheet = _Sheet(scope, domain, ("data", name), entry, quantities)
    rows = sheet.select(entry.where) if entry.where is not None else True
    found = []
    for quantity, samples in sheet.samples(rows).items():
        default = _VALIDATION if len(samples.values) >= _ROWS_TO_VALIDATE else 0.0
        validation = default if entry.validation is None else entry.validation
        span, options = scope.source.key(sheet.path), options_of(entry)
        found.append(
            Observation(
                f"{name}.{quantity}", quantities[quantity], samples, validation, options, span
            )
        )
    return found


def references(
    scope: Scope, domain: Domain, path: KeyPath, entry: TableFile, fields: list[str]
) -> dict[str, Reference]:
    """One for each of `fields` that the file has a column for."""
    sheet = _Sheet(scope, domain, path, entry, {name: symbols.jet(name) for name in fields})
    return {name: Reference(samples, sheet.span) for name, samples in sheet.samples(True).items()}


class _Sheet:
    """A table whose columns are matched to the names of a spec."""

    def __init__(
        self,
        scope: Scope,
        domain: Domain,
        path: KeyPath,
        entry: TableFile,
        quantities: Mapping[str, sympy.Expr],
    ) -> None:
        self._scope, self._domain, self._entry, self._quantities = scope, domain, entry, quantities
        self.path = path
        self.span = scope.source.value((*path, "file"))
        file = scope.source.folder / entry.file
        if not os.path.isfile(file):  # noqa: PTH113 (`Path.is_file` raises on a name too long)
            hint = "a path is relative to the spec"
            raise scope.report.error(
                "missing-file", f"there is no file {entry.file!r}", self.span, hint
            )
        with self._reading():
            self._table = read_table(file)
            self._columns = self._match()

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except TableError as error:
            message = str(TableError(self._entry.file, error.row, error.message))
            raise self._scope.report.error("invalid-data", message, self.span) from None

    def _match(self) -> dict[str, int]:
        wanted = [*self._domain.axes, *self._quantities]
        columns = dict(every(lambda name: (name, self._named(name, wanted)), self._entry.columns))
        headings = self._table.names
        for name in wanted:
            index = None if name in columns else self._table.find(name)
            taken = index in columns.values()
            if index is not None and not taken and not self._other_case(name, index, wanted):
                columns[name] = index
        measured = [name for name in self._quantities if name in columns]
        needed = {axis for name in measured for axis in self._axes_of(name)}
        missing = [repr(axis) for axis in self._domain.axes if axis in needed - set(columns)]
        if missing or not measured:
            what = " or ".join(missing or map(repr, self._quantities))
            hint = f"its columns are {_some(headings)}; 'columns' maps a name to one of them"
            message = f"{self._entry.file} has no column for {what}"
            raise self._scope.report.error("missing-column", message, self.span, hint)
        return columns

    def _other_case(self, name: str, index: int, wanted: list[str]) -> bool:
        """Matching ignores case, which is wrong where case tells two things apart, as t and T."""
        distinct = name in ("t", "T") or any(
            n != name and n.lower() == name.lower() for n in wanted
        )
        return distinct and not self._table.names[index].strip().startswith(name)

    def _named(self, name: str, wanted: list[str]) -> int:
        report, source, path = self._scope.report, self._scope.source, (*self.path, "columns", name)
        if name not in wanted:
            hint = suggest(name, wanted) or f"write name: column, for {_some(wanted)}"
            raise report.error(
                "unknown-name", f"{name!r} cannot be read from this file", source.key(path), hint
            )
        column, headings = self._entry.columns[name], self._table.names
        index = self._table.find(str(column))
        if index is None:
            hint = suggest(str(column), headings) or f"its columns are {_some(headings)}"
            message = f"{self._entry.file} has no column {column!r}"
            raise report.error("missing-column", message, source.value(path), hint)
        return index

    def _axes_of(self, name: str) -> list[str]:
        quantity = self._quantities[name]
        varied = {
            axis for jet in symbols.jets(quantity) for axis in self._scope.depends_on[jet.field]
        }
        return [x for x in self._domain.axes if x in varied or quantity.has(symbols.variable(x))]

    def column(self, name: str) -> np.ndarray | None:
        """By the spec's name for it, else by its heading."""
        with self._reading():
            index = self._columns.get(name)
            declared = self._scope.names.get(name)
            if index is None and not (declared and declared.formula is not None) and name != "pi":
                index = self._table.find(name)
            return None if index is None else self._table.column(index)

    def select(self, where: str) -> np.ndarray:
        path = (*self.path, "where")
        reader = _RowReader(self._scope, path, where, self)
        with self._scope.report.entry(reader.span(None)), reader.at(None):
            condition = reader.truth(reader.tree())
            values = {}
            for symbol in sorted(condition.free_symbols, key=str):
                name = str(symbol).removeprefix("column.")
                if (column := self.column(name)) is None:
                    message = f"{self._entry.file} has no column for {name!r}"
                    raise Refusal("missing-column", message)
                values[symbol] = column
            rows = evaluate(condition, values) & np.isfinite(list(values.values())).all(axis=0)
            if not rows.any():
                raise Refusal("no-data", f"no row of {self._entry.file} meets this condition")
        return rows

    def samples(self, rows: np.ndarray | bool) -> dict[str, Samples]:
        measured = [name for name in self._quantities if name in self._columns]
        selected = np.broadcast_to(rows, len(self._table))
        return dict(
            zip(measured, every(lambda name: self._sample(name, selected), measured), strict=True)
        )

    def _sample(self, name: str, rows: np.ndarray) -> Samples:
        domain, report, file = self._domain, self._scope.report, self._entry.file
        # Along an axis that the quantity does not vary in, and the file lacks, any value will do.
        points = np.tile((domain.low + domain.high) / 2, (rows.sum(), 1))
        given = [i for i, axis in enumerate(domain.axes) if axis in self._columns]
        with self._reading():
            for i in given:
                points[:, i] = self._table.column(self._columns[domain.axes[i]])[rows]
            values = self._table.column(self._columns[name])[rows]
        whole = np.isfinite(values) & np.isfinite(points).all(axis=1)
        inside = whole.copy()
        if all(axis in self._columns for axis in domain.space):
            inside[whole] = domain.contains(points[whole])
        else:
            inside[whole] = dataclasses.replace(domain, region=None).contains(points[whole])
        if not inside.any():
            message = f"{file} has no value of {name!r} inside the region"
            raise report.error("no-data", message, self.span, "do its units match the spec's?")
        for code, dropped, reason in (
            ("missing-values", ~whole, f"with a value missing for {name!r}"),
            ("data-outside", whole & ~inside, "outside the region"),
        ):
            if dropped.any():
                first = self._table.row_number(np.flatnonzero(rows)[dropped][0])
                message = f"{dropped.sum()} of {len(values)} rows of {file} are left out, {reason}"
                report.warn(code, message, self.span, f"the first is row {first}")
        return Samples(points[inside], values[inside])


class _RowReader(Reader):
    """In `where`, a name is first of all a column."""

    def __init__(self, scope: Scope, path: KeyPath, text: str, sheet: _Sheet) -> None:
        super().__init__(scope, path, text)
        self._sheet = sheet

    def name(self, node: Node) -> tensors.Tensor:
        if self._sheet.column(node.text) is None:
            return super().name(node)
        return tensors.tensor(symbols.variable(f"column.{node.text}"))


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:12])) + "…" * (len(names) > 12)
