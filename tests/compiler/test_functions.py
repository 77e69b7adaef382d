"""Complex values, special functions and sums, against Python's, SymPy's and SciPy's."""

import cmath
import random

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.special
import sympy

from pdespec_compiler.load import load
from pdespec_compiler.parse import parse, parse_expression
from pdespec_compiler.symbolic.numeric import Evaluator, evaluate
from pdespec_compiler.symbolic.special import BESSEL, bessel
from pdespec_compiler.symbolic.symbols import expanded, jets, variable

x, t = variable("x"), variable("t")
REAL = {"domain": {"x": [0, 1], "t": [0, 1]}, "fields": ["p"], "equations": ["p_t = p_xx"]}
COMPLEX = REAL | {"equations": ["1j*p_t = p_xx"]}
P = {"p.real": sympy.sin(x + 2 * t), "p.imag": x**3 - t * x + 1}
AT = {x: 0.3, t: 0.8}
FUNCTIONS = {
    **{name: getattr(cmath, name) for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "abs": abs,
    "conj": lambda z: z.conjugate(),
    "real": lambda z: z.real,
    "imag": lambda z: z.imag,
}


def with_fields(expression):
    values = {s: P[s.field].diff(*map(variable, s.index), x, 0).subs(AT) for s in jets(expression)}
    return complex(evaluate(expression, AT | values))


def draw(rng, depth):
    """An expression, and its value by Python's arithmetic."""
    if not depth:
        p = complex(*(part.subs(AT) for part in P.values()))
        return rng.choice([("p", p), ("x", 0.3), ("0.5j", 0.5j), ("(t - 1j)", 0.8 - 1j)])
    (a, u), (b, v), name = draw(rng, depth - 1), draw(rng, depth - 1), rng.choice(list(FUNCTIONS))
    return rng.choice(
        [
            (f"({a} - {b})", u - v),
            (f"({a}*{b})", u * v),
            (f"({a}/(9 + {b}))", u / (9 + v)),
            (f"({a}^3)", u**3),
            (f"((9 + {a})^({b}/4))", (9 + u) ** (v / 4)),
            (
                f"(sqrt(1j + {a}/9)*arg({b}/9 - 1j))",
                cmath.sqrt(1j + u / 9) * cmath.phase(v / 9 - 1j),
            ),
            *[(f"{name}({a})", FUNCTIONS[name](complex(u)))] * 3,
        ]
    )


@pytest.mark.parametrize("seed", range(24))
def test_complex_arithmetic(seed):
    text, value = draw(random.Random(seed), 2)
    assert with_fields(parse_expression(load(COMPLEX), text)) == pytest.approx(value)


def test_a_complex_equation_is_its_two_parts():
    text = "1j*p_t = diff((1 + 2j*x)*p_x, x) + abs(p)^2*conj(p)"
    found = parse(
        load(REAL | {"equations": {"wave": text}, "outputs": {"a": "abs(p)", "q": "p_x"}})
    )
    p = P["p.real"] + sympy.I * P["p.imag"]
    flux = (1 + 2 * sympy.I * x) * p.diff(x)
    truth = complex((sympy.I * p.diff(t) - flux.diff(x) - abs(p) ** 2 * p.conjugate()).subs(AT))
    assert [term.name for term in found.equations] == ["wave.real", "wave.imag"]
    assert (found.complex_fields, list(found.outputs)) == (("p",), ["a", "q.real", "q.imag"])
    for term, part in zip(found.equations, (truth.real, truth.imag), strict=True):
        assert with_fields(term.residual) == pytest.approx(part)
        assert with_fields(expanded(term.written, found.depends_on)) == pytest.approx(part)


def test_fields_stay_real_unless_the_unit_reaches_a_term():
    found = parse(load(REAL | {"equations": ["p_t = real(exp(1j*x))"], "outputs": {"w": "1j*p"}}))
    assert (found.complex_fields, found.equations[0].rhs) == ((), sympy.cos(x))


def test_a_guess_a_reference_and_a_threshold_are_of_both_parts():
    keys = {"fields": {"p": {"guess": "1j"}}, "reference": {"p": "exp(1j*x)"}}
    found = parse(load(COMPLEX | keys | {"expect": {"relative_l2": {"p": 0.1}}}))
    assert [field.guess for field in found.fields] == [0, 1]
    assert [known.truth for known in found.references.values()] == [sympy.cos(x), sympy.sin(x)]
    assert found.expect.relative_l2 == {"p.real": 0.1, "p.imag": 0.1}


@pytest.mark.parametrize("name", BESSEL)
@pytest.mark.parametrize("order", [0, 1, -1, 2.5, -1 / 3, 20, -21])
def test_the_traceable_bessel_functions_are_those_of_scipy(name, order):
    points = np.concatenate([np.geomspace(1e-4, 600, 150), [-7.0, -0.5]])
    truth = getattr(scipy.special, BESSEL[name])(order, points)
    with np.errstate(all="ignore"):
        found = bessel(name, order, points, np)
    floor = 1e-12 * (name != "besselk")
    assert found == pytest.approx(truth, rel=1e-9, abs=floor, nan_ok=True)


@pytest.mark.parametrize("name", BESSEL)
def test_a_bessel_function_has_its_slope_in_jax(name):
    value = parse_expression(load(REAL), f"{name}(1, 9*x)")
    slope = jax.jit(jax.grad(lambda at: Evaluator({x: at}, jnp)(value)))
    for at in (0.2, 0.7):
        assert slope(at) == pytest.approx(evaluate(value.diff(x), {x: at}), rel=1e-3)


def test_floor_and_mod_on_and_between_their_steps():
    spec, points = load(REAL), np.arange(-40, 41) / 8
    for text, truth in (("floor(x)", np.floor(points)), ("mod(x, 1.5)", points % 1.5)):
        assert evaluate(parse_expression(spec, text), {x: points}) == pytest.approx(truth)
    assert evaluate(parse_expression(spec, "diff(mod(3*x, 2), x)"), {x: 0.9}) == 3


@pytest.mark.parametrize("count", [64, 65, 300])
def test_long_sums(count):
    spec, truth = load(REAL), sum(np.sin(n * 0.3) / n for n in range(1, count + 1))
    typed = " + ".join(f"sin({n}*x)/{n}" for n in range(1, count + 1))
    for text in (typed, f"sum(sin(n*x)/n, n, 1, {count})"):
        assert evaluate(parse_expression(spec, text), AT) == pytest.approx(truth)
    product = parse_expression(spec, "*".join(["x"] * count))
    assert product == x**count


def test_a_declared_name_wins_over_a_new_function():
    names = ["sum", "delta", "real", "mean", "jump", "inside", "floor", "mod", "arg", "integral"]
    keys = {"parameters": dict.fromkeys(names, 2), "equations": [f"p_t = {'*'.join(names)}"]}
    assert parse(load(REAL | keys)).equations[0].rhs == 2 ** len(names)
