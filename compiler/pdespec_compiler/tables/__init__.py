"""Data files as named columns of numbers."""

import os
import stat
from pathlib import Path

from pdespec_compiler.tables.formats import read_content
from pdespec_compiler.tables.table import Table, TableError, check_size

__all__ = ["Table", "TableError", "read_table"]


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read delimited text, xlsx, NPZ, MAT, or a text export of Tecplot or COMSOL."""
    file = os.fspath(path)
    try:
        status = Path(file).stat()
        if not stat.S_ISREG(status.st_mode):
            raise TableError(file, None, "this is a folder or a device, not a file")
        check_size(file, status.st_size)
        content = Path(file).read_bytes()
    except OSError as error:
        raise TableError(file, None, f"the file cannot be read: {error.strerror}") from error
    return read_content(file, content)
