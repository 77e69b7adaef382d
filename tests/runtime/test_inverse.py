"""Constants from data, against the least-squares fit of the exact solution."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from pdespec_compiler.lower.network.kernel import unknown_values
from pdespec_runtime.network.train import train

T = np.linspace(0, 1, 150)


@pytest.fixture
def fit(decay, tmp_path):
    def run(values, equation, unknowns, **keys):
        np.savetxt(tmp_path / "u.csv", np.c_[T, values], delimiter=",", header="t,u", comments="")
        data = {"log": {"file": str(tmp_path / "u.csv")}}
        network = {"layers": 2, "width": 8}
        plan = decay(
            equations=[equation], conditions=[], unknowns=unknowns, data=data, network=network,
            sampling={}, **keys,
        )  # fmt: skip
        outcome = train(plan)
        return (
            plan,
            outcome.verdict,
            unknown_values(outcome.approximation.ansatz, outcome.approximation.parameters),
        )

    return run


def noisy(values, size=0.02):
    return np.random.default_rng(3).normal(values, size)


@pytest.mark.parametrize("unknown", [{"guess": 20}, {"guess": 0.2, "bounds": [0.2, 50]}])
def test_a_constant_and_its_standard_error(fit, unknown):
    outputs = {"half_life": "log(2)/k"}
    plan, verdict, found = fit(noisy(np.exp(-2 * T)), "u_t = -k*u", {"k": unknown}, outputs=outputs)
    rows = plan.groups[-1].training
    best, covariance = curve_fit(
        lambda t, k, a: a * np.exp(-k * t), rows.points[:, 0], rows.values[:, 0], (2, 1)
    )
    error = covariance[0, 0] ** 0.5
    assert verdict.status == "converged"
    assert abs(found["k"] - best[0]) < 0.5 * error
    assert verdict.standard_errors["k"] == pytest.approx(error, rel=0.3)
    assert verdict.validation["log.u"] == pytest.approx(0.02 / 0.5, rel=0.4)
    assert 1e-3 < verdict.error_estimate["u"] < 2e-2
    assert 0.4 < verdict.error_estimate["half_life"] / (error / best[0]) < 2.5


def test_standard_errors_without_balancing(fit):
    values, unknowns = 50 * noisy(np.exp(-2 * T)), {"k": {"guess": 2}}
    training = {"balance": False, "stages": [{"optimizer": "gauss_newton", "steps": 40}]}
    _, verdict, _ = fit(values, "10*u_t = -10*k*u", unknowns, training=training)
    assert verdict.standard_errors["k"] == pytest.approx(0.019, rel=0.4)


@pytest.mark.parametrize(
    ("rows", "concern"),
    [([(0.5, 1)], "too few rows"), ([(t, t * t) for t in np.linspace(-1, 1, 8)], "missed")],
)
def test_few_rows_do_not_pass_for_a_fit(decay, tmp_path, rows, concern):
    np.savetxt(tmp_path / "u.csv", rows, delimiter=",", header="t,u", comments="")
    data = {"log": {"file": str(tmp_path / "u.csv")}}
    plan = decay(domain={"t": [-1, 1]}, equations=["u_tt = 0"], conditions=[], data=data)
    assert concern in " ".join(train(plan).verdict.concerns).replace("unmet", "missed")


def test_a_condition_on_unknowns_alone(decay):
    conditions = [
        {"at": "t = 0", "equation": ["u = 1", "u_t = -2"]},
        {"at": "t = 1", "equation": "a = 3*b"},
    ]
    unknowns = {"a": {"guess": 1}, "b": {"guess": 1}}
    stages = [
        {"optimizer": "gauss_newton", "steps": 10, "precision": "float32"},
        {"optimizer": "gauss_newton", "steps": 40},
    ]
    outcome = train(
        decay(
            equations=["u_t = -(a + b)*u"], conditions=conditions, unknowns=unknowns,
            training={"stages": stages},
        )
    )  # fmt: skip
    found = unknown_values(outcome.approximation.ansatz, outcome.approximation.parameters)
    assert found == pytest.approx({"a": 1.5, "b": 0.5}, rel=1e-2)


def test_bounds_hold_against_the_data(fit):
    unknowns = {"k": {"guess": 0.5, "bounds": [0, 1]}}
    stages = [{"optimizer": "gauss_newton", "steps": 100}]
    _, verdict, found = fit(np.exp(-2 * T), "u_t = -k*u", unknowns, training={"stages": stages})
    assert 0.99 < found["k"] <= 1
    assert any("on one of its bounds" in concern for concern in verdict.concerns)
    assert verdict.status == "stopped"


@pytest.mark.parametrize("noise", [0, 0.02])
def test_constants_that_only_act_together_are_named(fit, noise):
    unknowns = {"a": {"guess": 1}, "b": {"guess": 1}}
    _, verdict, found = fit(noisy(np.exp(-2 * T), noise), "u_t = -a*b*u", unknowns)
    assert found["a"] * found["b"] == pytest.approx(2, rel=0.05)
    assert verdict.status == "stopped"
    assert sum("do not determine" in concern for concern in verdict.concerns) == 2


def test_hidden_fields_that_only_act_together_are_named(fit):
    training = {"stages": [{"optimizer": "gauss_newton", "steps": 60}]}
    fields = ["u", "a", "b"]
    _, verdict, _ = fit(np.exp(-2 * T), "u_t = a - b", {}, fields=fields, training=training)
    named = [concern.split()[5] for concern in verdict.concerns if "do not determine" in concern]
    assert named == ["a:", "b:"]


def test_data_that_the_equation_cannot_describe_are_not_called_noise(fit):
    values = noisy(np.exp(-2 * T) + 0.05 * np.sin(15 * T), 0.003)
    _, verdict, _ = fit(values, "u_t = -k*u", {"k": {"guess": 1}})
    assert verdict.status == "stopped"
    assert any("alike at neighbouring points" in concern for concern in verdict.concerns)
