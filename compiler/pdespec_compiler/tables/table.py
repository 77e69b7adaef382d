"""A data file's named columns, and what can be wrong with one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdespec_compiler.tables.names import matches

SIZE_LIMIT = 500_000_000
"""Bytes, on disk and once unpacked."""

# A column is converted on request, so a fault in one that nobody uses stops nothing.
Column = Callable[[], NDArray[np.float64]]
RowNumbers = Sequence[int] | NDArray[np.intp]


class TableError(ValueError):
    """A data file cannot be used. `row` counts from 1; None blames the file as a whole."""

    def __init__(self, file: str, row: int | None, message: str) -> None:
        super().__init__(file, row, message)
        self.file, self.row, self.message = file, row, message

    def __str__(self) -> str:
        place = self.file if self.row is None else f"{self.file}, row {self.row}"
        return f"{place}: {self.message}"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. `len(table)` is the number of rows."""

    file: str
    names: tuple[str, ...]
    _columns: Sequence[Column]
    _rows: RowNumbers

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, name: str) -> int | None:
        """The column called `name`: exactly, else but for spaces and a unit, else in any case."""
        found = matches(name, self.names)
        if len(found) > 1:
            choices = " or ".join(f"{self.names[i]!r} (column {i + 1})" for i in found[:5])
            raise TableError(self.file, None, f"{name!r} could be {choices}")
        return found[0] if found else None

    def find_among(self, name: str, wanted: Iterable[str]) -> int | None:
        """Like `find`, but case counts where it tells two `wanted` names apart, or t from T."""
        index = self.find(name)
        twinned = name in ("t", "T") or any(n != name and n.lower() == name.lower() for n in wanted)
        if index is not None and twinned and not self.names[index].strip().startswith(name):
            return None
        return index

    def column(self, index: int) -> NDArray[np.float64]:
        """A column's finite numbers, with NaN where a value is missing."""
        values = self._columns[index]()
        if (infinite := np.isinf(values)).any():
            row = self.row_number(int(infinite.argmax()))
            raise TableError(self.file, row, f"the value of {self.names[index]!r} is infinite")
        return values

    def row_number(self, index: int) -> int:
        """Where a row stands in the file: its line, or its row in the sheet, counted from 1."""
        return int(self._rows[index])


def check_size(file: str, size: int) -> None:
    if size > SIZE_LIMIT:
        cause = f"the file holds {size / 1e6:,.0f} MB, and the limit is {SIZE_LIMIT / 1e6:.0f} MB"
        raise TableError(file, None, f"{cause}: keep fewer rows or columns")
