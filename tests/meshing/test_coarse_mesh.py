"""First meshes, against the exact measures of their regions."""

import functools
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import sympy
from numpy import pi, sqrt
from scipy.integrate import quad
from scipy.special import ellipe

from pdespec_compiler.geometry import BOUNDARY, Ball, Box, Cylinder, Ellipse, Polygon, Site
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.geometry.welding import closed_mesh
from pdespec_compiler.symbolic.symbols import variable
from pdespec_runtime.elements.mesh.coarse import MeshingError, lattice
from pdespec_runtime.elements.meshing import coarse_mesh, fidelity, topology
from tests.compiler import synthetic
from tests.meshing.measures import all_nodes, areas, inside, region, volumes

x, y, z = map(variable, "xyz")
UNIT, BOTH = (0, 1), (-1, 1)
DISK, BALL = Ball((0, 0), 1), Ball((0, 0, 0), 1)
LAYERED = region([UNIT, UNIT], a=Box((0.2, 0), (0.5, 0.7)))
COATED = region([BOTH, BOTH], "a", a=DISK, b=Ball((0, 0), 0.5))
ACROSS = region([UNIT, UNIT], periodic="xy", a=Ball((0, 0), 0.3))
CORNER = region([UNIT] * 3, a=Ball((0, 0, 0), 0.5))
CHEQUERS = region([BOTH, BOTH], "a + b", a=Box((-1, -1), (0, 0)), b=Box((0, 0), (1, 1)))
WAVE = quad(lambda t: np.hypot(1, 0.3 * np.cos(t)), 0, 5)[0]
RING = synthetic.revolved(np.array([0.5, 1, 1, 0.5, 0.5]), np.array([0, 0, 1, 1, 0]), 6)
NUT = closed_mesh(RING, -np.ones(3), np.ones(3))

# The domain, its outline, and the exact measures of the region, its boundary and its interfaces.
CASES = {
    "line": (region([UNIT]), Outline((x - 0.1, sympy.sin(9 * x)), (), ((0.77,),)), 1, 2, 3),
    "circle as a line": (region([UNIT], periodic="x"), Outline(), 1, 0, 0),
    "two intervals": (region([UNIT], "box - a", a=Ball((0.5,), 0.1)), Outline(), 0.8, 4, 0),
    "a nanometre by a kilometre": (region([(0, 1e3), (0, 1e-9)]), Outline(), 1e-6, 2e3, 0),
    "L": (
        region([BOTH, BOTH], "box - a", a=Box((0, 0), (1, 1))),
        Outline((abs(x + 0.5) - 0.2,), (y - 0.3,)),
        3,
        8,
        4,
    ),
    "layer": (LAYERED, Outline((inside(LAYERED, "a"),)), 1, 4, 1.7),
    "periodic cube": (region([UNIT] * 3, periodic="xz"), Outline((y - 0.3,)), 1, 2, 1),
    "notched cube": (
        region([BOTH] * 3, "box - a", a=Box((0, 0, 0), (2, 2, 2))),
        Outline((), (), ((-0.3, 0.2, 0.1),)),
        7,
        24,
        0,
    ),
    "coated disk": (
        COATED,
        Outline(
            (inside(COATED, "b"), x**2 + y**2 - 1), (y - 0.2,), ((0.7071068, 0.7071068), (0.1, 0))
        ),
        pi,
        2 * pi,
        pi,
    ),
    "hole of nanometres": (
        region([(1e-6, 1.2e-6), (0, 1e-7)], "box - a", a=Ball((1.1e-6, 5e-8), 2e-8)),
        Outline(),
        2e-14 - pi * 4e-16,
        6e-7 + pi * 4e-8,
        0,
    ),
    "thin ring": (
        region([BOTH, BOTH], "a - b", a=DISK, b=Ball((0, 0), 0.99)),
        Outline(),
        pi * 0.0199,
        3.98 * pi,
        0,
    ),
    "slanted strip": (
        region([UNIT, UNIT], "a", a=Polygon(((0, 0), (0.002, 0), (1, 1), (0.998, 1)))),
        Outline(),
        0.002,
        0.004 + 2 * np.hypot(0.998, 1),
        0,
    ),
    "quarter ellipse": (
        region([(0, 2), UNIT], "a", a=Ellipse((0, 0), (2, 1))),
        Outline(),
        pi / 2,
        3 + 2 * ellipe(0.75),
        0,
    ),
    "stadium": (
        region(
            [(-3, 3), (-2, 2)],
            "a + b + c",
            a=Ball((-1, 0), 1),
            b=Box((-1, -1), (1, 1)),
            c=Ball((1, 0), 1),
        ),
        Outline(),
        4 + pi,
        4 + 2 * pi,
        0,
    ),
    "tangent circle": (region([BOTH, BOTH]), Outline((sympy.sqrt(x**2 + y**2) - 1,)), 4, 8, 2 * pi),
    "wave": (region([(0, 5), BOTH]), Outline((y - 0.3 * sympy.sin(x),)), 10, 14, WAVE),
    "hole across a seam": (
        region([UNIT, UNIT], "box - a - b", "x", a=Ball((0, 0.5), 0.2), b=Ball((1, 0.5), 0.2)),
        Outline((y - 0.9,)),
        1 - 0.04 * pi,
        2 + 0.4 * pi,
        1,
    ),
    "material at one end": (ACROSS, Outline((inside(ACROSS, "a"),)), 1, 0, 0.15 * pi),
    "rod": (
        region([BOTH, BOTH, (0, 200)], "a", a=DISK),
        Outline((z - 30,), (x - 0.2,), ((0.1, 0.2, 3),)),
        200 * pi,
        402 * pi,
        pi,
    ),
    "boss": (
        region(
            [BOTH, BOTH, (0, 3)],
            "a + b",
            a=Box((-1, -1, 0), (1, 1, 1)),
            b=Cylinder((0, 0, 0.5), (0, 0, 3), 0.6),
        ),
        Outline(),
        4 + 0.72 * pi,
        16 + 2.4 * pi,
        0,
    ),
    "periodic tunnel": (
        region([(0, 5), BOTH, BOTH], "box - a", "xyz", a=Cylinder((0, 0.1, 0), (5, 0.1, 0), 0.5)),
        Outline(),
        20 - 1.25 * pi,
        5 * pi,
        0,
    ),
    "ball": (
        region([BOTH] * 3, "a", a=BALL),
        Outline((x**2 + y**2 + z**2 - 0.25,), (z - 0.3,), ((0.1, 0, 0.1), (0.5773503,) * 3)),
        4 * pi / 3,
        4 * pi,
        pi,
    ),
    "periodic pore": (
        region([BOTH] * 3, "box - a", "xyz", a=Ball((0, 0, 0), 0.6)),
        Outline(),
        8 - 0.288 * pi,
        1.44 * pi,
        0,
    ),
    "ball on a corner": (
        CORNER,
        Outline((inside(CORNER, "a"),)),
        1,
        6,
        pi / 8,
    ),
    "squares that touch at a corner": (CHEQUERS, Outline(), 2, 8, 0),
    "slanted cylinder": (
        region([BOTH] * 3, "a", a=Cylinder((-0.4, -0.2, -0.4), (0.4, 0.2, 0.4), 0.3)),
        Outline(),
        0.108 * pi,
        0.9 * pi,
        0,
    ),
    "nut of triangles": (
        region([BOTH] * 3, "a", a=NUT),
        Outline(),
        9 * sqrt(3) / 8,
        9 + 9 * sqrt(3) / 4,
        0,
    ),
}


