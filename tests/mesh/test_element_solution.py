"""Values and integrals of fields on a mesh, against their formulas."""

import numpy as np
import pytest
import sympy

from pdespec_compiler.geometry import (
    BOUNDARY,
    INTERIOR,
    Ball,
    Box,
    Combination,
    Domain,
    Region,
    Site,
)
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.symbolic.inside import indicator
from pdespec_compiler.symbolic.symbols import jet, normal, variable
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.solution import ElementSolution
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.meshing import coarse_mesh
from tests.mesh.blocks import cube, scrambled

x, y, t = map(variable, "xyt")
u, w, u_x = jet("u"), jet("w"), jet("u", "x")
CONDUCTIVITY = sympy.Piecewise((3, x < 0.5), (1, True))


@pytest.fixture(scope="module")
def solution():
    """u has a kink at x = 1/2, and w lives only beyond it."""
    domain = Domain(("t", "y", "x"), dict.fromkeys("xyt", (0, 1)), "t", ("x", "y"))
    mesh = scrambled(cube(2, 4, material=lambda centre: centre[0] > 0.5))
    formulas = {
        "u": lambda p: np.maximum(p[:, 0], 3 * p[:, 0] - 1) + p[:, 1] ** 2,
        "w": lambda p: np.where(p[:, 0] > 0.5, p[:, 1], np.nan),
        "u∂t": lambda p: 5 * p[:, 0],
    }
    fields = {name: Polynomials.fit(mesh, 2, formula) for name, formula in formulas.items()}
    return ElementSolution(domain, fields, 10, {"k": 2.0})


def test_values(solution):
    points = np.array([[0.3, 0.2, 0.49], [0.3, 0.25, 0.5], [0.3, 0.6, 0.5], [0.3, 1, 1]])
    wanted = [u * t * variable("k"), w, CONDUCTIVITY * u_x, jet("u", "tx"), jet("u", "tt")]
    exact = [0.6 * np.array([0.53, 0.5625, 0.86, 3]), [np.nan, 0.25, 0.6, 1], 3, 5, 0]
    restored = ElementSolution.restore(solution.domain, solution.arrays())
    for own in (solution, restored):
        assert own.fields == ("u", "w")
        np.testing.assert_allclose(own.values(wanted, points).T, np.broadcast_arrays(*exact))


def test_a_normal_picks_the_side_of_an_interface(solution):
    points = np.array([[0, 0.25, 0.5, 1, 0], [0, 0.25, 0.5, -1, 0]])
    np.testing.assert_allclose(solution.values([u_x * normal("x")], points)[:, 0], [1, -3])


@pytest.mark.parametrize(
    ("expression", "place", "exact", "error"),
    [
        (u * t, INTERIOR, 0.5 * (3 / 4 + 1 / 3), 1e-13),
        (w, INTERIOR, 1 / 4, 1e-13),
        (u_x, (Site(condition=x > 0.5),), 3 / 2, 1e-13),
        (u_x, (Site(condition=x < 0.3),), 0.3, 1e-4),
        (u * normal("x"), BOUNDARY, 2, 1e-13),
        (u, (Site((("x", 1.0),)),), 7 / 3, 1e-13),
        (u, (Site((("x", 1.0),), condition=y < 0.5),), 1 + 1 / 24, 1e-13),
        (CONDUCTIVITY * u_x * normal("x") + w, (Site((("x", 0.5),)),), 3.5, 1e-13),
        (CONDUCTIVITY * w, (Site((("x", 0.5),), inner=True),), 0.5, 1e-13),
        (u, (Site((("x", 0.3),)),), 0.3 + 1 / 3, 1e-4),
    ],
)
def test_integrals(solution, expression, place, exact, error):
    assert solution.integrals([expression], place, {"t": 0.5})[0] == pytest.approx(exact, abs=error)
    by_cell = solution.cell_integrals(expression, place, {"t": 0.5})
    assert by_cell.sum() == pytest.approx(exact, abs=error)


def test_landmarks_reach_the_extremes(solution):
    values = solution.values([u], solution.landmarks({"t": 0.5}))
    np.testing.assert_allclose([values.min(), values.max()], [0, 3], atol=1e-12)


def test_curved_walls_and_shapes_that_share_a_wall():
    shapes = {
        "hole": Ball((0.3, 0.7), 0.1),
        "core": Ball((0.7, 0.7), 0.2),
        "left": Box((0.1, 0.1), (0.5, 0.3)),
        "right": Box((0.5, 0.1), (0.8, 0.3)),
    }
    region = Region(shapes, Combination("-", "box", "hole"))
    domain = Domain(("x", "y"), dict.fromkeys("xy", (0, 1)), space=("x", "y"), region=region)
    levels = {name: indicator(name, shapes[name])(x, y) for name in ("core", "left", "right")}
    mesh = Mesh.of(coarse_mesh(domain, Outline(tuple(levels.values())))).bisected()
    solution = ElementSolution(domain, {"u": Polynomials.fit(mesh, 8, lambda p: p[:, 0])}, 1)
    areas = {"hole": -np.pi * 0.01, "core": np.pi * 0.04, "left": 0.08, "right": 0.06}
    for name, area in areas.items():
        flux = u * normal("x") * levels.get(name, 1)
        assert solution.integrals([flux], (Site(surface=name),), {})[0] == pytest.approx(area, 1e-7)
    core = solution.integrals([u], (Site(condition=levels["core"] > 0),), {})
    assert core[0] == pytest.approx(0.7 * areas["core"], 1e-7)
