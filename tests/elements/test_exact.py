"""Each problem converges, and its true error is what the estimate says."""

import pytest

from tests.elements.solved import errors, problems, solved

ACCURACY = 1e-4
LOOSER = {
    "cube_with_sixfold_tone": 5e-2,
    "stokes_square": 1e-2,
    "ball_in_a_block": 5e-2,
    "point_source_in_a_block": 5e-2,
    "wire_whose_power_varies": 1e-2,
    "point_loaded_plate": 1e-2,
    "reaction_of_a_clamp": 1e-3,
    "torque_between_cylinders": 1e-3,
    "beltrami_flow": 1e-2,
}
"""For those that would take too long."""
PROBLEMS = problems()


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_error_is_within_the_estimate(name, capfd):
    accuracy = LOOSER.get(name, ACCURACY)
    plan, outcome = solved(PROBLEMS[name], accuracy=accuracy)
    assert outcome.verdict.status == "converged"
    found, estimates = errors(PROBLEMS[name], plan, outcome), outcome.verdict.error_estimate
    assert found
    for key, error in found.items():
        assert estimates[key] <= accuracy
        assert error <= max(10 * estimates[key], 1e-10), key
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["crack_tip", "radiating_fin", "nanometre_layers", "polar_disk"])
def test_without_an_accuracy_it_reaches_a_millionth(name):
    plan, outcome = solved(PROBLEMS[name])
    assert max(outcome.verdict.error_estimate.values()) <= 1e-6
    assert max(errors(PROBLEMS[name], plan, outcome).values()) <= 2e-6
