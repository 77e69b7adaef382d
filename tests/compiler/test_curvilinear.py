"""Cylindrical and spherical operators, against the Cartesian ones under a change of variables."""

import numpy as np
import pytest
import sympy
from sympy import Matrix, cos, pi, sin

from pdespec_compiler.geometry import Site
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse, parse_expression
from pdespec_compiler.symbolic.functionals import functionals
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import expanded, jet, jets, normal, variable

x, y, z, r, theta, phi = map(variable, ("x", "y", "z", "r", "theta", "phi"))
X = Matrix([x, y, z])
FRAMES = {
    "cylindrical": ((r, theta, z), Matrix([r * cos(theta), r * sin(theta), z]), (1, r, 1)),
    "spherical": (
        (r, theta, phi),
        r * Matrix([sin(theta) * cos(phi), sin(theta) * sin(phi), cos(theta)]),
        (1, r, r * sin(theta)),
    ),
}


def divergence(matrix):
    return Matrix([sum(matrix[i, j].diff(X[j]) for j in range(3)) for i in range(matrix.rows)])


def curl(v):
    return Matrix([v[k].diff(X[j]) - v[j].diff(X[k]) for j, k in ((1, 2), (2, 0), (0, 1))])


OPERATORS = {
    "grad(f)": lambda f, v: Matrix([f]).jacobian(X).T,
    "laplacian(f)": lambda f, v: divergence(Matrix([f]).jacobian(X)),
    "div(V)": lambda f, v: divergence(v.T),
    "curl(V)": lambda f, v: curl(v),
    "grad(V)": lambda f, v: v.jacobian(X),
    "laplacian(V)": lambda f, v: divergence(v.jacobian(X)),
    "div(outer(V, grad(f)))": lambda f, v: divergence(v * Matrix([f]).jacobian(X)),
    "div(f*sym(grad(V)))": lambda f, v: divergence(f * (v.jacobian(X) + v.jacobian(X).T) / 2),
    "curl(curl(V))": lambda f, v: curl(curl(v)),
}


def random_polynomial(rng):
    terms = rng.permutation([[1, 1, 0], [0, 2, 1], [2, 0, 1]], axis=1)[:2]
    return sum(int(rng.integers(1, 5)) * x**a * y**b * z**c for a, b, c in terms.tolist())


def system(kind, axes, equation="f_r = 1", **keys):
    domain = {str(axis): [0, 1] for axis in axes}
    spec = {"coordinates": kind, "domain": domain, "fields": ["f", "a", "b", "c"]}
    return parse(load(spec | {"define": {"V": list("abc")}, "equations": [equation]} | keys))


def values_of(terms, fields, at):
    wanted = {symbol for term in terms for symbol in jets(term.residual)}
    slopes = {s: fields[s.field].diff(*map(variable, s.index), r, 0) for s in wanted}
    return at | {symbol: evaluate(slope, at) for symbol, slope in slopes.items()}


@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize("operator", OPERATORS)
def test_an_operator_is_the_cartesian_one(kind, operator):
    rng = np.random.default_rng(len(operator))
    axes, position, scales = FRAMES[kind]
    basis = position.jacobian(axes) * sympy.diag(*(sympy.S.One / h for h in scales))
    moved = dict(zip(X, position, strict=True))
    f, v = random_polynomial(rng), Matrix([random_polynomial(rng) for _ in range(3)])
    truth = OPERATORS[operator](f, v).xreplace(moved)
    truth = basis.T * truth if truth.rows == 3 else truth
    truth = truth * basis if truth.cols == 3 else truth
    fields = dict(zip("fabc", [f.xreplace(moved), *basis.T * v.xreplace(moved)], strict=True))
    found = system(kind, axes, f"{operator} = 0")
    values = values_of(
        found.equations, fields, dict(zip(axes, rng.uniform(0.3, 1, (3, 4)), strict=True))
    )
    for term, component in zip(found.equations, truth, strict=True):
        for form in (term.residual, expanded(term.written, found.depends_on)):
            assert evaluate(form, values) == pytest.approx(evaluate(component, values), abs=1e-8)


@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize("face", range(3))
def test_the_normal_derivative_is_the_cartesian_one(kind, face):
    rng, (axes, position, _) = np.random.default_rng(face), FRAMES[kind]
    f, moved = random_polynomial(rng), dict(zip(X, position, strict=True))
    outward = position.diff(axes[face])
    slope = (Matrix([f]).jacobian(X).xreplace(moved) * outward)[0] / sympy.sqrt(
        outward.dot(outward)
    )
    found = system(kind, axes, conditions=[{"at": f"{axes[face]} = 1", "equation": "dn(f) = 0"}])
    at = dict(zip(axes, rng.uniform(0.3, 1, (3, 4)), strict=True)) | {axes[face]: np.ones(4)}
    values = values_of(found.conditions, {"f": f.xreplace(moved)}, at)
    values |= {normal(axis.name): float(axis == axes[face]) for axis in axes}
    assert evaluate(found.conditions[0].residual, values) == pytest.approx(evaluate(slope, at))


