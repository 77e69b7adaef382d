"""Numbers as people write them, with either decimal mark."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdespec_compiler.tables.table import RowNumbers, TableError

# A column waits as one string, which takes a fraction of the memory of its cells. No text that
# gets this far holds a NUL.
SEPARATOR = "\0"

_MISSING = frozenset(
    ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "missing", "?", "-", "--", "—")
)
_FLAGS = {"true": 1.0, "false": 0.0}
_PLAIN_CHARACTERS = str.maketrans("−–\xa0\u202f\u2009’", "--   '", "\u200b\ufeff")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?|inf|infinity)")
_PART = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"
_COMPLEX = re.compile(rf"\s*\(?(?:([-+]?{_PART})\s*(?=[-+]))?([-+]?\s*{_PART})[ij]\)?\s*", re.I)
"""As Python, MATLAB, COMSOL and Excel write one."""
_IMAGINARY_END = re.compile(r"[\d.][ijIJ]\)?\s*\0")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_AMBIGUOUS = re.compile(r"\0\s*([-+−–]?[1-9]\d{0,2}([.,])\d{3})\s*(?=\0)")
_PROOFS = {
    mark: re.compile(
        rf"\0\s*[-+−–]?(?![1-9]\d{{0,2}}[{mark}]\d{{3}}\s*\0)"
        rf"(?:\d[\d\s'’{other}]*)?[{mark}]\d+(?:[eEdD][-+]?\d+)?\s*\0"
    )
    for mark, other in (".,", ",.")
}


def number(cell: str) -> float | None:
    """NaN for a missing value and None for a word. A lone point or comma is the decimal mark."""
    text = (cell if cell.isascii() else cell.translate(_PLAIN_CHARACTERS)).strip().lower()
    if text in _MISSING:
        return np.nan
    if not _NUMBER.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            return None
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".").replace("d", "e"))


def is_number(cell: str) -> bool:
    value = number(cell)
    return value == value if value is not None else bool(_COMPLEX.fullmatch(cell))


def is_word(cell: str) -> bool:
    return number(cell) is None and not _COMPLEX.fullmatch(cell)


def complex_parts(text: str) -> tuple[str, str] | None:
    """A column with complex numbers, as two columns of the same form. Other cells stay in both."""
    if not any(unit in text for unit in "ijIJ") or not _IMAGINARY_END.search(text):
        return None
    cells = text[1:-1].split(SEPARATOR)
    found = [_COMPLEX.fullmatch(cell) for cell in cells]
    pairs = [
        (parts[1] or "0", "".join(parts[2].split()))
        if parts
        else (cell, "0" if is_number(cell) else cell)
        for cell, parts in zip(cells, found, strict=True)
    ]
    real, imaginary = (SEPARATOR.join(["", *part, ""]) for part in zip(*pairs, strict=True))
    return (real, imaginary) if any(found) else None


@dataclass(frozen=True)
class Cells:
    """Columns of text, each with a `SEPARATOR` around every cell.

    `customary` is the decimal mark to expect where no number in the file proves one.
    """

    file: str
    names: Sequence[str]
    texts: Sequence[str]
    customary: str

    def convert(self, index: int, rows: RowNumbers) -> NDArray[np.float64]:
        """One column's numbers. `rows` says where each of its cells stands in the file."""
        text = self.texts[index]
        self._refuse_ambiguity(index, rows)
        if "_" not in text:  # Python would read 1_0 as 10.
            with suppress(ValueError):
                cells = text[1:-1].replace(",", ".").split(SEPARATOR)
                return np.array([float(cell or "nan") for cell in cells])
        cells = text[1:-1].split(SEPARATOR)
        values = np.empty(len(cells))
        for position, cell in enumerate(cells):
            if (value := number(cell)) is None:
                return self._flags(index, cells, position, int(rows[position]))
            values[position] = value
        return values

    def _flags(self, index: int, cells: list[str], word: int, row: int) -> NDArray[np.float64]:
        """The only words that can be read are a whole column of true and false."""
        flags = [cell.strip().lower() for cell in cells]
        if not all(flag in _FLAGS or flag in _MISSING for flag in set(flags)):
            cause = f"{cells[word].strip()[:40]!r} in column {self.names[index]!r} is not a number"
            raise TableError(self.file, row, cause)
        return np.array([_FLAGS.get(flag, np.nan) for flag in flags])

    def _refuse_ambiguity(self, index: int, rows: RowNumbers) -> None:
        """The mark in 1,234 is decimal only if the column's other numbers, or the file's, agree."""
        text = self.texts[index]
        marks = _proven([text]) or _proven(self.texts) or self.customary
        if not any(mark in text for mark in ".," if mark != marks):
            return
        for found in _AMBIGUOUS.finditer(text):
            cell, mark = found.groups()
            if mark != marks:
                raise TableError(
                    self.file,
                    int(rows[text.count(SEPARATOR, 0, found.start())]),
                    f"{cell!r} in column {self.names[index]!r} could be {cell.replace(mark, '')} "
                    f"or {cell.replace(mark, '.')}0: save the file without thousands separators, "
                    "and with more than three decimals",
                )


def _proven(texts: Sequence[str]) -> str:
    """The marks that can only be decimal in at least one cell."""
    return "".join(
        mark
        for mark, proof in _PROOFS.items()
        if any(mark in text and proof.search(text) for text in texts)
    )
