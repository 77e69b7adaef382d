"""What expressions, places and files mean, against Python's arithmetic and plain SymPy."""

import math
import random
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
import yaml

from pdespec_compiler.diagnostics import SpecError, limits
from pdespec_compiler.geometry import Combination, Site
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse, parse_expression, scalars
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import NET, jet, normal, variable

x, y, z, t = map(variable, "xyzt")
u, v = jet("u"), jet("v")
BASE = {
    "domain": {"x": [0, 1], "y": [0, 1], "t": [0, 1]},
    "fields": ["u", "v"],
    "equations": ["u_t = v"],
}
SPEC = load(BASE)


def system(**keys):
    return parse(load(BASE | keys))


def at(text, x_value, y_value=0.0):
    return float(evaluate(parse_expression(SPEC, text), {x: x_value, y: y_value}))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1*4", 2),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("1/2*x", x / 2),
        ("0.1 + 0.2 - .3", 0),
        ("1E-30*2.", sympy.Rational(2, 10**30)),
        ("3 × x − π", 3 * x - sympy.pi),
        ("[[1, 2], [3, 4]][1][0] + [[1, 2], [3, 4]][0, 1]", 5),
        ("u_yx + diff(u, y, x, 2, t, 0)", jet("u", "xy") + jet("u", "xxy")),
        ("diff(x*u_x, x)", jet("u", "x") + x * jet("u", "xx")),
        ("dn(u)", jet("u", "x") * normal("x") + jet("u", "y") * normal("y")),
        ("curl([u, v])", jet("v", "x") - jet("u", "y")),
        ("curl(u)[1]", -jet("u", "x")),
        ("cross([1, 2], [3, 5])", -1),
    ],
)
def test_exact_values(text, value):
    assert parse_expression(SPEC, text) == value


def arithmetic(rng, depth):
    """Text that means the same to Python, without parentheses to settle the precedence."""
    if depth == 0:
        return rng.choice(["x", "y", "x", "2", "0.7", "pi"])
    form = rng.choice(
        [
            *("{} + {}", "{} - {}", "{}*{}", "-{}", "({})/(2 + cos({}))", "({})**2", "sin({})"),
            *("2**-abs({})", "min({}, {})", "max({}, {}, 0.1)", "sqrt(abs({}) + 1)", "erf({})"),
            *("abs(log(x + 0.5))*{}", "sign(sqrt(y) - 0.6)*{}", "atan2({}, 1 + x)"),
            *("where(0.31 < x < y or not {} > 0.123, {}, {})", "where(x > 0.4 and y < x, {}, {})"),
        ]
    )
    return form.format(*(arithmetic(rng, depth - 1) for _ in range(form.count("{}"))))


def python(text, x_value, y_value):
    names = vars(math) | {"sign": np.sign, "where": lambda c, a, b: a if c else b}
    return eval(text, names | {"x": x_value, "y": y_value})


@pytest.mark.parametrize("seed", range(24))
def test_values_and_derivatives_agree_with_python(seed):
    rng = random.Random(seed)
    text, a, b, h = arithmetic(rng, 3), rng.random(), rng.random(), 1e-4
    left, middle, right = (python(text, a + step, b) for step in (-h, 0, h))
    assert at(text, a, b) == pytest.approx(middle, abs=1e-12)
    assert at(f"diff({text}, x)", a, b) == pytest.approx((right - left) / (2 * h), abs=1e-4)
    second = (right - 2 * middle + left) / h**2
    assert at(f"diff({text}, x, 2)", a, b) == pytest.approx(second, rel=1e-3, abs=1e-4)


def test_piecewise_values_in_a_condition_are_not_simplified(monkeypatch):
    monkeypatch.delattr(sympy.Basic, "simplify")
    text = "where(where(x < 0.5, y, 1 - y) + sign(sqrt(x) - 0.4) > abs(log(y)), 1, 2)"
    points = np.random.default_rng(0).random((2, 50))
    values = evaluate(parse_expression(SPEC, text), {x: points[0], y: points[1]})
    assert values.tolist() == [python(text, *point) for point in points.T]
    assert set(values) == {1, 2}


