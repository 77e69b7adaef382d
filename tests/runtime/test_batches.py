import numpy as np
import pytest

from pdespec_compiler.diagnostics import SpecError
from pdespec_runtime.network.batches import ordered
from pdespec_runtime.network.train import train


def adam(steps):
    return {"stages": [{"optimizer": "adam", "steps": steps, "learning_rate": 1e-2}]}


@pytest.mark.parametrize(("count", "groups"), [(6400, 64), (1000, 37), (5, 5)])
def test_groups_are_neighbourhoods_and_use_every_point(count, groups):
    rng = np.random.default_rng(count)
    points = rng.uniform(0, [1e-3, 1e6], (count, 2))
    rows = ordered(points, groups, rng)
    assert rows.shape == (-(-count // groups), groups)
    assert set(rows.ravel()) == set(range(count))
    sides = np.ptp(points[rows] / [1e-3, 1e6], axis=0)
    assert sides.prod(axis=1).sum() <= 1
    assert sides.max() < 2.5 / groups**0.5


def test_a_group_shares_one_weight(decay):
    outcome = train(decay(sampling={"points": 640, "groups": 16}, training=adam(1000)))
    points, weights = outcome.attention["decay"].points, outcome.attention["decay"].values
    assert weights.shape == (16,)
    np.testing.assert_allclose(np.sort(points[:, 0]), (np.arange(16) + 0.5) / 16, atol=1 / 30)
    assert outcome.verdict.residuals["decay"] < 0.02


def test_rows_of_data_keep_a_weight_each(decay, tmp_path):
    t = np.linspace(0.1, 1, 12)
    np.savetxt(tmp_path / "u.csv", np.c_[t, 5 + t], delimiter=",", header="t,u", comments="")
    weighting = {"scheme": "rba", "eta": 0.25, "gamma": 1, "offset": 3}
    data = {"log": {"file": str(tmp_path / "u.csv"), "points": 4, "weighting": weighting}}
    weights = train(decay(data=data, training=adam(4))).attention["log.u"].values.reshape(3, 4)
    # The first batch has been visited twice. In each, the worst row gains η* at a visit.
    np.testing.assert_allclose(weights.max(axis=1), [3.5, 3.25, 3.25], rtol=1e-2)
    assert len(np.unique(weights)) > 9


def test_groups_need_adam(decay):
    with pytest.raises(SpecError, match="need Adam in every stage"):
        decay(sampling={"points": 640, "groups": 16})