@pytest.mark.parametrize(
    ("kind", "axes"),
    [("cylindrical", (r,)), ("cylindrical", (r, z)), ("cylindrical", (r, theta)),
     ("spherical", (r,)), ("spherical", (r, theta))],
)  # fmt: skip
@pytest.mark.parametrize("operator", ["laplacian(f)", "div(f*sym(grad([a, 0, 0])))[0]"])
def test_an_absent_coordinate_is_one_that_nothing_varies_in(kind, axes, operator):
    everything = FRAMES[kind][0]
    [whole], [part] = (system(kind, a, f"{operator} = 0").equations for a in (everything, axes))
    fields = {"f": sympy.exp(sum(axes)), "a": sin(sympy.prod(axes))}
    values = values_of([whole], fields, dict(zip(everything, (0.4, 0.7, 0.2), strict=True)))
    assert evaluate(part.residual, values) == pytest.approx(evaluate(whole.residual, values))


@pytest.mark.parametrize(
    ("kind", "domain", "text", "value"),
    [
        ("spherical", {"r": [0, 2]}, "integral(1)", 32 * pi / 3),
        ("spherical", {"r": [0, 2]}, "integral(1, boundary)", 16 * pi),
        ("spherical", {"r": [0, 2], "theta": [0, "pi/2"]}, "integral(1, boundary)", 12 * pi),
        ("spherical", {"r": [0, 2], "theta": [0, "pi"]}, "mean(r)", 1.5),
        ("cylindrical", {"r": [0, 2]}, "integral(1)", 4 * pi),
        ("cylindrical", {"r": [0, 2], "z": [0, 3]}, "integral(dn(r^2), boundary)", 48 * pi),
        ("cylindrical", {"r": [1, 2], "theta": [0, 1]}, "integral(1, boundary)", 5),
        ("cylindrical", {"r": [1, 2], "theta": [0, 1]}, "integral(r, theta = 0.5)", 1.5),
    ],
)
def test_integrals_are_over_the_whole_body(kind, domain, text, value):
    spec = load({"coordinates": kind, "domain": domain, "fields": ["u"], "equations": ["u_r = 1"]})
    region, expression = parse(spec).domain, parse_expression(spec, text)
    totals = {}
    for node in functionals(expression):
        points, weights = region.quadrature(node.place, 4096)
        totals[node] = weights @ evaluate(node.operand, region.bind(points))
    assert evaluate(expression, totals) == pytest.approx(float(value), rel=3e-3)


def test_the_axis_is_no_boundary_and_a_radial_component_vanishes_on_it():
    conditions = [{"at": "boundary", "equation": "c = 0"}]
    found = system("cylindrical", (r, z), "laplacian([a, 0, c]) = 0", conditions=conditions)
    wall, axis = found.conditions
    assert {site.fixed[0] for site in wall.place} == {("r", 1), ("z", 0), ("z", 1)}
    assert (axis.residual, axis.place) == (jet("a"), found.axis)
    assert (found.axis, found.measure) == ((Site((("r", 0.0),)),), 2 * pi * r)


def test_the_axis_is_no_part_of_a_shaped_boundary():
    geometry = {
        "shapes": {"ball": {"disk": {"center": [0, 0.5], "radius": 0.2}}},
        "region": "box - ball",
    }
    conditions = [{"at": "boundary", "equation": "f = 0"}]
    found = system("cylindrical", (r, z), geometry=geometry, conditions=conditions)
    points = found.domain.draw(found.conditions[0].place, 400, np.random.default_rng(0))
    assert points[:, 0].min() > 0
    assert np.isclose(np.hypot(points[:, 0], points[:, 1] - 0.5), 0.2).any()


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("cylindrical", "laplacian(f)"),
        ("cylindrical", "div(f*[a, 0, c])"),
        ("cylindrical", "norm(sym(grad([a, b, c])))"),
        ("cylindrical", "(1 + f)*curl([a, b, c])[2]^2 + a/r"),
        ("cylindrical", "laplacian(laplacian(f)) + laplacian([a, 0, c])[0]"),
        ("spherical", "div(exp(f)*grad(f)) + div([a, 0, 0])"),
    ],
)
def test_an_output_takes_its_limit_on_the_axis(kind, text):
    axes = (r, z) if kind == "cylindrical" else (r,)
    found = system(kind, axes, "div([a, 0, 0]) = 1", outputs={"w": text, "centre": "w(r = 0)"})
    fields = {"f": cos(r) * (2 + z), "a": sin(2 * r) * z, "b": r + r**3, "c": z * (1 + r**2)}

    def value(expression, radius):
        exact = {s: fields[s.field].diff(*map(variable, s.index), (r, 0)) for s in jets(expression)}
        return expression.xreplace(exact).evalf(30, subs={r: radius, z: 0.5}, maxn=200)

    nearby = float(value(found.outputs["w"], sympy.Rational(1, 10**6)))
    assert float(value(found.outputs["w"], 0)) == pytest.approx(nearby, abs=1e-4)
    assert float(value(found.outputs["centre"].operand, 0)) == pytest.approx(nearby, abs=1e-4)


def test_a_true_pole_is_left_alone():
    assert system("cylindrical", (r,), outputs={"w": "f/r"}).outputs["w"] == jet("f") / r
