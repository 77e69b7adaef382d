"""Several devices and processes, simulated on the processor, and programs lowered for CUDA."""

import os
import socket
import subprocess
import sys

import jax
import jax.extend
import numpy as np
import pytest

from pdespec_compiler.lower.network.layers import initialise
from pdespec_runtime.network.devices import DeviceError, Devices
from pdespec_runtime.network.objective import Objective
from pdespec_runtime.network.optimisers import damped, optimiser_for
from pdespec_runtime.network.tiles import Layout, Programs
from tests.runtime import stepping


@pytest.fixture(scope="module")
def alone():
    return stepping.steps(Devices.choose(count=1))


def start(out, devices, *cluster):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu"}
    environment["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"  # Nearly all of its time is compiling.
    command = [sys.executable, stepping.__file__, out, *cluster]
    return subprocess.Popen(command, env=environment)


def assert_matches(alone, process, out, devices):
    try:
        assert process.wait(200) == 0
    finally:
        process.kill()
    with np.load(out) as found:
        assert found["devices"] == devices
        # Sketches differ with the number of devices.
        assert max(found["sketched residual"], alone["sketched residual"]) < 1e-4
        for name in set(alone) - {"devices", "sketched residual"}:
            np.testing.assert_allclose(found[name], alone[name], rtol=1e-9, atol=1e-11)


def test_four_devices_match_one(alone, tmp_path):
    assert_matches(alone, start(tmp_path / "four.npz", 4), tmp_path / "four.npz", 4)


def test_two_processes_match_one(alone, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    outs = [tmp_path / f"{index}.npz" for index in range(2)]
    processes = [start(out, 1, address, str(index)) for index, out in enumerate(outs)]
    try:
        for process, out in zip(processes, outs, strict=True):
            assert_matches(alone, process, out, 2)
    finally:
        for process in processes:
            process.kill()


def test_absent_devices_are_clear_errors():
    with pytest.raises(DeviceError, match="1000 devices were asked for"):
        Devices.choose(count=1000)
    if jax.default_backend() == "cpu":
        with pytest.raises(DeviceError, match="`cuda` extra"):
            Devices.choose("gpu")


def test_slow_float64_is_a_warning_on_an_accelerator_only(monkeypatch):
    devices = Devices.choose("cpu")
    assert devices.float64_cost() > 0
    monkeypatch.setattr(Devices, "float64_cost", lambda _: 32.0)
    assert not devices.float64_warning()
    monkeypatch.setattr(Devices, "local", type("Card", (), {"platform": "gpu", "device_kind": "X"}))
    assert "32 times slower" in devices.float64_warning()


def for_cuda(traced):
    """The program's text, which must not call back to the host or leave a product to TF32."""
    arguments, _ = traced.args_info
    shapes = jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype), arguments)
    flat = jax.jit(jax.extend.core.jaxpr_as_fun(traced.jaxpr))
    text = jax.export.export(flat, platforms=["cuda"])(*jax.tree.leaves(shapes)).mlir_module()
    assert "callback" not in text
    assert all("HIGHEST" in line for line in text.splitlines() if "stablehlo.dot_general" in line)
    return text


@pytest.mark.parametrize("optimizer", ["adam", "lbfgs", "gauss_newton"])
def test_every_optimisers_step_lowers_for_cuda(decay, optimizer):
    plan = decay(training={"stages": [{"optimizer": "adam"}, {"optimizer": optimizer}]})
    objective, rng = Objective(plan, Devices.choose()), np.random.default_rng(0)
    parameters = initialise(plan.ansatz, rng.standard_normal)
    points = objective.kernels[0].prepare(plan.system.domain.draw(plan.groups[0].place, 8, rng))
    layout = Layout(parameters)
    with jax.enable_x64(True), jax.default_matmul_precision("highest"):
        programs = Programs(objective, layout, [8])
        if optimizer == "gauss_newton":
            theta = layout.flatten(parameters)
            rows, square = [np.ones((8, len(theta)))], np.eye(len(theta))
            traced = [
                *programs.traced(theta, [programs.tile(0, points)]),
                jax.jit(damped.gram).trace(rows),
                jax.jit(damped.factor).trace(square, 1.0),
                jax.jit(damped.solve).trace(square, rows, np.ones(8)),
                jax.jit(damped.push).trace(rows, theta),
                jax.jit(damped.dual_gram).trace(rows),
                jax.jit(damped.dual_solve).trace(np.eye(8), rows, np.ones(8)),
                programs._pushed.trace(0, theta, theta, points),
                programs._pulled.trace(0, theta, points, np.ones((8, 1)), theta),
                programs._summed.trace(0, theta, points, np.ones((4, 2, 1))),
            ]
        else:
            optimiser = optimiser_for(plan.schedule.stages[1], objective, programs, parameters)
            optimiser.use([points])
            traced = [optimiser.traced(parameters, objective.start([8], rng))]
        assert "stablehlo.dot_general" in "".join(map(for_cuda, traced))
