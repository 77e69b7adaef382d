"""A run that is cut at any step and taken up again equals one that never was."""

import itertools

import numpy as np
import pytest

from pdespec_runtime.network import clock
from pdespec_runtime.network.train import train
from pdespec_runtime.store import Saved, StoreError, checkpoint


@pytest.fixture(autouse=True)
def _short_dispatches(monkeypatch):
    monkeypatch.setattr(clock.Clock, "steps_in_a_dispatch", lambda _: 7)
    monkeypatch.setattr(clock, "SAVE_EVERY", 0.0)


def through_a_file(state):
    return checkpoint.unpack(checkpoint.pack(Saved(state, 0.0, 0, ""))).state


def run(plan, **keys):
    """The outcome, and the state at each save as it would be read from the disk."""
    states = []
    return train(
        plan, save=lambda saved: states.append(through_a_file(saved.state)), **keys
    ), states


def assert_same(first, second):
    assert (first.stages, first.verdict) == (second.stages, second.verdict)
    for name, value in first.parameters.items():
        np.testing.assert_array_equal(value, second.parameters[name])


def test_gauss_newton_while_it_marches_redraws_and_grows(decay, monkeypatch):
    monkeypatch.setattr("pdespec_compiler.plan.network.architecture.FIRST_SIZE", (1,))
    plan = decay(
        equations=["u_t = 30*cos(30*t^2)*t"],
        network={"layers": 1},
        sampling={},
        training={"stages": [{"optimizer": "gauss_newton", "steps": 260}]},
    )
    whole, states = run(plan)
    assert whole.ansatz.size > plan.ansatz.size
    assert states[5]["pace"]["horizon"] < 1
    for cut in (5, -4):
        assert_same(whole, train(plan, resume=states[cut]))


def test_gauss_newton_with_sketches(decay, monkeypatch):
    monkeypatch.setattr("pdespec_runtime.network.optimisers.choice.SKETCHED_FROM", 1)
    stages = [{"optimizer": "gauss_newton", "steps": 70}]
    plan = decay(network={"layers": 2, "width": 8}, sampling={}, training={"stages": stages})
    whole, states = run(plan)
    choice = states[-8]["learner"]["optimiser"]["choice"]
    assert 1 < choice["rank"] < plan.ansatz.size / 2
    assert choice["depth"] < 1e-15
    assert_same(whole, train(plan, resume=states[-8]))


def test_adam_with_attention_then_lbfgs(decay):
    stages = [
        {"optimizer": "adam", "steps": 30, "precision": "float32"},
        {"optimizer": "lbfgs", "steps": 14},
    ]
    plan = decay(training={"stages": stages})
    whole, states = run(plan)
    looks = itertools.count()
    cut, (*_, last) = run(plan, interrupted=lambda: next(looks) > 2)
    assert (cut.steps, cut.stop_reason) == (14, "interrupted")
    assert (len(states[-2]["ends"]), states[-2]["steps"]) == (1, 7)
    for state in (last, states[-2]):
        assert_same(whole, train(plan, resume=state))


def test_a_finished_run_is_extended_but_not_under_another_problem(decay):
    plan = decay(training={"stages": [{"optimizer": "gauss_newton", "steps": 10}]})
    first, (*_, last) = run(plan)
    assert_same(first, train(plan, resume=last))
    longer = train(plan, resume=last, extend=True)
    assert longer.steps > 10
    assert longer.verdict.residuals["decay"] < first.verdict.residuals["decay"] / 10
    other = decay(weighting={"scheme": "sa"})
    with pytest.raises(StoreError, match="does not fit"):
        train(other, resume=last)
