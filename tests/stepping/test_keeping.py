"""What a run in time stores, and how it goes on after it was stopped."""

import itertools

import numpy as np
import pytest
from numpy import exp, pi, sin

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.elements.stepping import TimeSolution, solve_in_time
from pdespec_runtime.method import Controls
from pdespec_runtime.store.checkpoint import Saved, pack, unpack
from pdespec_runtime.verdict.stops import StopReason
from tests.stepping.marching import assert_meets, at, plan_of, points_of, solved


def truth(x, t):
    return sin(pi * x) * exp(-t) + sin(3 * pi * x) * exp(-9 * t)


@pytest.fixture(scope="module")
def plan():
    start = at("t = 0", "u = sin(pi*x) + sin(3*pi*x)")
    return plan_of({"x": [0, 1], "t": [0, 2]}, ["u_t = u_xx/pi^2"], start, at("boundary", "u = 0"))


@pytest.fixture(scope="module")
def whole(plan):
    return solve_in_time(plan, Controls()).approximation


def stopped(plan, trials, resume=None):
    """The outcome, and the last checkpoint as a file gives it back."""
    count, saves = itertools.count(), []
    controls = Controls(interrupted=lambda: next(count) >= trials, save=saves.append, resume=resume)
    outcome = solve_in_time(plan, controls)
    return outcome, unpack(pack(Saved(saves[-1].state, 0, 0, "", "elements", ""))).state


def test_a_run_stopped_in_its_first_pass_keeps_what_it_reached(plan):
    outcome, _ = stopped(plan, 3)
    reached = outcome.approximation.reached
    assert (outcome.stop, outcome.verdict.status) == (StopReason.INTERRUPTED, "stopped")
    assert 0 < reached < 2
    values = outcome.approximation.values([jet("u")], np.array([[0.3, reached], [0.3, 2]]))[:, 0]
    assert values == pytest.approx([truth(0.3, reached), np.nan], rel=1e-3, nan_ok=True)
    assert np.isnan(outcome.approximation.integrals([jet("u")], INTERIOR, {"t": 2})).all()


def test_a_run_that_is_stopped_again_and_again_ends_as_well(plan):
    state, stops = None, 0
    for trials in [0, *[3] * 40]:
        outcome, state = stopped(plan, trials, state)
        if outcome.stop is not StopReason.INTERRUPTED:
            break
        stops += 1
    assert stops > 3
    assert_meets(outcome, truth)
    assert solve_in_time(plan, Controls(resume=state)).steps == outcome.steps
    assert solve_in_time(plan, Controls(resume=state, extend=True)).steps > outcome.steps


def test_a_deadline_that_has_passed(plan):
    outcome = solve_in_time(plan, Controls(deadline=0.0))
    assert (outcome.stop, outcome.verdict.status) == (StopReason.TIME_LIMIT, "stopped")


def test_derivatives_and_integrals_at_any_instant(whole):
    restored = TimeSolution.restore(whole.domain, whole.arrays())
    scattered = points_of(whole.domain)
    for points in (scattered, np.column_stack([scattered[:, 0], np.full(len(scattered), 0.7)])):
        values = restored.values([jet("u"), jet("u", "t") - jet("u", "xx") / pi**2], points)
        assert values[:, 0] == pytest.approx(truth(*points.T), abs=1e-5)
        assert abs(values[:, 1]).mean() < 1e-4
    wanted = 2 / pi * (exp(-0.4) + exp(-3.6) / 3)
    assert restored.integrals([jet("u")], INTERIOR, {"t": 0.4}) == pytest.approx([wanted])


def test_damaged_arrays_are_refused(whole):
    arrays = whole.arrays()
    for key in (key for key in arrays if key.startswith(("time.", "window.1."))):
        for damage in (
            {k: a for k, a in arrays.items() if k != key},
            arrays | {key: np.ones((2, 3))},
        ):
            with pytest.raises(ValueError, match="the array"):
                TimeSolution.restore(whole.domain, damage)


def test_the_store_holds_far_fewer_numbers_than_the_steps_made():
    start = at("t = 0", "u = sin(2*pi*x)")
    outcome = solved({"x": [0, 1], "t": [0, 10]}, ["u_t + u_x = 0"], start, periodic=["x"])
    assert_meets(outcome, lambda x, t: sin(2 * pi * (x - t)))
    stored = sum(array.size for array in outcome.approximation.arrays().values())
    assert stored < outcome.steps * outcome.approximation.size / 10
