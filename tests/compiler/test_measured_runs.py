"""Tables and measured shapes through training, and in a run that has lost its files."""

import shutil

import jax
import numpy as np
import pytest
from numpy import exp, pi, sin

import pdespec
from pdespec.cli import main
from pdespec_runtime.store import RunFolder, files, snapshot
from tests.compiler import synthetic
from tests.compiler.synthetic import ring, write_cloud, write_csv, write_spec, write_stl

SMALL = {
    "network": {"layers": 2, "width": 10},
    "training": {"stages": [{"optimizer": "gauss_newton", "steps": 25}]},
}


def heat(folder):
    """u = e⁻ᵗ sin x, with k = 1 + x²/10 and the initial state from tables."""
    x = np.linspace(0, pi, 40)
    write_csv(folder / "rod.csv", x=x, k=1 + x**2 / 10, start=sin(x))
    return write_spec(
        folder,
        domain={"x": [0, "pi"], "t": [0, 1]},
        define={"k": {"file": "rod.csv"}, "start": {"file": "rod.csv"}},
        equations=["u_t = diff(k*u_x, x) + exp(-t)*(x^2*sin(x) - 2*x*cos(x))/10"],
        conditions=[
            {"at": "t = 0", "equation": "u = start", "enforce": "hard"},
            {"at": "boundary", "equation": "u = 0"},
        ],
        outputs={"flux": "k*u_x"},
        **SMALL,
    )


def moved_run(spec, folder):
    assert main(["run", str(spec), "--out", str(spec.parent / "run")]) == 0
    shutil.move(spec.parent / "run", folder / "moved")
    shutil.rmtree(spec.parent)
    return folder / "moved"


def evaluated(run, **columns):
    points, out = run.parent / "in.csv", run.parent / "out.csv"
    write_csv(points, **columns)
    assert main(["eval", str(run), "--points", str(points), "--out", str(out)]) == 0
    return np.genfromtxt(out, delimiter=",", names=True)


@pytest.fixture(scope="module")
def rod(tmp_path_factory):
    return moved_run(heat(tmp_path_factory.mktemp("spec")), tmp_path_factory.mktemp("rod"))


def test_a_moved_run_keeps_its_tables(rod):
    x, t = np.linspace(0.1, 3, 9), np.linspace(0, 1, 9)
    found = evaluated(rod, x=x, t=t)
    assert found["u"] == pytest.approx(exp(-t) * sin(x), abs=1e-3)
    assert found["u"][0] == pytest.approx(sin(0.1), abs=1e-8)
    assert found["flux"] == pytest.approx((1 + x**2 / 10) * exp(-t) * np.cos(x), abs=1e-2)


@pytest.mark.parametrize("damage", [lambda a: a[:-7], lambda a: a * np.nan, lambda a: a[None]])
def test_a_damaged_table_is_refused(rod, damage):
    arrays = files.unpack_arrays(snapshot.pack(RunFolder(rod).snapshot()))
    arrays["table/0/coefficients"] = damage(arrays["table/0/coefficients"])
    with pytest.raises(ValueError, match="table"):
        snapshot.unpack(files.pack_arrays(arrays))


def test_a_compiled_problem_has_the_tables_under_jit(rod, tmp_path):
    """Trained weights solve the equation only if JAX sees the coefficient that NumPy saw."""
    problem = pdespec.compile(pdespec.load(heat(tmp_path)))
    points = {"equation_1": np.random.default_rng(0).uniform(0, [pi, 1, 0], (50, 3))}
    residuals = jax.jit(problem.residuals)(
        RunFolder(rod).snapshot().approximation.parameters, points
    )
    assert np.abs(residuals["equation_1"]).max() < 1e-2


def test_a_moved_run_keeps_its_measured_shapes(tmp_path, tmp_path_factory):
    """u = x² + yz in a tube of points with a ball of triangles in it."""
    folder, (u, v) = tmp_path_factory.mktemp("spec"), np.random.default_rng(0).random((2, 800))
    write_cloud(folder / "tube.csv", ring(2 * pi * u, 1, 2 * v - 1))
    write_stl(folder / "ball.stl", 0.4 * synthetic.sphere_mesh(16))
    shapes = {"tube": {"cloud": {"file": "tube.csv"}}, "ball": {"stl": {"file": "ball.stl"}}}
    spec = write_spec(
        folder,
        domain={axis: [-1, 1] for axis in "xyz"},
        geometry={"shapes": shapes, "region": "tube - ball"},
        equations=["laplacian(u) = 2"],
        conditions=[
            {"at": ["tube", "box"], "equation": "u = x^2 + y*z"},
            {"at": "ball", "equation": "dn(u) = dot([2*x, z, y], normal)"},
        ],
        sampling={"points": 256},
        **SMALL,
    )
    run = moved_run(spec, tmp_path)
    x, y, z = ring(np.arange(9.0), 0.7, np.linspace(-1, 1, 9)).T
    assert evaluated(run, x=x, y=y, z=z)["u"] == pytest.approx(x**2 + y * z, abs=1e-2)
    inside = pdespec.load_solution(run).contains(x=[0.2, 0.5, 0.9], y=[0, 0.5, 0.9], z=0)
    assert inside.tolist() == [False, True, False]
