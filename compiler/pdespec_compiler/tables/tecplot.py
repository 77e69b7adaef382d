"""Tecplot's text format: a list of variables, then zones of values at nodes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import prod

import numpy as np
from numpy.typing import NDArray

from pdespec_compiler.tables.cells import SEPARATOR, Cells, is_word
from pdespec_compiler.tables.rows import HEAD
from pdespec_compiler.tables.table import Table, TableError

_QUOTED = r'"[^"]*"'
_RECORDS = r"(?:ZONE|TITLE|FILETYPE|DATASETAUXDATA|VARAUXDATA|TEXT|GEOMETRY)\b"
_VARIABLES = re.compile(
    rf"\bVARIABLES\s*=((?:[\s,]*(?:{_QUOTED}|(?!{_RECORDS})[^\s,\"]+))+)", re.IGNORECASE
)
_UNREADABLE = re.compile(r"CELLCENTERED|VARSHARELIST|PASSIVEVARLIST|\bD\s*=\s*\(")


@dataclass
class _Zone:
    """A heading, with ZONE at `row`, the values below it, and how many each line holds."""

    row: int
    heading: str = ""
    values: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)

    @property
    def keywords(self) -> str:
        return re.sub(_QUOTED, '""', self.heading).upper().partition("ZONE")[2]

    def setting(self, *names: str, pattern: str = r"\d{1,12}") -> str | None:
        found = re.search(rf"\b(?:{'|'.join(names)})\s*=\s*({pattern})", self.keywords)
        return found[1] if found else None


def is_tecplot(lines: Sequence[str]) -> bool:
    start = re.compile(r"\s*(?:(?:TITLE|FILETYPE)\s*=.*)?VARIABLES\s*=", re.IGNORECASE)
    return any(start.match(line) for line in lines[:HEAD])


def read_tecplot(file: str, lines: Sequence[str]) -> Table:
    """All zones, one below the other. Zones that have one add the column SOLUTIONTIME."""
    zones = list(_zones(lines))
    if not (listed := _VARIABLES.search(zones[0].heading)):
        raise TableError(file, zones[0].row, "VARIABLES names no columns")
    names = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,]+)', listed[1])]
    parts = [_columns(file, zone, len(names)) for zone in zones]
    texts = [
        SEPARATOR.join(["", *(part[index][0] for part in parts), ""]) for index in range(len(names))
    ]
    rows = [np.concatenate([part[index][1] for part in parts]) for index in range(len(names))]
    times = [zone.setting("SOLUTIONTIME", pattern=r"[^\s,]+") for zone in zones]
    if any(times):
        repeated = (
            f"{SEPARATOR}{t or ''}" * len(p[0][1]) for t, p in zip(times, parts, strict=True)
        )
        names.append("SOLUTIONTIME")
        texts.append("".join(repeated) + SEPARATOR)
        rows.append(rows[0])
    convert = Cells(file, names, texts, ".").convert
    columns = [partial(convert, index, own) for index, own in enumerate(rows)]
    return Table(file, tuple(names), columns, rows[0])


def _zones(lines: Sequence[str]) -> Iterator[_Zone]:
    zone = _Zone(1)
    for row, line in enumerate(lines, 1):
        cells = line.replace(",", " ").split()
        if not cells or cells[0].startswith("#"):
            continue
        if zone.values and cells[0].upper() == "ZONE":
            yield zone
            zone = _Zone(row)
        if not zone.values and is_word(cells[0]):
            zone.heading += f" {line}"
            if cells[0].upper() == "ZONE":
                zone.row = row
        else:
            zone.values += cells
            zone.lines.append(row)
            zone.counts.append(len(cells))
    yield zone


def _columns(file: str, zone: _Zone, width: int) -> list[tuple[str, NDArray[np.intp]]]:
    """Each variable's cells in one zone, and the lines that they stand on."""
    if unreadable := _UNREADABLE.search(zone.keywords):
        cause = f"{unreadable[0]} is not supported: export every variable at every node"
        raise TableError(file, zone.row, cause)
    nodes = _nodes(file, zone, width)
    packing = zone.setting("F", "DATAPACKING", pattern=r"\w+")
    if packing is None and set(zone.counts[:nodes]) != {width}:
        cause = "the order of the values is not stated: add DATAPACKING=POINT or BLOCK to the zone"
        raise TableError(file, zone.row, cause)
    if packing and packing.endswith("BLOCK"):
        picks = [slice(index * nodes, (index + 1) * nodes) for index in range(width)]
    else:
        picks = [slice(index, nodes * width, width) for index in range(width)]
    rows = np.repeat(zone.lines, zone.counts)
    return [(SEPARATOR.join(zone.values[pick]), rows[pick]) for pick in picks]


def _nodes(file: str, zone: _Zone, width: int) -> int:
    """A finite-element zone has its connectivity after the nodes; others have nothing more."""
    found = len(zone.values)
    if count := zone.setting("N", "NODES"):
        nodes = int(count)
        complete = found >= nodes * width
    elif sizes := [int(size) for axis in "IJK" if (size := zone.setting(axis))]:
        nodes = prod(sizes)
        complete = found == nodes * width
    else:
        nodes = len(zone.lines)
        complete = set(zone.counts) == {width}
    if not nodes or not complete:
        odd = [row for row, count in zip(zone.lines, zone.counts, strict=True) if count != width]
        cause = f"the zone holds {found} values, not {width} for each of {nodes} nodes"
        raise TableError(file, odd[0] if 0 < len(odd) <= nodes / 2 else zone.row, cause)
    return nodes
