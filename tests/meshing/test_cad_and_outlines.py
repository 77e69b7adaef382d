"""Ellipses, balls, inner walls and shapes from files, against their exact measures."""

import importlib.util
from math import gamma

import numpy as np
import pytest
from netgen import occ
from numpy import pi
from scipy.special import ellipe, elliprg

from pdespec_compiler.geometry import (
    BOUNDARY,
    INTERIOR,
    Ball,
    Box,
    Domain,
    Ellipse,
    Polygon,
    Region,
    Site,
)
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_runtime.elements.mesh.coarse import lattice
from pdespec_runtime.elements.meshing import coarse_mesh, fidelity
from pdespec_runtime.store import domains
from tests.compiler import synthetic
from tests.compiler.synthetic import findings, system_of
from tests.meshing.measures import areas, region, volumes

BOTH = (-1, 1)
PART = {"x": [0, 0.04], "y": [0, 0.03], "z": [0, 0.01]}


def measures(domain, place=BOUNDARY, count=4000):
    """The area of a place, and by the divergence theorem the volume that it encloses."""
    rows, weights = domain.quadrature(place, count)
    points, normals = np.split(rows, 2, axis=1)
    return weights.sum(), weights @ (points * normals).sum(1) / points.shape[1]


def keys(domain, shape):
    geometry = {"shapes": {"a": shape}, "region": "a"}
    return {"domain": domain, "geometry": geometry, "equations": ["laplacian(u) = 1"]}


def flower(count):
    angles = np.arange(count) * 2 * pi / count
    return synthetic.ring(angles, 0.7 + 0.2 * np.cos(5 * angles))


@pytest.mark.parametrize("radii", [(0.9, 0.2), (0.9, 0.6, 0.3), (0.2, 0.3, 0.9)])
def test_ellipses(radii):
    domain = region([BOTH] * len(radii), "a", a=Ellipse((0.05,) * len(radii), radii))
    if len(radii) == 2:
        exact = 4 * 0.9 * ellipe(1 - (0.2 / 0.9) ** 2), pi * 0.18
    else:
        exact = 4 * pi * np.prod(radii) * np.array([elliprg(*np.power(radii, -2.0)), 1 / 3])
    assert measures(domain) == pytest.approx(exact, rel=1e-3)
    rows, (patch,) = domain.draw(BOUNDARY, 50, np.random.default_rng(0)), domain.patches
    values = domain.bind(rows)
    assert evaluate(patch.level, values) == pytest.approx(0, abs=1e-12)
    for symbol, component in patch.normal.items():
        assert evaluate(component, values) == pytest.approx(values[symbol])


@pytest.mark.parametrize("count", [4, 5, 20])
def test_a_ball_in_many_dimensions(count):
    names = tuple(f"x{k}" for k in range(count))
    ball = Region({"a": Ball((0,) * count, 1)}, "a")
    domain = Domain(names, dict.fromkeys(names, BOTH), None, names, region=ball)
    volume = pi ** (count / 2) / gamma(count / 2 + 1)
    assert measures(domain, count=200) == pytest.approx((count * volume, volume))
    assert domain.quadrature(INTERIOR, 200)[1].sum() == pytest.approx(volume)
    for place, square in ((INTERIOR, 1 / (count + 2)), (BOUNDARY, 1 / count)):
        points = domain.draw(place, 3000, np.random.default_rng(0))[:, :count]
        assert (points**2).mean(0) == pytest.approx(square, rel=0.12)
        assert domain.holds(place, points).all()


def test_inner_walls():
    domain = region([BOTH] * 2, core=Ball((0, 0), 0.4), layer=Box((-1, 0.5), (0.5, 1)))
    core, layer = (Site(surface="core"),), (Site(surface="layer", inner=True),)
    assert measures(domain, core) == pytest.approx((0.8 * pi, 0.16 * pi))
    assert measures(domain, layer) == pytest.approx((2, (0.25 - 0.75) / 2), rel=2e-3)
    assert measures(domain, (Site(surface="layer"),)) == pytest.approx((2, 1), rel=2e-3)
    assert domain.is_inner(core + layer) and not domain.is_inner((Site(surface="layer"),))
    points = np.array([[0, 0.4], [0, 0.5], [0.5, 0.7], [0.7, 0.5], [0, 1], [0, 0]])
    assert domain.holds(core, points).tolist() == [1, 0, 0, 0, 0, 0]
    assert domain.holds(layer, points).tolist() == [0, 1, 1, 0, 0, 0]


def test_the_inner_part_of_a_plane():
    domain = region([BOTH] * 2, "box - a", a=Box((0, 0), (1, 1)))
    cut = (Site((("x", 0.0),), inner=True),)
    rows = domain.draw(cut, 100, np.random.default_rng(0))
    assert (rows[:, 1] < 0).all() and (rows[:, 2:] == [1, 0]).all()
    assert domain.holds(cut, np.array([[0, -0.5], [0, 0.5]])).tolist() == [True, False]
    assert domain.is_inner(cut) and not domain.is_inner((Site((("x", 0.0),)),))
    assert domain.is_empty((Site((("x", -1.0),), inner=True),))


