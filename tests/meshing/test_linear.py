"""Factors, iteration and the limit of memory, on problems with exact solutions."""

import os

import ngsolve
import numpy as np
import pytest
import yaml
from ngsolve.meshes import Make1DMesh

import pdespec
from pdespec_runtime.elements import linear
from pdespec_runtime.elements.linear import cost, krylov, machine
from pdespec_runtime.elements.linear.cost import System
from pdespec_runtime.elements.linear.quiet import without_library_warnings

WAVE = "exp(x)*cos(0.6*y + 0.8*z)"
PROBLEMS = {
    "definite": ({"u": WAVE}, ["laplacian(u) = 0"]),
    "nonlinear transport": ({"u": WAVE}, [f"laplacian(u) - u*u_x = -({WAVE})^2"]),
    "fields in unlike units": (
        {"u": f"300*{WAVE}", "v": f"1e-6*x*{WAVE}"},
        ["laplacian(u) = 0", "laplacian(v) = 2e-6*u/300"],
    ),
}


def solve(folder, fields, equations, accuracy=1e-5, axes="xyz"):
    spec = {
        "domain": {axis: [0, 1] for axis in axes},
        "fields": list(fields),
        "equations": equations,
        "conditions": [{"at": "boundary", "equation": f"{n} = {e}"} for n, e in fields.items()],
        "reference": fields,
    }
    (folder / "a.yaml").write_text(yaml.safe_dump(spec))
    return pdespec.solve(folder / "a.yaml", method="elements", accuracy=accuracy).result


@pytest.fixture
def factors(monkeypatch):
    """Every system is iterated on. The list gets each that is factored after all."""
    made, factored = [], linear.LinearSolver._factored
    monkeypatch.setattr(System, "iterates", True)
    monkeypatch.setattr(linear.LinearSolver, "_factored", lambda s: made.append(s) or factored(s))
    return made


@pytest.mark.parametrize("name", PROBLEMS)
def test_iteration_reaches_the_exact_solution(tmp_path, factors, monkeypatch, name):
    monkeypatch.setattr(krylov, "_MOST_WIREBASKET", 1000)
    result = solve(tmp_path, *PROBLEMS[name])
    assert (result.status, factors) == ("converged", [])
    assert max(result.relative_l2.values()) < 1e-5


def test_an_iteration_that_stalls_gives_way_to_a_factor(tmp_path, factors, monkeypatch):
    monkeypatch.setattr(krylov, "_CYCLE", {True: 1, False: 1})
    monkeypatch.setattr(krylov, "_LEAST_GAIN", 1e6)
    result = solve(tmp_path, *PROBLEMS["nonlinear transport"], accuracy=1e-4)
    assert factors
    assert result.relative_l2["u"] < 1e-4


def test_a_run_keeps_the_last_round_that_fitted(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 2e6)
    with pytest.warns(Warning, match="above 1e-12"):
        result = solve(tmp_path, {"u": "sin(9*x)*exp(9*y)"}, ["laplacian(u) = 0"], 1e-12, "xy")
    assert result.status == "stopped"
    assert "would not fit in memory: its linear system needs about" in result.stop_reason
    assert result.relative_l2["u"] < 3 * result.error_estimate["u"] < 0.1


def test_a_run_says_so_if_nothing_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 100)
    with pytest.warns(Warning, match="before it had a first solution"):
        result = solve(tmp_path, {"u": "x*y"}, ["laplacian(u) = 0"], axes="xy")
    assert result.status == "failed"
    assert "memory" in result.stop_reason


def test_the_choice_between_a_factor_and_iteration(monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda: 16e9)
    million = System(3, 80_000, (4,), True)
    assert million.iterates
    assert cost.fits(million.cost)
    assert not cost.fits(million.direct)
    assert not System(3, 100, (4,), True).iterates
    assert not System(2, 20_000, (6,), True).iterates
    assert not System(3, 80_000, (4, 4, 4, 3), False, constrained=True).iterates


def test_a_container_limits_memory_and_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert machine.cores() == 64
    (tmp_path / "cpu.max").write_text("250000 100000\n")
    (tmp_path / "memory.max").write_text("1000000\n")
    assert (machine.cores(), machine.memory()) == (3, 1e6)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert machine.cores() == 1


def test_threads_are_for_large_steps_and_no_more_than_the_cores(tmp_path, monkeypatch):
    started, manager = [], ngsolve.TaskManager
    monkeypatch.setattr(machine, "cores", lambda: 2)
    monkeypatch.setattr(
        ngsolve, "TaskManager", lambda: started.append(ngsolve.ngsglobals.numthreads) or manager()
    )
    alone = solve(tmp_path, *PROBLEMS["definite"], accuracy=1e-3)
    assert not started
    monkeypatch.setattr(machine, "_WORK_PER_THREAD", 1e-3)
    shared = solve(tmp_path, *PROBLEMS["definite"], accuracy=1e-3)
    assert set(started) == {2}
    assert np.isclose(shared.relative_l2["u"], alone.relative_l2["u"], rtol=1e-6)


def test_a_singular_matrix_prints_nothing_and_hides_nothing(capfd):
    space = ngsolve.H1(Make1DMesh(4))
    u, v = space.TnT()
    system = System(1, 4, (1,), definite=False, condensed=False)
    with pytest.raises(linear.Singular):
        linear.LinearSolver(space, [u.Deriv() * v.Deriv() * ngsolve.dx], system).factor()
    with without_library_warnings():
        os.write(1, b"from another thread")
    assert capfd.readouterr().out == "from another thread"


def test_a_run_stops_where_its_curved_walls_are_the_limit():
    spec = {
        "domain": {"x": [-3, 3], "y": [-1, 1]},
        "geometry": {
            "shapes": {"a": {"ellipse": {"center": [0, 0], "radii": [3, 1]}}},
            "region": "a",
        },
        "fields": ["u"],
        "equations": ["-laplacian(u) = 20/9"],
        "conditions": [{"at": "a", "equation": "u = 0"}],
        "reference": {"u": "1 - x^2/9 - y^2"},
    }
    with pytest.warns(UserWarning, match="estimated error"):
        result = pdespec.solve(spec, accuracy=1e-12).result
    assert result.stop_reason == "the mesh follows the curved walls no more closely"
    assert result.relative_l2["u"] < result.error_estimate["u"] < 1e-9
