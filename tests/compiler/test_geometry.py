"""Geometry against exact measures, the divergence theorem and uniformity."""

import numpy as np
import pytest
import sympy
from numpy import pi, sqrt

from pdespec_compiler.geometry import (
    INTERIOR,
    Ball,
    Box,
    Combination,
    Cylinder,
    Domain,
    GeometryError,
    Polygon,
    Region,
    Site,
)
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable

X, Y, T = map(variable, "xyt")
BOUNDARY = (Site(surface="boundary"),)
METHODS = ["random", "latin_hypercube", "sobol", "grid"]
ELL = [[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]]


def domain(bounds, tree=None, periodic=(), **shapes):
    """`tree` alternates names and operators, which apply from left to right."""
    region = None
    if tree:
        node, *rest = tree.split()
        for op, name in zip(rest[::2], rest[1::2], strict=True):
            node = Combination(op, node, name)
        region = Region(shapes, node)
    space = tuple(name for name in bounds if name not in "tk")
    time, parameters = "t" if "t" in bounds else None, ("k",) if "k" in bounds else ()
    return Domain(tuple(bounds), bounds, time, space, periodic, parameters, region)


def at(surface=None, condition=sympy.true, **fixed):
    return (Site(tuple(fixed.items()), surface, condition),)


def rng():
    return np.random.default_rng(0)


SQUARE = {"x": (-1, 1), "y": (-1, 1)}
CUBE = {**SQUARE, "z": (-1, 1)}
PLATE = domain(
    {"x": (0, 2), "y": (0, 1), "t": (0, 3)},
    "plate - hole",
    plate=Polygon([[0, 0], [2, 0], [2, 1], [0, 1]]),
    hole=Ball([0.5, 0.5], 0.2),
)
ELL_SHAPE = domain(SQUARE, "ell", ell=Polygon(ELL))

