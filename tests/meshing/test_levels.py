"""The surfaces that formulas stand for, against the formulas' own signs."""

import numpy as np
import pytest
import sympy
from sympy import Max, Piecewise, exp, sin, sqrt

from pdespec_compiler.geometry import Domain
from pdespec_compiler.geometry.cuts import Contour, HalfSpace, Quadric
from pdespec_compiler.geometry.levels import cuts, obstacle
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.geometry.reconstruct import reconstruct
from pdespec_compiler.geometry.welding import closed_mesh
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable
from pdespec_runtime.elements.meshing.topology import numbered, sides
from tests.compiler import synthetic
from tests.meshing.measures import region

x, y, z, t = map(variable, "xyzt")
BOX = region([(-1, 2), (-1, 1), (-0.5, 1)])


@pytest.mark.parametrize(
    ("level", "kind", "count"),
    [
        (x + 2 * y - z - 0.3, HalfSpace, 1),
        (abs(x - 0.5) - 0.2, HalfSpace, 2),
        (sin(5 * (x + y)) - 0.5, HalfSpace, 8),
        (exp(x) - 3 * x, HalfSpace, 2),
        (x**2 - y**2, HalfSpace, 2),
        (abs(x) + abs(y) - 0.5, HalfSpace, 4),
        (Max(abs(y), z) - 0.5, HalfSpace, 3),
        (Piecewise((y, x < 0), (z - 0.2, True)), HalfSpace, 3),
        (sqrt((x - 0.3) ** 2 + y**2) - 0.4, Quadric, 1),
        (exp(-(x**2 + y**2 + z**2) / 0.1) - 0.5, Quadric, 1),
        (x**2 + x * y + 4 * y**2 + 2 * (z - x) ** 2 - 0.5, Quadric, 1),
        ((x - z) ** 2 + y**2 - 0.2, Quadric, 1),
        (abs(sqrt(x**2 + y**2) - 0.6) - 0.1, Quadric, 2),
        (z - 0.1 * sin(x), Contour, 1),
        (x**2 + y**2 + 1, Quadric, 0),
        (x**4 + y**4 + z**4 + 1, Contour, 0),
    ],
)
def test_no_sign_changes_between_the_cuts(level, kind, count):
    found = cuts(BOX, [level])
    assert list(map(type, found)) == [kind] * count
    points = BOX.low + BOX.size * np.random.default_rng(0).random((20_000, 3))
    parts, positive = numbered(sides(found, points)), evaluate(level, BOX.bind(points)) > 0
    assert not set(parts[positive]) & set(parts[~positive])


def test_narrow_features_far_from_the_origin():
    domain = region([(1000, 1001), (0, 1)])
    first, second = cuts(domain, [exp(-((x - 1000.3) ** 2) / 1e-12) - sympy.exp(-1)])
    assert [first.offset - 1000.3, second.offset - 1000.3] == pytest.approx([-1e-6, 1e-6], 1e-3)
    (circle,) = cuts(domain, [sqrt((x - 1000.3) ** 2 + (y - 0.6) ** 2) - 1e-3])
    assert circle.radii == pytest.approx([1e-3, 1e-3], 1e-7)


def test_obstacles():
    assert obstacle(BOX, Outline((x - y,))) is None
    assert "moves with t" in obstacle(BOX, Outline((x - t,)))
    assert "cannot follow" in obstacle(BOX, Outline((), (x * y - z**3,)))
    assert "too often" in obstacle(BOX, Outline((sin(1e4 * x),)))
    four = tuple("abcd")
    assert "there are 4" in obstacle(
        Domain(four, dict.fromkeys(four, (0, 1)), None, four), Outline()
    )
    ring, ends = synthetic.ring(np.arange(200) * np.pi / 100), np.array([[-2.0] * 3, [2] * 3])
    cloud = reconstruct(ring, None, *ends[:, :2])
    assert "cloud" in obstacle(region([(-2, 2)] * 2, "a", a=cloud), Outline())
    assert obstacle(region([(-2, 2)] * 2, a=cloud), Outline()) is None
    dense = closed_mesh(synthetic.sphere_mesh(128), *ends)
    assert "8,192 flat faces" in obstacle(region([(-2, 2)] * 3, "a", a=dense), Outline())
