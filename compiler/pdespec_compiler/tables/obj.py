"""The faces of a Wavefront OBJ file. Normals, textures, groups and materials are ignored."""

import numpy as np

from pdespec_compiler.tables.polygons import triangulated
from pdespec_compiler.tables.table import TableError


def read_obj(file: str, lines: list[str]) -> np.ndarray:
    """Shape (triangles, corners, axes)."""
    vertices: list[tuple[float, float, float]] = []
    faces, begun = [], list[str]()
    for row, line in enumerate(lines, 1):
        text = line.partition("#")[0].rstrip()
        begun += text.removesuffix("\\").split()
        if text.endswith("\\") or not begun:
            continue
        (keyword, *words), begun = begun, []
        if keyword.lower() == "v":
            try:  # A weight or a colour may follow.
                x, y, z = (float(word.replace(",", ".")) for word in words[:3])
            except ValueError:
                raise TableError(file, row, "a vertex needs three numbers") from None
            vertices.append((x, y, z))
        elif keyword.lower() == "f":
            faces.append(_face(file, row, words, len(vertices)))
        elif keyword == "surf":
            raise TableError(file, row, "free-form surfaces are not read; export polygons, or STEP")
    return triangulated(file, np.array(vertices), faces)


def _face(file: str, row: int, words: list[str], count: int) -> list[int]:
    """A word is vertex/texture/normal. Numbers count from 1 or, if negative, back from the last."""
    try:
        numbers = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) < 3 or 0 in numbers:
        raise TableError(file, row, "a face needs the numbers of three or more vertices, from 1")
    return [number - 1 if number > 0 else count + number for number in numbers]
