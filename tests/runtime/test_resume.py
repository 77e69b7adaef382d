"""A run that is cut at any step and taken up again equals one that never was."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from pdespec_runtime.method import Controls
from pdespec_runtime.network.clock import Clock
from pdespec_runtime.network.train import train
from pdespec_runtime.store import Saved, StoreError, checkpoint


@pytest.fixture(autouse=True)
def _short_dispatches(monkeypatch):
    monkeypatch.setattr(Clock, "steps_in_a_dispatch", lambda _: 7)
    monkeypatch.setattr(Clock, "is_time_to_save", lambda _: True)


def through_a_file(state):
    return checkpoint.unpack(checkpoint.pack(Saved(state, 0.0, 0, ""))).state


def run(plan, **keys):
    """The outcome, and the state at each save as it would be read from the disk."""
    states = []
    controls = Controls(save=lambda saved: states.append(through_a_file(saved.state)), **keys)
    return train(plan, controls), states


def assert_same(first, second):
    assert (first.stages, first.verdict) == (second.stages, second.verdict)
    for name, value in first.approximation.parameters.items():
        np.testing.assert_array_equal(value, second.approximation.parameters[name])


def test_gauss_newton_while_it_marches_redraws_and_grows(decay, monkeypatch):
    monkeypatch.setattr("pdespec_compiler.plan.network.architecture.FIRST_SIZE", (1,))
    plan = decay(
        equations=["u_t = 30*cos(30*t^2)*t"],
        network={"layers": 1},
        sampling={},
        training={"stages": [{"optimizer": "gauss_newton", "steps": 260}]},
    )
    whole, states = run(plan)
    assert whole.approximation.size > plan.ansatz.size
    assert states[5]["progress"]["horizon"] < 1
    for cut in (5, -4):
        assert_same(whole, train(plan, Controls(resume=states[cut])))


def test_gauss_newton_with_sketches(decay, monkeypatch):
    monkeypatch.setattr("pdespec_runtime.network.optimisers.choice.SKETCHED_FROM", 1)
    stages = [{"optimizer": "gauss_newton", "steps": 70}]
    plan = decay(network={"layers": 2, "width": 8}, sampling={}, training={"stages": stages})
    whole, states = run(plan)
    choice = states[-8]["optimiser"]["choice"]
    assert 1 < choice["rank"] < plan.ansatz.size / 2
    assert choice["depth"] < 1e-15
    assert_same(whole, train(plan, Controls(resume=states[-8])))


def test_adam_with_attention_then_lbfgs(decay):
    stages = [
        {"optimizer": "adam", "steps": 30, "precision": "float32"},
        {"optimizer": "lbfgs", "steps": 14},
    ]
    plan = decay(training={"stages": stages})
    whole, states = run(plan)
    looks = itertools.count()
    cut, (*_, last) = run(plan, interrupted=lambda: next(looks) > 2)
    assert (cut.steps, cut.stop.value) == (14, "interrupted")
    assert [stage["steps"] for stage in states[-2]["stages"]] == [30, 7]
    for state in (last, states[-2]):
        assert_same(whole, train(plan, Controls(resume=state)))


def test_a_finished_run_is_extended_but_not_under_another_problem(decay):
    plan = decay(training={"stages": [{"optimizer": "gauss_newton", "steps": 10}]})
    first, (*_, last) = run(plan)
    assert_same(first, train(plan, Controls(resume=last)))
    longer = train(plan, Controls(resume=last, extend=True))
    assert longer.steps > 10
    assert longer.verdict.residuals["decay"] < first.verdict.residuals["decay"] / 10
    other = decay(weighting={"scheme": "sa"})
    with pytest.raises(StoreError, match="does not fit"):
        train(other, Controls(resume=last))


FORMAT_1 = Path(__file__).parent / "format-1"
"""Checkpoints that the first release wrote in the middle of a run."""


def released(name):
    return checkpoint.unpack((FORMAT_1 / f"{name}.npz").read_bytes()).state


def migrated(plan, old):
    """As it is saved again before any step."""
    _, (new,) = run(plan, resume=old, interrupted=lambda: True)
    return new


def test_format_1_goes_on_in_its_second_stage(decay):
    stages = [
        {"optimizer": "adam", "steps": 30, "precision": "float32"},
        {"optimizer": "lbfgs", "steps": 21},
    ]
    plan, old = decay(training={"stages": stages}), released("lbfgs")
    new = migrated(plan, old)
    assert [stage["stop"] for stage in new["stages"]] == ["STEPS_TAKEN", None]
    np.testing.assert_equal(new["optimiser"], old["learner"]["optimiser"])
    np.testing.assert_equal(new["sampling"]["point_weights"], old["learner"]["attention"])
    outcome = train(plan, Controls(resume=old))
    assert outcome.steps == 51
    assert outcome.verdict.residuals["decay"] < old["readings"][-1]["residuals"]["decay"] / 3


def test_format_1_keeps_its_horizon_points_and_generator(decay):
    plan = decay(
        equations=["u_t = 12*u*(1-u/1000)"],
        network={"layers": 1},
        sampling={},
        training={"stages": [{"optimizer": "gauss_newton", "steps": 400}]},
    )
    new = migrated(plan, old := released("horizon"))
    assert new["progress"]["horizon"] == old["pace"]["horizon"] < 1
    assert new["random"] == old["random"]
    (pool,), (before,) = new["sampling"]["pools"], old["learner"]["sampler"]["pools"]
    np.testing.assert_equal([pool["points"], pool["drawn"]], [before["points"], before["rows"]])


def test_format_1_finishes_a_fit_to_noise(decay):
    plan = decay(
        equations=["u_t=-k*u"],
        conditions=[],
        unknowns={"k": {"guess": 20}},
        data={"log": {"file": str(FORMAT_1 / "synthetic.csv")}},
        network={"layers": 1},
        sampling={},
    )
    old = released("noise")
    assert migrated(plan, old)["data_weights"]["factors"] == old["noise"]["emphasis"] != {}
    outcome = train(plan, Controls(resume=old))
    assert outcome.verdict.status == "converged"
    assert outcome.approximation.unknowns["k"] == pytest.approx(2, abs=0.06)


@pytest.mark.parametrize(
    "damage", [{"stages": []}, {"version": 3}, {"progress": None}, {"random": {}}, {"best": 1}]
)
def test_a_damaged_state_is_a_store_error(decay, damage):
    _, (state,) = run(decay(), interrupted=lambda: True)
    with pytest.raises(StoreError, match="the checkpoint"):
        train(decay(), Controls(resume=state | damage))
