"""VTK's XML formats, for ParaView: a mesh of the grid's cells inside the region."""

import base64
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pdespec.export.grid import Grid, GridError
from pdespec_runtime.axes import MODE

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CELLS: list[tuple[int, Sequence[tuple[int, ...]]]] = [
    (1, [()]),
    (3, [(0,), (1,)]),
    (9, _SQUARE),
    (12, [(*corner, level) for level in (0, 1) for corner in _SQUARE]),
]
"""For each dimension, VTK's number for the cell, and its corners in VTK's order."""
_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}


def vtk_files(grid: Grid, path: Path) -> dict[Path, bytes]:
    """In time or by mode: NAME_0000.vtu and so on, NAME.pvd to list them, the last as NAME.vtu."""
    time = MODE if grid.has_modes else grid.domain.time
    if time is None or not grid.domain.space or len(grid.axes[time]) == 1:
        return {path: _mesh(grid, {})}
    files, root = {}, Element("VTKFile", type="Collection", version="1.0")
    listing = SubElement(root, "Collection")
    for index, value in enumerate(grid.axes[time]):
        frame = path.with_stem(f"{path.stem}_{index:04d}")
        files[frame] = files[path] = _mesh(grid, {time: index})
        SubElement(listing, "DataSet", timestep=repr(float(value)), file=frame.name)
    return files | {path.with_suffix(".pvd"): tostring(root, "utf-8", xml_declaration=True)}


def _mesh(grid: Grid, frame: Mapping[str, int]) -> bytes:
    """Space comes first among VTK's three axes. A parameter that varies takes a spare one."""
    space = grid.domain.space
    varying = [a for a in grid.axes if len(grid.axes[a]) > 1 and a not in frame]
    kept = [a for a in space if a in varying] + [a for a in varying if a not in space]
    placed = list(dict.fromkeys([*space, *kept]))
    if len(kept) > 3:
        raise GridError(f"VTK has three axes, too few for {', '.join(kept)}: fix some with --at")
    index = tuple(slice(None) if a in varying else frame.get(a, 0) for a in grid.axes)

    def cut(array: np.ndarray) -> np.ndarray:
        return np.transpose(array[index], [varying.index(axis) for axis in kept])

    inside = cut(grid.inside)
    lines = dict(
        zip(grid.axes, np.meshgrid(*grid.axes.values(), indexing="ij", copy=False), strict=True)
    )
    points = _three(
        [cut(lines[a])[inside] for a in (placed if len(placed) <= 3 else kept)] or [[0.0]]
    )
    kind, cells = _cells(inside)
    root = Element(
        "VTKFile", type="UnstructuredGrid", version="1.0", byte_order="LittleEndian",
        header_type="UInt64",
    )  # fmt: skip
    sizes = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(cells))}
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece", sizes)
    values = {name: cut(array)[inside] for name, array in grid.values.items()}
    _section(piece, "Points", {"Points": points})
    _section(
        piece,
        "Cells",
        {
            "connectivity": cells.ravel(),
            "offsets": cells.shape[1] * np.arange(1, len(cells) + 1),
            "types": np.full(len(cells), kind, np.uint8),
        },
    )
    _section(piece, "PointData", values | _vectors(values))
    return tostring(root, "utf-8", xml_declaration=True)


def _cells(inside: np.ndarray) -> tuple[int, np.ndarray]:
    """Those whose corners are all inside, as numbers of the points that are."""
    kind, corners = _CELLS[inside.ndim]
    numbers = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, -1)
    shifted = (tuple(slice(1, None) if far else slice(-1) for far in corner) for corner in corners)
    cells = np.column_stack([np.ravel(numbers[index]) for index in shifted])
    return kind, cells[(cells >= 0).all(axis=1)]


def _three(columns: Sequence[np.ndarray | list[float]]) -> np.ndarray:
    return np.pad(np.column_stack(columns), [(0, 0), (0, 3 - len(columns))])


def _vectors(values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`w[0]`, `w[1]` also as one array `w`, which glyphs and streamlines need."""
    components: dict[str, list[np.ndarray]] = {}
    for name, array in values.items():
        if match := re.fullmatch(r"(\w+)\[\d+\](\.real|\.imag|)", name):
            components.setdefault(match[1] + match[2], []).append(array)
    return {name: _three(parts) for name, parts in components.items() if len(parts) <= 3}


def _section(piece: Element, tag: str, arrays: Mapping[str, np.ndarray]) -> None:
    section = SubElement(piece, tag)
    for name, array in arrays.items():
        kind = f"{_TYPES[array.dtype.kind]}{8 * array.itemsize}"
        element = SubElement(section, "DataArray", type=kind, Name=name, format="binary")
        if array.ndim == 2:
            element.set("NumberOfComponents", str(array.shape[1]))
        content = array.astype(array.dtype.newbyteorder("<")).tobytes()
        element.text = base64.b64encode(len(content).to_bytes(8, "little") + content).decode()
