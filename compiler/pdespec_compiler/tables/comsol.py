"""COMSOL's spreadsheet export: delimited text under a header of comments."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pdespec_compiler.tables.cells import number
from pdespec_compiler.tables.delimited import read_delimited
from pdespec_compiler.tables.table import Column, Table, TableError

_PREAMBLE = 12  # Lines.


def is_comsol(lines: Sequence[str]) -> bool:
    return any(re.match(r"% Version\W+COMSOL", line) for line in lines[:_PREAMBLE])


def read_comsol(file: str, lines: Sequence[str]) -> Table:
    if any(line.strip() in ("% Grid", "% Coordinates") for line in lines[:_PREAMBLE]):
        raise TableError(file, None, "export from COMSOL with the data format 'Spreadsheet'")
    table = read_delimited(file, lines)
    for row, line in enumerate(lines[:_PREAMBLE], 1):
        if (nodes := re.match(r"% Nodes\W+(\d{1,12})", line)) and int(nodes[1]) > len(table):
            cause = f"{nodes[1]} nodes are announced, but only {len(table)} rows follow"
            raise TableError(file, row, cause)
    return _stacked(table)


def _stacked(table: Table) -> Table:
    """Columns "u @ t=0", "u @ t=1"… as one column u, beside a column t."""
    groups: dict[str, dict[str, int]] = {}
    for index, name in enumerate(table.names):
        quantity, _, setting = name.partition(" @ ")
        groups.setdefault(setting, {})[quantity] = index
    shared = groups.pop("", {})
    settings = [dict(re.findall(r"(\w+)=([^\s,]+)", setting)) for setting in groups]
    steps = list(groups.values())
    layouts = {(tuple(step), tuple(setting)) for step, setting in zip(steps, settings, strict=True)}
    complete = len(shared) + sum(map(len, steps)) == len(table.names)
    if len(steps) < 2 or len(layouts) > 1 or not complete:
        return table
    columns: dict[str, Column] = {
        name: partial(_joined, table, [(shared | step)[name] for step in steps])
        for name in shared | steps[0]
    }
    for name in settings[0]:
        values = np.array([number(setting[name]) for setting in settings], float)
        columns[name] = partial(values.repeat, len(table))
    rows = np.tile([table.row_number(index) for index in range(len(table))], len(steps))
    return Table(table.file, tuple(columns), list(columns.values()), rows)


def _joined(table: Table, indices: Sequence[int]) -> NDArray[np.float64]:
    converted = {index: table.column(index) for index in dict.fromkeys(indices)}
    return np.concatenate([converted[index] for index in indices])
