import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.method import Controls
from pdespec_runtime.network import tiles
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.learner import Learner
from pdespec_runtime.network.objective import Objective
from pdespec_runtime.network.optimisers import slices
from pdespec_runtime.network.optimisers.adam import Adam
from pdespec_runtime.network.optimisers.damped import OnDevices, OnHost
from pdespec_runtime.network.optimisers.orthogonal import Orthogonal
from pdespec_runtime.network.train import train


def error_of(plan, outcome):
    t = np.linspace(0, 1, 50)[:, None]
    found = Kernel(outcome.approximation.ansatz, [jet("u")], plan.system.domain.symbols)(
        outcome.approximation.parameters, t
    )
    return np.abs(found - 1 / (1 + t)).max()


def start_of(plan, count=11):
    objective, rng = Objective(plan, Devices.choose()), np.random.default_rng(0)
    points = plan.system.domain.draw(plan.groups[0].place, count, rng)
    parameters = initialise(plan.ansatz, rng.standard_normal)
    return objective, parameters, objective.kernels[0].prepare(points)


def on_devices(blocks):
    padded = [tiles.Block(jnp.pad(block, [(0, 2), (0, 0)]), len(block)) for block in blocks]
    return OnDevices(padded, Devices.choose())


@pytest.mark.parametrize("kind", [OnHost, Orthogonal, on_devices])
@pytest.mark.parametrize("rows", [5, 40])
def test_the_damped_step_on_either_side_of_the_gram_matrix(kind, rows):
    rng = np.random.default_rng(rows)
    jacobian, residual = rng.normal(size=(rows, 12)), rng.normal(size=rows)
    stacked = np.vstack([jacobian, 0.3**0.5 * np.eye(12)])
    expected = np.linalg.lstsq(stacked, np.concatenate([-residual, np.zeros(12)]))[0]
    with jax.enable_x64(True):
        system = kind(np.array_split(jacobian, 3))
        assert kind is Orthogonal or not system.factorise(-1e3)
        assert system.factorise(0.3)
        np.testing.assert_allclose(system.solve(residual), expected, rtol=1e-10)
        np.testing.assert_allclose(system.push(expected), jacobian @ expected, rtol=1e-10)
        np.testing.assert_allclose(system.divide(stacked.T @ stacked @ expected), expected, 1e-9)


@pytest.mark.parametrize("shape", [(150, 70), (70, 150)])
def test_qr_resolves_singular_values_that_a_gram_matrix_loses(shape):
    rng, sizes = np.random.default_rng(0), np.logspace(0, -12, 70)
    left, right = (np.linalg.qr(rng.normal(size=(side, 70)))[0] for side in shape)
    parts = sizes * rng.normal(size=70)
    system = Orthogonal(np.array_split(left * sizes @ right.T, 3))
    system.factorise(1e-21)
    expected = -right @ (sizes * parts / (sizes**2 + 1e-21))
    np.testing.assert_allclose(system.solve(left @ parts), expected, atol=1e-4)
    ranks = [system.rank(rng.choice([-1.0, 1.0], shape[1])) for _ in range(50)]
    assert np.mean(ranks) == pytest.approx(np.sum(sizes**2 > 1e-21), rel=0.1)


def test_training_goes_below_the_floor_of_a_gram_matrix(decay, monkeypatch):
    stages = [{"optimizer": "gauss_newton", "steps": 150}]
    plan = decay(network={"layers": 2, "width": 8}, sampling={}, training={"stages": stages})
    error = error_of(plan, train(plan))
    monkeypatch.setattr("pdespec_runtime.network.optimisers.choice.ORTHOGONAL_BELOW", 0.0)
    assert error < min(1e-10, error_of(plan, train(plan)) / 10)


