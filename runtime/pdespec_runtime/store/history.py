"""A run's readings, one to a row: `history.csv`."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pdespec_runtime.store.files import pack_rows

_PLAIN = {
    "step": int, "seconds": float, "stage": int, "optimizer": str, "loss": float, "parameters": int,
}  # fmt: skip
_NAMED = ("residuals", "relative_l2", "attention_max", "attention_mean")
"""Each has a column for every name in it, such as `residuals.heat`."""


@dataclass(frozen=True)
class Row:
    step: int
    seconds: float
    stage: int
    optimizer: str
    loss: float
    parameters: int
    residuals: Mapping[str, float]
    relative_l2: Mapping[str, float]
    attention_max: Mapping[str, float]
    attention_mean: Mapping[str, float]


def pack(rows: Sequence[Row]) -> bytes:
    named = dict.fromkeys((k, name) for k in _NAMED for row in rows for name in getattr(row, k))
    cells = (
        [*(getattr(row, k) for k in _PLAIN), *(getattr(row, k).get(name) for k, name in named)]
        for row in rows
    )
    return pack_rows([[*_PLAIN, *map(".".join, named)], *cells])


def unpack(content: bytes) -> list[Row]:
    rows, reader = [], csv.DictReader(io.StringIO(content.decode()))
    if absent := [key for key in _PLAIN if key not in (reader.fieldnames or ())]:
        raise ValueError(f"it has no column {absent[0]!r}")
    for cells in reader:
        values = {key: kind(cells.pop(key)) for key, kind in _PLAIN.items()}
        values |= {key: {} for key in _NAMED}
        for heading, cell in cells.items():
            key, _, name = heading.partition(".")
            if cell and key in _NAMED:
                values[key][name] = float(cell)
        rows.append(Row(**values))
    return rows
