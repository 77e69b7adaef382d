"""Divergence form, interfaces, parts of the region, and sources."""

import random

import numpy as np
import pytest
import sympy
import yaml

from pdespec_compiler.geometry import BOUNDARY, Site
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.sources import split_sources
from pdespec_compiler.symbolic.symbols import Ahead, Behind, Partial, expanded, jet, variable
from tests.compiler.cases.form import INTERFACES

x, y, t = map(variable, "xyt")
u, u_x, u_y, u_xx = (jet("u", index) for index in ("", "x", "y", "xx"))
BASE = {"domain": {"x": [0, 1], "y": [0, 1], "t": [0, 1]}, "fields": ["u", "v"]}
CORE = {"shapes": {"core": {"disk": {"center": [0.5, 0.5], "radius": 0.2}}}, "region": "box"}


def system(*equations, **keys):
    return parse(load(BASE | {"equations": list(equations)} | keys))


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("laplacian(u)", u_xx + jet("u", "yy")),
        ("div(2*grad(u))", Partial(2 * u_x, x) + Partial(2 * u_y, y)),
        ("diff(x*u_xx, x, 2)", Partial(Partial(x * u_xx, x), x)),
        ("q_x + diff(sin(x), x)", Partial(u * u_x, x) + sympy.cos(x)),
        ("diff(t*u_x, x, t)", Partial(u_x + t * jet("u", "xt"), x)),
    ],
)
def test_the_written_form(text, written):
    assert system(f"{text} = 0", define={"q": "u*u_x"}).equations[0].written == written


def draw(rng, depth):
    if not depth:
        return rng.choice(["u", "v", "x", "y", "t", "u_x", "2", "u*v"])
    forms = ["({} + {})", "{}*{}", "sin({})", "diff({}, x)", "diff({}, t)", "div({}*grad({}))"]
    return rng.choice(forms).format(draw(rng, depth - 1), draw(rng, depth - 1))


@pytest.mark.parametrize("seed", range(20))
def test_carrying_out_the_written_form_gives_the_residual(seed):
    rng = random.Random(seed)
    found = system(f"u_tttt = {draw(rng, 3)}")
    [term] = found.equations
    again = expanded(term.written, found.depends_on)
    values = {s: rng.random() for s in sorted((again * term.residual).free_symbols, key=str)}
    assert evaluate(again, values) == pytest.approx(evaluate(term.residual, values))


@pytest.mark.parametrize("case", INTERFACES, ids=lambda case: case.code)
def test_an_interface_is_recorded_where_it_is_differentiated(case, tmp_path):
    (spec := tmp_path / "spec.yaml").write_text(case.wrong, encoding="utf-8")
    [use] = parse(load(spec)).beyond_network
    assert (use.feature, use.code, use.span.line, use.span.column) == (
        "jump",
        case.code,
        *case.position,
    )
    assert parse(load(yaml.safe_load(case.right))).beyond_network == ()


@pytest.mark.parametrize("radius", [0.2, 1e-5])
def test_inside_a_shape_of_any_size(radius):
    geometry = CORE | {"shapes": {"core": {"disk": {"center": [0.5, 0.5], "radius": radius}}}}
    found = system("div(where(inside(core), 7, 1)*grad(u)) = 0", geometry=geometry)
    k = found.equations[0].residual.diff(u_xx)
    assert evaluate(k, {x: 0.5 + radius * np.array([0.9, 1.1]), y: 0.5}).tolist() == [7, 1]
    assert {use.feature for use in found.beyond_network} == {"jump", "inside"}


def test_jump_is_ahead_less_behind():
    conditions = [{"at": "x = 0.3", "equation": "jump(u) = 4*average(u_x)"}]
    [term] = system("u_t = u_xx", conditions=conditions).conditions
    assert term.residual == Ahead(u) - Behind(u) - 2 * Ahead(u_x) - 2 * Behind(u_x)
    assert term.place == (Site((("x", 0.3),), inner=True),)


def test_a_field_lives_where_an_equation_reads_it():
    found = system(
        {"at": "box - core", "equation": "u_t = u_xx"},
        "v_t = where(inside(core), 0, u)",
        geometry=CORE,
        conditions=[{"at": "t = 0", "equation": "u = 1"}],
        outputs={"m": "integral(u)"},
    )
    points = np.array([[0.5, 0.5, 0], [0.1, 0.1, 0]])
    assert evaluate(found.support("u"), found.domain.bind(points)).tolist() == [False, True]
    assert found.support("v") == sympy.true
    for place in (found.conditions[0].place, found.outputs["m"].place):
        assert found.domain.holds(place, points).tolist() == [False, True]


def test_parts_that_fill_the_region_leave_a_field_everywhere():
    parts = ["x < 0.2", "0.2 < x < 0.7", "x >= 0.7"]
    assert system(*({"at": at, "equation": "u_t = 1"} for at in parts)).supports == {}
    gapped = system(*({"at": at, "equation": "u_t = 1"} for at in parts[::2]))
    assert evaluate(gapped.support("u"), {x: [0.1, 0.5, 0.9]}).tolist() == [True, False, True]


def test_sources_are_split_off_with_their_strengths():
    text = "u_xx = t + 3*delta(1 - 2*x)*(delta(y - 0.25) + y) - u*DiracDelta(y - 0.75)"
    regular, sources = split_sources(system(text).equations[0].residual)
    assert regular == u_xx - t
    assert {source.at: source.strength for source in sources} == {
        (("x", 0.5),): -3 * y / 2,
        (("x", 0.5), ("y", 0.25)): -sympy.Rational(3, 2),
        (("y", 0.75),): u,
    }


@pytest.mark.parametrize(
    ("end", "text", "is_snapped"),
    [("pi/2", "1.570796", True), ("pi/2", "1.5708", True), ("1/3", "0.3333", True),
     ("pi/2", "1.57", False), ("1.0004", "1.000", False), ("1.2344", "1.234", False)],
)  # fmt: skip
def test_a_rounded_bound_is_that_bound(end, text, is_snapped):
    conditions = [{"at": f"t = {text}", "equation": "u = 1"}]
    keys = {"domain": {"t": [0, end]}, "conditions": conditions, "outputs": {"w": f"u(t = {text})"}}
    found = system("u_t = 1", **keys)
    expected = found.domain.bounds["t"][1] if is_snapped else float(text)
    assert found.conditions[0].place == (Site((("t", expected),)),)
    assert float(found.numbers["w"].at[0][1]) == expected


@pytest.mark.parametrize(
    ("region", "part"), [("a", "a - core"), ("a + b", "a"), ("box - b", "box - b - core")]
)
def test_a_condition_holds_on_all_of_a_wall_that_also_bounds_its_field(region, part):
    disks = {"a": ([0.4, 0.5], 0.35), "b": ([0.8, 0.5], 0.15), "core": ([0.3, 0.5], 0.1)}
    shapes = {name: {"disk": {"center": c, "radius": r}} for name, (c, r) in disks.items()}
    found = system(
        {"at": part, "equation": "u_t = 1"},
        geometry={"shapes": shapes, "region": region},
        conditions=[{"at": "boundary", "equation": "u = 0"}],
    )
    points = found.domain.draw(BOUNDARY, 300, np.random.default_rng(0))
    is_own = np.hypot(points[:, 0] - 0.4, points[:, 1] - 0.5) < 0.35001 if part == "a" else True
    assert (found.domain.holds(found.conditions[0].place, points) == is_own).all()