def test_redrawn_and_settled_points_compile_nothing(decay):
    plan, rng, compiled = decay(), np.random.default_rng(0), []
    learner = Learner(plan, initialise(plan.ansatz, rng.standard_normal), rng, Devices.choose())

    def note(event, *_, **__):
        compiled.extend([event] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(note)
    with jax.enable_x64(True):
        learner.begin(plan.schedule.stages[0], 1.0)
        for _ in range(9):
            learner.advance(1, 1.0)
        learner.fix_points()
        learner.advance(1, 1.0)
    jax.monitoring.unregister_event_duration_listener(note)
    assert len(compiled) == 2


def test_the_jacobian_in_tiles_is_that_of_the_whole_batch(decay, monkeypatch):
    monkeypatch.setattr(tiles, "TILE", 4)
    conditions = [{"at": "t = 0", "equation": ["u = 1", "v = 0"]}]
    network = {"kind": "mmlp", "layers": 2, "width": 3, "weight_norm": True}
    plan = decay(
        fields=["u", "v"],
        equations=["u_t = v", "v_t = -u^3"],
        conditions=conditions,
        network=network,
    )
    objective, parameters, prepared = start_of(plan)
    layout, scale = tiles.Layout(parameters), np.random.default_rng(1).uniform(1, 2, (11, 2))
    with jax.enable_x64(True):
        programs, theta = tiles.Programs(objective, layout, [11]), layout.flatten(parameters)
        blocks = programs.jacobian(theta, programs.tile(0, prepared), scale)
        found = np.concatenate([rows[:used] for rows, used in blocks])

        def whole(vector):
            return (scale * objective.residual(0, layout.restore(vector), prepared)).ravel()

        np.testing.assert_allclose(found, jax.jit(jax.jacfwd(whole))(theta), atol=1e-12)


@pytest.mark.parametrize("power", [1, 2])
def test_no_gradient_passes_through_the_attention(decay, power):
    weighting = {"scheme": "rba", "gamma": 0.5, "eta": 1, "power": power}
    plan = decay(weighting=weighting, training={"stages": [{"optimizer": "adam"}]})
    objective, parameters, prepared = start_of(plan)
    with jax.enable_x64(True):
        adam = Adam(objective, None, plan.schedule.stages[0], parameters)
        state = objective.start([11], np.random.default_rng(0))
        layout = tiles.Layout(parameters)
        theta = layout.flatten(parameters)
        found = layout.restore(
            jax.jit(jax.grad(adam.loss, has_aux=True))(theta, state, [prepared])[0]
        )
        size = np.abs(objective.residual(0, parameters, prepared))

        def frozen(p):
            return jnp.mean((size / size.max()) ** power * objective.residual(0, p, prepared) ** 2)

        for name, expected in jax.jit(jax.grad(frozen))(parameters).items():
            np.testing.assert_allclose(found[name], expected, rtol=1e-10)


@pytest.mark.parametrize("scheme", ["rba", "none"])
def test_a_batch_taken_in_slices_has_the_same_loss_and_gradient(decay, monkeypatch, scheme):
    plan = decay(weighting={"scheme": scheme}, training={"stages": [{"optimizer": "adam"}]})
    objective, parameters, prepared = start_of(plan)
    state, found = objective.start([11], np.random.default_rng(0)), []
    theta = tiles.Layout(parameters).flatten(parameters)
    for limit in (10**6, 40):
        monkeypatch.setattr(slices, "ON_HOST", limit)
        with jax.enable_x64(True):
            adam = Adam(objective, None, plan.schedule.stages[0], parameters)
            program = jax.jit(jax.value_and_grad(adam.loss, has_aux=True))
            assert ("while" in program.lower(theta, state, [prepared]).as_text()) == (limit == 40)
            found.append(jax.tree.leaves(program(theta, state, [prepared])))
    for whole, sliced in zip(*found, strict=True):
        np.testing.assert_allclose(sliced, whole, rtol=1e-10)


@pytest.mark.parametrize("scheme", ["rba", "sa", "none"])
def test_every_scheme_under_every_optimiser(decay, scheme):
    stages = [
        {"optimizer": "adam", "steps": 300, "learning_rate": 1e-2, "precision": "float32"},
        {"optimizer": "lbfgs", "steps": 30},
        {"optimizer": "gauss_newton", "steps": 30},
    ]
    plan = decay(weighting={"scheme": scheme}, training={"stages": stages, "adapt": False})
    reports = []
    outcome = train(plan, Controls(reports.append))
    ends = [[report for report in reports if report.stage == stage][-1] for stage in range(3)]
    residuals = [end.residuals["decay"] for end in ends]
    assert 0.1 > residuals[0] > residuals[1] > residuals[2]
    assert [end.steps for end in outcome.stages] == [300, 30, 30]
    assert error_of(plan, outcome) < 1e-4
    if scheme != "none":
        adam, lbfgs, gauss_newton = (end.attention["decay"].values for end in ends)
        np.testing.assert_array_equal(adam, lbfgs)
        assert not np.array_equal(lbfgs, gauss_newton)


@pytest.mark.parametrize("scheme", ["rba", "sa"])
def test_weights_that_lbfgs_could_never_learn_are_refused(decay, scheme):
    with pytest.raises(SpecError, match="frozen under L-BFGS"):
        decay(weighting={"scheme": scheme}, training={"stages": [{"optimizer": "lbfgs"}]})


def test_weights_follow_redrawn_points(decay):
    plan = decay(
        weighting={"scheme": "rba"},
        sampling={"points": 32, "resample": "attention"},
        training={"stages": [{"optimizer": "gauss_newton", "steps": 60}]},
    )
    outcome = train(plan)
    assert error_of(plan, outcome) < 1e-4
    assert outcome.attention["decay"].values.shape == (32,)


def test_a_stage_that_ends_early_says_why(decay):
    stages = [{"optimizer": "lbfgs", "steps": 100_000, "precision": "float32"}]
    (end,) = train(decay(training={"stages": stages})).stages
    assert end.steps < 100_000
    assert "line search" in end.reason.value
