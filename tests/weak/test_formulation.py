"""Weak forms against the equations that they came from, and what is left to the network."""

import numpy as np
import pytest
import sympy

from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.driver import decide
from pdespec_compiler.load import load
from pdespec_compiler.symbolic.symbols import jets, variable

SQUARE = {"x": [1, 2], "y": [1, 2]}
X, Y = variable("x"), variable("y")


def document(equation, conditions=(("boundary", "u = 1"),), **more):
    given = [{"at": at, "equation": text} for at, text in conditions]
    return {"domain": SQUARE, "fields": ["u"], "equations": [equation], "conditions": given, **more}


def balance(equation):
    (found,) = decide(load(document(equation))).plan.weak.reduction.balances
    return found


def with_field(expression, field):
    expression = sympy.S(expression)
    return expression.xreplace(
        {j: field.diff(*map(variable, j.index)) if j.index else field for j in jets(expression)}
    )


@pytest.mark.parametrize("seed", range(12))
def test_flux_and_source_are_a_multiple_of_the_equation(seed):
    rng = np.random.default_rng(seed)
    a, b, c = rng.choice(["1", "x", "(2 + sin(y))", "(1 + u^2)", "exp(x*y/4)", "(x + u^4)"], 3)
    lower = rng.choice(["u", "x*u_y", "u*u_x", "u_x^2", "sin(u)"])
    form = [
        f"div({a}*grad(u))",
        f"{a}*u_xx + {b}*u_yy",
        f"{a}*laplacian(u) + 0.1*u_xy",
        f"{b}*div({a}*grad(u)) + {c}*u_xx",
    ][seed % 4]
    plan, quotients = decide(load(document(f"{form} = {lower} + x"))).plan, []
    (found,), (term,) = plan.weak.reduction.balances, plan.system.equations
    for field in (sympy.sin(X * Y), X**3 - sympy.exp(Y / 2)):
        flux = [with_field(part, field) for part in found.flux]
        whole = flux[0].diff(X) + flux[1].diff(Y) + with_field(found.source, field)
        quotient = whole / with_field(term.residual, field)
        quotients.append(float(quotient.subs({X: 1.3, Y: 1.7})))
    assert quotients[0] == pytest.approx(quotients[1], rel=1e-10)
    assert abs(quotients[0]) > 1e-3


def test_a_jump_is_inside_the_flux_only_where_it_was_written_there():
    k = "where(x < 1.5, 10, 1)"
    for equation, ratio in ((f"div({k}*grad(u)) = 1", 10), (f"{k}*laplacian(u) = 1", 1)):
        flux = with_field(balance(equation).flux[0], X)
        assert flux.subs(X, 1.2) / flux.subs(X, 1.8) == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("beyond", "words"),
    [
        (document("u_xx*u_yy - u_xy^2 = 1"), "not linear in its highest derivatives"),
        (document("u_x^2 + u_y^2 = 1", [(["x = 1", "y = 1"], "u = x*y/3")]), "of first order"),
        (
            document(
                "u_xx = u_yy", [("x = 1", ["u = 0", "u_x = y"]), (["y = 1", "y = 2"], "u = 0")]
            ),
            "do not give the flux",
        ),
    ],
)
def test_what_elements_cannot_do_goes_to_the_network_or_is_refused(beyond, words):
    decision = decide(load(beyond))
    assert decision.method == "network"
    assert words in decision.reason
    with pytest.raises(SpecError, match=words):
        decide(load({**beyond, "method": "elements"}))


@pytest.mark.parametrize(
    ("setting", "method"),
    [
        ({"training": {"seed": 3, "max_time": 10}}, "elements"),
        ({"accuracy": 1e-3}, "elements"),
        ({"network": {"width": 8}}, "network"),
        ({"weighting": {"scheme": "rba"}}, "network"),
        ({"training": {"tolerance": 1e-3}}, "network"),
        ({"fields": {"u": {"form": "1 + (x - 1)*(x - 2)*(y - 1)*(y - 2)*net"}}}, "network"),
    ],
)
def test_a_setting_of_the_networks_chooses_it(setting, method):
    assert decide(load({**document("laplacian(u) = 1"), **setting})).method == method
