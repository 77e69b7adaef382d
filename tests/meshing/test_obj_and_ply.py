"""OBJ and PLY files of solids whose volume and area are known."""

import struct

import meshio
import numpy as np
import pytest

from pdespec_compiler.geometry.simplices import vector_areas
from pdespec_compiler.geometry.welding import closed_mesh
from pdespec_compiler.tables.stl import read_stl
from pdespec_compiler.tables.table import TableError
from tests.compiler.synthetic import system_of

# A prism over a U, which no fan covers. It has a corner in the middle of a side.
U = [(0, 0), (1.5, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)]
N = len(U)
VERTICES = [(x, y, z) for z in (0, 0.5) for x, y in U]
FACES = [[k, (k + 1) % N, (k + 1) % N + N, k + N] for k in range(N)]
FACES += [list(range(N))[::-1], list(range(N, 2 * N))]
MEASURES = 2.5, 16

POINTS = "".join(f"{x} {y} {z}\n" for x, y, z in VERTICES)
OBJ = "# a U\nmtllib u.mtl\no U\n" + "".join(f"v {line}\n" for line in POINTS.splitlines())
OBJ += "vn 0 0 1\ns off\n" + "".join(f"f {' '.join(f'{k + 1}//1' for k in f)}\n" for f in FACES)
HEADER = (
    f"ply\nformat ascii 1.0\ncomment a U\nelement vertex {2 * N}\n"
    + "".join(f"property float {axis}\n" for axis in "xyz")
    + f"element face {len(FACES)}\nproperty list uchar int vertex_indices\nproperty uchar red\n"
    + "end_header\n"
)
PLY = HEADER + POINTS + "".join(f"{len(f)} {' '.join(map(str, f))} 255\n" for f in FACES)


def binary(order, name):
    content = HEADER.replace("ascii", name).encode()
    content += b"".join(struct.pack(f"{order}3f", *vertex) for vertex in VERTICES)
    return content + b"".join(struct.pack(f"{order}B{len(f)}iB", len(f), *f, 255) for f in FACES)


def measures(path):
    triangles = closed_mesh(read_stl(path), np.full(3, -9.0), np.full(3, 9.0)).triangles
    areas = vector_areas(triangles)
    return np.sum(triangles[:, 0] * areas) / 3, np.linalg.norm(areas, axis=1).sum()


GOOD = {
    "obj": OBJ.encode(),
    "windows.obj": OBJ.replace("\n", "\r\n").encode("utf-16"),
    "colours.obj": OBJ.replace(" 0.5\n", " \\\n 0.5 1 0 0 # red\n").encode(),
    "relative.obj": OBJ.replace(" 18//1", " -1/1/1").encode(),
    "ply": PLY.encode(),
    "windows.ply": PLY.replace("\n", "\r\n").encode("utf-16"),
    "little.ply": binary("<", "binary_little_endian"),
    "big.ply": binary(">", "binary_big_endian"),
}


@pytest.mark.parametrize("name", GOOD)
def test_files_as_programs_write_them(tmp_path, name):
    (tmp_path / name).write_bytes(GOOD[name])
    assert measures(tmp_path / name) == pytest.approx(MEASURES)


@pytest.mark.parametrize("name", ["a.obj", "a.ply"])
def test_files_from_another_writer_make_a_region(tmp_path, name):
    corners = 1000.0 * np.eye(4, 3, -1)
    faces = np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)], "i4")
    meshio.write(tmp_path / name, meshio.Mesh(corners, [("triangle", faces)]))
    domain = system_of(
        tmp_path,
        domain={axis: [0, 1] for axis in "xyz"},
        geometry={"shapes": {"a": {"stl": {"file": name, "scale": 0.001}}}, "region": "a"},
        fields=["u"],
        equations=["laplacian(u) = 1"],
        conditions=[{"at": "a", "equation": "u = 0"}],
    ).domain
    points = np.random.default_rng(0).random((300, 3))
    assert (domain.contains(points) == (points.sum(axis=1) < 1)).all()


def test_faces_of_any_outline_are_covered_once(tmp_path):
    rng = np.random.default_rng(0)
    for count in range(4, 30):
        angles = (np.arange(count) + 0.8 * rng.random(count)) * 2 * np.pi / count
        x, y = rng.uniform(0.2, 1, count) * [np.cos(angles), np.sin(angles)]
        lines = [f"v {a} {b} {a + b}" for a, b in zip(x, y, strict=True)]
        face = "f " + " ".join(map(str, range(1, count + 1)))
        (tmp_path / "a.obj").write_text("\n".join([*lines, face]))
        areas = vector_areas(read_stl(tmp_path / "a.obj"))[:, 2]
        assert abs(areas).sum() == pytest.approx((x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2)


BAD = {
    "row 4: a vertex needs three numbers": OBJ.replace("v 0 0 0\n", "v 0 0\n"),
    "row 24: a face needs": OBJ.replace("f 1//1", "f 0//1", 1),
    "beyond the 18 given": OBJ.replace("f 1//1", f"f {10**30}", 1),
    "has no faces": OBJ.partition("vn")[0],
    "is not finite": OBJ.replace("v 0 0 0\n", "v 0 nan 0\n"),
    "face 11 of 11 is damaged": PLY[:-8],
    "vertex 20 of 99999999 is damaged": HEADER.replace(" 18", " 99999999") + POINTS + "1 2 3",
    "more than its header counts": PLY.replace("face 11", "face 10"),
    "no `end_header`": HEADER[:-12],
    "row 5: 'property real x'": PLY.replace("float x", "real x"),
    "with x, y and z": PLY.replace("float x", "float u"),
}


@pytest.mark.parametrize("words", BAD)
def test_damage_is_named(tmp_path, words):
    (tmp_path / "a").write_text(BAD[words])
    with pytest.raises(TableError, match=words):
        read_stl(tmp_path / "a")


def test_random_damage_is_never_a_crash(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for content in list(GOOD.values()) * 25:
        damaged = bytearray(content[: rng.integers(len(content) // 2, 3 * len(content))])
        for place in rng.integers(len(damaged), size=2):
            damaged[place] = rng.integers(256)
        (tmp_path / "a").write_bytes(damaged)
        try:
            assert np.isfinite(read_stl(tmp_path / "a")).all()
        except TableError:
            refused += 1
    assert refused > 100
