"""Data files as named columns of numbers."""

import os

from pdespec_compiler.tables.formats import read_bytes, read_content
from pdespec_compiler.tables.table import Table, TableError

__all__ = ["Table", "TableError", "read_table"]


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read delimited text, xlsx, NPZ, MAT, or a text export of Tecplot or COMSOL."""
    file = os.fspath(path)
    return read_content(file, read_bytes(file))
