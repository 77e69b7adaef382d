"""Integrals, extremes and values at other places, against exact values."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.special
import sympy

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.load import load
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.parse import parse
from pdespec_compiler.plan.network.ansatz import Ansatz, Architecture
from pdespec_compiler.symbolic.symbols import NET
from pdespec_runtime.curves import interpolated
from pdespec_runtime.extremes import greatest
from pdespec_runtime.lines import line_integrals
from pdespec_runtime.network.model import NetworkSolution
from pdespec_runtime.numbers import evaluate, numbers

PLATE = {
    "domain": {"x": [0, 2], "y": [0, 1]},
    "geometry": {
        "shapes": {"hole": {"disk": {"center": [0.7, 0.5], "radius": 0.25}}},
        "region": "box - hole",
    },
}
BALL = {
    "domain": {axis: [-3e-6, 3e-6] for axis in "xyz"},
    "geometry": {
        "shapes": {"ball": {"sphere": {"center": [0, 0, 0], "radius": 2e-6}}},
        "region": "ball",
    },
}
SQUARE = {"domain": {"x": [0, 1], "y": [0, 1]}}
ROD = {"domain": {"x": [0, 2], "t": [0, 1]}}
HOLE = math.pi / 16


def known(keys, formula, output):
    """A solution whose field u is a formula, and an output of it."""
    outputs = {"formula": formula, "it": output}
    system = parse(load(keys | {"fields": ["u"], "equations": ["u_x = 0"], "outputs": outputs}))
    domain, form = system.domain, sympy.Add(system.outputs["formula"], NET)
    network = Architecture("mlp", domain.symbols, ("u",), ("tanh",), 1, False, None)
    ansatz = Ansatz((network,), {"u": form}, {"u": 0.0}, {})
    weights = initialise(ansatz, np.random.default_rng(0).standard_normal)
    return NetworkSolution(domain, ansatz, weights, "float64"), system.outputs["it"]


@pytest.mark.parametrize(
    ("keys", "formula", "output", "exact"),
    [
        (PLATE, "x", "mean(u)", (2 - 0.7 * HOLE) / (2 - HOLE)),
        (PLATE, "x^2 + y^2", "integral(dn(u), hole)", -4 * HOLE),
        (PLATE, "x*y", "u(x = 1.5, y = 0.2) - u_x(x = 2, y = 1)", -0.7),
        (SQUARE, "x", "mean((u - mean(u))^2)", 1 / 12),
        (SQUARE, "x*y", "integral(u(x = 1 - x))", 1 / 4),
        (PLATE, "sin(3*x)*sin(2*y) + 1", "maximum(u(y = 0.1))", math.sin(0.2) + 1),
        (SQUARE, "sin(7*x)*sin(2*y)", "minimum(u)", -1),
        (SQUARE, "x + exp(y)", "maximum(u)", 1 + math.e),
        (SQUARE, "x/2 + exp(-((x - 0.21)^2 + (y - 0.7)^2)/1e-4)", "maximum(u - x/2)", 1),
        (PLATE, "(x - 0.73)^2 + (y - 0.54)^2", "minimum(u)", 0.2**2),
        (PLATE, "3*x + 4*y", "maximum(dn(u), hole)", 5),
        (BALL, "x + 2*y - 2*z", "maximum(u)", 6e-6),
        (ROD, "x*t", "integral(u(x = 1), t)", 0.5),
        (ROD, "x*t", "mean(u(t = 0.5)^2) + maximum(u(t = 1))", 1 / 3 + 2),
        (ROD, "x*t", "integral(u(t = 1) - u(t = 0.5))", 1),
        (ROD, "x*t^2", "integral(u(x = 1, t = s)*s, s, 0, 0.5)", 1 / 64),
    ],
)
def test_a_number_is_exact(keys, formula, output, exact):
    solution, expression = known(keys, formula, output)
    assert numbers(solution, {"it": expression})["it"] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("output", ["integral(u(y = 0.5), x)", "across(y = 0.5)"])
def test_a_line_leaves_out_a_hole_to_the_tolerance_of_its_wall(output):
    solution, expression = known(PLATE | {"define": {"across": "integral(u, x)"}}, "x", output)
    assert numbers(solution, {"it": expression})["it"] == pytest.approx(2 - 0.35, rel=1e-5)


def test_a_place_outside_the_region_has_no_value():
    solution, expression = known(ROD, "x + t", "u(x = x + 1, t = t - 0.5)")
    values = evaluate(solution, [expression], [[0.5, 0.75], [1.5, 0.75], [0.5, 0.25]])[:, 0]
    np.testing.assert_allclose(values, [1.75, np.nan, np.nan])


def test_what_depends_on_time_alone_is_found_once_an_instant(monkeypatch):
    solution, expression = known(ROD, "x*t", "u - mean(u)")
    instants, integrals = [], NetworkSolution.integrals
    monkeypatch.setattr(
        NetworkSolution, "integrals", lambda *a: (instants.append(a[3]["t"]), integrals(*a))[1]
    )
    x, t = np.linspace(0, 2, 60), np.tile([0.2, 0.5, 1], 20)
    np.testing.assert_allclose(evaluate(solution, [expression], np.c_[x, t])[:, 0], (x - 1) * t)
    assert len(instants) <= 4  # And once for the length.


def test_each_line_is_refined_at_its_own_jump_and_peak():
    jumps, peaks = np.random.default_rng(0).uniform(0.1, 0.9, (2, 50))

    def integrand(lines, s):
        return (s > jumps[lines]) + np.exp(-(((s - peaks[lines]) / 0.01) ** 2))

    erfs = scipy.special.erf(peaks / 0.01) + scipy.special.erf((1 - peaks) / 0.01)
    exact = 1 - jumps + 0.005 * math.sqrt(math.pi) * erfs
    np.testing.assert_allclose(line_integrals(integrand, np.zeros(50), np.ones(50)), exact, 1e-9)


def test_a_curve_at_many_positions_takes_few_values_despite_a_jump_and_a_kink():
    def exact(s):
        return np.c_[np.sin(30 * s) + (s > 0.25), np.where(s > 1, np.nan, np.abs(s - 0.6))]

    asked, positions = [], np.r_[np.random.default_rng(0).uniform(0, 1.01, 20_000), 0.25, 0, 1]
    found = interpolated(lambda s: (asked.extend(s), exact(s))[1], positions, np.r_[1, 0.25, 0])
    np.testing.assert_allclose(found, exact(positions), atol=1e-9)
    assert len(asked) < 1500


@pytest.mark.parametrize("axes", ["x", "xy", "xyz"])
def test_the_top_of_a_random_hill_is_found_inside_or_on_a_wall(axes):
    solution, _ = known({"domain": {axis: [0, 1] for axis in axes}}, "x", "u")
    rng, count = np.random.default_rng(0), len(axes)
    for _ in range(12):
        slopes = np.eye(count) + rng.uniform(-0.4, 0.4, (count, count))
        target = slopes @ rng.uniform(-0.3, 1.3, count)
        exact = 1 - 2 * scipy.optimize.lsq_linear(slopes, target, (0, 1), "bvls").cost

        def hill(rows, slopes=slopes, target=target):
            return 1 - np.square(rows[:, :count] @ slopes.T - target).sum(axis=1)

        assert greatest(hill, solution, INTERIOR, {}) == pytest.approx(exact, abs=1e-10)