# name: domain, volume, area of the boundary, number of patches
SOLIDS = {
    "two intervals": (domain({"x": (0, 4)}, "box - a", a=Ball([2], 1)), 2, 4, 4),
    "square": (domain(SQUARE), 4, 8, 4),
    "four dimensions": (domain({**CUBE, "w": (0, 1)}), 8, 40, 8),
    "inscribed disk": (domain(SQUARE, "a", a=Ball([0, 0], 1)), pi, 2 * pi, 1),
    "corners of a square": (domain(SQUARE, "box - a", a=Ball([0, 0], 1)), 4 - pi, 8 + 2 * pi, 5),
    "annulus": (
        domain(SQUARE, "a - b", a=Ball([0, 0], 1), b=Ball([0, 0], 0.5)),
        0.75 * pi,
        3 * pi,
        2,
    ),
    "clipped disk": (domain(SQUARE, "a", a=Ball([1, 1], 1)), pi / 4, 2 + pi / 2, 3),
    "huge disk": (domain(SQUARE, "a", a=Ball([-1e5, 0], 1e5)), 2, 6, 4),
    "lens": (
        domain(SQUARE, "a & b", a=Ball([-0.5, 0], 1), b=Ball([0.5, 0], 1)),
        2 * pi / 3 - sqrt(3) / 2,
        4 * pi / 3,
        2,
    ),
    "ell": (ELL_SHAPE, 3, 8, 6),
    "clockwise closed ell": (domain(SQUARE, "a", a=Polygon([ELL[0], *ELL[::-1]])), 3, 8, 6),
    "flush notch": (domain(SQUARE, "box - a", a=Box([-0.5, 0], [0.5, 1])), 3, 10, 7),
    "shared edge": (
        domain(SQUARE, "a + b", a=Box([-1, -1], [0, 0.5]), b=Box([0, -1], [1, 0.5])),
        3,
        7,
        4,
    ),
    "shared diagonal": (
        domain(
            SQUARE,
            "a + b",
            a=Polygon([[-1, -1], [1, -1], [1, 1]]),
            b=Polygon([[-1, -1], [1, 1], [-1, 1]]),
        ),
        4,
        8,
        4,
    ),
    "overlapping sides": (
        domain(SQUARE, "a + b", a=Box([-0.9, -0.5], [0.3, 0.5]), b=Box([-0.3, -0.5], [0.9, 0.5])),
        1.8,
        5.6,
        4,
    ),
    "stadium": (
        domain(SQUARE, "a + b", a=Box([-1, -0.5], [0, 0.5]), b=Ball([0, 0], 0.5)),
        1 + pi / 8,
        3 + pi / 2,
        4,
    ),
    "sphere": (domain(CUBE, "a", a=Ball([0, 0, 0], 1)), 4 * pi / 3, 4 * pi, 1),
    "drilled cube": (domain(CUBE, "box - a", a=Ball([0, 0], 0.5)), 8 - pi / 2, 24 + 1.5 * pi, 7),
    "prism": (domain(CUBE, "a", a=Polygon(ELL)), 6, 22, 8),
    "upright cylinder": (
        domain(CUBE, "a", a=Cylinder([0, 0, -1], [0, 0, 1], 1)),
        2 * pi,
        6 * pi,
        3,
    ),
    "tilted cylinder": (
        domain(CUBE, "a", a=Cylinder([-0.2, -0.4, -0.4], [0.2, 0.4, 0.4], 0.5)),
        0.3 * pi,
        1.7 * pi,
        3,
    ),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_measures_and_the_divergence_theorem(name):
    solid, volume, area, patches = SOLIDS[name]
    dimension = len(solid.space)
    rows, weights = solid.quadrature(BOUNDARY, 4000)
    points, normals = np.hsplit(rows, 2)
    assert solid.quadrature(INTERIOR, 20000)[1].sum() == pytest.approx(volume, rel=5e-3)
    assert weights.sum() == pytest.approx(area, rel=5e-3)
    # ∮ xᵢ nⱼ dS = V δᵢⱼ
    moments = np.einsum("p,pi,pj->ij", weights, points, normals)
    np.testing.assert_allclose(moments, volume * np.eye(dimension), atol=0.01 * volume)
    assert len(solid.patches) == patches


@pytest.mark.parametrize("name", SOLIDS)
def test_patches_describe_the_boundary(name):
    solid = SOLIDS[name][0]
    inner = solid.bind(solid.draw(INTERIOR, 2000, rng()))
    for patch in solid.patches:
        rows = solid.draw(patch.place, 50, rng())
        points, normals = np.hsplit(rows, 2)
        assert solid.contains(points).all()
        assert not solid.contains(points + 1e-5 * normals).all()
        np.testing.assert_allclose(evaluate(patch.level, solid.bind(rows)), 0, atol=1e-9)
        assert (evaluate(patch.level, solid.bind(points - 1e-4 * normals)) > 0).all()
        for symbol, formula in patch.normal.items():
            values = solid.bind(rows)
            np.testing.assert_allclose(evaluate(formula, values), values[symbol], atol=1e-9)
        levels = evaluate(patch.level, inner)
        assert 0.5 < np.abs(levels).max() < 1.1
        assert patch.clear == (levels > 0).all()
        assert solid.cover(patch.place) == (patch,)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["annulus", "ell", "flush notch", "shared edge", "prism"])
def test_drawn_points_are_in_the_region(name, method):
    solid = SOLIDS[name][0]
    for place in (INTERIOR, BOUNDARY):
        rows = solid.draw(place, 1000, rng(), method)
        assert solid.contains(rows).all()
        assert len(rows) == pytest.approx(1000, abs=250 if method == "grid" else 0)


@pytest.mark.parametrize("scales", [(1e-9, 1e-9), (1e11, 1e11), (1e-9, 1e11), (1, 1e-6)])
@pytest.mark.parametrize("offset", [0, 1000])
def test_units_and_proportions_do_not_matter(scales, offset):
    def place(points):
        return (np.array(points) + offset) * scales

    bounds = dict(zip("xy", map(tuple, place([[-1, -1], [1, 1]]).T), strict=True))
    wedge = Polygon(place([[-1, -1], [0, -1], [-1, 0]]))
    solid = domain(bounds, "ell - wedge", ell=Polygon(place(ELL)), wedge=wedge)
    assert len(solid.patches) == 7
    assert solid.quadrature(INTERIOR, 5000)[1].sum() / np.prod(scales) == pytest.approx(2.5, 5e-3)
    x, y = (solid.draw(BOUNDARY, 5000, rng())[:, :2] / scales - offset).T
    assert np.isclose(x + y, -1).mean() == pytest.approx(sqrt(2) / (6 + sqrt(2)), abs=2e-3)
    probes = place([[0, 0.5], [-0.5, -0.5], [1, 0], [0.5, 1], [-1, -1], [1e-4, 0.5]])
    assert solid.contains(probes).tolist() == [True, True, True, False, False, False]