@functools.cache
def meshed(name):
    return coarse_mesh(*CASES[name][:2])


@pytest.mark.parametrize("name", CASES)
def test_measures(name):
    mesh, (_, _, volume, boundary, interface) = meshed(name), CASES[name]
    tolerance, outer = 1e-6 if mesh.dimension == 3 else 1e-9, mesh.neighbours[:, 1] < 0
    measures = volumes(mesh).sum(), areas(mesh)[outer].sum(), areas(mesh)[~outer].sum()
    assert measures == pytest.approx((volume, boundary, interface), rel=tolerance, abs=0)
    assert mesh.deviation < tolerance
    assert len(mesh.cells) < {1: 13, 2: 300, 3: 1000}[mesh.dimension]


@pytest.mark.parametrize("name", CASES)
def test_cells_conform_and_twins_match(name):
    mesh, (domain, outline, *_) = meshed(name), CASES[name]
    assert (np.diff(mesh.cells) > 0).all() and (np.diff(mesh.facets) > 0).all()
    first = np.arange(len(mesh.vertices))
    for image, axis in zip(mesh.images, map(domain.space.index, domain.periodic), strict=True):
        moved, first = image != np.arange(len(image)), image[first]
        shifts = (mesh.vertices - mesh.vertices[image])[moved] / domain.size
        assert moved.any() and np.abs(shifts - np.eye(mesh.dimension)[axis]).max() < 1e-9
    # With twins joined, the boundary is all that has a cell on one side only.
    facets, neighbours = topology.all_facets(np.sort(first[mesh.cells]))
    listed = np.sort(first[mesh.facets[mesh.neighbours[:, 1] < 0]])
    assert sorted(facets[neighbours[:, 1] < 0].tolist()) == sorted(listed.tolist())
    # A node that two cells share, by its weights on their vertices, lies at one place.
    weights = np.rint(lattice(mesh.dimension, mesh.degree) * mesh.degree).astype(int)
    keys = np.sort((mesh.cells[:, None] * 16 + weights) * (weights > 0))
    numbers = topology.numbered(keys.reshape(-1, mesh.dimension + 1))
    nodes = all_nodes(mesh).reshape(-1, mesh.dimension) / domain.size
    assert np.abs(nodes - nodes[np.unique(numbers, True)[1]][numbers]).max() < 1e-10
    wanted = np.reshape(outline.points, (-1, mesh.dimension))
    assert mesh.vertices[mesh.pins] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_nothing_changes_within_a_face(name):
    mesh, (domain, outline, *_) = meshed(name), CASES[name]
    centres = fidelity.on_facets(mesh, lattice(mesh.dimension - 1, 0))[:, 0]
    assert (domain.holds(BOUNDARY, centres) == (mesh.neighbours[:, 1] < 0)).all()
    sites = [Site(surface=shape) for shape in domain.solid.shapes]
    for site in (*sites, *(Site(condition=seam > 0) for seam in outline.seams)):
        held = domain.holds((site,), centres)
        assert not set(mesh.faces[held]) & set(mesh.faces[~held])


