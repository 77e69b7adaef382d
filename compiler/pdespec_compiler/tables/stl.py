"""The triangles of an STL, OBJ or PLY file. Its normals are ignored, as by most programs."""

import os
import re

import numpy as np

from pdespec_compiler.tables.formats import read_bytes, text_lines
from pdespec_compiler.tables.obj import read_obj
from pdespec_compiler.tables.ply import read_ply
from pdespec_compiler.tables.table import TableError

_HEADER = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_KEYWORDS = ("solid", "facet", "outer", "endloop", "endfacet", "endsolid", "color")


def read_stl(path: str | os.PathLike[str]) -> np.ndarray:
    """Shape (triangles, corners, axes). The content tells the format, whatever the name."""
    file = os.fspath(path)
    content = read_bytes(file)
    count = int.from_bytes(content[_HEADER - 4 : _HEADER], "little")
    start = content[:4096].replace(b"\0", b"").lower()
    # The header of a binary file may start with "solid" too, so the length decides.
    if count and 0 <= len(content) - _HEADER - count * _RECORD.itemsize < _RECORD.itemsize:
        with np.errstate(invalid="ignore"):
            triangles = np.frombuffer(content, _RECORD, count, _HEADER)["corners"].astype(float)
    elif re.match(rb"\W*ply\s", start):
        triangles = read_ply(file, content)
    elif re.search(rb"(?:^\W{0,3}|[\r\n])[ \t]*v[ \t]", start) or file.lower().endswith(".obj"):
        triangles = read_obj(file, text_lines(file, content))
    elif b"vertex" in start:
        triangles = _read_text(file, text_lines(file, content))
    else:
        message = "this is not an STL file with triangles, nor OBJ or PLY, or it is cut short"
        raise TableError(file, None, message)
    if not (sound := (np.abs(triangles) < 1e30).all(axis=(1, 2))).all():
        raise TableError(file, None, f"a corner of triangle {sound.argmin() + 1} is not finite")
    return triangles


def _read_text(file: str, lines: list[str]) -> np.ndarray:
    corners, whole = [], 0
    for row, line in enumerate(lines, 1):
        keyword, *words = line.lower().split() or ["solid"]
        if keyword == "vertex":
            try:
                x, y, z = (float(word.replace(",", ".")) for word in words)
            except ValueError:
                raise TableError(file, row, "a vertex needs three numbers") from None
            corners.append((x, y, z))
        elif keyword == "endloop":
            if len(corners) != whole + 3:
                raise TableError(file, row, f"a facet has {len(corners) - whole} vertices, not 3")
            whole += 3
        elif not keyword.startswith((*_KEYWORDS, "end", "#")):
            raise TableError(file, row, f"{keyword[:40]!r} is not a word of the STL format")
    if not whole or len(corners) > whole:
        raise TableError(file, len(lines), "the file ends in the middle of a facet")
    return np.array(corners).reshape(-1, 3, 3)
