"""A data file's named columns, and what can be wrong with one."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# A unit without brackets has to be recognised, or "u error" would pass for u.
_SYMBOL = (
    r"(?:[pnuμmcdhkMG]?(?:m|s|g|Pa|N|J|W|V|A|K|Hz|L|l|mol|M|bar|rad|T|S|C|Ω|P|St)|[°º]\s?[CFK]?|%"
    r"|deg ?[CFK]?|sec|min|hr?|d|yr|in|ft|px|pix|pixels?|psi|atm|mmHg|ppm|1)(?:\^?[-−]?\d)?"
)
_UNIT = re.compile(
    rf"\s*(?:\(.*\)|\[.*\]|(?:\s|,|/|\sin\s)\s*{_SYMBOL}(?:[ */.·]{_SYMBOL})*)?\s*(?:@.*)?$"
)


class TableError(ValueError):
    """A data file cannot be used. `row` counts from 1; None blames the file as a whole."""

    def __init__(self, file: str, row: int | None, message: str) -> None:
        super().__init__(file, row, message)
        self.file, self.row, self.message = file, row, message

    def __str__(self) -> str:
        place = self.file if self.row is None else f"{self.file}, row {self.row}"
        return f"{place}: {self.message}"


# A column is converted on request, so a fault in one that nobody uses stops nothing.
Column = Callable[[], NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. `len(table)` is the number of rows."""

    file: str
    names: tuple[str, ...]
    _columns: Sequence[Column]
    _rows: Sequence[int] | NDArray[np.intp]

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, name: str) -> int | None:
        """The column called `name`: exactly, else but for spaces and a unit, else in any case."""
        for candidates, wanted in (
            (self.names, name),
            ([_compact(own) for own in self.names], _compact(name)),
            ([_bare(own) for own in self.names], _compact(name)),
            ([_compact(own).casefold() for own in self.names], _compact(name).casefold()),
            ([_bare(own).casefold() for own in self.names], _compact(name).casefold()),
        ):
            found = [index for index, candidate in enumerate(candidates) if candidate == wanted]
            if len(found) > 1:
                choices = " or ".join(f"{self.names[i]!r} (column {i + 1})" for i in found)
                raise TableError(self.file, None, f"{name!r} could be {choices}")
            if found:
                return found[0]
        return None

    def column(self, index: int) -> NDArray[np.float64]:
        """A column's numbers, with NaN where a value is missing."""
        return self._columns[index]()

    def row_number(self, index: int) -> int:
        """Where a row stands in the file: its line, or its row in the sheet, counted from 1."""
        return int(self._rows[index])


def _compact(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).split())


def _bare(name: str) -> str:
    return _compact(_UNIT.sub("", unicodedata.normalize("NFKC", name).strip(), count=1))