def test_a_polygon_of_many_edges_from_a_file(tmp_path):
    corners = flower(2000)
    corners[:, 1] = np.maximum(corners[:, 1], -0.6)
    synthetic.write_cloud(tmp_path / "a.csv", 1000 * np.vstack([corners, corners[0]]))
    shape = {"polygon": {"file": "a.csv", "scale": "1/1000"}}
    domain = system_of(tmp_path, **keys({"x": [-1, 1], "y": [-1, 1]}, shape)).domain
    sides = np.roll(corners, -1, 0) - corners
    lengths, level = np.hypot(*sides.T), (corners[:, 1] == -0.6) & (sides[:, 1] == 0)
    area = (corners[:, 0] * sides[:, 1] - corners[:, 1] * sides[:, 0]).sum() / 2
    assert len(domain.patches) == 2
    assert measures(domain) == pytest.approx((lengths.sum(), area), rel=1e-3)
    assert measures(domain, (Site((("y", -0.6),)),))[0] == pytest.approx(lengths[level].sum())
    assert domain.holds(BOUNDARY, corners).all() and not domain.contains(1.001 * corners).any()


def test_polygons_that_share_many_edges_have_no_wall_between_them():
    along = np.linspace(-1, 1, 120)
    line = list(zip(along, 0.3 * np.sin(3 * along), strict=True))
    upper, lower = (Polygon((*line, (1, end), (-1, end))) for end in (1, -1))
    domain = region([BOTH] * 2, "a + b", a=upper, b=lower)
    assert measures(domain, count=500) == pytest.approx((8, 4), rel=1e-2)


def test_files_of_polygons_that_are_refused(tmp_path):
    for corners, options, words in (
        (flower(2001), {}, "has 2001 vertices"),
        (flower(8)[[0, 2, 1, 3, 4]], {}, "cross"),
        (1e4 * flower(8), {}, "'scale' converts"),
        (flower(8), {"scale": -1}, "must be positive"),
        (np.vstack([flower(8), [0.8, np.nan]]), {}, "row 10 of a.csv lacks"),
        (flower(8)[:, :1], {}, "no column for 'y'"),
    ):
        synthetic.write_cloud(tmp_path / "a.csv", corners)
        shape = {"polygon": {"file": "a.csv", **options}}
        (found,) = findings(tmp_path, **keys({"x": [-1, 1], "y": [-1, 1]}, shape))
        assert words in found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A plate of 40 by 30 by 10 mm with a hole of radius 6."""
    folder = tmp_path_factory.mktemp("part")
    plate = occ.Box((0, 0, 0), (40, 30, 10)) - occ.Cylinder((15, 15, -1), occ.Z, 6, 12)
    plate.WriteStep(str(folder / "a.step"))
    plate.faces[0].WriteStep(str(folder / "face.step"))
    return folder


def test_a_step_part(folder):
    domain = system_of(folder, **keys(PART, {"step": {"file": "a.step", "scale": 0.001}})).domain
    area, volume = (3800 + 48 * pi) * 1e-6, (12000 - 360 * pi) * 1e-9
    mesh = coarse_mesh(domain, Outline())
    assert (areas(mesh).sum(), volumes(mesh).sum()) == pytest.approx((area, volume), rel=1e-7)
    assert 0 < mesh.deviation < 1e-6
    stored = domains.rebuild(domains.describe(domain), domains.arrays(domain))
    assert stored.holds(BOUNDARY, fidelity.on_facets(mesh, lattice(2, 2)).reshape(-1, 3)).all()
    assert measures(domain, count=500) == pytest.approx((area, volume), rel=2e-3)
    x, y, _ = domain.symbols
    hole = Site(surface="a", condition=(x - 0.015) ** 2 + (y - 0.015) ** 2 < 0.00601**2)
    rows = domain.draw((hole,), 200, np.random.default_rng(0))
    rows = rows[np.abs(rows[:, 5]) < 0.5]
    assert np.hypot(*(rows[:, :2] - 0.015).T) == pytest.approx(0.006, rel=2e-5)
    assert rows[:, 3:5] == pytest.approx((0.015 - rows[:, :2]) / 0.006, abs=5e-4)


def test_step_files_that_are_refused(folder, monkeypatch):
    whole = (folder / "a.step").read_bytes()
    for content, words in (
        (whole, "read in millimetres"),
        (whole[: len(whole) // 2], "cut short"),
        (whole[:900] + whole[-2000:], "export it again"),
        ((folder / "face.step").read_bytes(), "no solid"),
        (b"solid part\n", "not a STEP file"),
        (whole + b"\n", "Netgen, which is not installed"),
    ):
        if "Netgen" in words:
            monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
        (folder / "b.step").write_bytes(content)
        (found,) = findings(folder, **keys(PART, {"step": {"file": "b.step"}}))
        assert words in found
