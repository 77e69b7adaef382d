"""One gradient of a loss of the paper's, beside the same network under nested `jax.grad`."""

import statistics
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.runs import ROOT, heading, network_plan, row
from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.plan.network import Group, Plan
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import jet, jets
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.objective import Objective, in_precision, take
from pdespec_runtime.network.optimisers.adam import Adam
from pdespec_runtime.network.sampling import Sampler
from pdespec_runtime.network.tiles import Layout

# Nested gradients of the flow's whole batch would not fit in memory, so both get a fifth of it.
FIFTH = [
    "sampling={points: 10500, resample: none}",
    "conditions.wall.points=1125",
    "conditions.wall.groups=null",
    "data.across.points=819",
    "data.along.points=819",
]
CASES = {"allen_cahn": (2.5, 15, []), "flow": (3.0, 3, FIFTH)}
"""The target ratio, the turns of which it is the median, and overrides."""


def nested(plan: Plan, group: Group) -> Callable[[Any, jax.Array], jax.Array]:
    """A group's residuals at one point. XLA merges the passes that derivatives have in common."""
    symbols, fields = plan.system.domain.symbols, list(plan.ansatz.forms)
    kernel, axes = Kernel(plan.ansatz, list(map(jet, fields)), symbols), [s.name for s in symbols]

    def derivative(field: str, index: Sequence[str]) -> Callable[[Any, jax.Array], jax.Array]:
        if not index:
            return lambda parameters, at: kernel.apply(
                parameters, take(kernel.prepare(at[None], jnp), 0), jnp
            )[fields.index(field)]
        lower = jax.grad(derivative(field, index[:-1]), argnums=1)
        return lambda parameters, at: lower(parameters, at)[axes.index(index[-1])]

    def residuals(parameters: Any, point: jax.Array) -> jax.Array:
        needed = {symbol for residual in group.residuals for symbol in jets(residual.expression)}
        known = {s: derivative(s.field, s.index)(parameters, point[: len(axes)]) for s in needed}
        value = Evaluator(known | dict(zip(plan.columns(group), point, strict=True)), jnp)
        return jnp.stack([value(residual.expression) for residual in group.residuals])

    return residuals


def both(plan: Plan) -> tuple[list[Callable[[], jax.Array]], int]:
    """Our gradient and the nested one, with RBA, and the interior points."""
    rng, objective = np.random.default_rng(0), Objective(plan, Devices.choose())
    parameters, sampler = (
        initialise(plan.ansatz, rng.standard_normal),
        Sampler(plan, objective, rng),
    )
    layout, adam = Layout(parameters), Adam(objective, None, plan.schedule.stages[0], parameters)
    theta, attention, prepared, points = jax.device_put(
        in_precision(
            (
                layout.flatten(parameters),
                objective.start(sampler.weights, rng),
                sampler.drawn(),
                [pool.points for pool in sampler.pools],
            )
        )
    )

    def loss(theta: jax.Array, points: Sequence[jax.Array]) -> jax.Array:
        residuals = [
            jax.vmap(nested(plan, group), (None, 0))(layout.restore(theta), at)
            for group, at in zip(plan.trained, points, strict=True)
        ]
        _, weights = objective.attend(attention, jax.lax.stop_gradient(residuals))
        return objective.loss(weights, residuals)

    ours, theirs = objective.devices.jit(jax.grad(adam.loss, has_aux=True)), jax.jit(jax.grad(loss))
    calls = [lambda: ours(theta, attention, prepared)[0], lambda: theirs(theta, points)]
    return calls, len(points[0])


def seconds(call: Callable[[], jax.Array]) -> float:
    """Of a second call, as in training. Either side's first is slower after the other's."""
    call().block_until_ready()
    started = time.perf_counter()
    call().block_until_ready()
    return time.perf_counter() - started


def gradients(options: Namespace) -> bool:
    heading("Loss", "Points", "pdespec, s", "Nested, s", "Ratio", "Target", "Gradients differ by")
    met = []
    for name, (target, repeats, overrides) in CASES.items():
        plan = network_plan(ROOT / "specs" / "paper" / f"{name}.yaml", overrides)
        with jax.default_matmul_precision("highest"):
            calls, count = both(plan)
            ours, theirs = (call() for call in calls)
            apart = float(jnp.linalg.norm(ours - theirs) / jnp.linalg.norm(theirs))
            turns = [list(map(seconds, calls)) for _ in range(repeats)]
        ratio = statistics.median(slow / fast for fast, slow in turns)
        times = (f"{statistics.median(each):.2f}" for each in zip(*turns, strict=True))
        row(name, f"{count:,}", *times, f"{ratio:.1f}", target, f"{apart:.0e}")
        met.append(ratio >= target and apart < 1e-3)
    return all(met)