@pytest.mark.parametrize("name", scalars.UNARY)
def test_every_function_and_its_derivative_can_be_evaluated(name):
    truth = getattr(mpmath, {"abs": "fabs"}.get(name.lower(), name.replace("arc", "a")), None)
    truth = truth or {"real": mpmath.re, "imag": mpmath.im}.get(name, lambda p: mpmath.mpf(p > 0))
    points = [p for p in (-1.7, -0.4, 0.4, 1.7) if not mpmath.im(truth(p))]
    assert points
    for point in points:
        assert at(f"{name}(x)", point) == pytest.approx(float(truth(point)))
        assert at(f"diff({name}(x), x)", point) == pytest.approx(float(mpmath.diff(truth, point)))


A = sympy.Matrix([x * y**2, z * x**3, y * z**2 + x])
B = sympy.Matrix([z, x * y, 2])
J = A.jacobian([x, y, z])
T = A * B.T


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("grad(a)", J),
        ("dot(grad(a), b)", B[0] * A.diff(x) + B[1] * A.diff(y) + B[2] * A.diff(z)),
        ("dot(b, outer(a, b))", B.T * T),
        ("dot(grad(a), outer(a, b))", J * T),
        ("div(outer(a, b))", T[:, 0].diff(x) + T[:, 1].diff(y) + T[:, 2].diff(z)),
        ("laplacian(a)", A.diff(x, 2) + A.diff(y, 2) + A.diff(z, 2)),
        ("curl(a)", [J[2, 1] - J[1, 2], J[0, 2] - J[2, 0], J[1, 0] - J[0, 1]]),
        ("cross(a, b)", A.cross(B)),
        ("2*sym(grad(a)) - trace(grad(a))*identity", J + J.T - J.trace() * sympy.eye(3)),
        ("transpose(grad(a)) + identity(3)/2", J.T + sympy.eye(3) / 2),
        ("inner(grad(a), outer(a, b))", [(J.T * T).trace()]),
        ("norm(b)^2 + div(a)", [B.dot(B) + J.trace()]),
        ("a_xy - b", A.diff(x, y) - B),
    ],
)
def test_tensor_notation(text, truth):
    outputs = system(
        domain={name: [0, 1] for name in "zxty"},
        define={"a": ["x*y^2", "z*x^3", "y*z^2 + x"], "b": "[z, x*y, 2]"},
        outputs={"w": text},
    ).outputs
    assert [value.expand() for value in outputs.values()] == [sympy.expand(e) for e in truth]


def test_declared_names_win_and_may_come_in_any_order():
    names = ["E", "I", "S", "N", "Re", "gamma", "beta", "lambda", "pi", "normal", "sin", "µ"]
    found = system(
        parameters=dict.fromkeys(names, 2),
        define={"f": "g + f_x", "g": "*".join(names).replace("µ", "μ"), "f_x": "u"},
        equations=["u_t = f"],
    )
    assert found.equations[0].rhs == 2**12 + u


def test_suffixes_with_long_coordinates():
    spec = load(BASE | {"domain": {"r": [0, 1], "theta": [0, 1]}, "fields": ["c", "c_1"]})
    assert parse_expression(spec, "c_thetatheta") == jet("c", ["theta", "theta"])
    assert parse_expression(spec, "c_1_r_theta") == jet("c_1", ["r", "theta"])


def test_fields_parameters_and_unknowns():
    found = system(
        domain={"t": [0, "2*L"], "x": ["-pi", 1]},
        parameters={"L": "1/4", "F": {"range": [1, "20*L"]}, "G": "1/F"},
        unknowns={"k": {"guess": "L", "bounds": [0, 1]}},
        fields={"u": {"form": "x*exp(net)", "scale": 3}, "v": {"depends_on": ["x"]}},
        equations=["diff(u*v, t) = G*k"],
    )
    assert found.domain.bounds == {"t": (0, 0.5), "x": (-math.pi, 1), "F": (1, 5)}
    assert found.depends_on == {"u": ("t", "x", "F"), "v": ("x", "F")}
    assert (found.fields[0].form, found.fields[0].scale) == (x * sympy.exp(NET), 3)
    assert (found.unknowns[0].guess, found.unknowns[0].bounds) == (0.25, (0, 1))
    assert found.equations[0].residual == jet("u", "t") * v - variable("k") / variable("F")


