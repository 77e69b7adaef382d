"""Shapes from STL files and from clouds, against the exact solids that they were made from."""

import numpy as np
import pytest
from numpy import cos, hypot, pi, sin

from pdespec_compiler.geometry import INTERIOR, Site
from pdespec_compiler.tables import TableError
from pdespec_compiler.tables.stl import read_stl
from tests.compiler import synthetic
from tests.compiler.synthetic import findings, ring, system_of, write_cloud, write_csv, write_stl

BOUNDARY, WALL = (Site(surface="boundary"),), (Site(surface="a"),)
DISK = {"x": [-1, 1], "y": [-1, 1]}
CUBE, PIPE = {**DISK, "z": [-1, 1]}, {**DISK, "z": [0, 2.3]}
ROOMY = {axis: [-1.5, 1.5] for axis in "xyz"}
U, V = np.random.default_rng(0).random((2, 2500))
NORTHERN = 2 * V**1.5 - 1
SPHERE = ring(2 * pi * U, np.sqrt(1 - NORTHERN**2), NORTHERN)
TUBE = ring(2 * pi * U, 1, 2.3 * V)
TORUS = ring(2 * pi * U, 1 + 0.4 * cos(2 * pi * V), 0.4 * sin(2 * pi * V))
CONTOURS = ring(np.arange(3600) % 300 * pi / 150, 1, np.arange(3600) // 300 * 2.3 / 11)
LIDS = ring(2 * pi * U[:900], np.sqrt(V[:900]), 2.3 * (np.arange(900) % 2))
NOISY = TUBE + 0.002 * np.random.default_rng(1).normal(size=TUBE.shape)
CIRCLE = ring(2 * pi * U[:300])
BEND = np.vstack([ring(np.linspace(0, pi / 2, 80), radius) for radius in (0.8, 1)])


def keys(folder, content, domain, region="a", normals=None, **options):
    if content.ndim == 3:
        write_stl(folder / "a.stl", content)
        shape = {"stl": {"file": "a.stl", **options}}
    else:
        write_cloud(folder / "a.csv", content, normals)
        shape = {"cloud": {"file": "a.csv", **options}}
    geometry = {"shapes": {"a": shape}, "region": region}
    return {"domain": domain, "geometry": geometry, "equations": ["laplacian(u) = 1"]}


def domain_of(folder, *arguments, **options):
    return system_of(folder, **keys(folder, *arguments, **options)).domain


def rng():
    return np.random.default_rng(0)


# The signed distance (or, for the tube, a function with its sign), the volume and the area.
BALL = (lambda p: np.linalg.norm(p, axis=1) - 1, 4 / 3 * pi, 4 * pi)
PIPED = (lambda p: hypot(p[:, 0], p[:, 1]) - 1, 2.3 * pi, 6.6 * pi)
DOUGHNUT = (lambda p: hypot(hypot(p[:, 0], p[:, 1]) - 1, p[:, 2]) - 0.4, 0.32 * pi**2, 1.6 * pi**2)
CAVITY = (lambda p: -BALL[0](p), 27 - 4 / 3 * pi, 54 + 4 * pi)
SOLIDS = {
    "stl sphere": ((synthetic.sphere_mesh(), CUBE), *BALL, 1),
    "stl sphere, inside out": ((synthetic.sphere_mesh()[:, ::-1], ROOMY, "box - a"), *CAVITY, 7),
    "stl tube": ((synthetic.tube_mesh(), PIPE), *PIPED, 3),
    "stl tube, cropped": ((synthetic.tube_mesh(length=40) - [0, 0, 9], PIPE), *PIPED, 3),
    "stl torus": ((synthetic.torus_mesh(), ROOMY), *DOUGHNUT, 1),
    "uneven sphere": ((SPHERE, CUBE), *BALL, 1),
    "sphere with normals": ((SPHERE, ROOMY, "box - a", 3 * SPHERE), *CAVITY, 7),
    "open tube": ((TUBE, PIPE), *PIPED, 3),
    "contours": ((CONTOURS, PIPE), *PIPED, 3),
    "tube with lids": ((np.vstack([TUBE, LIDS]), PIPE), *PIPED, 3),
    "noisy tube": ((NOISY, PIPE), *PIPED, 3),
    "torus": ((TORUS, ROOMY), *DOUGHNUT, 1),
    "annulus": (
        (np.vstack([CIRCLE, CIRCLE / 2]), DISK),
        *(lambda p: abs(hypot(*p.T) - 0.75) - 0.25, 0.75 * pi, 3 * pi, 1),
    ),
    "bent channel": (
        (BEND, {"x": [0, 1.2], "y": [0, 1.2]}),
        *(lambda p: abs(hypot(*p.T) - 0.9) - 0.1, 0.09 * pi, 0.9 * pi + 0.4, 3),
    ),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_measures_points_and_normals(tmp_path, name):
    arguments, distance, volume, area, patches = SOLIDS[name]
    domain = domain_of(tmp_path, *arguments)
    width = len(domain.axes)
    assert len(domain.patches) == patches
    assert domain.quadrature(INTERIOR, 4000)[1].sum() == pytest.approx(volume, rel=0.015)
    rows, weights = domain.quadrature(BOUNDARY, 2000)
    assert weights.sum() == pytest.approx(area, rel=0.015)
    flux = weights @ (rows[:, :width] * rows[:, width:]).sum(1)
    assert flux == pytest.approx(width * volume, rel=0.02)

    points = rng().uniform(domain.low, domain.high, (1500, width))
    points = points[abs(distance(points)) > 0.006]
    assert (domain.contains(points) == (distance(points) < 0)).all()

    (curved,) = (patch for patch in domain.patches if patch.is_measured)
    wall, normals = np.hsplit(domain.draw(curved.place, 300, rng()), 2)
    assert not curved.clear
    assert domain.contains(wall).all() and domain.holds(WALL, wall).all()
    assert np.abs(distance(wall)).max() < 0.006
    assert ((distance(wall + 1e-6 * normals) - distance(wall)) / 1e-6).min() > 0.99


@pytest.mark.parametrize("content", [SPHERE, synthetic.sphere_mesh()], ids=["cloud", "stl"])
@pytest.mark.parametrize("method", ["random", "grid"])
def test_height_on_a_sphere_is_uniform_however_the_file_is_spread(tmp_path, content, method):
    heights = np.sort(domain_of(tmp_path, content, CUBE).draw(WALL, 6400, rng(), method)[:, 2])
    assert np.abs(heights - np.linspace(-1, 1, len(heights))).max() < 0.045


@pytest.mark.parametrize("content", [TORUS, synthetic.torus_mesh(32)], ids=["cloud", "stl"])
def test_many_points_get_the_same_answer_as_few(tmp_path, content):
    shape = domain_of(tmp_path, content, ROOMY).region.shapes["a"]
    points = rng().uniform([-1.5, -1.5, -0.4], [1.5, 1.5, 0.4], (80_000, 3))
    assert (shape.inside(points)[:20_000] == shape.encloses(points[:20_000])).all()


def test_rays_through_edges_and_corners_count_once(tmp_path):
    shape = domain_of(tmp_path, synthetic.sphere_mesh(4), CUBE).region.shapes["a"]
    points = np.indices([9] * 3).reshape(3, -1).T / 4 - [1, 1, 1.1]
    assert (shape.windings(points) == (abs(points).sum(1) < 1)).all()


def test_the_end_of_an_stl_tube_is_a_face(tmp_path):
    domain = domain_of(tmp_path, synthetic.tube_mesh(), {**DISK, "z": [-1, 2.3]})
    for height, outward in ((0.0, -1), (2.3, 1)):
        rows, weights = domain.quadrature((Site((("z", height),)),), 2000)
        assert (rows[:, 2:] == [height, 0, 0, outward]).all()
        assert weights.sum() == pytest.approx(pi, rel=0.01)


def test_shrunken_copies_lie_in_layers_about_a_bent_centre_line(tmp_path):
    def radii(points):
        return hypot(points[:, 0] - 0.2 * sin(points[:, 2]), points[:, 1])

    bent = TUBE + 0.2 * sin(TUBE[:, 2:]) * [1, 0, 0]
    box = {**PIPE, "x": [-1.5, 1.5], "t": [3, 4]}
    domain = domain_of(tmp_path, bent, box, shrink={"along": "z", "layers": 5})
    rows = domain.collocate(INTERIOR, 5000, rng(), "latin_hypercube")
    assert np.abs(radii(rows) % 0.2 - 0.1).max() < 0.06
    assert np.bincount((radii(rows) * 5).astype(int)) == pytest.approx([1000] * 5, rel=0.1)
    assert np.quantile(rows[:, 3], [0, 0.5, 1]) == pytest.approx([3, 3.5, 4], abs=0.02)
    assert np.mean(radii(domain.draw(INTERIOR, 2000, rng())) < 0.5) == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(
    "content", [TUBE, synthetic.tube_mesh(), None], ids=["cloud", "stl", "rod"]
)
def test_rounded_rows_on_a_wall_are_kept(tmp_path, content):
    box = {"x": [-1.2, 1.2], "y": [-1.2, 1.2], "z": [0, 2.3], "t": [0, "pi"]}
    spec = keys(tmp_path, TUBE if content is None else content, box)
    if content is None:
        rod = {"start": [0, 0, 0], "end": [0, 0, 2.3], "radius": 1}
        spec["geometry"]["shapes"]["a"] = {"cylinder": rod}
    x, y, z = np.vstack([CONTOURS[::17], [1.02, 0, 1]]).round(3).T
    write_csv(tmp_path / "wall.csv", x=x, y=y, z=z, t=3.142, u=0)
    system = system_of(tmp_path, data={"wall": {"file": "wall.csv"}}, **spec)
    assert [w.message.split(" rows")[0] for w in system.warnings] == [f"1 of {len(x)}"]
    assert (system.observations[0].samples.points == np.c_[x, y, z, 0 * x + pi][:-1]).all()


COARSE = synthetic.sphere_mesh(12)


@pytest.mark.parametrize(
    ("arguments", "options", "expected"),
    [
        ((np.delete(COARSE, 30, 0), CUBE), {}, "is not closed: 3 of its edges"),
        ((np.vstack([np.delete(COARSE, 30, 0), COARSE[30:31, ::-1]]), CUBE), {}, "not oriented"),
        ((np.vstack([COARSE, COARSE[30:31]]), CUBE), {}, "branches"),
        ((np.vstack([COARSE, COARSE + 0.3]), CUBE), {}, "crosses itself"),
        ((np.vstack([COARSE, COARSE / 2]), CUBE), {}, "inside out"),
        ((np.vstack([COARSE, COARSE[:, ::-1] / 2]), CUBE), {}, None),
        ((np.vstack([COARSE[30:31], COARSE[30:31, ::-1]]), CUBE), {}, "no volume"),
        ((0 * COARSE, CUBE), {}, "units"),
        ((1000 * COARSE, CUBE), {}, "x from -1000 to 1000"),
        ((COARSE, DISK), {}, "needs 3 spatial coordinates"),
        ((COARSE, CUBE), {"shrink": {"along": "w"}}, "not a spatial coordinate"),
        ((synthetic.torus_mesh(16), ROOMY), {"shrink": {"along": "z"}}, "falls outside it"),
        ((TUBE, {**PIPE, "z": [0, 4]}), {}, "has a hole"),
        ((SPHERE[SPHERE[:, 2] < 0.8], CUBE), {}, "has a hole"),
        ((CIRCLE[CIRCLE[:, 0] < 0.8], DISK), {}, "has a hole"),
        ((np.c_[2 * U - 1, 0.1 * sin(6 * U)], DISK), {}, "open sheet"),
        ((np.c_[2 * U - 1, 0 * U], DISK, "a", np.c_[0 * U, 1 + 0 * U]), {}, None),
        ((CIRCLE, DISK, "a", -CIRCLE), {}, "warning[invalid-shape] the normals of a.csv point in"),
        ((CIRCLE, DISK, "a", CIRCLE * np.sign(CIRCLE[:, :1])), {}, "normals that disagree"),
        ((CIRCLE, DISK, "a", 0 * CIRCLE), {}, "the normal in row 2 of a.csv is zero"),
        ((CIRCLE, DISK, "a", CIRCLE[:, :1]), {}, "no column for 'ny'"),
        ((CIRCLE[:9], DISK), {}, "needs 16 different points"),
        ((CIRCLE, CUBE), {}, "no column for 'z'"),
        ((rng().uniform(-1, 1, (800, 3)), CUBE), {}, "do not lie on a surface"),
        ((rng().uniform(-1, 1, (800, 2)), DISK), {}, "do not lie on a surface"),
    ],
)
def test_diagnostics(tmp_path, arguments, options, expected):
    found = findings(tmp_path, **keys(tmp_path, *arguments, **options))
    assert len(found) == bool(expected), found
    assert not expected or expected in found[0]


TEXT = synthetic.stl_text(COARSE)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.upper().replace("\n", "\r\n\r\n").encode("utf-16"),
        TEXT.replace(".", ",").replace("part", "pièce").encode("cp1252"),
    ],
)
def test_text_stl(tmp_path, content):
    (tmp_path / "a.stl").write_bytes(content)
    assert read_stl(tmp_path / "a.stl") == pytest.approx(COARSE, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "not an STL file"),
        (TEXT.replace("vertex", "vertex 1", 1), "row 4: a vertex needs three numbers"),
        (TEXT.replace("endloop", "vertex 0 0 0\nendloop", 1), "row 8: a facet has 4 vertices"),
        (TEXT.replace("-1.000000e+00", "nan", 1), "triangle 1 is not finite"),
        (TEXT[: TEXT.rindex("endloop")], "ends in the middle"),
    ],
    ids=range(5),
)
def test_damaged_stl(tmp_path, content, expected):
    (tmp_path / "a.stl").write_text(content)
    with pytest.raises(TableError, match=expected):
        read_stl(tmp_path / "a.stl")
