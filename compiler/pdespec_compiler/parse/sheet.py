"""A file that a spec names, with its columns matched to the spec's names."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pdespec_compiler.diagnostics import suggest
from pdespec_compiler.load.files import TableFile
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.parse import tensors
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.expression import Reader
from pdespec_compiler.parse.report import Refusal, Reported, every
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.tables import TableError, read_table


@contextlib.contextmanager
def opened(scope: Context, path: KeyPath, file: str) -> Iterator[Path]:
    """The file of the entry at `path`. What is wrong in it is reported there."""
    span, found = scope.source.value((*path, "file")), scope.source.folder / file
    if not os.path.isfile(found):  # noqa: PTH113 (`Path.is_file` raises on a name too long)
        hint = "a path is relative to the spec"
        raise scope.report.error("missing-file", f"there is no file {file!r}", span, hint)
    try:
        yield found
    except TableError as error:
        message = str(TableError(file, error.row, error.message))
        raise scope.report.error("invalid-data", message, span) from None


class Sheet:
    """`found` has the position of each of the `wanted` names that the file has a column for."""

    def __init__(
        self, scope: Context, path: KeyPath, entry: TableFile, wanted: Sequence[str]
    ) -> None:
        self.scope, self.path, self.file = scope, path, entry.file
        self.span = scope.source.value((*path, "file"))
        self._entry, self._wanted = entry, wanted
        with opened(scope, path, self.file) as file:
            self.table = read_table(file)
            self.found = self._match()

    def _match(self) -> dict[str, int]:
        columns = dict(every(lambda name: (name, self._named(name)), self._entry.columns))
        for name in self._wanted:
            index = None if name in columns else self.table.find_among(name, self._wanted)
            if index is not None and index not in columns.values():
                columns[name] = index
        return columns

    def _named(self, name: str) -> int:
        report, source, path = self.scope.report, self.scope.source, (*self.path, "columns", name)
        if name not in self._wanted:
            hint = suggest(name, self._wanted) or f"write name: column, for {_some(self._wanted)}"
            raise report.error(
                "unknown-name", f"{name!r} cannot be read from this file", source.key(path), hint
            )
        column, headings = self._entry.columns[name], self.table.names
        index = self.table.find(str(column))
        if index is None:
            hint = suggest(str(column), headings) or f"its columns are {_some(headings)}"
            message = f"{self.file} has no column {column!r}"
            raise report.error("missing-column", message, source.value(path), hint)
        return index

    def lacks(self, names: Sequence[str]) -> Reported:
        hint = f"its columns are {_some(self.table.names)}; 'columns' maps a name to one of them"
        message = f"{self.file} has no column for {' or '.join(map(repr, names))}"
        return self.scope.report.error("missing-column", message, self.span, hint)

    def numbers(self, names: Sequence[str], rows: np.ndarray) -> np.ndarray:
        """Shape (rows, names), for names that were found."""
        with opened(self.scope, self.path, self.file):
            return np.column_stack([self.table.column(self.found[name])[rows] for name in names])

    def column(self, name: str) -> np.ndarray | None:
        """By the spec's name for it, else by its heading."""
        with opened(self.scope, self.path, self.file):
            index = self.found.get(name)
            declared = self.scope.names.get(name)
            if index is None and not (declared and declared.formula is not None) and name != "pi":
                index = self.table.find(name)
            return None if index is None else self.table.column(index)

    def select(self, where: str | None) -> np.ndarray:
        """The positions of the rows that meet a condition, if there is one."""
        if where is None:
            return np.arange(len(self.table))
        reader = _RowReader(self.scope, (*self.path, "where"), where, self)
        with self.scope.report.entry(reader.span(None)), reader.at(None):
            condition = reader.truth(reader.tree())
            values = {}
            for symbol in sorted(condition.free_symbols, key=str):
                name = str(symbol).removeprefix("column.")
                if (column := self.column(name)) is None:
                    raise Refusal("missing-column", f"{self.file} has no column for {name!r}")
                values[symbol] = column
            rows = evaluate(condition, values) & np.isfinite(list(values.values())).all(axis=0)
            if not rows.any():
                raise Refusal("no-data", f"no row of {self.file} meets this condition")
        return np.flatnonzero(np.broadcast_to(rows, len(self.table)))

    def complete(self, names: Sequence[str], where: str | None) -> tuple[np.ndarray, np.ndarray]:
        """The positions and the numbers of the selected rows that have all of some columns."""
        rows = self.select(where)
        numbers = self.numbers(names, rows)
        whole = np.isfinite(numbers).all(axis=1)
        if not whole.any():
            message = f"no row of {self.file} has all of {_some(names)}"
            raise self.scope.report.error("no-data", message, self.span)
        self.count_out("missing-values", rows, ~whole, "with a value missing")
        return rows[whole], numbers[whole]

    def count_out(self, code: str, rows: np.ndarray, dropped: np.ndarray, reason: str) -> None:
        if dropped.any():
            first = self.table.row_number(rows[dropped][0])
            message = f"{dropped.sum()} of {len(rows)} rows of {self.file} are left out, {reason}"
            self.scope.report.warn(code, message, self.span, f"the first is row {first}")


class _RowReader(Reader):
    """In `where`, a name is first of all a column."""

    def __init__(self, scope: Context, path: KeyPath, text: str, sheet: Sheet) -> None:
        super().__init__(scope, path, text)
        self._sheet = sheet

    def name(self, node: Node) -> tensors.Tensor:
        if node.text in self.bound or self._sheet.column(node.text) is None:
            return super().name(node)
        return tensors.tensor(symbols.variable(f"column.{node.text}"))


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:12])) + "…" * (len(names) > 12)
