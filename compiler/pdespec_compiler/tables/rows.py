"""Rows of cells, from text or from a sheet: where their header is, and the table below it."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, zip_longest
from typing import NamedTuple

from pdespec_compiler.tables.cells import SEPARATOR, Cells, complex_parts, is_number, is_word
from pdespec_compiler.tables.names import is_unit
from pdespec_compiler.tables.table import Table, TableError

HEAD = 300
"""The header is looked for among this many rows, blank ones aside."""

BLOCK = 500
"""Rows are split this many at a time, so that few cells exist at once."""

COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A|##)|##+|%+|//|!)")
"""Starts a comment, unlike a spreadsheet's #N/A or #DIV/0!."""

_RULER = re.compile(r"(?=.*[-=_]{3})[-=_+|:\s]*")
_STEM = re.compile(r".*?(?=\s+[(\[@]|$)")
"""A name without its unit."""
_SUMMARY = re.compile(r"\s*(?:(?:grand )?totals?|sum|mean|average|median|std)\s*:?\s*", re.I)


class Row(NamedTuple):
    number: int
    cells: list[str]


class Block(NamedTuple):
    """Rows that are all as wide as the header."""

    numbers: Sequence[int]
    cells: list[list[str]]


@dataclass(frozen=True)
class Header:
    """`row` holds the names as written; the data start below row `end`, after any units."""

    row: Row
    names: tuple[str, ...]
    end: int
    required: int
    """How many cells a row needs to reach the last column of numbers."""


def find_header(file: str, head: Sequence[Row]) -> Header:
    """The nearest row of words above the numbers that names each of their columns."""
    plain = [row for row in head if not _is_remark(row)]
    numeric = [frozenset(i for i, c in enumerate(row.cells) if is_number(c)) for row in plain]
    counts = Counter(filter(None, numeric))
    if not counts:
        raise TableError(file, None, "the file holds no rows of numbers")
    columns = max(counts, key=lambda own: counts[own] * len(own))
    first = next(row for row, own in zip(plain, numeric, strict=True) if own >= columns)
    comments = [
        Row(number, [COMMENT.sub("", cells[0], count=1), *cells[1:]])
        for number, cells in head
        if COMMENT.match(cells[0])
    ]
    for candidates in (plain, comments):
        above = [row for row in candidates if row.number < first.number]
        if header := _header_among(above, columns):
            return header
    raise TableError(
        file,
        first.number,
        f"no header above this row names its {len(first.cells)} values: "
        "add a row with one name for each column",
    )


def _header_among(rows: Sequence[Row], columns: frozenset[int]) -> Header | None:
    fits = [index for index, row in enumerate(rows) if _can_name(row.cells, columns)]
    if not fits:
        return None
    index = fits[-1]
    if index - 1 in fits and _are_units(rows[index].cells):
        index -= 1
    index = next(i for i in fits if rows[i].cells == rows[index].cells)  # Joined files repeat it.
    row = last = rows[index]
    names = [cell.strip() for cell in row.cells]
    if index + 1 < len(rows) and _are_units(rows[index + 1].cells):
        last = rows[index + 1]
        units = [cell.strip().strip("()[]") for cell in last.cells[: len(names)]]
        names = [f"{name} ({unit})" if unit else name for name, unit in zip_longest(names, units)]
    return Header(row, tuple(names), last.number, max(columns) + 1)


def _can_name(cells: Sequence[str], columns: frozenset[int]) -> bool:
    """The first column may go unnamed: pandas and R write their index so."""
    named = {index for index, cell in enumerate(cells) if is_word(cell)}
    return bool(named) and columns - {0} <= named and not any(map(is_number, cells))


def _are_units(cells: Sequence[str]) -> bool:
    """A dash or a 1 marks a dimensionless column, but a 1 with no unit beside it is a value."""
    texts = {cell.strip() for cell in cells} - {""}
    units = texts - {"-", "1"}
    return all(map(is_unit, units)) if units else texts == {"-"}


def _is_remark(row: Row) -> bool:
    return bool(COMMENT.match(row.cells[0]) or _RULER.fullmatch("".join(row.cells)))


def blocks(file: str, header: Header, rows: Iterable[Row]) -> Iterator[Block]:
    """The data under `header`, without comments and notes."""
    body = _body(file, header, rows)
    while chunk := list(islice(body, BLOCK)):
        yield Block([row.number for row in chunk], [row.cells for row in chunk])


def tabulate(file: str, header: Header, data: Iterable[Block], customary: str) -> Table:
    """`customary` is the decimal mark that the kind of file suggests."""
    numbers = array("q")
    pieces: list[list[str]] = [[] for _ in header.names]
    for block in data:
        numbers.extend(block.numbers)
        for own, cells in zip(pieces, zip(*block.cells, strict=True), strict=True):
            own.append(SEPARATOR.join(cells))
    if not numbers:
        raise TableError(file, header.row.number, "no rows of numbers follow the header")
    texts = [SEPARATOR.join(["", *own, ""]) for own in pieces]
    names = list(header.names)
    for name, text in list(zip(names, texts, strict=True)):
        if parts := complex_parts(text):
            texts += parts
            names += [_STEM.sub(rf"\g<0>.{part}", name, count=1) for part in ("real", "imag")]
    convert = Cells(file, names, texts, customary).convert
    columns = [partial(convert, index, numbers) for index in range(len(texts))]
    return Table(file, tuple(names), columns, numbers)


def _body(file: str, header: Header, rows: Iterable[Row]) -> Iterator[Row]:
    """The rows of data, all as wide as the header. Notes may follow them, but not part them."""
    width = len(header.names)
    note = None
    for row in rows:
        number, cells = row
        if number <= header.end:
            continue
        if not cells[0].lstrip(" +-")[:1].isdigit():
            if _is_remark(row) or cells == header.row.cells:
                continue
            if _SUMMARY.fullmatch(cells[0]):
                raise TableError(file, number, f"{cells[0]!r} sums up the data: remove this row")
            if header.required > 1 and _is_note(cells):
                note = note or row
                continue
        if note:
            text = " ".join(note.cells).strip()[:40]
            cause = f"{text!r} stands among the numbers: remove it, or start it with #"
            raise TableError(file, note.number, cause)
        yield row if len(cells) == width else Row(number, _fitted(file, header, row))


def _is_note(cells: Sequence[str]) -> bool:
    return is_word(cells[0]) and not "".join(cells[1:]).strip()


def _fitted(file: str, header: Header, row: Row) -> list[str]:
    width = len(header.names)
    if len(row.cells) < header.required:
        advice = "write NaN for a value that is missing"
    elif "".join(row.cells[width:]).strip():
        advice = "a decimal comma needs quotes, or semicolons between the columns"
    else:
        return (row.cells + [""] * width)[:width]
    cause = f"the row has {len(row.cells)} values, and the header {width} names"
    raise TableError(file, row.number, f"{cause}: {advice}")
