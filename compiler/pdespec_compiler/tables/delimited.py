"""Text whose columns are set apart by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from pdespec_compiler.tables.cells import is_number
from pdespec_compiler.tables.names import is_unit
from pdespec_compiler.tables.rows import (
    BLOCK,
    COMMENT,
    HEAD,
    Block,
    Header,
    Row,
    blocks,
    find_header,
    tabulate,
)
from pdespec_compiler.tables.table import Table, TableError

# Each delimiter, in order of preference, with the decimal mark that is customary beside it.
_DELIMITERS = {"\t": ".", ";": ",", "|": ".", ",": ".", " ": "."}

_NUMERIC = b"0123456789+-.eEnNaA" + "".join(_DELIMITERS).encode()
_DIGIT = re.compile("[0-9]")
_REMARK = re.compile(r"\s+#\s[^\"]*$")
_NAME = re.compile(r'"([^"]*)"|(\S+(?:\s+(?:\(.*?\)|\[.*?\]))?(?:\s@\s\S+(?:(?<=,)\s\S+)*)?)')


class _Irregular(Exception):
    """Some row needs more than a split at each delimiter."""


@dataclass(frozen=True)
class _Reading:
    """What one delimiter makes of the first rows."""

    delimiter: str
    header: Header | TableError
    digits: int
    """How many digits end up in cells that are numbers."""

    @property
    def merit(self) -> tuple[int, bool, bool]:
        if isinstance(self.header, TableError):
            return self.digits, False, False
        return self.digits, True, len(self.header.names) > 1


def read_delimited(file: str, lines: Sequence[str]) -> Table:
    present = [d for d in _DELIMITERS if d == "\t" or any(d in line for line in lines[: 4 * HEAD])]
    best = max((_try(file, lines, delimiter) for delimiter in present), key=lambda r: r.merit)
    header, delimiter = best.header, best.delimiter
    if isinstance(header, TableError):
        raise header
    try:
        return tabulate(file, header, _regular(lines, header, delimiter), _DELIMITERS[delimiter])
    except _Irregular:
        data = blocks(file, header, _split(file, lines, delimiter))
        return tabulate(file, header, data, _DELIMITERS[delimiter])


def _regular(lines: Sequence[str], header: Header, delimiter: str) -> Iterator[Block]:
    """The quick way through a file that has nothing but full rows of numbers below its header."""
    for start in range(header.end, len(lines), BLOCK):
        chunk = lines[start : start + BLOCK]
        cells = [line.split(None if delimiter == " " else delimiter) for line in chunk]
        if (
            "".join(chunk).encode().translate(None, _NUMERIC)
            or set(map(len, cells)) != {len(header.names)}
            or not all(map(_DIGIT.search, chunk))
        ):
            raise _Irregular
        yield Block(range(start + 1, start + len(chunk) + 1), cells)


def _try(file: str, lines: Sequence[str], delimiter: str) -> _Reading:
    head: list[Row] = []
    header: Header | TableError
    try:
        head.extend(islice(_split(file, lines, delimiter), HEAD))
        header = find_header(file, head)
    except TableError as error:
        header = error
    numbers = (c for row in head if not COMMENT.match(row.cells[0]) for c in row.cells)
    digits = sum(sum(map(str.isdigit, cell)) for cell in numbers if is_number(cell))
    return _Reading(delimiter, header, digits)


def _split(file: str, lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not blank."""
    cleaned = (_without_remark(line) if "#" in line or "%" in line else line for line in lines)
    return _at_spaces(list(cleaned)) if delimiter == " " else _at(delimiter, file, cleaned)


def _without_remark(line: str) -> str:
    """A comment loses any quote that is left open; another line, the comment at its end."""
    if COMMENT.match(line):
        return line.replace('"', "") if line.count('"') % 2 else line
    return _REMARK.sub("", line) if is_number(line.lstrip(" +-.")[:1]) else line


def _at(delimiter: str, file: str, lines: Iterator[str]) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    swallowed = re.compile(rf"\n.*\d\s*{re.escape(delimiter)}")
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(map(swallowed.search, cells)):
                raise TableError(file, number, "a quote opens here and runs over the next rows")
            if "".join(cells).strip():
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise TableError(file, number, f"the row cannot be split: {error}") from error


def _at_spaces(lines: Sequence[str]) -> Iterator[Row]:
    """Names may hold spaces too, so a line of words is cut to as many as there are numbers."""
    counts = [len(cells) for line in lines[:HEAD] if any(map(is_number, cells := line.split()))]
    width = max(set(counts), key=counts.count, default=0)
    for number, line in enumerate(lines, 1):
        if not (cells := line.split()):
            continue
        if '"' in line or not cells[0].lstrip("+-.")[:1].isdigit():
            comment = COMMENT.match(line)
            cells = _words(line[comment.end() if comment else 0 :].strip(), width)
            if comment:
                cells[0] = f"# {cells[0]}"
        yield Row(number, cells)


def _words(line: str, width: int) -> list[str]:
    """`width` cells, if any way to cut the line gives as many; else words stay together."""
    words = [quoted or bare for quoted, bare in _NAME.findall(line)]
    with_units: list[str] = []
    for word in words:
        if with_units and " " not in with_units[-1] and is_unit(word):
            with_units[-1] += f" {word}"
        else:
            with_units.append(word)
    for cells in (words, re.split(r"\s{2,}|\t", line), with_units):
        if cells and len(cells) == width:
            return cells
    return words if any(map(is_number, words)) else [line]
