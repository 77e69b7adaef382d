"""Problems in time, rewritten to first order and given their starts."""

import pytest
import sympy

from pdespec_compiler.symbolic.symbols import jet, jets, variable
from pdespec_compiler.transform.time_order import (
    first_order_in_time,
    obstacle,
    span_of,
    starting_values,
)
from tests.compiler.synthetic import system_of

LINE = {"x": [0, 1], "t": [0, 2]}
X = variable("x")


def at(place, *equations):
    return {"at": place, "equation": list(equations)}


def test_the_reduced_system_has_the_same_solution(tmp_path):
    t = variable("t")
    truth = sympy.sin(X + 2 * t) + t**3
    system = system_of(
        tmp_path,
        domain=LINE,
        equations=["u_ttt + u_tt = u_xxt - 6*cos(x + 2*t) + 4*u_xx + 6 + 6*t"],
        conditions=[
            at("t = 0", "u = sin(x)", "u_t = 2*cos(x)", "u_tt = -4*sin(x)"),
            at("boundary", "u_t - 2*u_x = 3*t^2"),
        ],
    )
    reduced = first_order_in_time(system)
    exact = {field.name: truth.diff(t, rank) for rank, field in enumerate(reduced.fields)}
    assert len(exact) == len(reduced.equations) == 3
    for term in (*reduced.equations, reduced.conditions[-1]):
        symbols = jets(term.residual)
        assert all(symbol.index.count("t") < 2 for symbol in symbols)
        table = {s: sympy.diff(exact[s.field], X, 0, *map(variable, s.index)) for s in symbols}
        assert abs(term.residual.xreplace(table).subs({X: 0.3, t: 0.7})) < 1e-12
    for name, value in starting_values(reduced).items():
        assert abs((value - exact[name]).subs({X: 0.3, t: 0})) < 1e-12
    assert obstacle(system) is None


def test_starts_that_are_coupled_in_parts_or_implied(tmp_path):
    system = system_of(
        tmp_path,
        domain=LINE,
        fields=["a", "b", "c", "w", "p"],
        equations=["a_t = b", "b_t = a", "c_t = a", "w_t = p", "w = -p_xx"],
        conditions=[
            at("t = 2", "a + b = x", "a - b = t", "p = x^3"),
            at("t = 2 and x < 0.5", "c = a_x"),
            at("t = 2 and x >= 0.5", "2*c = 7"),
        ],
    )
    assert obstacle(system) is None
    assert span_of(system) == (2, 0)
    values = starting_values(first_order_in_time(system))
    found = [float(values[name].subs(X, x)) for x in (0.2, 0.8) for name in "abcw"]
    assert found == pytest.approx([1.1, -0.9, 0.5, -1.2, 1.4, -0.6, 3.5, -4.8])


def test_a_condition_on_the_start_and_the_walls_is_split(tmp_path):
    conditions = [at(["t = 0", "boundary"], "u = x")]
    system = system_of(tmp_path, domain=LINE, equations=["u_t = u_xx"], conditions=conditions)
    start, walls = first_order_in_time(system).conditions
    assert (start.place[0].fixed, walls.place[0].surface) == ((("t", 0),), "boundary")
    assert start.residual == walls.residual == jet("u") - X


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"periodic": ["t"]}, "periodic in t"),
        ({"conditions": [at("t = 0", "u = 0"), at("t = 2", "u = 1")]}, "more than one"),
        ({"conditions": [at("t = 1", "u = 0", "u_t = 0")]}, "middle"),
        ({"conditions": [at("t = 0", "u = 0", "u_t^3 = x")]}, "outright"),
        ({"conditions": [at("t = 0 and x < 0.5", "u = 0", "u_t = 0")]}, "everywhere"),
        ({"conditions": [at("t = 0", "u = 0", "u_t = 0"), at("x = 0", "u_t = 1")]}, "on a wall"),
    ],
)
def test_what_cannot_be_marched(tmp_path, keys, words):
    assert words in obstacle(system_of(tmp_path, domain=LINE, equations=["u_tt = u_xx"], **keys))
