"""STEP files, read by Netgen's OpenCascade in a child process."""

import functools
import importlib
import importlib.util
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from pdespec_compiler.geometry import simplices
from pdespec_compiler.geometry.isolation import Arrays, isolated
from pdespec_compiler.geometry.surfaces import GeometryError, length

_SECONDS = 120
_SPAN = 100.0
"""The part is scaled to this size, since OpenCascade's tolerance is a fixed 1e-7."""
_TRIANGLES = 30_000
"""Curved triangles are divided until there are about so many, or into 8 by 8."""
_DEGREE = 5
_EXPORT = "export it again from the CAD program, as solids"


@functools.lru_cache(maxsize=4)
def tessellate(content: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Triangles in millimetres, anticlockwise from outside, and the true normals at the corners."""
    if b"ISO-10303-21" not in content[:4096]:
        raise GeometryError("this is not a STEP file, which starts with ISO-10303-21")
    if b"END-ISO-10303-21" not in content:
        raise GeometryError("the STEP file is cut short")
    if not importlib.util.find_spec("netgen"):
        raise GeometryError(
            "a STEP file is read by Netgen, which is not installed;"
            " install ngsolve, or export the part as STL and use `stl`"
        )
    try:
        arrays = isolated(_tessellate, content, _SECONDS)
    except TimeoutError:
        message = f"the STEP file was not read in {_SECONDS} s; remove small features from the part"
        raise GeometryError(message) from None
    except ChildProcessError as error:
        raise GeometryError(f"the STEP file cannot be read ({error}); {_EXPORT}") from None
    return arrays["triangles"], arrays["normals"]


def read_solid(content: bytes) -> Any:
    """The union of a file's solids, in millimetres. It may crash, so call it only in a child."""
    occ = importlib.import_module("netgen.occ")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "part.step")).write_bytes(content)
        try:
            solids = list(occ.OCCGeometry(str(path)).shape.solids)
        except Exception:  # Its errors have no common class, and say nothing of the file.
            raise GeometryError(f"the STEP file is damaged; {_EXPORT}") from None
    if not solids:
        raise GeometryError(f"the STEP file holds no solid; {_EXPORT}")
    return occ.Fuse(solids) if len(solids) > 1 else solids[0]


def _tessellate(content: bytes) -> Arrays:
    occ, meshing = map(importlib.import_module, ("netgen.occ", "netgen.meshing"))
    solid = read_solid(content)
    low, high = ([corner.x, corner.y, corner.z] for corner in solid.bounding_box)
    scale = _SPAN / np.subtract(high, low).max()
    solid = solid.Scale(occ.Pnt(0, 0, 0), scale)
    for per_radian, gaps in ((2, None), (4, 0.2), (6, 1)):
        try:
            mesh = occ.OCCGeometry(solid).GenerateMesh(
                curvaturesafety=per_radian,
                grading=0.7,
                closeedgefac=gaps,
                perfstepsend=meshing.MeshingStep.MESHSURFACE,
            )
        except meshing.NgException:
            continue
        if len(np.unique(mesh.Elements2D().NumPy()["index"])) < len(set(solid.faces)):
            continue
        triangles, normals = _divided(mesh)
        areas = simplices.vector_areas(triangles)
        volume = np.einsum("ni,ni->", triangles[:, 0], areas) / 3
        closed = length(areas.sum(0)) < 1e-6 * length(areas).sum()
        if closed and abs(volume / solid.mass - 1) < 0.02:
            return {"triangles": triangles / scale, "normals": normals}
    raise GeometryError(
        "Netgen could not cover the faces of the STEP file with a closed surface; blunt any sharp"
        f" tip of a cone, {_EXPORT}, or export it as STL and use `stl`"
    )


def _divided(mesh: Any) -> tuple[np.ndarray, np.ndarray]:
    """Netgen's triangles, the curved ones divided, and the normals at their corners."""
    mesh.Curve(_DEGREE)

    def mapped(points: np.ndarray) -> np.ndarray:
        images = np.zeros((len(mesh.Elements2D()), len(points), 3))
        mesh.CalcElementMapping(np.ascontiguousarray(points, float), images)
        return images

    whole, probes = _pattern(1)[0], _pattern(3).reshape(-1, 2)
    corners = mapped(whole)
    shares = np.column_stack([1 - probes.sum(1), probes])
    bent = np.abs(mapped(probes) - shares @ corners).max((1, 2)) > 1e-10 * _SPAN
    pattern = _pattern(int(np.clip(np.sqrt(_TRIANGLES / max(bent.sum(), 1)), 2, 8)))
    points, which = np.unique(pattern.reshape(-1, 2), return_inverse=True, axis=0)
    which = which.reshape(-1, 3)
    slopes = [(mapped(points + step) - mapped(points - step))[bent] for step in 1e-5 * np.eye(2)]
    triangles = np.vstack([corners[~bent], mapped(points)[bent][:, which].reshape(-1, 3, 3)])
    flat = np.repeat(simplices.vector_areas(triangles)[:, None], 3, axis=1)
    normals = np.vstack([flat[: (~bent).sum()], np.cross(*slopes)[:, which].reshape(-1, 3, 3)])
    normals, flat = (vectors / length(vectors)[..., None] for vectors in (normals, flat))
    return triangles, np.where(
        np.abs(normals - flat).max((1, 2), keepdims=True) < 1e-6, flat, normals
    )


def _pattern(count: int) -> np.ndarray:
    """The unit triangle in count² parts."""
    starts = np.array([(i, j) for i in range(count) for j in range(count - i)])[:, None]
    upright = starts + np.array([(0, 0), (1, 0), (0, 1)])
    inverted = starts[starts.sum((1, 2)) < count - 1] + np.array([(1, 0), (1, 1), (0, 1)])
    return np.vstack([upright, inverted]) / count
