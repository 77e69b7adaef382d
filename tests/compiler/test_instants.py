"""Switches and pulses, found from formulas whose features are known."""

import numpy as np
import pytest

from pdespec_compiler.analyse.instants import find_instants
from tests.compiler.synthetic import system_of, write_csv

SPAN = {"t": [0, 100]}


def instants_of(folder, source, domain=SPAN, **keys):
    return find_instants(system_of(folder, domain=domain, equations=[f"u_t = {source}"], **keys))


def step_ends(instants):
    """Of the longest steps that the pulses allow."""
    ends = [0.0]
    while ends[-1] < 100:
        ends.append(instants.pulses[instants.pulses[:, 0] > ends[-1], 1].min(initial=100))
    return np.array(ends)


@pytest.mark.parametrize(
    ("source", "switches"),
    [
        ("where(37 < t < 37.0001, u, 0)", [37, 37.0001]),
        ("where(abs(t - 5.01) < 1e-6, 1, 0)", [5.009999, 5.01, 5.010001]),
        ("where((t - 7.01)^2 < 1e-8, 1, 0)", [7.0099, 7.0101]),
        ("min(t, 3) + max(t^2, 16)*u", [3, 4]),
        ("sign(sin(100*t))", np.pi / 100 * np.arange(1, 3184)),
        ("floor(t/40) + heaviside(t - 3)", [3, 40, 80]),
        ("where(u > 1, t, 0) + sin(t)", []),
    ],
)
def test_switches(tmp_path, source, switches):
    assert instants_of(tmp_path, source).switches == pytest.approx(np.array(switches), rel=1e-11)


def test_each_edge_of_thousands_of_short_pulses(tmp_path):
    found = instants_of(tmp_path, "where(mod(t, 0.021) < 1e-5, 1, 0)").switches
    edges = (0.021 * np.arange(1, 4762)[:, None] + [0, 1e-5]).ravel()
    assert found[np.searchsorted(found, edges - 1e-9)] == pytest.approx(edges, abs=1e-9)


def test_a_switch_is_the_first_instant_of_the_new_state(tmp_path):
    found = instants_of(tmp_path, "where(t < 4, 1, 0) + where(t <= 6, 1, 0)").switches
    assert found.tolist() == [4, np.nextafter(6, 7)]


def test_a_place_that_opens_and_closes(tmp_path):
    conditions = [{"at": "x = 0 and 2 < t < 3", "equation": "u = 1"}]
    found = instants_of(tmp_path, "u_xx", {"x": [0, 1], **SPAN}, conditions=conditions)
    assert found.switches == pytest.approx([2, 3])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "shape",
    [
        "exp(-((t - c)/w)^2)",
        "1/(1 + ((t - c)/w)^2)",
        "tanh((t - c)/w + 1) - tanh((t - c)/w - 1)",
        "1/cosh((t - c)/w)^2",
        "1/(1 + exp((c - t)/w - 1)) - 1/(1 + exp((c - t)/w + 1))",
        "exp(-(x - 0.5)^2 - ((t - c)/w)^2)",
    ],
)
def test_a_few_steps_end_within_each_narrow_pulse(tmp_path, shape, seed):
    random = np.random.default_rng(seed)
    c, w = random.uniform(5, 95), 10 ** random.uniform(-7, -3)
    found = instants_of(tmp_path, shape, {"x": [0, 1], **SPAN}, parameters={"c": c, "w": w})
    ends = step_ends(found)
    assert abs(ends - c).min() < 2.1 * w
    assert len(ends) < 20


@pytest.mark.parametrize(
    "shape",
    [
        "exp(-(sin(pi*t/7)/1e-4)^2)",
        "exp(-((mod(t + 1, 7) - 1)/1e-4)^2)",
        "(1 + 1e8*sin(pi*t/7)^2)^-3",
    ],
)
def test_every_pulse_of_a_train(tmp_path, shape):
    ends = step_ends(instants_of(tmp_path, shape))
    assert abs(ends[:, None] - np.arange(7, 100, 7)).min(axis=0).max() < 5e-3


def test_a_spike_in_a_table(tmp_path):
    times = np.linspace(0, 100, 5001)
    write_csv(tmp_path / "q.csv", t=times, q=times / 50 + 3 * np.exp(-(((times - 61) / 0.1) ** 2)))
    ends = step_ends(instants_of(tmp_path, "q", define={"q": {"file": "q.csv"}}))
    assert abs(ends - 61).min() < 0.02
    assert len(ends) < 20


def test_the_kinks_of_a_linear_table(tmp_path):
    write_csv(tmp_path / "q.csv", t=[0, 10, 20, 30, 31, 100], q=[0, 1, 2, 2, 5, 5])
    table = {"q": {"file": "q.csv", "interpolation": "linear"}}
    assert instants_of(tmp_path, "q", define=table).switches == pytest.approx([20, 30, 31])


def test_too_many_switches_are_admitted(tmp_path):
    assert not instants_of(tmp_path, "sign(sin(1e6*t))").complete
