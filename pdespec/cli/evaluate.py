"""`pdespec eval`."""

from argparse import Namespace
from collections.abc import Collection

import numpy as np

from pdespec.solution import ModeError, Solution, read_run
from pdespec_compiler.tables import Table, TableError, read_table
from pdespec_runtime.store import RunFolder, StoreError, pack_rows, write_atomically


def run(arguments: Namespace) -> int:
    folder, out = RunFolder(arguments.folder), arguments.out
    if folder.owns(out) or out.resolve() == arguments.points.resolve():
        raise StoreError(f"{out} is an input of this command: write to another file")
    solution, table = Solution(*read_run(folder), folder), read_table(arguments.points)
    points = {axis: _column(table, axis, solution.bounds) for axis in solution.bounds}
    try:
        columns = points | solution.columns(**points)
    except ModeError as error:
        raise TableError(table.file, None, str(error)) from None
    rows = np.column_stack(list(columns.values())).tolist()
    write_atomically(out, pack_rows([list(columns), *rows]))
    return 0


def _column(table: Table, axis: str, axes: Collection[str]) -> np.ndarray:
    index = table.find_among(axis, axes)
    if index is None:
        message = f"there is no column for {axis!r}; the run needs {', '.join(axes)}"
        raise TableError(table.file, None, f"{message}, and the file has {', '.join(table.names)}")
    values = table.column(index)
    if (missing := np.isnan(values)).any():
        row = table.row_number(int(missing.argmax()))
        raise TableError(table.file, row, f"the value of {axis!r} is missing")
    return values
