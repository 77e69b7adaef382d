"""Materials, sources, integrals and other places, for a network: against exact solutions."""

from dataclasses import replace

import numpy as np
import pytest

import pdespec
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.driver import plan_spec
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.load import load
from pdespec_compiler.lower.network.layers import initialise
from pdespec_compiler.plan.network import without_spare_walls
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.method import Controls
from pdespec_runtime.network.monitor import fresh_points, scaled_kernel
from pdespec_runtime.network.train import train


def at(place, *equations):
    return {"at": place, "equation": list(equations)}


def problem(equations, conditions, exact, wrong, domain=None, **keys):
    """`wrong` meets all but the term that the problem is about."""
    spec = {
        "domain": domain or {"x": [0, 3]},
        "fields": ["u"],
        "equations": equations,
        "conditions": conditions,
        "reference": {"u": exact},
        "outputs": {"wrong": wrong},
    }
    return spec | keys


ENDS = [at("x = 0", "u = 0"), at("x = 3", "u = 6")]
LAYERS = {"k": "where(x < 1, 1, 4)"}
PROBLEMS = {
    "flux": problem(["div(k*grad(u)) = 0"], ENDS, "min(4*x, x + 3)", "2*x", define=LAYERS),
    "contact": problem(
        ["div(k*grad(u)) = 0"],
        [*ENDS, at("x = 1", "jump(k*dn(u)) = 0", "jump(u) = 1.5*average(k*dn(u))")],
        "where(x < 1, 2*x, 4.5 + x/2)",
        "min(4*x, x + 3)",
        define=LAYERS,
    ),
    "source": problem(["-2*u_xx = 6*delta(x - 1)"], ENDS, "min(4*x, x + 3)", "2*x"),
    "load": problem(
        ["u_xxxx = 6*delta(x - 1)"],
        [at("x = 0", "u = 0", "u_x = 0"), at("x = 3", "u_xx = 0", "u_xxx = 0")],
        "where(x < 1, 3*x^2 - x^3, 3*x - 1)",
        "where(x < 1, 3*x^2 - x^3, 4*x - 2)",
    ),
    "heater": problem(
        ["u_xx = where(x < 1, 0, 3/2)"],
        ENDS,
        "x + 3/4*max(x - 1, 0)^2",
        "2*x + 3/4*max(x - 1, 0)*(x - 3)",
    ),
    "step": problem(
        ["diff(k*u_xx, x, 2) = 0"],
        [at("x = 0", "u = 0", "u_x = 0"), at("x = 3", "u_xx = 2", "u_xxx = 0")],
        "where(x < 1, 4*x^2, x^2 + 6*x - 3)",
        "x^2",
        define=LAYERS,
    ),
    "inclusion": problem(
        ["div(where(inside(core), 3, 1)*grad(u)) = 0"],
        [at("boundary", "u = x - x/(2*(x^2 + y^2))")],
        "where(x^2 + y^2 < 1, x/2, x - x/(2*(x^2 + y^2)))",
        "where(x^2 + y^2 < 1, x, x - x/(2*(x^2 + y^2)))",
        {"x": [-2, 2], "y": [-2, 2]},
        geometry={"shapes": {"core": {"disk": {"center": [0, 0], "radius": 1}}}, "region": "box"},
    ),
    "mass": problem(
        ["u_xx + u_x = 0", "integral(u) = 1 - exp(-3)"],
        [at("boundary", "u_x + u = 0")],
        "exp(-x)",
        "2*exp(-x)",
    ),
    "ends": problem(["u_xx = 0"], [at("x = 0", "u = 1", "u_x = u(x = 3)/4")], "1 + x", "1 + 2*x"),
    "delay": problem(
        ["u_t = -where(t < 1, 1, u(t = t - 1))"],
        [at("t = 0", "u = 1")],
        "1 - t + max(t - 1, 0)^2/2 - max(t - 2, 0)^3/6",
        "1 - t",
        {"t": [0, 3]},
    ),
    "memory": problem(
        ["u_t + u = integral(exp(s - t)*u(t = s), s, 0, t)"],
        [at("t = 0", "u = 1")],
        "exp(-t)*cosh(t)",
        "exp(-t)",
        {"t": [0, 3]},
    ),
    "abel": problem(
        ["u + integral(u(t = s)/sqrt(t - s), s, 0, t) = t^2 + 16/15*t^2.5"],
        [],
        "t^2",
        "t^2 + 16/15*t^2.5",
        {"t": [0, 2]},
    ),
    "kink": problem(
        ["u = 1 + 3/8*integral(exp(-abs(x - s))*u(x = s), s, -1, 1)"],
        [],
        "4 - 3*cosh(x/2)/(cosh(1/2) + sinh(1/2)/2)",
        "4 - 2.9*cosh(x/2)/(cosh(1/2) + sinh(1/2)/2)",
        {"x": [-1, 1]},
    ),
    "green": problem(
        ["u = x*(1 - x)/2 + 1 - integral(min(x, s)*(1 - max(x, s))*u(x = s), s, 0, 1)"],
        [],
        "1",
        "1.1",
        {"x": [0, 1]},
    ),
    "window": problem(
        ["u_t = 1 + integral(where(s < 0, 1, u(t = s)), s, t - 1, t) - lately"],
        [at("t = 0", "u = 0")],
        "t",
        "1.1*t",
        {"t": [0, 3]},
        define={"lately": "where(t < 1, 1 - t + t^2/2, t - 1/2)"},
    ),
    "support": problem(
        ["u_xxxx = 48"],
        [
            at("boundary", "u = 0", "u_xx = 0"),
            at("x = 0", "average(u) = 0", "jump(u) = 0", "jump(u_x) = 0", "jump(u_xx) = 0"),
        ],
        "where(x < 0, 3*x^2 + 5*x^3, 3*x^2 - 5*x^3) + 2*x^4",
        "10 - 12*x^2 + 2*x^4",
        {"x": [-1, 1]},
    ),
}


