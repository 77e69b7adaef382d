"""Data files as named columns of numbers."""

import csv
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pdespec_compiler.tables.arrays import flatten
from pdespec_compiler.tables.table import Table, TableError

__all__ = ["Table", "TableError", "read_table"]


def read_table(path: str | PathLike[str]) -> Table:
    """Read a CSV or NPZ file."""
    file = str(path)
    try:
        if Path(path).suffix.lower() == ".npz":
            with np.load(path) as arrays:
                return flatten(file, dict(arrays))
        with Path(path).open(encoding="utf-8-sig", newline="") as stream:
            rows = {number: row for number, row in enumerate(csv.reader(stream), 1) if row}
    except TableError:
        raise
    except (OSError, ValueError) as error:
        raise TableError(file, None, f"the file cannot be read: {error}") from error
    if len(rows) < 2:
        raise TableError(file, None, "the file holds no rows of numbers")
    names = rows.pop(min(rows))
    columns = [partial(_column, file, rows, index) for index in range(len(names))]
    return Table(file, tuple(names), columns, list(rows))


def _column(file: str, rows: dict[int, list[str]], index: int) -> NDArray[np.float64]:
    values = []
    for number, row in rows.items():
        try:
            values.append(float(row[index].strip() or "nan"))
        except (ValueError, IndexError):
            raise TableError(file, number, f"column {index + 1} holds no number") from None
    return np.array(values)
