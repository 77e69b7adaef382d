"""Two tiny trained runs, shared by every test, and runs with random weights that cost nothing."""

import contextlib
import io
import shutil
import warnings
from typing import NamedTuple

import numpy as np
import pytest

import pdespec
from pdespec.checking import load_and_plan
from pdespec.cli import main
from pdespec_compiler.lower.network.layers import initialise
from pdespec_runtime.network.model import NetworkSolution
from pdespec_runtime.store import Snapshot, claim

SPRING = """
name: "<b>spring</b> & $x^2$"
description: "<script>alert(1)</script> &amp; </p>"
domain: {t: [0, 2]}
fields: [u]
unknowns: {k: {guess: 3}}
equations:
  motion: u_tt = -k*u
conditions:
  release: {at: t = 0, equation: [u = 1, u_t = 0]}
data:
  track: {file: track.csv}
outputs: {speed: u_t}
reference: {u: cos(2*t)}
expect: {relative_l2: 1e-2, unknowns: {k: [3.9, 4.1]}}
network: {layers: 1, width: 10}
training:
  stages: [{optimizer: gauss_newton, steps: 40}]
"""

# The axes are listed out of order, and nothing is symmetric, so a transposition shows.
PLATE = {
    "name": "plate",
    "domain": {"t": [0, 0.5], "y": [0, 1], "x": [0, 2]},
    "geometry": {
        "shapes": {"hole": {"disk": {"center": [0.7, 0.5], "radius": 0.27}}},
        "region": "box - hole",
    },
    "fields": ["T"],
    "define": {"exact": "x^2 + 2*y^2 + 6*t"},
    "equations": {"heat": "T_t = laplacian(T)"},
    "conditions": {
        "given": {"at": ["boundary", "t = 0"], "equation": "T = exact", "enforce": "soft"}
    },
    "outputs": {"flux": "-grad(T)"},
    "reference": {"T": "exact"},
    "network": {"layers": 1, "width": 20},
    "training": {"stages": [{"optimizer": "gauss_newton", "steps": 40}], "adapt": False},
}

DECAY = """
domain: {t: [0, 1]}
fields: [u]
equations:
  decay: u_t = -u
conditions:
  start: {at: t = 0, equation: u = 1}
reference: {u: exp(-t)}
network: {layers: 1, width: 4}
training:
  stages: [{optimizer: gauss_newton, steps: 10}]
"""


# u = x + 1 − x³ while the table has q = 6x.
LOADED = """
domain: {x: [0, 1]}
fields: [u]
define: {q: {file: q.csv}}
equations: {balance: -u_xx = q}
conditions: {ends: {at: boundary, equation: u = 1}}
outputs: {load: q, total: integral(u)}
"""


class Ended(NamedTuple):
    status: int
    out: str
    err: str


def _command(*words):
    """In this process: an exception that would end in a traceback fails the test."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(word) for word in words])
    return Ended(status, out.getvalue(), err.getvalue())


@pytest.fixture(scope="session")
def command():
    return _command


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def decay(tmp_path):
    """The file of a spec for u′ = −u."""
    (tmp_path / "decay.yaml").write_text(DECAY)
    return tmp_path / "decay.yaml"


@pytest.fixture
def loaded(tmp_path):
    """Writes `loaded.yaml`, which goes to elements. Gives a function that rewrites its table."""

    def tabulate(slope):
        rows = "".join(f"{x},{slope * x}\n" for x in np.linspace(0, 1, 21))
        (tmp_path / "q.csv").write_text(f"x,q\n{rows}")

    (tmp_path / "loaded.yaml").write_text(LOADED)
    tabulate(6)
    return tabulate


@pytest.fixture(scope="session")
def spring_command(tmp_path_factory):
    """The run's folder has been moved, and its spec and synthetic data are gone."""
    home, folder = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("moved") / "spring"
    (home / "spring.yaml").write_text(SPRING)
    rows = "".join(f"{t},{np.cos(2 * t)}\n" for t in np.linspace(0, 2, 30))
    (home / "track.csv").write_text(f"t,u\n{rows}")
    ended = _command("run", home / "spring.yaml", "--out", home / "run", "--seed", 7)
    shutil.move(home / "run", folder)
    shutil.rmtree(home)
    return folder, ended


@pytest.fixture(scope="session")
def spring(spring_command):
    """The folder of a run whose solution is u = cos 2t, with k = 4."""
    return spring_command[0]


@pytest.fixture(scope="session")
def plate_solved(tmp_path_factory):
    """The folder, the solution, and JAX's configuration before and after solving."""
    import jax

    folder, before = tmp_path_factory.mktemp("plate"), dict(jax.config.values)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the run's status")
        solution = pdespec.solve(PLATE, out=folder)
    return folder, solution, before, dict(jax.config.values)


@pytest.fixture(scope="session")
def plate(plate_solved):
    """The folder of a run whose solution is T = x² + 2y² + 6t, around a hole."""
    return plate_solved[0]


@pytest.fixture
def untrained(tmp_path):
    """Saves a spec's model with random weights, as an unfinished run. Gives its folder and plan."""

    def save(**keys):
        spec, plan = load_and_plan({"fields": ["u"], "network": {"layers": 1, "width": 4}} | keys)
        weights = initialise(plan.ansatz, np.random.default_rng(0).standard_normal)
        system, precision = plan.system, plan.schedule.precision
        network = NetworkSolution(system.domain, plan.ansatz, weights, precision)
        model = Snapshot("random", network, system.outputs)
        with claim(tmp_path / "untrained", spec) as writer:
            writer.save(model, [])
        return writer.path, plan

    return save
