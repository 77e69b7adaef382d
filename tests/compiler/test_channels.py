"""Every rule of the derivative channels, against nested automatic differentiation."""

import random

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import sympy

from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.lower.network.layers import initialise, transfer
from pdespec_compiler.plan.network.ansatz import Ansatz, Architecture
from pdespec_compiler.plan.network.collapse import collapse
from pdespec_compiler.symbolic.symbols import NET, jet, jets, variable

AXES = x, y, t = tuple(map(variable, "xyt"))
POINTS = np.random.default_rng(0).uniform(0.2, 0.9, (3, 3))
ACTIVATIONS = {
    "tanh": jnp.tanh,
    "sin": jnp.sin,
    "sigmoid": jax.nn.sigmoid,
    "silu": jax.nn.silu,
    "gelu": lambda z: jax.nn.gelu(z, approximate=False),
    "softplus": lambda z: jnp.log(1 + jnp.exp(z)),
}
FORMS = [
    NET,
    sympy.sin(x * y) + x * (1 - x) * t * NET,
    sympy.exp(NET) / (1 + x**2),
    sympy.sqrt(2 + NET**2 * y) + sympy.atan2(y, x - 0.5) * NET,
    (1 + x) ** (y * NET) + sympy.Max(x, y) * sympy.Piecewise((NET, t < 0.5), (NET**2, True)),
]


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


def u(index=""):
    return jet("u", index)


def v(index=""):
    return jet("v", index)


def ansatz_of(kind="mlp", activation="tanh", weight_norm=False, form=NET):
    inputs = (x, sympy.cos(2 * y), sympy.sin(2 * y), t)
    network = Architecture(kind, inputs, ("u", "v"), (activation,) * 2, 5, weight_norm, None)
    return Ansatz((network,), {"u": form, "v": NET}, {"u": 0.7, "v": 2.0}, {})


def random_parameters(ansatz):
    rng = np.random.default_rng(1)
    start = initialise(ansatz, rng.standard_normal)
    return {name: value + 0.3 * rng.standard_normal(value.shape) for name, value in start.items()}


def plain_field(ansatz, parameters, field):
    """The field as the paper writes the network, with no channels."""
    network = ansatz.networks[0]
    sigma = ACTIVATIONS[network.activations[0]]
    form = sympy.lambdify((*AXES, NET), ansatz.forms[field].rewrite(sympy.Piecewise), "jax")

    def dense(layer, h):
        w = parameters[f"0/{layer}/w"]
        if network.weight_norm:
            w = parameters[f"0/{layer}/g"] * w / np.linalg.norm(w, axis=0)
        return h @ w + parameters[f"0/{layer}/b"]

    def value(x, y, t):
        h = inputs = jnp.stack([x, jnp.cos(2 * y), jnp.sin(2 * y), t])
        for layer in range(2):
            h = sigma(dense(layer, h))
            if network.kind == "mmlp":
                h = (1 - h) * sigma(dense("u", inputs)) + h * sigma(dense("v", inputs))
        return form(x, y, t, ansatz.gains[field] * dense("out", h)[network.fields.index(field)])

    return value


def nested(function, index):
    for axis in index:
        tangent = tuple(float(axis == name) for name in "xyt")
        function = lambda *at, f=function, d=tangent: jax.jvp(f, at, d)[1]  # noqa: E731
    return function


def assert_matches_autodiff(ansatz, expressions):
    parameters = random_parameters(ansatz)
    found = Kernel(ansatz, expressions, AXES)(parameters, POINTS)
    symbols = jets(sympy.Tuple(*expressions))
    oracle = {s: nested(plain_field(ansatz, parameters, s.field), s.index) for s in symbols}
    values = [jax.vmap(oracle[symbol])(*POINTS.T) for symbol in symbols]
    formulas = sympy.lambdify((*AXES, *symbols), expressions, dummify=True)
    expected = formulas(*POINTS.T, *map(np.array, values))
    np.testing.assert_allclose(found, np.transpose(expected), rtol=1e-9, atol=1e-11)


