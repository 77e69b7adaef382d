"""The peers are set the problems that pdespec is, and both gradients are of one loss."""

import jax
import numpy as np
import pytest
import sympy

from benchmarks.peers import classical
from benchmarks.peers.problems import PROBLEMS
from benchmarks.peers.recording import worst_error
from benchmarks.peers.running import truth
from benchmarks.runs import ROOT, network_plan
from benchmarks.speed.gradients import both
from benchmarks.speed.race import error_at, reached
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet, jets, variable


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_peers_equations_are_the_specs(name):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    plan = network_plan(ROOT / "specs" / f"{name}.yaml")
    at = np.array(list(map(variable, problem.axes)))

    def derivative(field, axis, order):
        return jet(problem.fields[field], [problem.axes[axis]] * order)

    theirs = problem.residuals(sympy, at, derivative)
    for written, residual in zip(theirs, plan.groups[0].residuals, strict=True):
        values = {symbol: rng.normal(size=5) for symbol in (*at, *jets(written))}
        np.testing.assert_allclose(evaluate(written, values), evaluate(residual.expression, values))


@pytest.mark.parametrize("name", ["helmholtz", "burgers", "kovasznay"])
def test_the_peers_forms_meet_the_specs_conditions(name):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    plan = network_plan(ROOT / "specs" / f"{name}.yaml")
    domain, exact = plan.system.domain, [g for g in plan.groups if g.role == "exact"]
    assert exact
    for group in exact:
        values = domain.bind(domain.draw(group.place, 20, rng))
        at = np.column_stack([values[variable(axis)] for axis in problem.axes])
        fields = problem.constrained(np, at, rng.normal(size=(len(at), 3)))
        values |= dict(zip(map(jet, problem.fields), fields, strict=True))
        for residual in group.residuals:
            np.testing.assert_allclose(evaluate(residual.expression, values), 0, atol=1e-13)


@pytest.mark.parametrize(
    ("name", "size", "error"),
    [("helmholtz", 40, 1e-10), ("burgers", 512, 1e-3), ("allen_cahn", 512, 1e-3),
     ("kovasznay", 22, 1e-6)],
)  # fmt: skip
def test_the_spectral_solves(name, size, error):
    points, values = truth(name)
    assert (
        worst_error(PROBLEMS[name].fields, getattr(classical, name)(points, size), values) < error
    )


def test_nested_gradients_are_of_the_same_loss():
    small = ["network.layers=1", "network.width=4", "sampling.points=9"]
    plan = network_plan(ROOT / "specs" / "paper" / "allen_cahn.yaml", small)
    with jax.enable_x64(True):
        (ours, nested), _ = both(plan)
        np.testing.assert_allclose(ours(), nested(), rtol=1e-9)


def test_reading_a_curve():
    curve = [(1.0, 0.5), (2.0, 1e-3), (3.0, 0.1), (4.0, 1e-4), (5.0, 1e-5)]
    assert [error_at(curve, seconds) for seconds in (0.5, 3.5, 9)] == [np.inf, 0.1, 1e-5]
    assert [reached(curve, error) for error in (1e-2, 1e-9)] == [2.0, np.inf]
