"""Integrals and values at other places against SymPy's own, and as they are stored."""

import json

import pytest
import sympy

from pdespec_compiler.driver import decide
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse, parse_expression
from pdespec_compiler.symbolic.functionals import Along, Functional, ValueAt, axes_of
from pdespec_compiler.symbolic.symbols import jet, jets, variable
from pdespec_runtime.store.expressions import Encoder, decode

x, y, t, s = map(variable, "xyts")
U = x**2 * y + t * x + t**3 * y**2
KEYS = {
    "domain": {"x": [0, 1], "y": [0, 2], "t": [0, 3]},
    "fields": ["u"],
    "equations": ["u_t = 1"],
}
SPEC = load(KEYS)
CORE = {"shapes": {"core": {"disk": {"center": [0.5, 0.5], "radius": 0.2}}}, "region": "box"}


def carried_out(expression):
    """With u = U, in the whole box."""
    values = {symbol: U.diff(*map(variable, symbol.index), x, 0) for symbol in jets(expression)}
    for node in expression.atoms(Functional):
        operand = carried_out(node.operand)
        if isinstance(node, ValueAt):
            values[node] = operand.xreplace({variable(axis): at for axis, at in node.at})
        elif isinstance(node, Along):
            primitive = sympy.Poly(operand, node.variable).integrate().as_expr()
            values[node] = primitive.subs(node.variable, node.high) - primitive.subs(
                node.variable, node.low
            )
        else:
            values[node] = sympy.integrate(sympy.expand(operand), (x, 0, 1), (y, 0, 2))
    return expression.xreplace(values)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("u(x = 0.5)", U.subs(x, sympy.S.Half)),
        ("u_x(t = t - x, y = t)", U.diff(x).xreplace({t: t - x, y: t})),
        ("x*mean(u^2)", x * sympy.integrate(sympy.expand(U**2), (x, 0, 1), (y, 0, 2)) / 2),
        ("integral(u(t = 1))", sympy.integrate(U.subs(t, 1), (x, 0, 1), (y, 0, 2))),
        ("mean(u, t)", sympy.integrate(U, (t, 0, 3)) / 3),
        ("integral(u, x, t/3, x)", sympy.integrate(U.subs(x, s), (s, t / 3, x))),
        ("integral((t - s)*u(t = s), s, 0, t)", sympy.integrate((t - s) * U.subs(t, s), (s, 0, t))),
        ("integral(s*x, s, 0, t)", x * t**2 / 2),
    ],
)
def test_a_value_its_axes_and_its_derivatives(text, truth):
    axes = [axis for axis in "xyt" if truth.has(variable(axis))]
    assert axes_of(parse_expression(SPEC, text), tuple("xyt"), {"u": "xyt"}) == axes
    for along in ((x, 0), (x,), (t,), (x, t)):
        found = parse_expression(SPEC, f"diff({text}, {', '.join(map(str, along))})")
        assert sympy.expand(carried_out(found) - truth.diff(*along)) == 0


def test_numbers_and_constraints_have_no_coordinate_left():
    outputs = {
        "a": "mean(u)",
        "b": "maximum(u(t = 1), y = 0)",
        "c": "maximum(u, t)",
        "d": "u(x = 0)",
    }
    found = parse(
        load(KEYS | {"equations": ["u_t = mean(u)", "integral(u) = t"], "outputs": outputs})
    )
    assert (list(found.outputs), list(found.numbers)) == (list("abcd"), ["b"])
    assert isinstance(found.outputs["c"], sympy.Max)
    assert [term.name for term in found.constraints] == ["equation_2"]


def test_functionals_that_differ_are_different_symbols():
    texts = ["integral(u)", "integral(u, x = 0)", "integral(u, x = 1)", "maximum(u)", "u(x = 1)"]
    first, second = ([parse_expression(SPEC, text) for text in texts] for _ in range(2))
    assert first == second
    assert len(sympy.Add(*first).args) == len(texts)


@pytest.mark.parametrize(
    "text",
    [
        "integral(dn(u), core) + minimum(u, x = 1 and y < 1)",
        "mean(u, inside(core))*where(inside(core), 2, u)",
        "integral(u(t = s), s, 0, t)",
        "besselj(1, u) + mod(t, 2) + heaviside(x - y)",
    ],
)
def test_stored_expressions_come_back(text):
    found = parse(load(KEYS | {"geometry": CORE, "outputs": {"w": text}}))
    first = Encoder()
    position = first(found.outputs["w"])
    nodes = json.loads(json.dumps(first.nodes))
    again = decode(nodes, (), found.domain, found.depends_on)[position]
    assert (second := Encoder())(again) == position
    assert second.nodes == first.nodes


@pytest.mark.parametrize(
    "node",
    [("Inside", "other", 0, 0), ("Integral", 0, 0), ("Integral", 0, 7), ("ValueAt", 0, "q", 0),
     ("ValueAt", 0, "x"), ("Site", "nowhere", 0, 1), ("Site", "", 0, 1, "x", 0),
     ("Along", 0, 1, 0, 0)],
)  # fmt: skip
def test_damaged_nodes_are_refused(node):
    found = parse(load(KEYS | {"geometry": CORE}))
    with pytest.raises(ValueError, match=r"node|zip"):
        decode([("Symbol", "x"), ("True",), node], (), found.domain, found.depends_on)


@pytest.mark.parametrize("text", ["mean(u)", "mean(u^2, x = 1)*mean(u)^2", "1/mean(1 + u)"])
def test_elements_take_a_mean_as_one_number(text):
    """As a quotient of two, it would be 0/0 where Newton's method starts."""
    spec = {
        "domain": {"x": [0, 2], "y": [0, 1]},
        "fields": ["u"],
        "equations": [f"(1 + integral(u^2))*laplacian(u) = 1 + {text}"],
        "conditions": [{"at": "boundary", "equation": "u = 0"}],
    }
    tallies = decide(load(spec)).plan.weak.reduction.tallies
    means = [tally for tally in tallies if tally.is_implicit]
    assert len(means) == len(tallies) - 1 == text.count("mean")
    assert all(tally.operand.diff(jet(tally.name)) == -1 for tally in means)