def test_normals_leave_a_shape_and_follow_a_coordinate():
    for name, behind in {
        "layer": LAYERED.region.shapes["a"].inside,
        "coated disk": COATED.region.shapes["b"].inside,
        "rod": lambda points: points[:, 2] < 30,
        "periodic cube": lambda points: points[:, 1] < 0.3,
    }.items():
        mesh = meshed(name)
        pairs = mesh.neighbours[mesh.neighbours[:, 1] >= 0]
        assert (behind(fidelity.centres(mesh))[pairs] == [True, False]).all()


def test_parts_that_touch_at_a_point_share_no_vertex():
    mesh = meshed("squares that touch at a corner")
    left = fidelity.centres(mesh)[:, 0] < 0
    assert not set(mesh.cells[left].flat) & set(mesh.cells[~left].flat)


def test_the_deviation_is_that_of_the_wall():
    mesh = meshed("periodic pore")
    points = fidelity.on_facets(mesh, np.random.default_rng(0).dirichlet([0.5] * 3, 300))
    gap = np.abs(np.linalg.norm(points, axis=2) - 0.6).max() / 2
    assert gap / 10 < mesh.deviation < 1.5 * gap


@pytest.mark.parametrize("domain", [region([UNIT] * 2), region([UNIT] * 3), CASES["L"][0]])
def test_each_cell_of_a_grid_has_a_vertex_inside(domain):
    mesh = coarse_mesh(domain, Outline())
    assert not np.isin(mesh.cells, mesh.facets).all(1).any()


def test_a_grid_loads_no_netgen():
    script = (
        "import sys; from tests.meshing.measures import region;"
        "from pdespec_compiler.geometry.outline import Outline;"
        "from pdespec_runtime.elements.meshing import coarse_mesh;"
        "coarse_mesh(region([(0, 1)] * 3), Outline()); sys.exit('netgen' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize(
    ("domain", "outline", "words"),
    [
        (region([UNIT] * 2, "box - a", "x", a=Ball((0, 0.5), 0.2)), Outline(), "needs a copy"),
        (region([UNIT] * 2, "box - a", "x", a=Box((0, 0), (0.2, 0.3))), Outline(), "needs a copy"),
        (region([UNIT] * 2, "box - a", a=Ball((0, 0), 2)), Outline(), "empty"),
        (COATED, Outline(points=((0.9, 0.9),)), r"\(0.9, 0.9\) is outside"),
        (region([UNIT] * 3), Outline((z - x * y**2 - 0.3,)), "cannot follow"),
    ],
)
def test_bad_geometry(domain, outline, words):
    with pytest.raises(MeshingError, match=words):
        coarse_mesh(domain, outline)


def crash(_):
    os.kill(os.getpid(), signal.SIGKILL)


def hang(_):
    time.sleep(600)


def test_a_crash_a_hang_and_an_interruption(monkeypatch):
    target = "pdespec_runtime.elements.meshing.generation.generate"
    monkeypatch.setattr(target, crash)
    with pytest.raises(MeshingError, match=r"crashed.*simplify"):
        coarse_mesh(COATED, Outline())
    monkeypatch.setattr(target, hang)
    with pytest.raises(MeshingError, match=r"did not finish.*max_time"):
        coarse_mesh(COATED, Outline(), time.monotonic() + 0.1)
    with pytest.raises(KeyboardInterrupt):
        coarse_mesh(COATED, Outline(), interrupted=lambda: True)


def test_where_there_is_no_fork(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    mesh = coarse_mesh(*CASES["wave"][:2])
    assert mesh.vertices == pytest.approx(meshed("wave").vertices)


def test_a_caller_that_has_used_netgen_itself():
    script = (
        "from netgen import occ; from tests.meshing.test_coarse_mesh import *;"
        "occ.OCCGeometry(occ.Sphere((0, 0, 0), 1)).GenerateMesh(); meshed('coated disk')"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
