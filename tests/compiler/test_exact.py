"""Exact conditions, checked by differentiating the fields of a random network."""

import jax
import numpy as np
import pytest

from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.load import load
from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.lower.network.problem import Problem
from pdespec_compiler.parse import parse
from pdespec_compiler.plan.network import make_plan
from pdespec_compiler.symbolic.symbols import jet

SQUARE = {"x": [0, 1], "y": [0, 2]}
STRIP = {"x": [0, 1], "t": [0, 3]}
RING = {
    "shapes": {
        "rim": {"disk": {"center": [0.5, 0.5], "radius": 0.5}},
        "hole": {"disk": {"center": [0.6, 0.5], "radius": 0.1}},
    },
    "region": "rim - hole",
}
POISSON, HEAT = "laplacian(u) = 1", "u_t = u_xx"


def plan_of(domain, equation, conditions, **keys):
    entries = [dict(zip(("at", "equation", "enforce"), c, strict=False)) for c in conditions]
    spec = {"domain": domain, "fields": ["u"], "equations": [equation], "conditions": entries}
    return make_plan(parse(load(spec | keys)))


def wild_parameters(plan, seed=0):
    rng = np.random.default_rng(seed)
    shapes = initialise(plan.ansatz, rng.standard_normal)
    return {name: rng.standard_normal(value.shape) for name, value in shapes.items()}


EXACT = {
    "faces with different data": (
        SQUARE,
        POISSON,
        [
            ("x = 0", "u = y^2"),
            ("x = 1", "u = y^2 + 1"),
            ("y = 0", "u = x"),
            ("y = 2", "u = 4 + x^3"),
        ],
        {},
    ),
    "a source in the corners": (SQUARE, POISSON, [("boundary", "u = 0")], {}),
    "a cube": (SQUARE | {"z": [-1, 1]}, POISSON, [("boundary", "2*u = exp(x*y)*cos(z)")], {}),
    "moving ends": (STRIP, HEAT, [("boundary", "u = x*cos(t)"), ("t = 0", "u = x^2")], {}),
    "an initial velocity": (
        STRIP,
        "u_tt = 9*u_xx",
        [("boundary", "u = 0"), ("t = 0", ["u = sin(pi*x)", "u_t = x*(1 - x)"])],
        {},
    ),
    "a terminal value": (STRIP, "u_t = -u_xx", [("boundary", "u = x"), ("t = 3", "u = x^2")], {}),
    "clamped ends": ({"x": [0, 5]}, "u_xxxx = 1", [("boundary", ["u = x", "dn(u) = 2"])], {}),
    "Neumann and Robin": (
        {"x": [1, 3]},
        "u_xx = 1",
        [("x = 1", "dn(u) = 2", "hard"), ("x = 3", "-2*dn(u) = 5*(u - 20)", "hard")],
        {},
    ),
    "an insulated end": (
        STRIP,
        HEAT,
        [("x = 0", "u_x = 0", "hard"), ("x = 1", "u = 0"), ("t = 0", "u = cos(pi*x/2)")],
        {},
    ),
    "two insulated ends": (
        STRIP,
        HEAT,
        [("boundary", "dn(u) = 0", "hard"), ("t = 0", "u = cos(pi*x)")],
        {},
    ),
    "a ring": (
        {"x": [0, 1], "y": [0, 1]},
        POISSON,
        [("rim", "u = x*y", "hard"), ("hole", "u = 3", "hard")],
        {"geometry": RING},
    ),
    "a family": (
        {"x": [0, 1]},
        "u_xx = a",
        [("boundary", "u = a*x")],
        {"parameters": {"a": {"range": [1, 2]}}},
    ),
    "SI units": (
        {"x": [0, 1e-6], "t": [0, 1e-9]},
        "u_t = 1e-3*u_xx",
        [("boundary", "u = 1e9"), ("t = 0", "u = 1e9 + 1e8*sin(1e6*pi*x)")],
        {},
    ),
    "the user's form": (
        SQUARE,
        POISSON,
        [("boundary", "u = 1", "hard")],
        {"fields": {"u": {"form": "exp(x*(1 - x)*y*(2 - y)*net)"}}},
    ),
}


