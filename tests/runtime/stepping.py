"""A program for test_devices.py: a few steps of Adam with RBA, and of Gauss–Newton.

python stepping.py OUT.npz [HOST:PORT INDEX]
"""

import sys
from unittest import mock

import jax
import numpy as np

from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import load
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.train import train

# No count is a multiple of the number of devices.
SPEC = {
    "domain": {"x": [0, 1]},
    "fields": ["u"],
    "equations": {"inside": "u_xx = u^2 + sin(5*x)"},
    "conditions": [{"at": "boundary", "equation": "dn(u) = 1 - u"}],
    "network": {"layers": 1, "width": 7},
    "sampling": {"points": 53},
}
DIRICHLET = {"conditions": [{"at": "boundary", "equation": "u = 0"}]}


def steps(devices):
    found = {"devices": len(devices)}
    for optimizer, count in {"adam": 20, "gauss_newton": 4}.items():
        training = {"stages": [{"optimizer": optimizer, "steps": count}], "adapt": False}
        outcome = train(
            plan_spec(load(SPEC | {"training": training, "weighting": {"scheme": "rba"}})),
            devices=devices,
        )
        found[optimizer] = np.concatenate(
            [np.ravel(p) for p in outcome.approximation.parameters.values()]
        )
        found[f"{optimizer} attention"] = outcome.attention["inside"].values
    training = {"stages": [{"optimizer": "gauss_newton", "steps": 30}], "adapt": False}
    with mock.patch("pdespec_runtime.network.optimisers.choice.sketch_rows", return_value=18):
        outcome = train(plan_spec(load(SPEC | DIRICHLET | {"training": training})), devices=devices)
    found["sketched residual"] = outcome.verdict.residuals["inside"]
    return found


if __name__ == "__main__":
    out, *cluster = sys.argv[1:]
    if cluster:
        address, index = cluster
        jax.distributed.initialize(address, 2, int(index), coordinator_bind_address=address)
    np.savez(out, **steps(Devices.choose()))
