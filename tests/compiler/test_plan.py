"""Scales, defaults and the compiled problem."""

from pathlib import Path

import jax
import numpy as np
import pytest

from pdespec_compiler.analyse.classify import kind_of
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import load
from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.lower.network.problem import Problem
from pdespec_compiler.plan.network.counts import point_counts
from pdespec_compiler.symbolic.symbols import NET, variable

SPECS = Path(__file__).parents[2] / "specs"


def plan_of(name, *overrides):
    return plan_spec(load(SPECS / f"{name}.yaml", overrides))


def rod(length, value, conditions):
    return plan_spec(
        load(
            {
                "domain": {"x": [0, "L"], "t": [0, 1]},
                "fields": ["u"],
                "parameters": {"L": length, "U": value},
                "equations": ["u_t = L^2*u_xx + U*sin(7*x/L)"],
                "conditions": [{"at": at, "equation": equation} for at, equation in conditions],
            }
        )
    )


MIXED = [("t = 0", "u = 300*U"), ("x = 0", "u_x = 0"), ("x = L", "-L*dn(u) = u - 300*U")]


@pytest.mark.parametrize(("length", "value"), [(1e-9, 1e11), (1e6, 1e-6)])
def test_scales_follow_the_units(length, value):
    plain, scaled = rod(1, 1, MIXED), rod(length, value, MIXED)
    size = plain.scales.sizes["u"]
    assert size.offset == pytest.approx(300)
    assert 0.003 < size.spread < 1
    assert scaled.scales.sizes["u"].offset == pytest.approx(value * size.offset)
    assert scaled.scales.sizes["u"].spread == pytest.approx(value * size.spread, rel=0.05)
    assert scaled.scales.spectrum.waves == pytest.approx(plain.scales.spectrum.waves, rel=1e-3)


def test_conditions_are_classified():
    system = rod(1, 1, MIXED).system
    assert [kind_of(t, system) for t in system.conditions] == ["initial value", "Neumann", "Robin"]


def test_the_forcing_gives_size_and_wavenumbers():
    scales = plan_of("helmholtz", "parameters.a2=6").scales
    assert scales.sizes["u"].spread == pytest.approx(1, rel=0.5)
    assert scales.spectrum.waves == pytest.approx({"x": np.pi, "y": 6 * np.pi}, rel=0.25)


def test_jumps_in_an_initial_state_become_fronts():
    plan = rod(2, 1, [("t = 0", "u = where(x < 0.6, 1, 0)"), ("boundary", "u = 0")])
    assert [front.position for front in plan.scales.fronts] == pytest.approx([0.6, 0])
    assert [front.diffusivity for front in plan.scales.fronts] == pytest.approx([4, 4])
    assert not any(enforcement.exact for enforcement in plan.enforcements)
    assert not plan_of("burgers").scales.fronts


def test_only_a_field_without_a_level_gets_a_gauge():
    assert [gauge.field for gauge in plan_of("kovasznay").gauges] == ["p"]
    assert not plan_of("cavity").gauges


@pytest.mark.parametrize(
    ("name", "inputs", "points", "weights"),
    [
        ("allen_cahn", 22, [25600, 512], [1, 100]),
        ("helmholtz_fourier", 75, [10201, 200], [1, 100]),
        ("helmholtz_distance", 2, [10201], [1]),
    ],
)
def test_the_papers_settings_are_what_runs(name, inputs, points, weights):
    plan = plan_of(f"paper/{name}")
    (network,), schedule = plan.ansatz.networks, plan.schedule
    terms = [residual for group in plan.trained for residual in group.residuals]
    assert (len(network.inputs), network.width, network.activations) == (inputs, 128, ("tanh",) * 6)
    assert (network.spreads, plan.ansatz.gains) == (None, {"u": 1})
    assert (schedule.resample, schedule.grows, schedule.march) == ("none", False, None)
    assert point_counts(plan) == points
    assert [term.weight for term in terms] == weights
    assert [term.weighting.scheme for term in terms] == ["rba", "none"][: len(terms)]
    x, y = variable("x"), variable("y")
    assert plan.ansatz.forms["u"] == ((x**2 - 1) * (y**2 - 1) * NET if inputs == 2 else NET)


def test_the_full_embedding_adds_the_sine_products():
    plan = plan_of("paper/helmholtz_fourier", "network.fourier.products=full")
    assert len(set(plan.ansatz.networks[0].inputs)) == 100


@pytest.mark.parametrize("x64", [False, True])
def test_a_compiled_problem_is_pure_and_follows_the_callers_precision(x64):
    problem = Problem(plan_of("burgers", "sampling.points=16", "network.layers=1"))
    with jax.enable_x64(x64):
        key = jax.random.key(0)
        parameters, points = jax.jit(lambda k: (problem.init(k), problem.sample(k)))(key)
        found = jax.jit(problem.residuals)(parameters, points)["burgers"]
        assert found.dtype == (np.float64 if x64 else np.float32)

        def u(x, t):
            return problem.fields(parameters, x=x, t=t)["u"]

        def burgers(x, t):
            u_x = jax.grad(u)
            return jax.grad(u, 1)(x, t) + u(x, t) * u_x(x, t) - 0.01 / np.pi * jax.grad(u_x)(x, t)

        expected = jax.jit(jax.vmap(burgers))(*points["burgers"].T[:2])
        np.testing.assert_allclose(found, expected, atol=1e-12 if x64 else 1e-4)


