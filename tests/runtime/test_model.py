"""A network as an `Approximation`, against closed forms."""

import numpy as np
import pytest
import sympy

from pdespec_compiler.geometry import BOUNDARY, INTERIOR
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.symbolic.symbols import jet, normal, variable
from pdespec_runtime.network.model import NetworkSolution

X, Y = variable("x"), variable("y")


@pytest.fixture
def plate(decay):
    plan = decay(
        domain={"x": [-1, 1], "y": [-1, 1], "t": [0, 1]},
        geometry={
            "shapes": {"hole": {"disk": {"center": [0.1, 0], "radius": 0.5}}},
            "region": "box - hole",
        },
        equations=["u_t = laplacian(u)"],
        conditions=[
            {"at": "t = 0", "equation": "u = x^2"},
            {"at": "boundary", "equation": "dn(u) = 1"},
        ],
    )
    parameters = initialise(plan.ansatz, np.random.default_rng(0).standard_normal)
    return NetworkSolution(plan.system.domain, plan.ansatz, parameters, "float64")


def test_integrals_over_a_region_with_a_hole(plate):
    area, moment = plate.integrals([sympy.S.One, X], INTERIOR, {"t": 0.5})
    assert (area, moment) == pytest.approx((4 - np.pi / 4, -0.1 * np.pi / 4), abs=1e-6)
    flux = jet("u", "x") * normal("x") + jet("u", "y") * normal("y")
    inside = plate.integrals([jet("u", "xx") + jet("u", "yy")], INTERIOR, {"t": 0.5})
    assert plate.integrals([flux], BOUNDARY, {"t": 0.5}) == pytest.approx(inside, rel=1e-5)


def test_values_at_few_and_at_many_points_agree(plate):
    points = plate.landmarks({"t": 0.25})
    assert plate.domain.contains(points).all()
    assert set(points[:, 2]) == {0.25}
    many, few = (plate.values([jet("u"), Y], at) for at in (points, points[:9]))
    np.testing.assert_allclose(many[:9], few, rtol=1e-12)