@pytest.mark.parametrize("seed", range(8))
def test_random_combinations_obey_the_divergence_theorem(seed):
    """Corners on a coarse lattice make faces coincide and circles touch them."""
    dice = np.random.default_rng(seed)
    shapes = {}
    for name in "abcd":
        corner, size = dice.integers(-4, 3, 2) / 4, dice.integers(1, 5, 2) / 4
        triangle = Polygon(corner + size * np.array([[0, 0], [1, 0], [0, 1]]))
        shapes[name] = [Box(corner, corner + size), Ball(corner, size[0]), triangle][
            dice.integers(3)
        ]
    solid = domain(SQUARE, "box - a + b - c - d", **shapes)
    rows, weights = solid.quadrature(BOUNDARY, 1000)
    volume = solid.quadrature(INTERIOR, 20000)[1].sum()
    flux = weights @ ((rows[:, :2] + 3) * rows[:, 2:])
    np.testing.assert_allclose(flux, volume, atol=0.02)


@pytest.mark.parametrize("method", METHODS[:3])
def test_points_are_uniform_in_any_slice(method):
    x, y = SOLIDS["annulus"][0].draw(INTERIOR, 20000, rng(), method)[:8000, :2].T
    shell = (x**2 + y**2 - 0.25) / 0.75
    counts, *_ = np.histogram2d(shell, np.arctan2(y, x), 5, [[0, 1], [-pi, pi]])
    assert ((counts - 320) ** 2 / 320).sum() < 52  # χ² with 24 degrees of freedom, p = 0.001
    radii = np.hypot(*SOLIDS["annulus"][0].draw(BOUNDARY, 6000, rng(), method)[:2000, :2].T)
    assert (radii > 0.75).mean() == pytest.approx(2 / 3, abs=0.03)


def test_a_latin_hypercube_fills_every_stratum():
    points = domain(SQUARE).draw(INTERIOR, 100, rng(), "latin_hypercube")[:, :2]
    assert (np.sort(np.floor((points + 1) * 50), axis=0) == np.arange(100)[:, None]).all()


def test_grids_include_the_faces():
    ticks = np.unique(domain(SQUARE).draw(INTERIOR, 1225, rng(), "grid")[:, 0])
    np.testing.assert_allclose(ticks, np.linspace(-1, 1, 35), atol=1e-15)
    rows = domain(SQUARE).draw(BOUNDARY, 200, rng(), "grid")
    np.testing.assert_allclose(np.sort(rows[rows[:, 2] == 1, 1]), np.linspace(-1, 1, 50))


def test_tiny_parts_are_never_missed():
    solid = domain(SQUARE, "box - pin", pin=Ball([0, 0], 1e-5))
    rows = solid.draw((*BOUNDARY, *at(x=0.5, y=0.5)), 100, rng())
    assert (np.hypot(*rows[:, :2].T) < 2e-5).sum() >= 3
    assert (rows[:, :2] == 0.5).all(axis=1).sum() >= 3
    assert (solid.draw(at(y=-1, condition=X < -1 + 1e-4), 50, rng())[:, 0] < -1 + 1e-4).all()


def test_sites():
    x, y, t, nx, ny = PLATE.draw(at("hole", T > 1), 200, rng()).T
    assert t.min() > 1
    np.testing.assert_allclose([x + 0.2 * nx, y + 0.2 * ny], 0.5)
    rows = PLATE.draw(at(y=0, condition=X < 1), 200, rng())
    assert 0.9 < rows[:, 0].max() < 1
    assert (rows[:, [1, 3, 4]] == [0, 0, -1]).all()
    cut = PLATE.draw(at(x=0.5), 200, rng())
    assert (np.abs(cut[:, 1] - 0.5) >= 0.2 - 1e-5).all()
    assert not cut[:, 3:].any()
    assert PLATE.holds(at("plate"), rows).all()
    assert not PLATE.holds(at("hole"), rows).any()


@pytest.mark.parametrize(
    ("place", "dimension", "has_normal"),
    [
        (INTERIOR, 3, False),
        (at(t=0), 2, False),
        (at("hole", t=0), 1, True),
        (at(x=2), 2, True),
        (at(x=1), 2, False),
        (at(x=0, y=0), 1, False),
        (at(x=0, y=0.5, t=1), 0, True),
        (at("hole", x=0.7, y=0.5), 1, True),
    ],
)
def test_dimensions_and_normals(place, dimension, has_normal):
    assert (PLATE.dimension(place), PLATE.has_normal(place)) == (dimension, has_normal)


