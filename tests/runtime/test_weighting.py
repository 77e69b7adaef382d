import jax
import numpy as np
import optax
import pytest

from pdespec_compiler.load.settings import Weighting
from pdespec_runtime.network.weighting import scheme_for


def rba(gamma=0.5, eta=0.1, offset=0.0, init=1):
    return scheme_for(
        Weighting(scheme="rba", gamma=gamma, eta=eta, offset=offset, init=init, power=2)
    )


def history(scheme, residuals):
    state, seen = scheme.init(len(residuals[0]), np.random.default_rng(0)), []
    for residual in residuals:
        state, weights = scheme.update(state, np.array(residual, float))
        seen.append(weights)
    return seen


RESIDUALS = [[1, -2, 4], [3, 0, -1.5], [0, 0, 0]]


def test_rba_steps_worked_by_hand():
    expected = [[0.025, 0.05, 0.1], [0.1125, 0.025, 0.1], [0.05625, 0.0125, 0.05]]
    np.testing.assert_allclose(history(rba(), RESIDUALS), expected)


def test_rba_second_initialisation_takes_one_full_step():
    expected = [[0.25, 0.5, 1], [0.225, 0.25, 0.55], [0.1125, 0.125, 0.275]]
    np.testing.assert_allclose(history(rba(init=2), RESIDUALS), expected)


def test_rba_offset_is_added_but_not_accumulated():
    shifted = np.array(history(rba(offset=1.0), RESIDUALS))
    np.testing.assert_allclose(shifted, np.array(history(rba(), RESIDUALS)) + 1)


@pytest.mark.parametrize("seed", range(5))
def test_rba_approaches_its_bound_and_stays_within_it(seed):
    rng = np.random.default_rng(seed)
    gamma, eta = rng.uniform(0.5, 0.95), rng.uniform(0.01, 1)
    residuals = rng.uniform(-1, 1, (400, 20)) * 10.0 ** rng.integers(-30, 30, (400, 1))
    residuals[:, 0] = 2 * np.abs(residuals).max(axis=1)
    weights = np.array(history(rba(gamma, eta), residuals))
    assert weights.min() > 0
    assert weights.max() <= eta / (1 - gamma) * (1 + 1e-12)
    assert weights[-1, 0] == pytest.approx(eta / (1 - gamma))


@pytest.mark.parametrize("power", [1, 2])
def test_self_adaptive_weights_ascend_the_loss_by_adam(power):
    scheme = scheme_for(Weighting(scheme="sa", eta=0.05, start=(0, 100), power=power))
    residuals = np.random.default_rng(1).normal(size=(6, 50))
    seen = history(scheme, residuals)
    assert 0 < seen[0].min() < 10 < 90 < seen[0].max() < 100
    with jax.enable_x64(True):
        adam, weights = optax.adam(0.05), seen[0]
        state = adam.init(weights)
        for residual, found in zip(residuals, seen, strict=True):
            np.testing.assert_allclose(found, weights, rtol=1e-12)
            gradient = jax.grad(lambda w, e=residual: -(w**power * e**2).mean())(weights)
            step, state = adam.update(gradient, state)
            weights = weights + step
