"""Everything around a run by elements, steady and in time, against exact solutions."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import meshio
import numpy as np
import pytest
import xarray

import pdespec
from pdespec.checking import load_and_decide
from pdespec.pictures.layers import Sampler
from pdespec.pictures.lumped import sampled
from pdespec_compiler.plan.weak import Unsupported
from pdespec_runtime.elements.mesh.coarse import MeshingError
from pdespec_runtime.store import RunFolder

PIPE = """
domain: {x: [-2, 2], y: [-2, 2]}
geometry:
  shapes:
    skin: {disk: {center: [0, 0], radius: 2}}
    bore: {disk: {center: [0, 0], radius: 1}}
  region: skin - bore
fields: [T]
equations: {heat: laplacian(T) = 0}
conditions:
  hot: {at: bore, equation: T = log(2)}
  cold: {at: skin, equation: T = 0}
outputs:
  slope: T_x
  loss: integral(dn(T), bore)
  peak: maximum(-x*T_x)
reference: {T: log(4/(x^2 + y^2))/2}
expect: {outputs: {loss: [6.28, 6.29]}}
"""
ROD = {
    "domain": {"x": [0, 1], "t": [0, 0.2]},
    "fields": ["u"],
    "equations": ["u_t = u_xx"],
    "conditions": [
        {"at": "t = 0", "equation": "u = sin(pi*x)"},
        {"at": "boundary", "equation": "u = 0"},
    ],
    "outputs": {"heat": "integral(u)", "last": "u(x = 0.5, t = 0.2)"},
    "accuracy": 1e-4,
}
BLOW_UP = {
    "domain": {"t": [0, 2]},
    "fields": ["u"],
    "equations": ["u_t = u^2"],
    "conditions": [{"at": "t = 0", "equation": "u = 1"}],
    "reference": {"u": "1/(1 - t)"},
    "ignore": ["reference-mismatch"],
    "accuracy": 1e-3,
}
DUCT = {
    "domain": {"x": [0, 1]},
    "fields": ["p"],
    "equations": ["p_xx + 9*p = 0"],
    "conditions": [
        {"at": "x = 0", "equation": "p = 1"},
        {"at": "x = 1", "equation": "p_x = 3j*p"},
    ],
    "outputs": {"end": "p(x = 1)"},
    "reference": {"p": "exp(3j*x)"},
}
STRING = {
    "domain": {"x": [0, "pi"]},
    "fields": ["u"],
    "eigenvalues": {"lam": {"count": 3}},
    "equations": ["-u_xx = lam*u"],
    "conditions": [{"at": "boundary", "equation": "u = 0"}],
    "outputs": {"tone": "sqrt(lam)", "ratio": "integral(u_x^2)/integral(u^2)"},
}
WITHOUT_SOLVERS = """
import sys
from pdespec.cli import main
assert main(["validate", "pipe.yaml"]) == 0
assert not {"jax", "ngsolve", "netgen"} & set(sys.modules), "validate"
assert main(["export", sys.argv[1], "--out", "T.npz", "--grid", "5"]) == 0
assert not {"jax", "ngsolve", "netgen"} & set(sys.modules), "export"
assert main(["run", "loaded.yaml", "--out", "run"]) == 0
assert main(["resume", "run", "--max-time", "60"]) == 0
assert "ngsolve" in sys.modules and "jax" not in sys.modules, "run"
"""


@pytest.fixture(scope="module")
def pipe(command, tmp_path_factory):
    home = tmp_path_factory.mktemp("pipe")
    (home / "pipe.yaml").write_text(PIPE)
    return home / "run", command(
        "run", home / "pipe.yaml", "--out", home / "run", "--accuracy", 1e-4
    )


def result_of(folder):
    return json.loads(Path(folder, "result.json").read_text())


def test_the_summary_and_the_result_give_the_method_and_the_numbers(pipe):
    folder, ended = pipe
    result = result_of(folder)
    assert (ended.status, ended.err) == (0, "")
    assert (result["method"], result["status"], result["checked_by"]) == (
        "elements", "converged", None,
    )  # fmt: skip
    assert result["outputs"] == pytest.approx({"loss": 2 * np.pi, "peak": 1}, rel=1e-3)
    assert set(result["error_estimate"]) == {"T", "loss", "peak"}
    assert result["relative_l2"]["T"] < 1e-4
    for words in (" unknowns  estimate ", f"elements, as {result['method_reason']}", "6.283"):
        assert words in ended.out
    last = RunFolder(folder).history()[-1]
    assert (last.parameters, last.residuals) == (result["parameters"], result["residuals"])
    assert "estimated relative error" in (folder / "report.html").read_text("utf-8")
    assert matplotlib.image.imread(folder / "solution.png").std() > 0.1


def test_a_number_needs_no_coordinate(command, pipe):
    solution = pdespec.load_solution(pipe[0])
    area = solution.evaluate("integral(1)")
    assert (type(area), area) == (float, pytest.approx(3 * np.pi))
    assert solution.evaluate("integral(dn(T), bore)") == pytest.approx(solution.outputs["loss"])
    assert solution.evaluate("T - T(x = 1, y = 0)", x=0, y=2) == pytest.approx(-np.log(2))
    with pytest.raises(TypeError, match="expected the coordinates x, y; got none"):
        solution.evaluate("T - mean(T)")
    with pytest.warns(UserWarning, match="outside the region"):
        assert np.isnan(solution(x=0, y=0)["T"])
    for file, read in (("a.nc", xarray.open_dataset), ("a.npz", np.load)):
        assert command("export", pipe[0], "--out", file, "--grid", 5).status == 0
        with read(file) as stored:
            assert (stored["loss"].shape, stored["slope"].shape) == ((), (5, 5))
            assert float(stored["loss"]) == pytest.approx(solution.outputs["loss"])


def test_only_what_is_needed_is_imported(pipe, loaded):
    Path("pipe.yaml").write_text(PIPE)
    words = [sys.executable, "-c", WITHOUT_SOLVERS, pipe[0]]
    ended = subprocess.run(words, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def test_explain_names_the_method_and_why(command, loaded):
    assert "\nWeak form\n" in command("explain", "loaded.yaml").out
    out = command("explain", "loaded.yaml", "--method", "network").out
    assert ("Method: network, as it was asked for" in out, "Weak form" in out) == (True, False)


def test_ctrl_c_keeps_a_round_and_resuming_completes_the_run(command, monkeypatch):
    Path("pipe.yaml").write_text(PIPE)
    monkeypatch.setattr("pdespec.views.write_views", lambda *_: None)
    with monkeypatch.context() as patch:
        patch.setattr(
            "pdespec.display._Log.__call__", lambda *_: signal.raise_signal(signal.SIGTERM)
        )
        ended = command("run", "pipe.yaml", "--out", "cut", "--accuracy", 1e-6)
    first = result_of("cut")
    assert (first["stop_reason"], "pdespec resume cut" in ended.out) == ("interrupted", True)
    assert command("resume", "cut").status == 0
    assert result_of("cut")["status"] == "converged"
    assert result_of("cut")["relative_l2"]["T"] < min(first["relative_l2"]["T"], 1e-6)


def fail_with(monkeypatch, error):
    def solve_elements(*_):
        raise error

    monkeypatch.setattr("pdespec_runtime.elements.run.solve_elements", solve_elements)


@pytest.mark.parametrize(
    ("error", "place"), [(MeshingError, "loaded.yaml:2:"), (Unsupported, "--set:")]
)
def test_what_meshing_finds_is_an_error_that_leaves_nothing(
    command, loaded, monkeypatch, error, place
):
    fail_with(monkeypatch, error("two walls cross"))
    ended = command("run", "loaded.yaml", "--method", "elements")
    assert (ended.status, "two walls cross" in ended.err) == (1, True)
    assert ended.err.startswith(place)
    assert not Path("runs").exists()


@pytest.mark.parametrize("error", [MeshingError, Unsupported])
def test_the_network_takes_over_what_elements_cannot_do(loaded, monkeypatch, error):
    fail_with(monkeypatch, error("two walls cross"))
    with pytest.warns(UserWarning, match="the run's status"):
        result = pdespec.solve("loaded.yaml", max_time=1e-3).result
    assert (result.method, "two walls cross" in result.method_reason) == ("network", True)


def test_a_library_that_does_not_load_is_named(loaded, monkeypatch, tmp_path):
    (tmp_path / "ngsolve.py").write_text("raise ImportError('libGL.so is missing')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "ngsolve", raising=False)
    monkeypatch.setattr(
        "pdespec_runtime.elements.run.solve_elements", lambda *_: __import__("ngsolve")
    )
    with pytest.raises(pdespec.SpecError, match=r"NGSolve does not load \(libGL.so is missing"):
        pdespec.solve("loaded.yaml", method="elements")


def test_an_output_of_time_alone_is_a_curve(command):
    readings = []
    solution = pdespec.solve(ROD, out="rod", progress=readings.append)
    assert [row.step for row in readings] == [row.step for row in RunFolder(Path("rod")).history()]
    assert solution.outputs == pytest.approx({"last": np.exp(-0.2 * np.pi**2)}, rel=1e-4)
    sampler = Sampler(load_and_decide(ROD)[1].plan, RunFolder(Path("rod")).snapshot(), {})
    assert (list(sampler.spread), list(sampler.lumped)) == (["u"], ["heat"])
    t, curve = sampled(sampler, "heat", "t", {})
    exact = 2 / np.pi * np.exp(-(np.pi**2) * t)
    np.testing.assert_allclose(curve, exact, rtol=1e-3)
    np.testing.assert_allclose(solution.evaluate("heat", t=t[::8]), exact[::8], rtol=1e-3)
    t = np.random.default_rng(0).uniform(0, 0.2, 5000)
    exact = np.exp(-(np.pi**2) * t)
    np.testing.assert_allclose(solution.evaluate("maximum(u)", t=t), exact, rtol=1e-3)
    command("export", "rod", "--out", "a.nc", "--grid", 3)
    with xarray.open_dataset("a.nc") as stored:
        assert (stored["heat"].dims, stored["last"].dims) == (("t",), ())


def test_a_run_that_ends_early_says_how_far_it_reached(command):
    Path("a.yaml").write_text(json.dumps(BLOW_UP))
    ended = command("run", "a.yaml", "--out", "run")
    assert "note: the solution covers only t in [0, " in ended.out
    assert result_of("run")["relative_l2"] == {"u": None}
    Path("at.csv").write_text("t\n0.5\n1.5\n")
    ended = command("eval", "run", "--points", "at.csv", "--out", "u.csv")
    assert "1 of 2 points are NaN" in ended.err
    values = np.loadtxt("u.csv", delimiter=",", skiprows=1)[:, 1]
    np.testing.assert_allclose(values, [2, np.nan], rtol=1e-3)
    assert "points are NaN" in command("export", "run", "--out", "u.npz").err


def test_a_complex_field_is_whole_in_python_and_two_columns_in_files(command):
    x = np.linspace(0, 1, 5)
    solution = pdespec.solve(DUCT, out="duct")
    np.testing.assert_allclose(solution(x=x)["p"], np.exp(3j * x), atol=1e-6)
    np.testing.assert_allclose(solution.evaluate("p_x/p", x=x), 3j, atol=1e-4)
    assert solution.evaluate("abs(p)", x=x).dtype == float
    assert solution.evaluate("mean(p)") == pytest.approx((np.exp(3j) - 1) / 3j)
    assert solution.outputs == pytest.approx({"end.real": np.cos(3), "end.imag": np.sin(3)})
    command("export", "duct", "--out", "p.vtu", "--grid", 5)
    np.testing.assert_allclose(meshio.read("p.vtu").point_data["p.imag"], np.sin(3 * x), atol=1e-6)


def test_the_mode_is_an_axis(command):
    pdespec.solve(STRING, out="string")
    solution, x = pdespec.load_solution("string"), np.linspace(0.1, 3, 9)
    assert solution.eigenvalues == solution.result.eigenvalues
    assert solution.eigenvalues["lam"] == pytest.approx([1, 4, 9])
    assert (solution.outputs["tone"], solution.outputs["ratio(mode = 3)"]) == pytest.approx((1, 9))
    assert solution.bounds["mode"] == (1, 3)
    second = solution(x=x, mode=2)["u"]
    np.testing.assert_allclose(second / second[0], np.sin(2 * x) / np.sin(0.2), atol=1e-5)
    np.testing.assert_allclose(solution.evaluate("ratio", mode=[1, 2, 3]), [1, 4, 9], rtol=1e-5)
    with pytest.raises(ValueError, match="whole number from 1 to 3"):
        solution(x=1, mode=1.5)
    assert command("export", "string", "--out", "a.npz", "--grid", 7).status == 0
    np.testing.assert_allclose(np.load("a.npz")["tone"][3], [1, 2, 3])
    assert command("export", "string", "--out", "a.npz", "--at", "mode=4").status == 2