@pytest.mark.parametrize("case", EXACT)
def test_conditions_hold_to_rounding_for_random_weights(case):
    domain, equation, conditions, keys = EXACT[case]
    plan = plan_of(domain, equation, conditions, **keys)
    assert [group.role for group in plan.trained] == ["equation"]
    region, rng = plan.system.domain, np.random.default_rng(7)
    for seed in range(3):
        parameters = wild_parameters(plan, seed)
        inside = region.draw(plan.system.equations[0].place, 200, rng)
        for term in plan.system.conditions:
            kernel = Kernel(plan.ansatz, [term.residual, term.lhs], region.columns)
            inside[:, len(region.axes) :] = 1  # Any normal will do for the size of dn(u).
            size = np.abs(kernel(parameters, inside)[:, 1]).max()
            error = np.abs(kernel(parameters, region.draw(term.place, 200, rng))[:, 0]).max()
            assert size > 0
            assert error < 1e-13 * size


def test_a_robin_form_holds_under_autodiff():
    plan = plan_of(*EXACT["Neumann and Robin"][:3])
    parameters, problem = wild_parameters(plan), Problem(plan)
    with jax.enable_x64(True):
        at = jax.value_and_grad(lambda x: problem.fields(parameters, x=x)["u"])
        (_, left_slope), (right, right_slope) = at(1.0), at(3.0)
        assert float(left_slope) == pytest.approx(-2, abs=1e-10)
        assert float(-2 * right_slope) == pytest.approx(float(5 * (right - 20)), abs=1e-10)


def test_periodic_fields_match_at_the_seam_in_every_derivative():
    plan = plan_of(STRIP, HEAT, [("t = 0", "u = sin(2*pi*x)^3")], periodic=["x"])
    assert plan.enforcements[0].exact
    kernel = Kernel(plan.ansatz, [jet("u", "x" * k) for k in range(4)], plan.system.domain.symbols)
    left, right = kernel(wild_parameters(plan), np.array([[0, 0.7], [1, 0.7]]))
    np.testing.assert_allclose(left, right, rtol=1e-10)


def test_a_form_that_is_not_periodic_is_refused():
    def plan(form):
        return plan_of(STRIP, HEAT, [], periodic=["x"], fields={"u": {"form": form}})

    assert plan("sin(2*pi*x) + t*net")
    with pytest.raises(SpecError, match="periodic-clash"):
        plan("x*(1 - x) + t*net")


SOFT = {
    "clash": (STRIP, HEAT, [("boundary", "u = 0", "hard"), ("t = 0", "u = 1")], {}),
    "kink across the periodic seam": (
        {"x": [-1, 1], "t": [0, 1]},
        "u_t + u_x = 0",
        [("t = 0", "u = x^2*cos(pi*x)")],
        {"periodic": ["x"]},
    ),
    "a kink": (STRIP, HEAT, [("boundary", "u = 0.5"), ("t = 0", "u = abs(x - 0.5)")], {}),
    "a singularity": (STRIP, HEAT, [("boundary", "u = x"), ("t = 0", "u = sqrt(x)")], {}),
    "not a whole face": (SQUARE, POISSON, [("y = 0 and x < 0.5", "u = 0")], {}),
    "not linear": (STRIP, HEAT, [("t = 0", "u = 1"), ("boundary", "dn(u) = 1 - u^4")], {}),
    "not periodic": (
        {"x": [0, 1], "y": [0, 1]},
        POISSON,
        [("box", "u = 0"), ("hole", "u = 0")],
        {"geometry": RING | {"region": "box - hole"}, "periodic": ["x"]},
    ),
    "own form": (
        SQUARE,
        POISSON,
        [("boundary", "u = 0")],
        {"fields": {"u": {"form": "x*(1 - x)*net"}}},
    ),
}


@pytest.mark.parametrize("reason", SOFT)
def test_auto_falls_back_and_hard_is_refused(reason):
    domain, equation, conditions, keys = SOFT[reason]
    last = plan_of(domain, equation, conditions, **keys).enforcements[-1]
    assert not last.exact
    assert reason in last.reason
    with pytest.raises(SpecError, match=f"not-exact.*{reason}"):
        plan_of(domain, equation, [*conditions[:-1], (*conditions[-1], "hard")], **keys)


def test_a_corner_term_does_not_break_an_exact_slope():
    conditions = [("boundary", "u = 0"), ("x = 1", "u_x = 0")]
    plan = plan_of(SQUARE, POISSON, conditions)
    assert all(enforcement.exact for enforcement in plan.enforcements)
    points = np.column_stack([np.ones(9), np.linspace(0.1, 1.9, 9)])
    kernel = Kernel(plan.ansatz, [jet("u", "x")], plan.system.domain.symbols)
    assert np.abs(kernel(wild_parameters(plan), points)).max() < 1e-10
