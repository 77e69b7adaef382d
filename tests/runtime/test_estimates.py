"""A network's estimate of its error, for each field and number, whatever its status."""

import math

import numpy as np
import pytest

from pdespec_compiler.lower.network.layers import initialise
from pdespec_runtime.method import Controls
from pdespec_runtime.network import milestones
from pdespec_runtime.network.judge import Uncertainty, judge
from pdespec_runtime.network.milestones import Milestone
from pdespec_runtime.network.rules import RULES
from pdespec_runtime.network.train import train
from pdespec_runtime.numbers import numbers
from pdespec_runtime.verdict.stops import StopReason

WAVE = {
    "domain": {"x": [0, 2]},
    "equations": ["u_xx = -pi^2*sin(pi*x)"],
    "conditions": [{"at": "boundary", "equation": "u = 0"}],
    "network": {"layers": 1, "width": 10},
}
NUMBERS = {"energy": "integral(u^2)", "edge": "u_xxx(x = 0)", "net": "integral(u)"}


def test_an_accuracy_holds_for_numbers_too_and_a_zero_is_measured_against_its_terms(decay):
    plan, states = decay(**WAVE, outputs=NUMBERS, accuracy=1e-4), []
    outcome = train(plan, Controls(save=lambda saved: states.append(saved.state)))
    estimate = outcome.verdict.error_estimate
    assert (outcome.stop, outcome.verdict.status) == (StopReason.ACCURACY_MET, "converged")
    assert set(estimate) == {"u", *NUMBERS}
    found = numbers(outcome.approximation, plan.system.numbers)
    errors = {"energy": found["energy"] - 1, "edge": found["edge"] / np.pi**3 + 1}
    for name, error in (errors | {"net": found["net"]}).items():
        assert abs(error) < 3 * estimate[name] < 3e-4
    assert train(plan, Controls(resume=states[-1])).verdict.error_estimate == estimate


def test_a_number_that_is_unsure_or_has_no_value_is_a_concern(decay):
    plan = decay(outputs={"end": "u(t = 1)"}, training={"tolerance": 1e-4})
    parameters = train(plan).approximation.parameters
    for error, words in [(1e-5, ""), (0.1, "error of end is 1.0e-01"), (math.nan, "no value")]:
        verdict = judge(plan, parameters, {"u": 1e-6}, Uncertainty(), numbers={"end": error})
        assert words in " ".join(verdict.concerns)
        assert verdict.status == ("stopped" if words else "converged")


def test_a_network_that_stalls_far_off_is_not_thought_accurate(decay):
    plan = decay(outputs={"end": "u(t = 1)"})
    parameters = initialise(plan.ansatz, np.random.default_rng(0).standard_normal)
    verdict = judge(plan, parameters, {"u": 1e-9}, Uncertainty(), numbers={"end": 1e-9})
    assert min(verdict.error_estimate["u"], verdict.error_estimate["end"]) > 0.3


def test_a_run_without_a_step_trusts_no_digit(decay):
    outcome = train(decay(outputs={"end": "u(t = 1)"}), Controls(interrupted=lambda: True))
    assert outcome.verdict.error_estimate == {"u": 1, "end": 1}


def test_a_solution_that_leaves_its_table_is_a_concern(decay, tmp_path):
    (tmp_path / "k.csv").write_text("u,k\n0.8,1\n0.9,1\n1,1\n")
    table = {"file": str(tmp_path / "k.csv"), "interpolation": "linear"}
    plan = decay(define={"k": table}, equations=["u_t = -k(u)*u"])
    outcome = train(decay(equations=["u_t = -u"], training={"tolerance": 1e-4}))
    verdict = judge(plan, outcome.approximation.parameters, {"u": 1e-6}, Uncertainty())
    (concern,) = verdict.concerns
    assert "covers only 0.8 to 1" in concern


@pytest.mark.parametrize("seed", range(10))
def test_few_milestones_are_kept_and_two_are_far_enough_above_the_best(seed):
    falls = 1 + np.random.default_rng(seed).exponential(0.2, 200)
    kept, last = (), Milestone(None, {}, 1.0)
    for remaining in 1 / np.cumprod(falls):
        kept = milestones.passed(kept, last, 1.0, remaining)
        last = Milestone(None, {}, remaining)
        above = sum(each.remaining >= RULES.drift_fall * remaining for each in kept)
        assert len(kept) <= 5
        assert above >= 2 or remaining > 0.02
