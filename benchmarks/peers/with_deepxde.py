"""One run of DeepXDE on PyTorch: Adam and then L-BFGS, in float64."""

import os

os.environ["DDE_BACKEND"] = "pytorch"

import deepxde as dde
import numpy as np
import torch

from benchmarks.peers.recording import Recorder

recorder = Recorder()
problem, settings = recorder.problem, recorder.settings
dde.config.set_default_float("float64")
dde.config.set_random_seed(recorder.seed)


def equations(at, fields):
    def derivative(field, axis, order):
        if order == 2:
            component = field if len(problem.fields) > 1 else 0
            return dde.grad.hessian(fields, at, component=component, i=axis, j=axis)[:, 0]
        return dde.grad.jacobian(fields, at, i=field, j=axis)[:, 0] if order else fields[:, field]

    return [residual[:, None] for residual in problem.residuals(torch, at, derivative)]


class Watch(dde.callbacks.Callback):
    def on_epoch_end(self):
        recorder.note(lambda: self.model.predict(recorder.points))
        self.model.stop_training = recorder.is_over


conditions = []
if problem.initial:
    x = np.linspace(problem.low[1], problem.high[1], 512)[:, None]
    conditions = [dde.icbc.PointSetBC(np.hstack([0 * x, x]), problem.initial(np, x))]
box = dde.geometry.Rectangle(problem.low, problem.high)
data = dde.data.PDE(box, equations, conditions, num_domain=settings.points)

sizes = [len(problem.inputs(np, np.zeros(2))), *[settings.width] * settings.layers]
activations = [settings.first, *["tanh"] * settings.layers]
network = dde.nn.FNN([*sizes, len(problem.fields)], activations, "Glorot normal")
network.apply_feature_transform(
    lambda at: settings.stretch * torch.stack(problem.inputs(torch, at), dim=-1)
)
network.apply_output_transform(
    lambda at, net: torch.stack(problem.constrained(torch, at, net), dim=-1)
)

# PyTorch's L-BFGS drops curvature pairs below a fixed 1e-10, so a small loss has to be scaled up.
weights = np.array([1.0] * len(problem.fields) + [100.0] * len(conditions))
model = dde.Model(data, network)
model.compile("adam", lr=2e-3, loss_weights=list(weights))
model.train(iterations=settings.adam, callbacks=[Watch()], display_every=10**6, verbose=0)
dde.optimizers.set_LBFGS_options(maxcor=settings.memory, ftol=0, gtol=0, maxiter=10**7)
dde.optimizers.config.LBFGS_options.update(iter_per_step=50, fun_per_step=100)
model.compile("L-BFGS", loss_weights=list(1e8 * weights))
if not recorder.is_over:
    model.train(callbacks=[Watch()], verbose=0)