def generated_expression(rng):
    def derivative():
        return jet(rng.choice("uuv"), rng.choices("xyt", k=rng.choice([1, 2, 2, 3, 4])))

    coefficients = [1, -2.5, x, sympy.sin(t) + y, u(), 1 + v() ** 2, x * u("x")]
    linear = sum(rng.choice(coefficients) * derivative() for _ in range(3))
    return linear + rng.choice([0, 0, u() ** 3, sympy.tanh(derivative()), derivative() ** 2])


@pytest.mark.parametrize("seed", range(7))
def test_generated_expressions(seed):
    rng = random.Random(seed)
    expressions = [generated_expression(rng) for _ in range(1 + seed % 2)]
    assert_matches_autodiff(ansatz_of(form=FORMS[seed % len(FORMS)]), expressions)


@pytest.mark.parametrize("kind", ["mlp", "mmlp"])
@pytest.mark.parametrize("weight_norm", [False, True])
def test_each_network(kind, weight_norm):
    plate = u("xxxx") + 2 * u("xxyy") + u("yyyy") + u("t")
    assert_matches_autodiff(ansatz_of(kind, weight_norm=weight_norm), [plate])


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_each_activation(activation):
    assert_matches_autodiff(ansatz_of("mmlp", activation), [u("t") - u("xxy") + u() * v("x")])


def test_a_switch_on_a_highest_derivative_keeps_its_channel():
    switched = sympy.Piecewise((u("xx"), u("xx") > 0), (2 * u("xx"), True)) + u("yy") + u("t")
    assert_matches_autodiff(ansatz_of(), [switched])


NAVIER_STOKES = [
    *(f("t") + u() * f("x") + v() * f("y") - 0.01 * (f("xx") + f("yy")) for f in (u, v)),
    u("x") + v("y"),
]


@pytest.mark.parametrize(
    ("expressions", "channels"),
    [
        ([u("t") - 1e-4 * u("xx") + u() ** 3], 3),
        ([u("xx") + u("yy") + u()], 4),
        ([(1 + u() ** 2) * (u("xx") + u("yy"))], 4),
        ([x * u("xx") + y * u("yy")], 4),
        ([variable("nu") * (u("xx") + u("yy"))], 4),
        ([u("xx") * u("yy")], 5),
        ([u("xx") + u("yy"), u("xx") - v("yy")], 5),
        (NAVIER_STOKES, 4),
    ],
)
def test_linear_combinations_collapse(expressions, channels):
    assert len(collapse(expressions, AXES).channels) == channels


def test_jax_and_numpy_agree():
    ansatz = ansatz_of("mmlp", "sin", form=FORMS[2])
    parameters, kernel = random_parameters(ansatz), Kernel(ansatz, NAVIER_STOKES, AXES)
    compiled = jax.jit(lambda p, at: kernel.apply(p, kernel.prepare(at, jnp), jnp))
    expected = kernel(parameters, POINTS)
    np.testing.assert_allclose(np.transpose(compiled(parameters, POINTS)), expected, rtol=1e-12)


@pytest.mark.parametrize("kind", ["mlp", "mmlp"])
@pytest.mark.parametrize("weight_norm", [False, True])
def test_widening_and_rescaling_keep_the_function(kind, weight_norm):
    old = ansatz_of(kind, weight_norm=weight_norm)
    new = Ansatz(old.with_width(9).networks, old.forms, {"u": 30.0, "v": 0.1}, {})
    before = random_parameters(old)
    after = transfer(before, old, new, np.random.default_rng(2).standard_normal)
    assert sum(value.size for value in after.values()) == new.size > old.size
    np.testing.assert_allclose(
        Kernel(new, NAVIER_STOKES, AXES)(after, POINTS),
        Kernel(old, NAVIER_STOKES, AXES)(before, POINTS),
        rtol=1e-12,
    )
