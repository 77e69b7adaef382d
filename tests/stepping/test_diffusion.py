"""Diffusion and reaction in space and time, against exact solutions."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin, sqrt
from scipy.special import erf, erfc, j0, jn_zeros

from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.verdict.stops import StopReason
from tests.stepping.marching import assert_meets, at, solved


def test_an_inlet_that_opens_for_a_moment():
    def opened(x, age):
        return erfc(x / sqrt(4e-3 * np.maximum(age, 1e-30)))

    inlet = at("x = 0", "c = where(5 < t < 5.5, 1, 0)")
    conditions = at("t = 0", "c = 0"), inlet, at("x = 1", "c_x = 0")
    outcome = solved({"x": [0, 1], "t": [0, 9]}, ["c_t = 1e-3*c_xx"], *conditions, fields="c")
    assert_meets(outcome, lambda x, t: opened(x, t - 5) - opened(x, t - 5.5), "c")


def test_two_materials_are_brought_together():
    define = {"k": "where(x < 0, 400, 0.2)", "C": "where(x < 0, 3.6e6, 1.8e6)"}
    conditions = at("t = 0", "u = where(x < 0, 80, 20)"), at("boundary", "dn(u) = 0")
    domain = {"x": [-0.5, 0.02], "t": [0, 10]}
    outcome = solved(domain, ["C*u_t = div(k*grad(u))"], *conditions, define=define)
    contact = np.average([80, 20], weights=sqrt([400 * 3.6e6, 0.2 * 1.8e6]))

    def truth(x, t):
        depth = 2 * sqrt(np.where(x < 0, 400 / 3.6e6, 0.2 / 1.8e6) * t)
        return contact + (np.where(x < 0, 80, 20) - contact) * erf(abs(x) / depth)

    assert_meets(outcome, truth)


def test_a_cylinder_cools():
    [root] = jn_zeros(0, 1)
    start = at("t = 0", f"u = besselj(0, {root}*r/0.02)*sin(20*pi*z)")
    walls = at(["r = 0.02", "z = 0", "z = 0.05"], "u = 0")
    domain = {"r": [0, 0.02], "z": [0, 0.05], "t": [0, 20]}
    outcome = solved(domain, ["u_t = 1e-5*laplacian(u)"], start, walls, coordinates="cylindrical")
    rate = 1e-5 * ((root / 0.02) ** 2 + (20 * pi) ** 2)
    assert_meets(outcome, lambda r, z, t: j0(root * r / 0.02) * sin(20 * pi * z) * exp(-rate * t))


def test_a_block_in_three_dimensions():
    domain = {"x": [0, 1], "y": [0, 1], "z": [0, 1], "t": [0, 1]}
    conditions = at("t = 0", "u = 1 + cos(pi*x)*cos(pi*z)"), at("boundary", "dn(u) = 0")
    outcome = solved(domain, ["u_t = laplacian(u)/pi^2"], *conditions, accuracy=1e-3)
    assert_meets(
        outcome, lambda x, y, z, t: 1 + cos(pi * x) * cos(pi * z) * exp(-2 * t), accuracy=1e-3
    )


def test_a_field_of_time_alone_feeds_a_wall():
    k = 3 * pi / 4
    outcome = solved(
        {"x": [0, 1], "t": [0, 1]},
        ["u_t = u_xx", "bath_t = k*u_x(x = 0)"],
        at("t = 0", "u = cos(k*(1 - x))", "bath = cos(k)"),
        at("x = 0", "u = bath"),
        at("x = 1", "u_x = 0"),
        fields={"u": {}, "bath": {"depends_on": ["t"]}},
        parameters={"k": k},
    )
    assert_meets(outcome, lambda x, t: cos(k * (1 - x)) * exp(-k * k * t))
    assert_meets(outcome, lambda x, t: cos(k) * exp(-k * k * t), "bath")


def test_a_kink_in_terminal_values():
    """Bachelier's price of a call."""
    conditions = at("t = 1", "u = max(x, 0)"), at("x = -8", "u = 0"), at("x = 8", "u = 8")
    outcome = solved({"x": [-8, 8], "t": [0, 1]}, ["u_t + u_xx/2 = 0"], *conditions)

    def truth(x, t):
        width = sqrt(2 * (1 - t))
        return (x * erfc(-x / width) + width / sqrt(pi) * exp(-((x / width) ** 2))) / 2

    assert_meets(outcome, truth)


def test_a_field_in_space_falls_by_orders_and_grows_back():
    conditions = at("t = 0", "u = sin(x)"), at("boundary", "u = 0")
    equation = "u_t = u_xx + where(t < 1, -29, 31)*u"
    outcome = solved({"x": [0, "pi"], "t": [0, 2]}, [equation], *conditions)
    assert_meets(outcome, lambda x, t: sin(x) * exp(30 * (abs(t - 1) - 1)))


def test_the_mesh_follows_a_front_and_coarsens_behind_it():
    conditions = at("t = 0", "u = 1 - tanh(100*(x - 0.2))"), at("boundary", "u_x = 0")
    equation = "u_t + u*u_x = u_xx/200"
    outcome = solved({"x": [0, 2], "t": [0, 1.5]}, [equation], *conditions, accuracy=1e-3)
    assert_meets(outcome, lambda x, t: 1 - np.tanh(100 * (x - 0.2 - t)), accuracy=1e-3)
    mesh = outcome.approximation.at(1.5).mesh
    centres = mesh.shapes.corners.mean(axis=1)[:, 0]
    assert mesh.sizes[centres < 0.5].min() > 4 * mesh.sizes[abs(centres - 1.7) < 0.05].max()


def test_a_diffusivity_that_vanishes_ahead_of_a_front():
    """Barenblatt's solution."""
    conditions = at("t = 1", "u = max(1 - x^2/12, 0)"), at("boundary", "u_x = 0")
    equation = "u_t = diff(2*abs(u)*u_x, x)"
    outcome = solved({"x": [0, 5], "t": [1, 1.3]}, [equation], *conditions, accuracy=3e-3)
    assert_meets(
        outcome, lambda x, t: np.maximum(t ** (-1 / 3) - x**2 / (12 * t), 0), accuracy=3e-3
    )


def test_thermal_runaway_at_a_point_is_a_blow_up():
    """With so little conduction, the hottest point goes as −log(1/e − t)."""
    conditions = at("t = 0", "u = cos(x)"), at("boundary", "u_x = 0")
    outcome = solved({"x": [0, "pi"], "t": [0, 1]}, ["u_t = 1e-6*u_xx + exp(u)"], *conditions)
    assert (outcome.stop, outcome.verdict.status) == (StopReason.BLOW_UP, "failed")
    assert outcome.approximation.reached == pytest.approx(exp(-1), rel=1e-4)
    values = outcome.approximation.values([jet("u")], np.array([[0, 0.3], [3, 0.4]]))[:, 0]
    assert values == pytest.approx([-np.log(exp(-1) - 0.3), np.nan], rel=1e-4, nan_ok=True)