def steady(domain, equation, **keys):
    conditions = [{"at": "boundary", "equation": "u = 0"}]
    spec = {"domain": domain, "fields": ["u"], "equations": [equation], "conditions": conditions}
    return plan_spec(load(spec | keys))


@pytest.mark.parametrize(
    ("equation", "rates"),
    [
        ("1e-2*u_xx - u_x = 1", {2: 200}),
        ("1e-2*u_xx + u_x = 1", {0: -200}),
        ("1e-4*u_xx - u = 1", {0: -200, 2: 200}),
        ("1e-4*u_xx + u = 1", {}),
        ("u_xx - u_x = 1", {}),
    ],
)
def test_thin_layers_are_found_on_the_right_side(equation, rates):
    layers = steady({"x": [0, 2]}, equation).scales.layers
    assert {layer.face[1]: layer.rate for layer in layers} == pytest.approx(rates)


@pytest.mark.parametrize(("high", "tips"), [(2, [(0.5, 0.5)]), (0.7, [])])
def test_a_notch_is_found_unless_its_cut_would_cross_the_region(high, tips):
    cut = {"box": {"low": [0.5, 0.5], "high": [high, high]}}
    geometry = {"shapes": {"cut": cut}, "region": "box - cut"}
    plan = steady({"x": [0, 1], "y": [0, 1]}, "laplacian(u) = 1", geometry=geometry)
    assert [notch.tip for notch in plan.scales.notches] == [pytest.approx(tip) for tip in tips]
    assert all(notch.exponent == pytest.approx(2 / 3) for notch in plan.scales.notches)


def test_a_source_that_reaches_the_corners_leaves_no_residual_there():
    plan = steady({"x": [1, 3], "y": [0, 1]}, "2*u_xx + (3 + y)*u_yy = 1 + x")
    kernel = Kernel(plan.ansatz, [plan.system.equations[0].residual], plan.system.domain.symbols)
    near = np.array([[x, y] for x in (1 + 2e-7, 3 - 1e-7) for y in (1e-7, 1 - 3e-7)])
    parameters = initialise(plan.ansatz, np.random.default_rng(0).standard_normal)
    assert np.abs(kernel(parameters, near)).max() < 1e-4


def test_a_stiff_system_that_starts_in_balance_follows_its_forcing():
    def waves(start):
        conditions = [{"at": "t = 0", "equation": [f"u = {start}", "u_t = 0"]}]
        plan = steady({"t": [0, 2]}, "u_tt + 1e6*u = 1e6*cos(5*t)", conditions=conditions)
        return plan.scales.spectrum.waves["t"]

    assert waves(1) < 20
    assert waves(0) == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"start": [1, 2]}, {"scheme": "sa", "start": (1, 2)}),
        ({"start": [1, 2], "eta": 0.5}, {"scheme": "sa", "eta": 0.5}),
        ({"eta": 0.5}, {"scheme": "rba", "eta": 0.5}),
    ],
)
def test_keys_choose_their_scheme(keys, expected):
    plan = steady({"x": [0, 1]}, "u_xx = 1", weighting=keys)
    assert expected.items() <= plan.groups[0].residuals[0].weighting.model_dump().items()


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"weighting": {"start": [1, 2], "gamma": 0.5}}, "conflicting-settings"),
        ({"sampling": {"points": 10**9}}, "too-much-memory"),
        ({"sampling": {"points": 10**9, "resample": "none"}}, "too-much-memory"),
        ({"training": {"stages": [{"optimizer": "lbfgs", "memory": 10**7}]}}, "too-much-memory"),
    ],
)
def test_settings_that_cannot_work_are_refused(keys, code):
    with pytest.raises(SpecError, match=code):
        steady({"x": [0, 1]}, "u_xx = 1", **keys)


@pytest.mark.parametrize(("at", "march"), [("1.570796", (np.pi / 2, 0)), ("0", (0, np.pi / 2))])
def test_a_rounded_end_of_the_span_keeps_the_horizon(at, march):
    conditions = [{"at": f"t = {at}", "equation": "u = 1"}]
    plan = steady({"t": [0, "pi/2"]}, "u_t = -u", conditions=conditions)
    assert plan.schedule.march == pytest.approx(march)


def test_a_whole_power_in_decimals_keeps_its_sign():
    plan = steady({"x": [0, 1]}, "u_xx = u^n + 1", parameters={"n": 2.0})
    assert plan.groups[0].residuals[0].expression == plan.system.equations[0].residual
