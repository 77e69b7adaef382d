"""Shapes that are read from files. Their makers import SciPy, which most specs do not need."""

import numpy as np

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.geometry import Cloud, GeometryError, Mesh, Polygon, Shrink, Step
from pdespec_compiler.geometry.cad import tessellate
from pdespec_compiler.geometry.step import StepFile
from pdespec_compiler.load import shapes as model
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.parse.report import Refusal, every
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.sheet import Sheet, opened
from pdespec_compiler.tables.formats import read_bytes
from pdespec_compiler.tables.stl import read_stl

_NORMALS = "n{}", "n_{}", "normal_{}"
_OTHER_NORMALS = "Normals:{}", "normals[{}]"
"""As ParaView and an array name them."""


def build_mesh(scope: Scope, path: KeyPath, entry: model.Stl) -> Mesh:
    from pdespec_compiler.geometry.welding import closed_mesh

    if len(scope.space) != 3:
        raise GeometryError(f"an STL surface needs 3 spatial coordinates, not {len(scope.space)}")
    with opened(scope, path, entry.file) as file:
        triangles = read_stl(file) * _scale(scope, path, entry)
    return closed_mesh(triangles, *_box(scope, triangles.reshape(-1, 3)))


def build_step(scope: Scope, path: KeyPath, entry: model.Step) -> Step:
    from pdespec_compiler.geometry.welding import snapped

    if len(scope.space) != 3:
        raise GeometryError(f"a STEP part needs 3 spatial coordinates, not {len(scope.space)}")
    with opened(scope, path, entry.file) as file:
        source = StepFile(read_bytes(str(file)), _scale(scope, path, entry))
    triangles, normals = tessellate(source.content)
    triangles = triangles * source.scale
    box = _box(scope, triangles.reshape(-1, 3), "It is read in millimetres, so set 'scale'")
    return Step(snapped(triangles, *box), normals, source)


def build_polygon(scope: Scope, path: KeyPath, entry: model.PolygonFile) -> Polygon:
    if len(scope.space) not in (2, 3):
        raise GeometryError(f"a polygon needs 2 or 3 spatial coordinates, not {len(scope.space)}")
    plane = list(scope.space[:2])
    sheet = Sheet(scope, path, entry, scope.names.axes)
    if missing := [name for name in plane if name not in sheet.found]:
        raise sheet.lacks(missing)
    rows = sheet.select(entry.where)
    vertices = sheet.numbers(plane, rows) * _scale(scope, path, entry)
    if not (whole := np.isfinite(vertices).all(1)).all():  # Without it, the shape is another.
        row = sheet.table.row_number(rows[whole.argmin()])
        raise GeometryError(f"the vertex in row {row} of {entry.file} lacks a coordinate")
    if (count := len(vertices) - (vertices[0] == vertices[-1]).all()) > limits.VERTICES:
        message = f"{entry.file} has {count} vertices, and a polygon may have {limits.VERTICES}"
        raise scope.report.error("too-large", message, sheet.span, "keep fewer of its rows")
    _box(scope, vertices)
    return Polygon(tuple(map(tuple, vertices.tolist())))


def _scale(
    scope: Scope, path: KeyPath, entry: model.Stl | model.Step | model.Cloud | model.PolygonFile
) -> float:
    if (scale := scope.constant((*path, "scale"), entry.scale)) <= 0:
        span = scope.source.value((*path, "scale"))
        raise scope.report.error("invalid-shape", f"'scale' must be positive, not {scale:g}", span)
    return scale


def build_cloud(scope: Scope, path: KeyPath, entry: model.Cloud) -> Cloud:
    from pdespec_compiler.geometry.reconstruct import faces_inward, reconstruct

    space = list(scope.space)
    if len(space) not in (2, 3):
        raise GeometryError(f"a cloud needs 2 or 3 spatial coordinates, not {len(space)}")
    spellings = [[form.format(axis) for axis in space] for form in _NORMALS]
    spellings += [list(map(form.format, range(len(space)))) for form in _OTHER_NORMALS]
    sheet = Sheet(scope, path, entry, [*scope.names.axes, *(n for row in spellings for n in row)])
    given = next((names for names in spellings if set(names) & set(sheet.found)), [])
    if missing := [name for name in space + given if name not in sheet.found]:
        raise sheet.lacks(missing)
    rows, numbers = sheet.complete(space + given, entry.where)
    points, normals = (
        numbers[:, : len(space)] * _scale(scope, path, entry),
        numbers[:, len(space) :],
    )
    if given and not (sound := normals.any(axis=1)).all():
        row = sheet.table.row_number(rows[sound.argmin()])
        raise GeometryError(f"the normal in row {row} of {entry.file} is zero")
    cloud = reconstruct(points, normals if given else None, *_box(scope, points))
    if given and faces_inward(cloud):
        message = f"the normals of {entry.file} point inward, so the shape is all that is around it"
        scope.report.warn("invalid-shape", message, sheet.span, "reverse them, or remove them")
    return cloud


def _box(
    scope: Scope, points: np.ndarray, cure: str = "'scale' converts them"
) -> tuple[np.ndarray, np.ndarray]:
    """The domain's box, which a shape in other units would miss or be lost in."""
    known = [axis for axis in scope.space if axis in scope.spec.domain]
    bounds = every(lambda axis: scope.interval(("domain", axis), scope.spec.domain[axis]), known)
    if len(known) < len(scope.space):
        raise GeometryError("a shape needs the bounds of every spatial coordinate")
    (low, high), least, most = np.transpose(bounds[: points.shape[1]]), points.min(0), points.max(0)
    misses = (most < low).any() or (least > high).any()
    if misses or not 2e-3 < ((most - least) / (high - low)).max() < 500:
        ranges = zip(known, least, most, strict=False)
        spans = ", ".join(f"{axis} from {a:.4g} to {b:.4g}" for axis, a, b in ranges)
        raise GeometryError(f"the file has {spans}; do its units match the domain's? {cure}")
    return low, high


def build_shrink(scope: Scope, section: model.Geometry) -> Shrink | None:
    found = None
    for name, shape in section.shapes.items():
        entry = shape.stl or shape.cloud
        if entry and entry.shrink:
            path = ("geometry", "shapes", name, "stl" if shape.stl else "cloud", "shrink")
            with scope.report.entry(scope.source.value((*path, "along"))):
                if entry.shrink.along not in scope.space:
                    message = f"{entry.shrink.along!r} is not a spatial coordinate"
                    raise Refusal("unknown-coordinate", message)
                if found:
                    raise Refusal("conflicting-settings", "only one shape can have 'shrink'")
            found = Shrink(name, entry.shrink.along, entry.shrink.layers)
    return found