def planned(name, **keys):
    return plan_spec(load(PROBLEMS[name] | keys))


def largest_residual(plan, solution):
    plan = replace(plan, ansatz=replace(plan.ansatz, forms={"u": solution}))
    rng = np.random.default_rng(0)
    weights = initialise(plan.ansatz, rng.standard_normal)
    found = (scaled_kernel(plan, g)(weights, fresh_points(plan, g, 64, rng)) for g in plan.groups)
    return np.max([np.abs(values).max() for values in found])


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_terms_vanish_on_the_solution_and_not_on_a_near_miss(name):
    plan = planned(name)
    assert largest_residual(plan, plan.system.references["u"].truth) < 1e-7
    assert largest_residual(plan, plan.system.outputs["wrong"]) > 1e-3


@pytest.mark.parametrize("name", ["contact", "load", "mass", "memory"])
def test_a_network_learns_them(name):
    plan = planned(name, accuracy=1e-3, network={"layers": 1, "width": 16})
    outcome, domain = train(plan), plan.system.domain
    points = domain.draw(INTERIOR, 200, np.random.default_rng(0))
    exact = evaluate(plan.system.references["u"].truth, domain.bind(points))
    found = outcome.approximation.values([jet("u")], points)[:, 0]
    assert outcome.verdict.status == "converged"
    assert np.linalg.norm(found - exact) < 1e-3 * np.linalg.norm(exact)


def test_a_wall_that_only_helps_is_left_out_of_what_began_without_it():
    plan, saves = planned("heater"), []
    assert plan.walls
    assert not planned("heater", network={"width": 8}).walls
    assert set(pdespec.compile(PROBLEMS["heater"]).scales) == {"equation_1"}
    at_once = Controls(save=saves.append, interrupted=lambda: True)
    begun = train(without_spare_walls(plan), at_once)
    resumed = train(plan, replace(at_once, resume=saves[-1].state))
    assert resumed.verdict.residuals == pytest.approx(begun.verdict.residuals)


@pytest.mark.parametrize(
    ("name", "equation", "words"),
    [
        ("delay", "u_t = -u(t = t - 1)", "outside the region"),
        ("inclusion", "laplacian(u) = delta(x)*delta(y)", "in several dimensions"),
        ("inclusion", "div(where(x < y, 1, 2)*grad(u)) = 0", "neither a plane nor"),
    ],
)
def test_what_a_network_cannot_do_is_refused(name, equation, words):
    with pytest.raises(SpecError, match=words):
        planned(name, equations=[equation])
