"""The faces of a PLY file, binary or text. Colours, normals and other elements are ignored."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdespec_compiler.tables.formats import text_lines
from pdespec_compiler.tables.polygons import triangulated
from pdespec_compiler.tables.table import TableError

_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">"}
_CODES = {
    "char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I",
    "int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I",
    "int64": "q", "uint64": "Q", "float": "f", "float32": "f", "double": "d", "float64": "d",
}  # fmt: skip
_CORNERS = "vertex_indices", "vertex_index"


class Property(NamedTuple):
    code: str
    """As `struct` has it."""
    length: str | None = None
    """For a list, the code of its length."""


class Element(NamedTuple):
    size: int
    properties: dict[str, Property]


class _Text:
    def __init__(self, lines: list[str]) -> None:
        self._words: Iterator[str] = (word for line in lines for word in line.split())

    def take(self, code: str, count: int) -> tuple[float, ...]:
        parse = float if code in "fd" else int
        return tuple([parse(next(self._words).replace(",", ".")) for _ in range(count)])

    def is_spent(self) -> bool:
        return next(self._words, None) is None


class _Binary:
    def __init__(self, content: bytes, order: str) -> None:
        self._content, self._order, self._offset = content, order, 0

    def take(self, code: str, count: int) -> tuple[float, ...]:
        layout = f"{self._order}{count}{code}"
        values = struct.unpack_from(layout, self._content, self._offset)
        self._offset += struct.calcsize(layout)
        return values

    def is_spent(self) -> bool:
        return not self._content[self._offset :].strip(b"\0\r\n ")


def read_ply(file: str, content: bytes) -> np.ndarray:
    """Shape (triangles, corners, axes)."""
    body: _Text | _Binary
    if found := re.search(rb"\sformat\s+(binary_\w+)", content[:4096]):
        head, *rest = re.split(rb"end_header(?:\r?\n|\r)", content, maxsplit=1)
        if not rest or found[1].decode() not in _ORDERS:
            raise TableError(file, None, "the header of this PLY file is damaged or cut short")
        header = head.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        body = _Binary(rest[0], _ORDERS[found[1].decode()])
    else:
        lines = [line.strip() for line in text_lines(file, content)]
        if "end_header" not in lines:
            raise TableError(file, None, "the header of this PLY file has no `end_header`")
        end = lines.index("end_header")
        header, body = lines[:end], _Text(lines[end + 1 :])
    columns = {
        name: _read(file, name, each, body) for name, each in _elements(file, header).items()
    }
    if not body.is_spent():
        raise TableError(file, None, "the file holds more than its header counts")
    if not set("xyz") <= set(vertex := columns.get("vertex", {})):
        raise TableError(file, None, "the header gives no element `vertex` with x, y and z")
    vertices = np.array([[values[0] for values in vertex[axis]] for axis in "xyz"], float).T
    faces = next((lists for name, lists in columns.get("face", {}).items() if name in _CORNERS), [])
    return triangulated(file, vertices, ([int(number) for number in face] for face in faces))


def _elements(file: str, header: list[str]) -> dict[str, Element]:
    elements: dict[str, Element] = {}
    properties: dict[str, Property] = {}
    for row, line in enumerate(header, 1):
        match line.lower().split():
            case ["element", name, count] if count.isdecimal() and len(count) < 12:
                elements[name] = Element(int(count), properties := {})
            case ["property", "list", length, kind, name] if (
                name not in ("x", "y", "z")
                and _CODES.get(length, "f") not in "fd"
                and _CODES.get(kind, "") not in ("fd" * (name in _CORNERS))
            ):
                properties[name] = Property(_CODES[kind], _CODES[length])
            case ["property", kind, name] if kind in _CODES and name not in _CORNERS:
                properties[name] = Property(_CODES[kind])
            case ["element" | "property", *_]:
                raise TableError(file, row, f"{line[:60]!r} is not as the PLY format has it")
    return elements


def _read(
    file: str, name: str, element: Element, body: _Text | _Binary
) -> dict[str, list[tuple[float, ...]]]:
    columns: dict[str, list[tuple[float, ...]]] = {key: [] for key in element.properties}
    for number in range(element.size if columns else 0):
        try:
            for key, (code, length) in element.properties.items():
                columns[key].append(body.take(code, int(body.take(length, 1)[0]) if length else 1))
        except (ValueError, StopIteration, struct.error):
            message = f"{name[:40]} {number + 1} of {element.size} is damaged, or is missing"
            raise TableError(file, None, message) from None
    return columns
