"""Each slip gets the hint that leads to what was meant, or none."""

import pytest

from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.parse import load_and_parse

HEAT = {
    "domain": {"x": [0, 1], "t": [0, 1]},
    "fields": ["u"],
    "parameters": {"k": 0.1, "α": 2},
    "equations": ["u_t = k*α*u_xx"],
}


def hints(**keys):
    with pytest.raises(SpecError) as caught:
        load_and_parse(HEAT | keys)
    return [found.hint for found in caught.value.diagnostics]


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("1 000", "write a number without spaces: 1000"),
        ("12 500 000.5*x", "write a number without spaces: 12500000.5"),
        ("2 3", ""),
        ("1,5", "a decimal takes a point, and thousands take no mark"),
        ("2x", "write a product as 2*x"),
        ("1e-3 u_xx", "write a product as 1e-3*u_xx"),
        ("k sin(x)", "write a product as k*sin"),
        ("2(x + 1)", "write a product as 2*(…)"),
        ("(x + 1)(x - 1)", "write a product as (…)*(…)"),
        ("2 apples", ""),
        ("2i", "write an imaginary number as 2j"),
        ("d^2u/dx^2", "write a derivative as u_x, u_xx or diff(u, x, 2)"),
        ("(k*u_x)_x", "write the derivative of an expression as diff(…, x)"),
        ("1 if x < 0.5 else 0", "write where(x < a, left, right)"),
        ("sin^2(x)", "write sin(…)^2"),
        ("tan^-1(x)", "write atan(…)"),
        ("sin x", "write sin(x)"),
        ("Δu", "write laplacian(u)"),
        ("Δ(u)", "write laplacian(u)"),
        ("I*u", "the imaginary unit is 1j; anything else has to be declared"),
        ("u_{xx}", "LaTeX is not read: write u_xx"),
        ("ku_xx", "write a product as k*u_xx"),
        ("U_xx", "did you mean 'u_xx'?"),
        ("alpha*u", "did you mean 'α'?"),
        ("u_n", "the derivative along the normal is dn(u)"),
        ("max(u)", "the greatest value over space is maximum(e)"),
        ("dn(u)", "integrate it over a part of the boundary: integral(e, x = 0)"),
        ("u(x, t - 1)", "write u alone; for another place, name what differs: u(x = …, t = …)"),
        (
            "integrate(u, (x, 0, 1))",
            "write integral(e, x, a, b), with no brackets round the limits",
        ),
        ("Sum(x^n, (n, 0, 3))", "write sum(e, n, 1, 50), with no brackets round the limits"),
        ("angle(u)", "write arg(z)"),
        ("q", ""),
    ],
)
def test_a_slip_in_an_expression(text, hint):
    assert hints(outputs={"w": text}) == [hint]


@pytest.mark.parametrize("text", ["0.1 m^2/s", "5mm", "300 K", "2e5 Pa", "0.1[m^2/s]"])
def test_a_unit_is_not_taken_for_a_factor(text):
    [hint] = hints(outputs={"w": text})
    assert "no units" in hint
    assert "*" not in hint


def test_a_comma_in_a_place():
    [hint] = hints(conditions=[{"at": "x = 1, t > 0", "equation": "u = 0"}])
    assert "'and'" in hint


def test_slips_in_keys():
    assert hints(exact={"u": 0}) == ["did you mean 'reference'?"]
    assert hints(parameters="k:0.1") == ["put a space after the colon: k: 0.1"]
    assert "write 'cylindrical'" in hints(coordinates="polar")[0]


def test_a_vector_of_two_in_a_pipe():
    pipe = {"coordinates": "cylindrical", "domain": {"r": [0, 1], "z": [0, 1]}, "parameters": {}}
    [hint] = hints(**pipe, equations=["dot([0, 1 - r^2], grad(u)) = laplacian(u)"])
    assert "all three" in hint
