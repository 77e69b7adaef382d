"""What a run trains on, when it stops, and what it then says."""

import time
from dataclasses import replace

import jax
import numpy as np
import pytest

import pdespec
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.method import Controls
from pdespec_runtime.network import run
from pdespec_runtime.network.clock import Clock
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.learner import Learner
from pdespec_runtime.network.optimisers.gauss_newton import GaussNewton
from pdespec_runtime.network.reading import Task
from pdespec_runtime.network.rules import RULES
from pdespec_runtime.network.train import train
from pdespec_runtime.verdict.stops import StopReason
from tests.runtime.conftest import DECAY

S = np.linspace(0, 1, 101)


def u_of(outcome):
    return outcome.approximation.values([jet("u")], S[:, None])[:, 0]


def test_every_row_of_a_large_data_set_is_trained_on(decay, tmp_path):
    t = np.linspace(0, 1, 80_000)
    np.savez(tmp_path / "u.npz", t=t, u=1 / (1 + t))
    plan = decay(data={"log": {"file": str(tmp_path / "u.npz"), "validation": 0}})
    rng = np.random.default_rng(0)
    learner = Learner(plan, initialise(plan.ansatz, rng.standard_normal), rng, Devices.choose())
    with jax.enable_x64(True):
        learner.begin(plan.schedule.stages[0], 1.0)
        learner.fix_points()
    pool = learner.saved_sampling().pools[-1]
    np.testing.assert_array_equal(np.sort(pool.points[pool.drawn, 0]), t)


def test_rows_that_a_spec_leaves_out_are_not_counted(decay, tmp_path):
    np.savez(tmp_path / "u.npz", t=S, u=1 / (1 + S))
    data = {"log": {"file": str(tmp_path / "u.npz"), "points": 20}}
    assert Task.of(decay(data=data, sampling={"resample": "none"})).data[0].rows == 20


def test_a_tolerance_is_not_called_met_while_the_verdict_finds_it_unmet(decay, monkeypatch):
    plan = decay(training={"tolerance": 1e-3})
    usual = train(plan)
    answers = iter([True, True, False])
    monkeypatch.setattr(run, "is_unmet", lambda *_: next(answers))
    later = train(plan)
    assert usual.stop is later.stop is StopReason.TOLERANCE_MET
    assert later.steps == usual.steps + 2 * GaussNewton.check_every


def test_an_accuracy_stops_the_run_and_is_the_bar_for_converged(decay):
    outcome = train(decay(accuracy=1e-4))
    assert (outcome.stop, outcome.verdict.status) == (StopReason.ACCURACY_MET, "converged")
    assert np.abs(u_of(outcome) - 1 / (1 + S)).max() < 1e-4
    stages = [{"optimizer": "gauss_newton", "steps": outcome.steps}]
    short = train(decay(accuracy=1e-13, training={"stages": stages})).verdict
    assert short.status == "stopped"
    assert "above the accuracy" in short.concerns[0]


@pytest.mark.parametrize(("guess", "peak"), [("0", 0.140539), ("4*sin(pi*x)", 4.091467)])
def test_a_guess_picks_among_the_solutions_of_bratu(decay, guess, peak):
    plan = decay(
        domain={"x": [0, 1]},
        fields={"u": {"guess": guess}},
        equations=["u_xx + exp(u) = 0"],
        conditions=[{"at": "boundary", "equation": "u = 0"}],
        network={"layers": 1, "width": 12},
        sampling={"points": 64},
        training={"tolerance": 1e-4},
    )
    assert u_of(train(plan))[50] == pytest.approx(peak, rel=1e-3)


@pytest.mark.parametrize("power", ["where(u > 0, u^3.5, 0)", "where(u < 0, 0, sqrt(u)^7)"])
def test_a_root_that_is_switched_off_does_not_stand_in_the_way(decay, power):
    plan = decay(
        equations=[f"u_t = -1 - {power}"],
        conditions=[{"at": "t = 0", "equation": "u = 0.5"}],
        training={"tolerance": 1e-4},
    )
    outcome = train(plan)
    assert u_of(outcome)[-1] < -0.4
    assert outcome.verdict.status == "converged"


def test_a_run_without_a_step_says_that_starting_used_its_time(decay):
    late = train(decay(), Controls(deadline=time.monotonic() - 1))
    assert "starting up used the time" in late.verdict.concerns[0]


def test_a_run_that_ends_early_for_want_of_time_to_compile_says_so(decay, monkeypatch):
    monkeypatch.setattr(
        Clock, "refusal", lambda _, steps, starts: StopReason.TIME_LIMIT if starts else None
    )
    impatient = replace(RULES, patience=2, gain=1e30, gain_while_small=1e30, enough=0.0)
    outcome = train(decay(network={"layers": 1}), rules=impatient)
    assert outcome.stop is StopReason.TIME_LIMIT
    assert "compiled anew" in outcome.detail


def test_the_clock_keeps_back_what_the_verdict_will_take():
    clock = Clock(Controls(deadline=time.monotonic() + 1000), Devices.choose(), RULES)
    assert clock.refusal() is None
    clock.per_reading = 1001 / RULES.verdict_readings
    assert clock.refusal() is StopReason.TIME_LIMIT


@pytest.mark.parametrize(("after", "status"), [(0, "failed"), (12, "stopped")])
def test_a_device_that_runs_out_of_memory_ends_the_run_in_words(decay, monkeypatch, after, status):
    advance, left = GaussNewton.advance, iter(range(after, -1, -1))

    def failing(*arguments):
        if not next(left):
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: while trying to allocate 9 GiB")
        return advance(*arguments)

    monkeypatch.setattr(GaussNewton, "advance", failing)
    outcome = train(decay())
    assert (outcome.stop, outcome.steps) == (StopReason.OUT_OF_MEMORY, after)
    assert outcome.verdict.status == status


def test_a_loop_of_ones_own_multiplies_at_the_highest_precision():
    problem, key = pdespec.compile(DECAY | {"network": {"layers": 2}}), jax.random.key(0)

    def loss(parameters):
        residual = problem.residuals(parameters, problem.sample(key))["decay"]
        return (residual**2).sum() + problem.fields(parameters, t=S)["u"].sum()

    lines = jax.jit(jax.grad(loss)).lower(problem.init(key)).as_text().splitlines()
    products = [line for line in lines if "dot_general" in line]
    assert products
    assert all("HIGHEST" in line for line in products)
