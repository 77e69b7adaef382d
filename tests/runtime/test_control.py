"""The controller's decisions, from readings that are made up. Nothing is trained."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.load.settings import Stage
from pdespec_runtime.network import control
from pdespec_runtime.network.control import Move, decide
from pdespec_runtime.network.reading import DataTerm, Reading, Task
from pdespec_runtime.network.rules import RULES
from pdespec_runtime.verdict.stops import StopReason

SECOND_ORDER, ADAM = Stage(optimizer="gauss_newton"), Stage(optimizer="adam")


def started(*stages, **task):
    return control.start(Task(stages or (SECOND_ORDER,), **task), {"heat": 1.0, "log": 1.0}, RULES)


def reading(size, **more):
    return Reading({"heat": size}, size, size, size, **{"parameters": 500} | more)


def first_change(state, readings):
    """The state and the action, once that is something else than going on."""
    for each in readings:
        state, action = decide(state, each, RULES)
        if action is not Move.CONTINUE:
            break
    return state, action


def stall(state, size, **more):
    return first_change(state, [reading(size, **more)] * RULES.patience)


def test_steady_progress_goes_on_until_the_residuals_are_small():
    falling = [reading(0.6**n) for n in range(60)]
    state, action = first_change(started(), falling)
    assert action is StopReason.RESIDUALS_SMALL
    assert RULES.enough < state.scores[-1] < 2 * RULES.enough


def test_a_stall_is_not_judged_on_few_readings():
    assert first_change(started(), [reading(1e-3)] * (RULES.patience - 1))[1] is Move.CONTINUE


def test_stalls_grow_the_network_while_that_helps_then_fix_the_points_then_stop():
    state, actions = started(), []
    for size in (1e-3, 1e-4, 0.9e-4, 0.8e-4):
        state, action = stall(state, size)
        actions.append(action)
    assert actions == [Move.GROW, Move.GROW, Move.FIX_POINTS, StopReason.STALLED]


@pytest.mark.parametrize(
    ("task", "move"),
    [
        ({}, Move.FIX_POINTS),
        ({"has_time": True}, Move.GROW),
        ({"has_time": True, "grows": False}, Move.FIX_POINTS),
        ({"adapts": False}, StopReason.STALLED),
    ],
)
def test_a_large_network_grows_only_if_it_may_and_has_time(task, move):
    assert stall(started(**task), 1e-3, parameters=2000)[1] is move


def test_a_poor_minimum_starts_again_but_not_for_ever():
    state, actions = started(grows=False), []
    for _ in range(RULES.restarts + 1):
        state, action = stall(state, 0.5)
        actions.append(action)
    assert actions == [Move.RESTART] * RULES.restarts + [Move.FIX_POINTS]


def test_a_first_order_stage_makes_no_moves():
    assert stall(started(ADAM), 0.5)[1] is StopReason.STALLED
    assert stall(started(Stage(optimizer="adam", steps=99)), 0.5)[1] is Move.CONTINUE


def test_an_optimiser_that_cannot_go_on_ends_the_stage_with_its_reason():
    ended = reading(1e-3, ended=StopReason.LINE_SEARCH_FAILED)
    assert decide(started(Stage(optimizer="lbfgs")), ended, RULES)[1] is ended.ended


def test_the_horizon_moves_with_the_loss_or_when_steps_run_short():
    state = started(Stage(optimizer="gauss_newton", steps=40), marches=True)
    assert control.stepped(state, 1, 1e-2, RULES).horizon == RULES.first_horizon
    assert control.stepped(state, 1, 1e-8, RULES).horizon > RULES.first_horizon
    assert control.stepped(state, 11, 1e-2, RULES).horizon > RULES.first_horizon


@pytest.mark.parametrize("size", [0.0, 1e30, math.nan])
def test_nothing_is_concluded_from_beyond_the_horizon(size):
    state = replace(started(marches=True, rescales=False), loss=1e-2)
    assert decide(state, reading(size), RULES)[1] is Move.CONTINUE


def test_failure_is_told_from_divergence():
    assert decide(started(), reading(math.nan), RULES)[1] is StopReason.NOT_FINITE
    assert decide(started(), reading(1e9), RULES)[1] is StopReason.DIVERGED


@pytest.mark.parametrize(
    ("spread", "move"), [(50, Move.RESCALE), (0.02, Move.RESCALE), (5, Move.CONTINUE)]
)
def test_a_field_far_off_its_scale_is_rescaled(spread, move):
    seen = reading(1e-2, sizes={"u": Size(0, 1)}, measured={"u": Size(0, spread)})
    assert decide(started(), seen, RULES)[1] is move


def test_stages_follow_each_other_and_a_met_tolerance_skips_the_rest():
    state = started(Stage(optimizer="adam", steps=5), SECOND_ORDER, ADAM, tolerance=1e-3)
    state, reason = decide(control.stepped(state, 5, 1.0, RULES), reading(0.1), RULES)
    state = control.end_stage(state, reason)
    assert (reason, state.stage, state.steps) == (StopReason.STEPS_TAKEN, SECOND_ORDER, 0)
    state = control.end_stage(*decide(state, reading(1e-4), RULES))
    assert (state.finished, len(state.ends)) == (StopReason.TOLERANCE_MET, 1)
    assert control.extend(state).finished is None


def test_data_at_their_noise_lose_weight_and_get_it_back_if_they_are_then_missed():
    def fit(physics, misfit):
        sizes = {"heat": physics, "log": misfit}
        return [Reading(sizes, physics, misfit, misfit, {"log": misfit})] * RULES.flat_readings

    state = started(data=(DataTerm("log", 4.0, 1000, 100),), grows=False)
    state, action = first_change(state, fit(1e-2, 2e-2))
    assert (action, state.weights.factors) == (Move.REWEIGHT, {"log": pytest.approx(0.1)})
    state, action = first_change(state, fit(1e-3, 2.5e-2))
    assert (action, state.weights.factors) == (Move.FIX_POINTS, {"log": 1.0})


@pytest.mark.parametrize("seed", range(20))
def test_any_run_of_bounded_readings_ends_and_no_decision_changes_its_input(seed):
    rng, state, action = np.random.default_rng(seed), started(), Move.CONTINUE
    for _ in range(2000):
        seen, before = reading(10 ** rng.uniform(-6, 0)), replace(state)
        after, action = decide(state, seen, RULES)
        assert (state, (after, action)) == (before, decide(state, seen, RULES))
        if isinstance(action, StopReason):
            break
        state = after
    assert action is StopReason.STALLED
