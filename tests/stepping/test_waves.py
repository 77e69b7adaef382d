"""Waves, dispersion and incompressible flow, against exact solutions."""

import numpy as np
from numpy import cos, cosh, exp, pi, sin

from tests.stepping.marching import assert_meets, at, solved


def test_a_string_rings_for_a_hundred_periods():
    conditions = at("t = 0", "u = 2e-3*sin(pi*x/0.65)", "u_t = 0"), at("boundary", "u = 0")
    outcome = solved({"x": [0, 0.65], "t": [0, 0.5]}, ["u_tt = 260^2*u_xx"], *conditions)
    assert_meets(outcome, lambda x, t: 2e-3 * sin(pi * x / 0.65) * cos(400 * pi * t))


def test_what_a_departed_pulse_leaves_is_not_refined_for():
    start = at("t = 0", "u = exp(-4*(x - 3)^2)", "u_t = 8*(x - 3)*exp(-4*(x - 3)^2)")
    walls = at("x = 0", "u = 0"), at("x = 6", "u_t + u_x = 0")
    outcome = solved({"x": [0, 6], "t": [0, 8]}, ["u_tt = u_xx"], start, *walls)
    assert_meets(outcome, lambda x, t: exp(-4 * (x - t - 3) ** 2))
    during, after = (len(outcome.approximation.at(t).mesh.cells) for t in (3, 8))
    assert after <= during


def test_a_beam_that_is_struck():
    conditions = at("t = 0", "u = 0", "u_t = sin(2*x)"), at("boundary", "u = 0", "u_xx = 0")
    outcome = solved({"x": [0, "pi"], "t": [0, 5]}, ["u_tt + u_xxxx = 0"], *conditions)
    assert_meets(outcome, lambda x, t: sin(2 * x) * sin(4 * t) / 4)


def test_a_soliton_passes_through_the_seam():
    start = at("t = 0", "u = 2/cosh(x)^2")
    equations = ["u_t + 6*u*u_x + u_xxx = 0"]
    outcome = solved({"x": [-12, 12], "t": [0, 4]}, equations, start, periodic=["x"], accuracy=1e-3)
    assert_meets(outcome, lambda x, t: 2 / cosh((x - 4 * t + 12) % 24 - 12) ** 2, accuracy=1e-3)


def test_a_complex_packet_spreads():
    conditions = at("t = 0", "u = exp(-x^2/2 + 1j*x)"), at("boundary", "u = 0")
    outcome = solved({"x": [-14, 16], "t": [0, 2]}, ["1j*u_t = -u_xx/2"], *conditions)

    def truth(x, t):
        return exp((1j * (x - t / 2) - x**2 / 2) / (1 + 1j * t)) / np.sqrt(1 + 1j * t)

    assert_meets(outcome, lambda x, t: truth(x, t).real, "u.real")
    assert_meets(outcome, lambda x, t: truth(x, t).imag, "u.imag")


def test_vortices_decay_and_their_pressure_is_found():
    equations = [
        "u_t + u*u_x + v*u_y + p_x = laplacian(u)/2",
        "v_t + u*v_x + v*v_y + p_y = laplacian(v)/2",
        "u_x + v_y = 0",
    ]
    flow = "u = sin(x)*cos(y)*exp(-t)", "v = -cos(x)*sin(y)*exp(-t)"
    level = at("x = 0 and y = 0", "p = exp(-2*t)/2")
    domain = {"x": [0, 1], "y": [0, 1], "t": [0, 1]}
    conditions = at("t = 0", *flow), at("boundary", *flow), level
    outcome = solved(domain, equations, *conditions, fields="uvp", accuracy=1e-4)
    assert_meets(outcome, lambda x, y, t: sin(x) * cos(y) * exp(-t), accuracy=1e-4)
    assert_meets(outcome, lambda x, y, t: (cos(2 * x) + cos(2 * y)) * exp(-2 * t) / 4, "p", 1e-4)
