"""Equations in time alone, against exact solutions and SciPy's integrators."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from scipy.integrate import solve_ivp
from scipy.special import erf, wrightomega

from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.elements.stepping.tableau import radau
from pdespec_runtime.verdict.stops import StopReason
from tests.stepping.marching import assert_meets, at, error_of, solved


def values_of(outcome, times, field="u"):
    return outcome.approximation.values([jet(field)], np.reshape(times, (-1, 1)))[:, 0]


@pytest.mark.parametrize("stages", [3, 5, 7])
def test_the_tableau_has_its_order_and_decouples(stages):
    tableau = radau(stages)
    weights, powers = np.linalg.inv(tableau.inverse)[-1], np.arange(2 * stages)
    misses = abs(weights @ tableau.nodes[:, None] ** powers - 1 / (powers + 1))
    assert misses[:-1].max() < 1e-13 < misses[-1]
    rebuilt = (tableau.join * tableau.shifts @ tableau.split).real
    assert rebuilt == pytest.approx(tableau.inverse, abs=1e-9)


def test_stiff_kinetics_with_a_conservation_law():
    def rates(_, y):
        return [-0.5 * y[0] + 2e3 * y[1] * y[2], 0.5 * y[0] - 2e3 * y[1] * y[2] - 1e8 * y[1] ** 2,
                1e8 * y[1] ** 2]  # fmt: skip

    equations = ["a_t = -0.5*a + 2e3*b*c", "b_t = 0.5*a - 2e3*b*c - 1e8*b^2", "a + b + c = 1"]
    outcome = solved({"t": [0, 1e5]}, equations, at("t = 0", "a = 1", "b = 0"), fields="abc")
    times = np.geomspace(1e-3, 1e5, 20)
    truth = solve_ivp(rates, (0, 1e5), [1, 0, 0], "LSODA", times, rtol=1e-10, atol=1e-22).y
    for field, wanted in zip("abc", truth, strict=True):
        assert values_of(outcome, times, field) == pytest.approx(wanted, rel=1e-5, abs=0)


def test_fields_that_leave_zero_one_after_another():
    equations = ["a_t = 1", "b_t = 3*a^2", "c_t = 7*b^2", "d_t = 12*c*a*b"]
    start = at("t = 0", "a = 0", "b = 0", "c = 0", "d = 0")
    outcome = solved({"t": [0, 2]}, equations, start, fields="abcd")
    for field, power in zip("abcd", (1, 3, 7, 12), strict=True):
        assert_meets(outcome, lambda t, power=power: t**power, field)


def test_a_diode_turns_on_and_off():
    """Its Jacobian changes by twenty orders within a trial step."""

    def rate(t, voltage):
        drive = (10 * sin(100 * pi * t) - voltage + 1e-11) / 0.026
        current = 0.0026 * wrightomega(drive + np.log(1e-12 / 0.0026)) - 1e-12
        return 1e4 * (current - voltage / 1000)

    equations = [
        "1e-4*V_t = I - V/1000",
        "I = 1e-12*(exp((10*sin(100*pi*t) - 10*I - V)/0.026) - 1)",
    ]
    outcome = solved({"t": [0, 0.05]}, equations, at("t = 0", "V = 0"), fields="VI", accuracy=1e-4)
    times = np.linspace(0.005, 0.05, 10)
    [truth] = solve_ivp(rate, (0, 0.05), [0], "LSODA", times, rtol=1e-9, max_step=1e-4).y
    assert outcome.verdict.status == "converged"
    assert values_of(outcome, times, "V") == pytest.approx(truth, rel=1e-4)


def test_a_constraint_on_positions_is_named_and_its_derivative_serves():
    start = at("t = 0", "X = 1", "Y = 0", "X_t = 0", "Y_t = 1")
    by_position, by_velocity = (
        solved({"t": [0, 3]}, ["X_tt = -f*X", "Y_tt = -f*Y", rod], start, fields="XYf")
        for rod in ("X^2 + Y^2 = 1", "X*X_t + Y*Y_t = 0")
    )
    assert "'equation_3' constrains positions" in by_position.verdict.concerns[-1]
    assert_meets(by_velocity, sin, "Y")


def test_an_algebraic_field_jumps_at_a_switch_and_is_found_at_the_start():
    equations = ["2e-9*V_t = I", "50*I + V = where(t < 3e-7, 12, 0)"]
    outcome = solved({"t": [0, 1e-6]}, equations, at("t = 0", "V = 0"), fields="VI")

    def current(t):
        return 0.24 * (exp(-t / 1e-7) - (t >= 3e-7) * exp(-abs(t - 3e-7) / 1e-7))

    assert_meets(outcome, current, "I")
    edges = np.array([0, np.nextafter(3e-7, 0), 3e-7])
    assert values_of(outcome, edges, "I") == pytest.approx(current(edges), rel=1e-5)


def test_a_field_that_falls_by_twenty_orders_grows_back():
    outcome = solved({"t": [0, 2]}, ["u_t = 92*(t - 1)*u"], at("t = 0", "u = 3e4"))
    times = np.linspace(0, 2, 21)
    truth = 3e4 * exp(46 * times * (times - 2))
    assert values_of(outcome, times) == pytest.approx(truth, rel=1e-5, abs=0)


def test_a_narrow_pulse_is_not_stepped_over():
    outcome = solved({"t": [0, 1e4]}, ["u_t = 1e3*exp(-((t - 6183)/1e-3)^2)"], at("t = 0", "u = 1"))
    assert_meets(outcome, lambda t: 1 + np.sqrt(pi) / 2 * (1 + erf((t - 6183) / 1e-3)))


def test_terminal_values_are_marched_back_without_damping():
    conditions = at("t = 40", "u = 1", "u_t = 0")
    outcome = solved({"t": [0, 40]}, ["u_tt = -(2*pi)^2*u"], conditions, accuracy=1e-4)
    assert_meets(outcome, lambda t: cos(2 * pi * t))
    assert error_of(outcome, lambda t: -2 * pi * sin(2 * pi * t), index="t") < 1e-4
    assert (outcome.approximation.reached, outcome.approximation.covered) == (0, (0, 40))


def test_a_start_that_is_only_implied():
    outcome = solved({"t": [0, 3]}, ["u_t = 8*exp(-3*t) - u^3 + v", "v = u^3 - 8*exp(-3*t) - u"],
                     at("t = 0", "u_t^3 = -8"), fields="uv")  # fmt: skip
    assert_meets(outcome, lambda t: 2 * exp(-t))


def test_a_constraint_of_index_two():
    equations = ["a_t = p + 1", "b_t = p - b", "a + b = sin(t)"]
    outcome = solved({"t": [0, 4]}, equations, at("t = 0", "a = -0.6", "b = 0.6"), fields="abp")

    def b(t):
        return (2 * sin(t) + cos(t)) / 5 - 1 + 1.4 * exp(-t / 2)

    assert_meets(outcome, lambda t: (cos(t) - 1 + b(t)) / 2, "p")


def test_a_tank_drains_in_a_finite_time():
    outcome = solved({"t": [0, 3]}, ["u_t = -sqrt(max(u, 0))"], at("t = 0", "u = 1"))
    assert_meets(outcome, lambda t: np.maximum(1 - t / 2, 0) ** 2)


def test_a_switch_on_the_state():
    outcome = solved({"t": [0, 3]}, ["u_t = where(u > 0, -1, -5)"], at("t = 0", "u = 1"))
    assert_meets(outcome, lambda t: (1 - t) * np.where(t < 1, 1, 5))


def test_blow_up_ends_with_its_time_and_keeps_what_came_before():
    outcome = solved({"t": [0, 1]}, ["u_t = u^2"], at("t = 0", "u = 4"))
    assert (outcome.stop, outcome.verdict.status) == (StopReason.BLOW_UP, "failed")
    assert outcome.detail == "at t = 0.25"
    assert values_of(outcome, [0.2, 0.3]) == pytest.approx([20, np.nan], nan_ok=True)


@pytest.mark.parametrize("rate", ["-1/u", "0.3 - sign(u)"])
def test_a_singularity_that_is_no_blow_up(rate):
    outcome = solved({"t": [0, 2]}, [f"u_t = {rate}"], at("t = 0", "u = 1"))
    assert (outcome.stop, outcome.verdict.status) == (StopReason.STEP_TOO_SMALL, "failed")
    assert outcome.approximation.reached == pytest.approx(0.5 if "/" in rate else 1 / 0.7, 1e-4)


def test_growing_errors_are_reported_with_the_time_that_can_be_trusted():
    """The solution sin(t) is unstable, so every error grows as exp(3t) until it saturates."""
    equations = ["u_t = cos(t) + 3*sin(u - sin(t))"]
    outcome = solved({"t": [0, 20]}, equations, at("t = 0", "u = 0"), accuracy=1e-3)
    assert outcome.verdict.status == "stopped"
    until = float(outcome.verdict.concerns[-1].split("t = ")[1].split(";")[0])
    assert 4 < until < 14
    assert values_of(outcome, until) == pytest.approx(sin(until), abs=1e-2)
