"""Synthetic tables, surfaces and clouds, and specs that read them."""

import numpy as np
import yaml
from numpy import cos, pi, sin

from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.parse import load_and_parse


def write_csv(path, **columns):
    table = np.column_stack([np.ravel(c) for c in np.broadcast_arrays(*columns.values())])
    np.savetxt(path, table, delimiter=",", header=",".join(columns), comments="", fmt="%.17g")


def write_cloud(path, points, normals=None):
    columns = dict(zip("xyz", points.T, strict=False))
    if normals is not None:
        columns |= dict(zip(("nx", "ny", "nz"), normals.T, strict=False))
    write_csv(path, **columns)


def write_stl(path, triangles):
    records = np.zeros(len(triangles), [("n", "<f4", 3), ("v", "<f4", (3, 3)), ("a", "<u2")])
    records["v"] = triangles
    count = len(triangles).to_bytes(4, "little")
    path.write_bytes(b"solid but binary".ljust(80) + count + records.tobytes())


def stl_text(triangles):
    facets = (
        "facet normal 0 0 0\n outer loop\n"
        + "".join("  vertex {:e} {:e} {:e}\n".format(*corner) for corner in triangle)
        + " endloop\nendfacet\n"
        for triangle in triangles
    )
    return f"solid part\n{''.join(facets)}endsolid part\n"


def revolved(radii, heights, sides):
    """Triangles of a profile, listed anticlockwise in (r, z), turned about the z axis."""
    angles = np.linspace(0, 2 * pi, sides + 1)[:, None]
    grid = np.stack(np.broadcast_arrays(radii * cos(angles), radii * sin(angles), heights), -1)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)


def sphere_mesh(sides=64):
    angles = np.linspace(0, pi, sides // 2 + 1)
    return revolved(sin(angles), -cos(angles), sides)


def tube_mesh(sides=64, length=2.3):
    return revolved(np.array([0, 1, 1, 0]), np.array([0, 0, length, length]), sides)


def torus_mesh(sides=64):
    angles = np.linspace(0, 2 * pi, sides + 1)
    return revolved(1 + 0.4 * cos(angles), 0.4 * sin(angles), sides)


def ring(angles, radius=1.0, *rest):
    return np.column_stack([radius * cos(angles), radius * sin(angles), *rest])


def write_spec(folder, **keys):
    path = folder / "spec.yaml"
    path.write_text(yaml.safe_dump({"fields": ["u"], **keys}, sort_keys=False))
    return path


def system_of(folder, **keys):
    return load_and_parse(write_spec(folder, **keys))[1]


def findings(folder, **keys):
    """Each diagnostic as one line."""
    try:
        found = system_of(folder, **keys).warnings
    except SpecError as error:
        found = error.diagnostics
    return [f"{d.severity}[{d.code}] {d.message}" for d in found]