def test_terms_are_named_by_component():
    found = system(
        equations=["[u_t, 0, v_t] = 0"],
        conditions={"w": {"at": "t = 0", "equation": ["u = v = 1", "u_t = 2"], "weight": 5}},
    )
    assert [term.name for term in found.equations] == ["equation_1[0]", "equation_1[2]"]
    assert [(term.name, term.residual, term.options.weight) for term in found.conditions] == [
        ("w[0]", u - 1, 5),
        ("w[1]", v - 1, 5),
        ("w[2]", jet("u", "t") - 2, 5),
    ]


HOLE = {"hole": {"disk": {"center": [0.5, "1/2"], "radius": 0.2}}}


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (["x = 0", "1/2 = y"], [Site((("x", 0),)), Site((("y", 0.5),))]),
        ("x = y = 0", [Site((("x", 0), ("y", 0)))]),
        ("hole and not y > 0", [Site(surface="hole", condition=y <= 0)]),
        ("boundary and t = 0", [Site((("t", 0),), "boundary")]),
        ("(x = 0 or x = 1) and t < 1", [Site((("x", end),), None, t < 1) for end in (0, 1)]),
        ("x < 0 or y < 1", [Site(condition=(x < 0) | (y < 1))]),
    ],
)
def test_places(text, place):
    geometry = {"shapes": HOLE, "region": "box - hole"}
    found = system(geometry=geometry, conditions=[{"at": text, "equation": "u = 0"}])
    assert found.conditions[0].place == tuple(place)


def test_a_region_is_read_from_left_to_right():
    found = system(geometry={"shapes": HOLE, "region": "box - hole + (hole & box)"})
    parts = Combination("-", "box", "hole"), Combination("&", "hole", "box")
    assert found.domain.region.tree == Combination("+", *parts)


def test_data_and_reference_files(tmp_path):
    file = tmp_path / "probes.csv"
    rows = [f"{i / 100},0.25,{i % 2},{i},{-i},{2 * i}" for i in range(60)]
    file.write_text("\n".join(["time,y,x,speed,w,run", *rows]))
    table = {"file": str(file), "columns": {"t": "time", "u": "speed"}}
    keys = {
        "parameters": {"cut": 100},
        "outputs": {"w": "u_x"},
        "data": {"all": table, "few": table | {"where": "run > cut and x = 1 and t < 0.54"}},
        "reference": {"u": table, "v": "x"},
    }
    found = system(**keys)
    assert [(o.name, o.quantity, o.validation) for o in found.observations] == [
        ("all.u", u, 0.2),
        ("all.w", jet("u", "x"), 0.2),
        ("few.u", u, 0),
        ("few.w", jet("u", "x"), 0),
    ]
    few = found.observations[3].samples
    assert few.points.tolist() == [[1, 0.25, 0.51], [1, 0.25, 0.53]]
    assert few.values.tolist() == [-51, -53]
    assert found.references["u"].truth.values.tolist() == list(range(60))


def test_a_column_of_times_is_not_taken_for_a_temperature(tmp_path):
    (tmp_path / "a.csv").write_text("X,t,temp\n0.5,1,300\n0.6,2,301\n")
    keys = {"domain": {"x": [0, 1]}, "fields": ["T"], "equations": ["T_xx = 0"]}
    with pytest.raises(SpecError, match="no column for 'T'"):
        system(**keys, data={"d": {"file": str(tmp_path / "a.csv")}})


def test_an_error_in_a_later_expression_points_into_it():
    with pytest.raises(SpecError, match=r"<expression>:1:7: error\[unknown-name\]"):
        parse_expression(SPEC, "u_x + k")


def test_the_manual_states_the_limits_and_a_sound_example():
    manual = (Path(__file__).parents[2] / "docs/expressions.md").read_text(encoding="utf-8")
    stated = re.findall(r"\| (\d[\d,e+]*)[a-z ]* \|\n", manual.partition("## Limits")[2])
    actual = [f"{value:,}" for name, value in vars(limits).items() if name.isupper()]
    assert sorted(stated) == sorted(actual)
    example = parse(load(yaml.safe_load(re.search(r"(?s)```yaml(.*?)```", manual)[1])))
    assert [term.name for term in example.equations] == ["momentum[0]", "momentum[1]", "mass"]
