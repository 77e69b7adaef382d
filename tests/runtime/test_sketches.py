"""Gauss–Newton without the whole Gram matrix, against the matrix from forward-mode autodiff."""

import jax
import numpy as np
import pytest

from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.plan.network import memory
from pdespec_runtime.network import tiles
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.objective import Objective
from pdespec_runtime.network.optimisers import choice
from pdespec_runtime.network.optimisers.damped import least_squares
from pdespec_runtime.network.optimisers.jacobians import Held, Unheld
from pdespec_runtime.network.optimisers.sketched import Sketched
from pdespec_runtime.network.train import train
from tests.runtime.test_optimisers import error_of

COUNTS = (53, 9)


@pytest.fixture(params=["held", "unheld"])
def jacobians(request, decay, monkeypatch):
    """Of two groups with two terms each, in tiles that their points do not fill."""
    monkeypatch.setattr(tiles, "TILE", 7)
    conditions = [{"at": "t = 0", "equation": ["u = 1", "v = 0"], "enforce": "soft"}]
    plan = decay(fields=["u", "v"], equations=["u_t = v", "v_t = -u^3"], conditions=conditions)
    objective, rng = Objective(plan, Devices.choose()), np.random.default_rng(0)
    parameters = initialise(plan.ansatz, rng.standard_normal)
    layout = tiles.Layout(parameters)
    theta, scales = layout.flatten(parameters), [rng.uniform(1, 2, (n, 2)) for n in COUNTS]
    prepared = [
        kernel.prepare(plan.system.domain.draw(plan.groups[0].place, count, rng))
        for kernel, count in zip(objective.kernels, COUNTS, strict=True)
    ]

    def whole(vector):
        at = layout.restore(vector)
        parts = (scales[g] * objective.residual(g, at, prepared[g]) for g in range(2))
        return jax.numpy.concatenate([part.ravel() for part in parts])

    with jax.enable_x64(True):
        programs = tiles.Programs(objective, layout, COUNTS)
        points = [programs.tile(*pair) for pair in enumerate(prepared)]
        if request.param == "held":
            pairs = zip(points, scales, strict=True)
            found = Held([list(programs.jacobian(theta, *pair)) for pair in pairs])
        else:
            found = Unheld(programs, theta, points, scales, objective.devices)
        yield found, np.asarray(jax.jit(jax.jacfwd(whole))(theta))


def test_products_and_sketches_are_those_of_the_matrix(jacobians):
    (found, matrix), rng = jacobians, np.random.default_rng(1)
    step, residual = rng.normal(size=matrix.shape[1]), rng.normal(size=len(matrix))
    np.testing.assert_allclose(found.push(step), matrix @ step, atol=1e-11)
    np.testing.assert_allclose(found.pull(residual), residual @ matrix, atol=1e-11)
    for rows in (4, 40):
        sketch = found.sketch(rows, rng)
        signs = np.column_stack([sketch.of(unit) for unit in np.eye(len(matrix))])
        assert rows / 2 <= len(signs) <= rows + 10
        np.testing.assert_array_equal(np.abs(signs).sum(axis=0), 1)
        stacked = np.concatenate([block.on_host() for block in sketch.blocks])
        np.testing.assert_allclose(stacked, signs @ matrix, atol=1e-11)


def test_refinement_leads_to_the_whole_problems_step(jacobians, monkeypatch):
    """Also where no step could remove the residual, and the sketch alone would follow its noise."""
    (found, matrix), rng = jacobians, np.random.default_rng(2)
    monkeypatch.setattr("pdespec_runtime.network.optimisers.sketched._WORTHWHILE", 1e-14)
    found.refinements, residual = matrix.shape[1], rng.normal(size=len(matrix))
    system = Sketched(found, found.sketch(40, rng), lambda b: least_squares(b, Devices.choose()))
    assert system.factorise(0.1)
    exact = np.linalg.solve(matrix.T @ matrix + 0.1 * np.eye(matrix.shape[1]), -residual @ matrix)
    step = system.solve(residual)
    np.testing.assert_allclose(step, exact, atol=1e-5)
    np.testing.assert_allclose(system.push(step), matrix @ step, atol=1e-8)


def test_a_jacobian_that_would_not_fit_is_never_formed(decay, monkeypatch):
    monkeypatch.setattr(memory, "HELD", 1000)
    monkeypatch.setattr(memory, "FEWEST", 40)
    monkeypatch.setattr(memory, "SKETCH", 1)
    monkeypatch.delattr(tiles.Programs, "jacobian")
    stages = [{"optimizer": "gauss_newton", "steps": 40}]
    plan = decay(network={"width": 12}, sampling={"points": 600}, training={"stages": stages})
    assert error_of(plan, train(plan)) < 1e-6


def test_a_term_that_is_not_finite_is_named_under_a_sketch(decay, monkeypatch):
    monkeypatch.setattr(choice, "sketch_rows", lambda *_: 8)
    monkeypatch.setattr(tiles.Programs, "_sums_of", lambda s, g, t, _, w: np.nan * w[:, 0] * t)
    assert train(decay()).verdict.concerns == ("a term became NaN or infinite: 'decay'",)


@pytest.mark.parametrize("parameters", [500, 5_000, 20_000, 100_000])
@pytest.mark.parametrize("rows", [300, 50_000, 5_000_000])
def test_what_is_held_stays_within_bounds(rows, parameters):
    kept = memory.sketch_rows(rows, parameters) or rows
    assert min(rows, memory.FEWEST) <= kept <= rows
    assert 8 * (kept * parameters + 2 * min(kept, parameters) ** 2) < 2.2e9