@pytest.mark.parametrize(
    "place",
    [
        at(x=3),
        at(t=-1),
        at(x=0.5, y=0.5),
        at("hole", X > 1),
        at("hole", x=0),
        at(y=0, condition=X > 2),
    ],
)
def test_empty_places(place):
    assert PLATE.is_empty(place)
    with pytest.raises(GeometryError, match="no point"):
        PLATE.draw(place, 10, rng())


def test_a_plane_that_holds_a_face_means_the_face():
    rows = ELL_SHAPE.draw(at(x=0), 100, rng())
    assert (rows[:, 1] >= 0).all()
    assert (rows[:, 2] == 1).all()


def test_isolated_points_come_once():
    assert domain({"x": (0, 2)}).draw(BOUNDARY, 99, rng()).tolist() == [[0, -1], [2, 1]]
    assert domain({"t": (0, 2)}).draw(at(t=0), 99, rng()).tolist() == [[0]]
    family = domain({"x": (0, 2), "k": (1, 5)}).draw(BOUNDARY, 99, rng())
    assert len(np.unique(family[:, 1])) == 99


def test_periodic_faces_are_not_boundary():
    channel = domain({**SQUARE, "t": (0, 1)}, "a", ("x", "t"), a=Box([-1, -0.5], [1, 0.5]))
    assert [patch.label for patch in channel.patches] == ["y = -0.5", "y = 0.5"]
    assert (np.abs(channel.draw(at("a"), 100, rng())[:, 1]) == 0.5).all()
    assert domain({"x": (0, 1)}, periodic=("x",)).is_empty(BOUNDARY)


def test_cover():
    def labels(place):
        patches = PLATE.cover(place)
        return patches and [patch.label for patch in patches]

    assert labels(at("plate")) == ["x = 0", "x = 2", "y = 0", "y = 1"]
    assert labels(at(t=0) + at("hole", T > 0)) == ["hole", "t = 0"]
    assert labels(at(y=0, condition=X < 1) + at(y=0, condition=X >= 1)) == ["y = 0"]
    for part in (at(y=0, condition=X < 1.999), at("hole", T > 1), at(x=1), at(t=1), at(x=0, t=0)):
        assert labels(part) is None


@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        ("square", 4),
        ("ell", 6),
        ("annulus", 0),
        ("lens", 1),
        ("stadium", 4),
        ("corners of a square", 8),
        ("drilled cube", 14),
        ("tilted cylinder", 2),
    ],
)
def test_touch(name, pairs):
    solid = SOLIDS[name][0]
    patches = solid.patches
    assert sum(solid.touch(a, b) for n, a in enumerate(patches) for b in patches[:n]) == pairs


def test_faces_in_time_touch_all_of_space_but_not_each_other():
    *spatial, first, last = PLATE.patches
    assert all(PLATE.touch(first, patch) for patch in spatial)
    assert not PLATE.touch(first, last)


def test_points_near_the_boundary_are_log_uniform_in_depth():
    seamed = domain({"x": (0, 1e-6), "t": (0, 1e3)}, periodic=("x",))
    unit = seamed.draw_near_boundary(4000, rng())[:, :2] / seamed.high
    depths = np.hstack([unit, 1 - unit])
    assert 0 < depths.min(axis=1).max() <= 5e-2
    assert np.median(depths.min(axis=1)) == pytest.approx(sqrt(1e-4 * 5e-2), rel=0.2)
    np.testing.assert_allclose(np.bincount(depths.argmin(axis=1)), 1000, rtol=0.1)
    rows = PLATE.draw_near_boundary(500, rng())
    assert rows.shape == (500, 5)
    assert 0.2 < np.hypot(*(rows[:, :2] - 0.5).T).min() < 0.201


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Box([0, 1], [1, 1]), "below"),
        (lambda: Box([0], [1, 1]), "same number"),
        (lambda: Ball([0, 0], 0), "positive"),
        (lambda: Ball([0, np.nan], 1), "finite"),
        (lambda: Cylinder([0, 0, 0], [0, 0, 0], 1), "differ"),
        (lambda: Polygon([[0, 0], [1, 1]]), "at least 3"),
        (lambda: Polygon([[0, 0], [1, 1], [2, 2]]), "no area"),
        (lambda: Polygon([[0, 0], [1, 1], [1, 0], [0, 2]]), "edges 1 and 3"),
        (lambda: domain(SQUARE, "box - a"), "no shape is called 'a'"),
        (lambda: domain(SQUARE, "a", a=Ball([0, 0, 0], 1)), "3-dimensional"),
    ],
)
def test_bad_shapes(build, message):
    with pytest.raises(GeometryError, match=message):
        build()
