"""Whole runs, small enough for CI, against exact solutions."""

import time
from pathlib import Path

import numpy as np
import pytest

import pdespec
from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.method import Controls
from pdespec_runtime.network.judge import Uncertainty, judge
from pdespec_runtime.network.train import train

S = np.linspace(0, 1, 101)


def values(plan, outcome, points, field="u"):
    kernel = Kernel(outcome.approximation.ansatz, [jet(field)], plan.system.domain.symbols)
    return kernel(outcome.approximation.parameters, np.reshape(points, (len(points), -1)))[:, 0]


def steps(count):
    return {"stages": [{"optimizer": "gauss_newton", "steps": count}]}


def test_the_defaults_stop_by_themselves_and_bound_the_error(decay):
    plan = decay(network={}, sampling={})
    outcome = train(plan)
    error = np.linalg.norm(values(plan, outcome, S) - 1 / (1 + S)) / np.linalg.norm(1 / (1 + S))
    assert outcome.verdict.status == "converged"
    assert error < 1e-6
    assert error < 10 * outcome.verdict.error_estimate["u"] < 1e-3
    assert set(outcome.verdict.residuals) == {"decay", "start"}


def test_a_seed_repeats_its_run_and_a_reference_does_not_steer_it(decay):
    first = train(decay(training=steps(20)))
    again = train(decay(training=steps(20), reference={"u": "1/(1 + t)"}))
    other = train(decay(training=steps(20) | {"seed": 1}))
    np.testing.assert_array_equal(
        first.approximation.parameters["0/0/w"], again.approximation.parameters["0/0/w"]
    )
    assert not np.array_equal(
        first.approximation.parameters["0/0/w"], other.approximation.parameters["0/0/w"]
    )


def test_a_tolerance_stops_the_run(decay):
    outcome = train(decay(training={"tolerance": 1e-3}))
    assert "tolerance" in outcome.stop.value
    assert 1e-9 < outcome.verdict.residuals["decay"] < 1.2e-3


def test_a_deadline_and_an_interrupt_are_normal_stops(decay):
    late = train(decay(), Controls(deadline=time.monotonic() - 1))
    assert (late.steps, late.verdict.status) == (0, "stopped")
    assert "time limit" in late.stop.value
    assert "'decay' is unmet" in late.verdict.concerns[1]
    assert train(decay(), Controls(interrupted=lambda: True)).stop.value == "interrupted"


def test_a_solution_that_blows_up_is_not_called_converged(decay):
    outcome = train(decay(equations={"decay": "u_t = 2*u^2"}, training=steps(100)))
    assert outcome.verdict.status != "converged"
    assert outcome.verdict.error_estimate["u"] >= 1


def test_fitting_a_few_points_is_not_called_converged(decay):
    reports = []
    plan = decay(
        equations={"decay": "u_t = cos(40*t)"},
        sampling={"points": 4, "resample": "none"},
        training=steps(30) | {"adapt": False},
    )
    outcome = train(plan, Controls(reports.append))
    assert reports[-1].loss < 1e-12
    assert outcome.verdict.status == "stopped"


def test_a_solution_that_still_moves_is_not_called_converged(decay):
    plan = decay(training=steps(40))
    parameters = train(plan).approximation.parameters
    assert judge(plan, parameters, {"u": 1e-6}, Uncertainty()).status == "converged"
    assert "still moved" in judge(plan, parameters, {"u": 0.1}, Uncertainty()).concerns[0]


@pytest.mark.parametrize("optimizer", ["adam", "gauss_newton"])
def test_overflow_fails_and_names_the_term(decay, optimizer):
    plan = decay(
        fields=["u", "v"],
        equations={"calm": "u_t = -u", "wild": "v_t = exp(1e4*v)"},
        conditions=[{"at": "t = 0", "equation": ["u = 1", "v = 1"]}],
        training={"stages": [{"optimizer": optimizer, "steps": 5}], "scaling": False},
    )
    outcome = train(plan)
    assert outcome.verdict.status == "failed"
    assert "'wild'" in outcome.detail


@pytest.mark.parametrize(
    ("equation", "start", "exact"),
    [
        ("u_t = 20*u*(1 - u)", 1e-3, 1 / (1 + 999 * np.exp(-20 * S))),
        ("u_t = -sqrt(u)", 1, (1 - S / 2) ** 2),
        ("u_t = -3*u*log(u)", 0.01, 0.01 ** np.exp(-3 * S)),
    ],
)
def test_growth_from_a_seed_and_roots_and_logarithms(decay, equation, start, exact):
    conditions = [{"at": "t = 0", "equation": f"u = {start}"}]
    plan = decay(
        equations=[equation],
        conditions=conditions,
        network={},
        sampling={},
        training={"tolerance": 1e-7},
    )
    np.testing.assert_allclose(values(plan, train(plan), S), exact, atol=1e-4)


def test_a_long_span_does_not_settle_on_rest(decay):
    plan = decay(
        domain={"t": [0, 40]},
        equations=["u_tt = -u"],
        conditions=[{"at": "t = 0", "equation": ["u = 1", "u_t = 0"]}],
        network={},
        sampling={},
        training={"tolerance": 1e-5},
    )
    np.testing.assert_allclose(values(plan, train(plan), 40 * S), np.cos(40 * S), atol=2e-3)


@pytest.mark.parametrize(("length", "size"), [(1e-9, 1e11), (1e6, 1e-6)])
def test_units_do_not_matter(decay, length, size):
    plan = decay(
        domain={"x": [0, "L"]},
        parameters={"L": length, "U": size},
        equations=["L^2*u_xx = u"],
        conditions=[
            {"at": "x = 0", "equation": "u = U"},
            {"at": "x = L", "equation": "L*dn(u) = U*exp(1)"},
        ],
        training=steps(40),
    )
    np.testing.assert_allclose(values(plan, train(plan), length * S), size * np.exp(S), rtol=1e-5)


def test_a_field_fixed_only_up_to_a_constant_is_anchored(decay):
    plan = decay(
        domain={"x": [0, 1]},
        equations=["u_xx = -pi^2*cos(pi*x)"],
        conditions=[{"at": "boundary", "equation": "dn(u) = 0"}],
        training=steps(60),
    )
    assert plan.gauges[0].anchor == (("x", 0.5),)
    np.testing.assert_allclose(values(plan, train(plan), S), np.cos(np.pi * S), atol=1e-4)


def test_a_stalled_network_grows(decay, monkeypatch):
    monkeypatch.setattr("pdespec_compiler.plan.network.architecture.FIRST_SIZE", (1,))
    plan = decay(
        equations=["u_t = 30*cos(30*t^2)*t"],
        network={"layers": 1},
        sampling={},
        training={"tolerance": 1e-4},
    )
    outcome = train(plan)
    assert outcome.approximation.ansatz.size > plan.ansatz.size
    np.testing.assert_allclose(values(plan, outcome, S), 1 + np.sin(30 * S**2) / 2, atol=1e-2)


def test_a_spec_of_the_gallery_meets_its_expectations():
    spec = pdespec.load(Path(__file__).parents[2] / "specs" / "beam.yaml", ["method=network"])
    result = pdespec.solve(spec).result
    assert spec.expect.relative_l2
    assert (result.status, result.missed) == ("converged", ())
    assert result.stages[0].optimizer == "gauss_newton"
