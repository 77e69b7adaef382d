"""The Python interface."""

import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import pdespec

ROD = {
    "domain": {"x": [0, 2]},
    "fields": ["u"],
    "equations": {"balance": "u_xx + u^2 = sin(x)"},
    "conditions": {
        "left": {"at": "x = 0", "equation": "u = 1"},
        "right": {"at": "x = 2", "equation": "dn(u) = 3"},
    },
    "network": {"layers": 1, "width": 4},
    "sampling": {"points": 16},
}


def test_importing_leaves_jax_and_the_environment_alone():
    script = """
import os, sys, pdespec
pdespec.load
assert "jax" not in sys.modules
import jax
before = dict(jax.config.values), dict(os.environ)
import pdespec_runtime.network.train, pdespec_compiler.lower.network.problem
assert before[0].items() <= jax.config.values.items() and before[1] == dict(os.environ)
assert "matplotlib.pyplot" not in sys.modules
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def test_solving_leaves_jax_alone_and_uses_the_specs_precision(plate_solved):
    _, solution, before, after = plate_solved
    assert not before["jax_enable_x64"]
    assert before.items() <= after.items()
    assert solution(x=1.5, y=0.5, t=0.1)["T"].dtype == np.float64


def test_load_takes_overrides_and_reports_every_mistake(decay):
    assert pdespec.load(decay, ["network.width=7"]).network.width == 7
    with pytest.raises(pdespec.SpecError) as raised:
        pdespec.load(ROD | {"equations": ["u_xx = kapa"], "netwrok": {}})
    assert {d.code for d in raised.value.diagnostics} == {"unknown-key", "unknown-name"}


@pytest.mark.parametrize(("x64", "dtype", "rtol"), [(False, "float32", 1e-4), (True, float, 1e-11)])
def test_a_compiled_problem_is_pure_and_in_the_callers_precision(x64, dtype, rtol):
    problem = pdespec.compile(ROD)

    def by_autodiff(parameters, points):
        def u(x):
            return problem.fields(parameters, x=x)["u"]

        x, end = points["balance"][:, 0], points["right"][:, 0]
        return {
            "balance": jax.vmap(jax.grad(jax.grad(u)))(x) + u(x) ** 2 - jnp.sin(x),
            "right": jax.vmap(jax.grad(u))(end) - 3,
        }

    def measured(residuals):
        def loss(parameters):
            terms = residuals(parameters, points)
            return sum(jnp.mean(term**2) for term in terms.values()), terms

        return jax.jit(jax.grad(loss, has_aux=True))(parameters)

    with jax.enable_x64(x64):
        start = jax.jit(lambda key: (problem.init(key), problem.sample(key)))
        parameters, points = start(jax.random.key(0, impl="rbg"))  # The quickest to compile.
        ours, theirs = measured(problem.residuals), measured(by_autodiff)
    assert set(ours[1]) == set(problem.scales) == {"balance", "right"}
    for own, other in zip(jax.tree.leaves(ours), jax.tree.leaves(theirs), strict=True):
        assert own.dtype == dtype
        np.testing.assert_allclose(own, other, atol=rtol * np.abs(np.asarray(other)).max())


def test_a_spec_that_was_changed_after_loading_is_planned_again():
    spec = pdespec.load(ROD)
    spec.equations["renamed"] = spec.equations.pop("balance")
    assert set(pdespec.compile(spec).scales) == {"renamed", "right"}


def test_solving_without_a_folder_writes_nothing_and_warns_of_a_miss(decay):
    spec = pdespec.load(decay, ["expect.relative_l2=1e-30", "training.precision=float32"])
    with pytest.warns(UserWarning, match="expected relative_l2.u at most 1e-30"):
        solution = pdespec.solve(spec)
    assert not solution.result.passed
    assert solution(t=1)["u"].dtype == np.float32
    assert solution(t=1)["u"] == pytest.approx(np.exp(-1), rel=0.05)
    assert list(Path().iterdir()) == [Path("decay.yaml")]


def test_solve_does_not_overwrite(decay, spring):
    with pytest.raises(pdespec.StoreError, match="overwrite=True"):
        pdespec.solve(decay, out=spring)


def test_coordinates_broadcast(plate_solved):
    folder, solved, *_ = plate_solved
    x, y, t = (
        np.array([1.1, 1.5, 2.0]),
        np.array([[0.2], [0.9]]),
        [[[0]], [[0.1]], [[0.3]], [[0.5]]],
    )
    values = pdespec.load_solution(folder)(x=x, y=y, t=t)
    assert {name: v.shape for name, v in values.items()} == dict.fromkeys(
        ["T", "flux[0]", "flux[1]"], (4, 2, 3)
    )
    np.testing.assert_allclose(values["T"], x**2 + 2 * y**2 + 6 * np.array(t), atol=0.02)
    np.testing.assert_allclose(values["T"], solved(x=x, y=y, t=t)["T"], rtol=1e-13)
    assert solved(x=1, y=1, t=0)["T"].shape == ()
    assert solved(x=[], y=1, t=0)["T"].shape == (0,)


def test_derivatives_match_differences_and_the_truth(spring):
    solution, t, h = pdespec.load_solution(spring), np.linspace(0.1, 1.9, 7), 1e-4
    before, at, after = solution(t=t + [[-h], [0], [h]])["u"]  # noqa: RUF005
    np.testing.assert_allclose(solution.evaluate("u_t", t=t), (after - before) / (2 * h), atol=1e-6)
    second = (after - 2 * at + before) / h**2
    np.testing.assert_allclose(solution.evaluate("diff(u, t, 2)", t=t), second, atol=1e-4)
    np.testing.assert_allclose(solution.evaluate("speed^2 + k*u^2", t=t), 4, rtol=1e-2)
    assert solution.unknowns == solution.result.unknowns


def test_wrong_calls_say_what_was_expected(plate):
    solution, point = pdespec.load_solution(plate), {"x": 1.5, "y": 0.5, "t": 0}
    with pytest.raises(TypeError, match="expected the coordinates t, y, x; got x, y"):
        solution(x=1, y=1)
    with pytest.raises(pdespec.SpecError, match="'kapa' is not declared"):
        solution.evaluate("kapa*T_x", **point)
    with pytest.raises(ValueError, match="outward normal"):
        solution.evaluate("dn(T)", **point)
    with pytest.raises(pdespec.StoreError, match="not the folder of a run"):
        pdespec.load_solution("absent")


def test_points_outside_the_region_are_flagged(plate):
    solution = pdespec.load_solution(plate)
    assert solution.bounds == {"t": (0, 0.5), "y": (0, 1), "x": (0, 2)}
    assert solution.contains(x=[0.7, 1, 2, 2.1], y=0.5, t=0).tolist() == [False, True, True, False]
    with pytest.warns(UserWarning, match="1 of 2 points lie outside.*x = 0.7"):
        solution(x=[1, 0.7], y=0.5, t=0)


def test_a_periodic_coordinate_wraps(untrained):
    folder, _ = untrained(
        domain={"x": [-1, 1], "t": [0, 1]},
        periodic=["x"],
        equations=["u_t = u_xx"],
        conditions=[{"at": "t = 0", "equation": "u = (1 - x^2)^4"}],
    )
    with pytest.warns(UserWarning, match="has not finished"):
        solution = pdespec.load_solution(folder)
    values = solution(x=[0.25, 2.25, -3.75], t=0.5)["u"]
    np.testing.assert_allclose(values, values[0], rtol=1e-12)


def test_a_table_is_kept_with_the_run(untrained):
    Path("load.csv").write_text("x,q\n" + "".join(f"{x},{x**2}\n" for x in np.linspace(0, 2, 41)))
    folder, _ = untrained(
        **ROD
        | {"define": {"q": {"file": "load.csv"}}, "equations": ["u_xx = q"], "outputs": {"f": "q"}}
    )
    Path("load.csv").unlink()
    with pytest.warns(UserWarning, match="has not finished"):
        solution = pdespec.load_solution(folder)
    assert solution(x=1.23)["f"] == pytest.approx(1.23**2, rel=1e-3)
    assert solution.evaluate("u + 1", x=0) == pytest.approx(2)
