"""The decisions between rounds, and the estimate's arithmetic. Nothing is solved."""

from types import SimpleNamespace

import numpy as np
import pytest

from pdespec_runtime.elements.eigen.arnoldi import largest
from pdespec_runtime.elements.estimate import extrapolated
from pdespec_runtime.elements.rounds import RULES, Aim, Control, Raise, Reading, Refine, decide
from pdespec_runtime.verdict.stops import StopReason

DEFAULT, ASKED = Aim(1e-6, 3e-3, False), Aim(1e-6, 1e-6, True)


def reading(error, shrinkage=0.9, work=0.01, **changes):
    return Reading(2, changes.pop("solved", True), error, shrinkage, work, work / 2, **changes)


def test_a_smooth_field_gets_a_higher_degree_up_to_the_highest():
    state, action = decide(Control(6), reading(1e-3, 0.05), DEFAULT)
    assert (state.degree, action) == (8, Raise())
    state, action = decide(Control(RULES.degrees[1].highest), reading(1e-3, 0.05), DEFAULT)
    assert isinstance(action, Refine)


def test_a_rough_field_is_refined_by_no_more_than_it_needs():
    assert decide(Control(6), reading(1e-1), ASKED)[1] == Refine(RULES.gain)
    assert 3 < decide(Control(6), reading(3e-6), ASKED)[1].gain < 30


def test_an_accuracy_is_met_at_once_and_the_default_goes_on_while_it_is_cheap():
    assert decide(Control(6), reading(1e-7), ASKED)[1] is StopReason.ACCURACY_MET
    assert isinstance(decide(Control(6), reading(1e-7), DEFAULT)[1], Refine)
    assert decide(Control(6), reading(1e-7, work=5), DEFAULT)[1] is StopReason.ACCURACY_MET


def test_more_work_is_spent_on_a_larger_error_and_any_on_an_accuracy():
    assert decide(Control(6), reading(2e-6, work=50), DEFAULT)[1] is StopReason.WORK_LIMIT
    assert isinstance(decide(Control(6), reading(1e-3, work=50), DEFAULT)[1], Refine)
    assert isinstance(decide(Control(6), reading(2e-6, work=1e5), ASKED)[1], Refine)


@pytest.mark.parametrize(
    ("same", "reason", "rounds"),
    [
        (reading(1e-4), StopReason.NO_GAIN, 1 + RULES.patience),
        (reading(np.inf, solved=False), StopReason.NO_SOLUTION, RULES.unsolved),
        (reading(1e-4, is_unbalanced=True), StopReason.UNBALANCED, 1),
    ],
)
def test_a_run_that_gets_nowhere_ends(same, reason, rounds):
    state, actions = Control(6), []
    for _ in range(rounds):
        state, action = decide(state, same, DEFAULT)
        actions.append(action)
    assert actions[-1] is reason
    assert all(isinstance(action, Refine) for action in actions[:-1])


@pytest.mark.parametrize("errors", [*(r ** np.arange(3) for r in (0.05, 0.3, 0.7)),
                                    *(np.array([4, 6, 8.0]) ** -k for k in (1, 2, 4))])  # fmt: skip
def test_the_rest_of_a_sequence_is_foreseen(errors):
    left, _ = extrapolated(abs(np.diff(errors))[::-1].tolist(), SimpleNamespace(dimension=2))
    assert 0.6 < left / errors[-1] < 3


@pytest.mark.parametrize("seed", range(4))
def test_every_copy_of_an_eigenvalue_is_found(seed):
    rng = np.random.default_rng(seed)
    wanted = np.repeat([9.0, -7.0, 5.0], rng.integers(1, 5, 3))
    values = np.concatenate([wanted, rng.uniform(-3, 3, 80)])
    basis = np.eye(len(values)) + 0.03 * rng.standard_normal((len(values),) * 2)
    matrix = basis * values @ np.linalg.inv(basis)
    found, vectors = largest(matrix.__matmul__, len(values), len(wanted))
    order = np.argsort(-abs(found))[: len(wanted)]
    assert found[order] == pytest.approx(wanted)
    assert np.linalg.matrix_rank(vectors[:, order], 1e-6) == len(wanted)
    assert matrix @ vectors[:, order] == pytest.approx(vectors[:, order] * found[order], abs=1e-6)
