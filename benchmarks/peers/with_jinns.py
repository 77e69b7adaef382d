"""One run of jinns: its natural gradient in float64, with a backtracking line search."""

import equinox as eqx
import jax
import jax.numpy as jnp
import jinns
import numpy as np
import optax
from jax.experimental import io_callback
from jinns.validation import AbstractValidationModule

from benchmarks.peers.recording import Recorder

jax.config.update("jax_enable_x64", True)
recorder = Recorder()
problem, settings = recorder.problem, recorder.settings
network_key, data_key, solve_key = jax.random.split(jax.random.PRNGKey(recorder.seed), 3)


def layers():
    sizes = [len(problem.inputs(np, np.zeros(2)))] + [settings.width] * settings.layers
    for number, size in enumerate(sizes[:-1]):
        yield eqx.nn.Linear, size, settings.width
        yield (getattr(jnp, settings.first) if number == 0 else jnp.tanh,)
    yield eqx.nn.Linear, settings.width, len(problem.fields)


network, weights = jinns.nn.PINN_MLP.create(
    key=network_key,
    eqx_list=tuple(layers()),
    eq_type="PDENonStatio" if problem.initial else "PDEStatio",
    input_transform=lambda at, _: settings.stretch * jnp.stack(problem.inputs(jnp, at)),
    output_transform=lambda at, net, _: jnp.stack(
        problem.constrained(jnp, at, settings.gain * jnp.atleast_1d(net))
    ),
)
start = jinns.parameters.Params(nn_params=weights, eq_params={})


class Equations(jinns.loss.PDENonStatio if problem.initial else jinns.loss.PDEStatio):
    def equation(self, at, u, params):
        def along(axis, order):
            if order == 0:
                return lambda point: u(point, params)
            lower, direction = along(axis, order - 1), jnp.eye(2)[axis]
            return lambda point: jax.jvp(lower, (point,), (direction,))[1]

        return jnp.stack(problem.residuals(jnp, at, lambda i, *how: along(*how)(at)[i]))


def posed():
    """Each step takes a new batch of `points` from a pool, unless the two have one size."""
    pool, batch = settings.pool * settings.points, settings.points if settings.pool > 1 else None
    shared = {"u": network, "dynamic_loss": Equations(), "params": start}
    if not problem.initial:
        weighting = jinns.loss.LossWeightsPDEStatio(dyn_loss=1.0)
        loss = jinns.loss.LossPDEStatio(**shared, loss_weights=weighting)
        return loss, jinns.data.CubicMeshPDEStatio(
            key=data_key, n=pool, omega_batch_size=batch, dim=2, min_pts=problem.low,
            max_pts=problem.high, method="halton",
        )  # fmt: skip
    loss = jinns.loss.LossPDENonStatio(
        **shared,
        initial_condition_fun=lambda x: problem.initial(jnp, x),
        loss_weights=jinns.loss.LossWeightsPDENonStatio(dyn_loss=1.0, initial_condition=100.0),
    )
    return loss, jinns.data.CubicMeshPDENonStatio(
        key=data_key, n=pool, ni=512, domain_batch_size=batch, dim=1, min_pts=problem.low[1:],
        max_pts=problem.high[1:], tmin=problem.low[0], tmax=problem.high[0], method="halton",
    )  # fmt: skip


class Watch(AbstractValidationModule):
    """Scores the run from inside its compiled loop, and ends it at the time limit."""

    call_every: int = eqx.field(kw_only=True, default=1)

    def __call__(self, params):
        def look(params):
            recorder.note(lambda: forward(params))
            return np.bool_(recorder.is_over)

        over = io_callback(look, jax.ShapeDtypeStruct((), bool), params)
        return self, over, jnp.zeros(()), False


def forward(params):
    """In NumPy, since a callback must not call JAX."""
    at, dense = recorder.points, [layer for layer in params.nn_params.layers if layer is not None]
    state = settings.stretch * np.stack(problem.inputs(np, at), axis=-1)
    functions = [getattr(np, settings.first), *[np.tanh] * (settings.layers - 1), np.positive]
    for layer, function in zip(dense, functions, strict=True):
        state = function(state @ np.asarray(layer.weight).T + np.asarray(layer.bias))
    return np.stack(problem.constrained(np, at, settings.gain * state), axis=-1)


loss, data = posed()
search = optax.scale_by_backtracking_linesearch(
    max_backtracking_steps=30, decrease_factor=0.5, increase_factor=2.0
)
natural = jinns.optimizers.vanilla_ngd(gram_reg=settings.ridge, linesearch=search)


def update(*arguments, **named):
    """jinns keeps its ridge fixed. Lowering it here spares a compilation for each new value."""
    step, state = natural.update(*arguments, **named)
    return step, eqx.tree_at(lambda s: s.ridge_reg, state, settings.decay * state.ridge_reg)


optimiser = optax.GradientTransformationExtraArgs(natural.init, update)
jinns.solve(
    n_iter=100_000, init_params=start, data=data, loss=loss, optimizer=optimiser,
    validation=Watch(), key=solve_key, verbose=False,
)  # fmt: skip
