"""Excel workbooks."""

import warnings
from collections.abc import Iterable
from contextlib import closing
from io import BytesIO
from itertools import starmap

from pdespec_compiler.tables.rows import HEAD, Row, blocks, find_header, tabulate
from pdespec_compiler.tables.table import Table, TableError


def read_workbook(file: str, content: bytes) -> Table:
    """The one visible sheet that holds a table. A formula gives the value it was saved with."""
    found, faults = {}, []
    for title, rows in _calculated(content).items():
        try:
            found[title] = find_header(file, rows[:HEAD]), rows
        except TableError as fault:
            faults.append(fault)
    if len(found) > 1:
        titles = " and ".join(map(repr, found))
        raise TableError(file, None, f"the sheets {titles} each hold a table: hide all but one")
    if not found:
        empty = TableError(file, None, "the workbook has no visible sheet")
        raise max(faults, key=lambda fault: fault.row is not None, default=empty)
    ((header, rows),) = found.values()
    return tabulate(file, header, blocks(file, header, rows), ".")


def _calculated(content: bytes) -> dict[str, list[Row]]:
    """A script saves formulas without values. Those stay words, or they would pass for gaps."""
    written = _sheets(content, data_only=False)
    formulas = [
        (title, row.number, index)
        for title, rows in written.items()
        for row in rows
        for index, cell in enumerate(row.cells)
        if cell.startswith("=")
    ]
    if not formulas:
        return written
    saved = _sheets(content, data_only=True)
    cells = {(title, row.number): row.cells for title, rows in saved.items() for row in rows}
    has_values = any(any(cells.get((title, n), [])[i : i + 1]) for title, n, i in formulas)
    return saved if has_values else written


def _sheets(content: bytes, *, data_only: bool) -> dict[str, list[Row]]:
    import openpyxl  # Slow to import.

    sheets = {}
    # openpyxl warns of styles and extensions that it drops, none of which touches a value.
    with (
        warnings.catch_warnings(action="ignore"),
        closing(
            openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=data_only)
        ) as book,
    ):
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # Some writers state too small a size, which hides rows.
                sheets[sheet.title] = _rectangle(sheet.iter_rows(values_only=True))
    return sheets


def _rectangle(values: Iterable[Iterable[object]]) -> list[Row]:
    """The rows that are not blank, all equally wide."""
    numbered = starmap(Row, enumerate(([_text(value) for value in row] for row in values), 1))
    rows = [row for row in numbered if "".join(row.cells).strip()]
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return rows


def _text(value: object) -> str:
    """With an exponent, a float's point cannot be taken for a thousands separator."""
    if isinstance(value, float):
        return f"{value:.16e}"
    return "" if value is None else str(getattr(value, "text", value))  # Array formulas have text.
