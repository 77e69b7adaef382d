"""Tables in expressions, against the formulas that their rows were made from."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import sympy
from numpy import cos, exp, pi, sin
from scipy.interpolate import PchipInterpolator, make_interp_spline

from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.load import load
from pdespec_compiler.symbolic.numeric import Evaluator, evaluate
from pdespec_compiler.symbolic.symbols import jet, variable
from pdespec_compiler.symbolic.taylor import Algebra, Channels, Expander
from tests.compiler.synthetic import findings, ring, system_of, write_csv, write_spec

X, Y = variable("x"), variable("y")
TRUTH = 2 + sympy.sin(3 * X) * sympy.exp(Y / 2)
SQUARE = {"x": [0, 1], "y": [0, 2]}
TABLE = {"k": {"file": "k.csv"}}
LINE = np.linspace(0, 1, 41)
AT = dict(zip((X, Y), np.random.default_rng(1).random((2, 200)) * [[1], [2]], strict=True))


def table_of(folder, domain=SQUARE, **keys):
    system = system_of(folder, domain=domain, define=TABLE, equations=["u = k"], **keys)
    return system.equations[0].rhs


def write_truth(folder, x, y):
    write_csv(folder / "k.csv", y=y, k=2 + sin(3 * x) * exp(y / 2), x=x)


@pytest.fixture(scope="module")
def k(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    x, y = np.meshgrid(LINE**1.3, np.linspace(2, 0, 30))
    order = np.random.default_rng(0).permutation(x.size)
    write_truth(folder, x.ravel()[order], y.ravel()[order])
    return table_of(folder)


@pytest.mark.parametrize(("axes", "error"), [((), 1e-8), ((X,), 1e-6), ((X, X, Y), 1e-3)])
def test_a_shuffled_uneven_grid_and_its_derivatives(k, axes, error):
    difference = (k - TRUTH).diff(*axes) if axes else k - TRUTH
    assert np.abs(evaluate(difference, AT)).max() < error


def test_the_error_falls_as_the_sixth_power_of_the_spacing(tmp_path):
    errors = []
    for count in (17, 33):
        x = np.linspace(0, 1, count)
        write_csv(tmp_path / "k.csv", x=x, k=exp(2 * x))
        errors.append(np.abs(evaluate(table_of(tmp_path) - sympy.exp(2 * X), AT)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(6, abs=0.4)


@pytest.mark.parametrize("count", [600, 3200])
def test_scattered_rows(tmp_path, count):
    write_truth(tmp_path, *np.random.default_rng(0).random((2, count)) * [[1], [2]])
    error = table_of(tmp_path) - TRUTH
    assert np.abs(evaluate(error, AT)).max() < 1e-3
    assert np.abs(evaluate(error.diff(X), AT)).max() < 5e-2


def test_rows_on_a_circle_give_values_on_that_wall_only(tmp_path):
    x, y = ring(np.linspace(0, 2 * pi, 80)).T
    write_truth(tmp_path, x, y)
    keys = {
        "domain": {"x": [-1, 1], "y": [-1, 1]},
        "geometry": {"shapes": {"a": {"disk": {"center": [0, 0], "radius": 1}}}, "region": "a"},
        "define": TABLE,
        "conditions": [{"at": "a", "equation": "u = k"}],
    }
    system = system_of(tmp_path, equations=["laplacian(u) = 0"], **keys)
    between = dict(zip((X, Y), ring(np.arange(50.0)).T, strict=True))
    assert not system.warnings
    assert np.abs(evaluate(system.conditions[0].rhs - TRUTH, between)).max() < 1e-3
    (found,) = findings(tmp_path, equations=["laplacian(u) = k"], **keys)
    assert "no row is near" in found


@pytest.mark.parametrize("endpoint", [True, False])
def test_a_periodic_table_is_smooth_across_the_seam(tmp_path, endpoint):
    x = np.linspace(0, 1, 24, endpoint=endpoint)
    write_csv(tmp_path / "k.csv", x=x, k=exp(sin(2 * pi * x)))
    k = table_of(tmp_path, periodic=["x"])
    assert np.abs(evaluate(k - sympy.exp(sympy.sin(2 * sympy.pi * X)), AT)).max() < 1e-4
    start, end = evaluate(k.diff(X, 2), {X: [0, 1]})
    assert start == pytest.approx(end, rel=1e-10)


def test_it_behaves_as_a_sympy_function(k):
    assert float(k.xreplace({X: sympy.S.Half, Y: sympy.S.Zero})) == pytest.approx(2 + sin(1.5))
    assert str((k.diff(X, Y) / 4).xreplace({Y: 1}).evalf(3)) == "0.25*k_xy(x, 1)"
    assert np.isnan(evaluate(k, {X: [-0.2, 1.2, np.nan], Y: 1})).all()


@pytest.mark.parametrize("fixed", [{}, {Y: sympy.S.One}])
def test_series_agree_with_the_formula(k, fixed):
    laplacian = ((("x", "x"), sympy.S.One), (("y", "y"), X))
    channels = Channels(Channels.covering([("x", "y")]).plain, (laplacian,))
    algebra = Algebra(channels, {sympy.S.One: 1.0, X: AT[X]})
    expand = Expander(algebra, {s: algebra.coordinate(s.name, v) for s, v in AT.items()})
    truth = (Y * TRUTH**2).xreplace(fixed)
    wanted = [truth, truth.diff(X), truth.diff(Y), truth.diff(X, Y)]
    wanted.append(truth.diff(X, 2) + X * truth.diff(Y, 2))
    for channel, formula in zip(expand((Y * k**2).xreplace(fixed)), wanted, strict=True):
        assert np.abs((0 if channel is None else channel) - evaluate(formula, AT)).max() < 5e-3


def test_jax_agrees_with_scipy(k):
    nodes = [k, k.diff(X, 2, Y), k.diff(Y, 5), k.diff(Y, 6), k.xreplace({Y: 2})]
    x, y = np.append(AT[X], [0, 1, 9]), np.append(AT[Y], [0, 2, 1])
    with jax.enable_x64():
        found = jax.jit(lambda x, y: list(map(Evaluator({X: x, Y: y}, jnp), nodes)))(x, y)
    for node, values in zip(nodes, found, strict=True):
        np.testing.assert_allclose(values, evaluate(node, {X: x, Y: y}), rtol=1e-7, atol=1e-7)


def test_a_named_column_under_a_derivative_and_the_resolved_path(tmp_path):
    write_csv(
        tmp_path / "k.csv", X=np.tile(LINE, 2), run=np.repeat([1, 2], 41), c=[*LINE**3, *LINE]
    )
    keys = {
        "domain": SQUARE,
        "define": {"gamma": {"file": "k.csv", "columns": {"gamma": "c"}, "where": "run = 1"}},
        "equations": ["diff(gamma*u_x, x) = 0"],
    }
    residual = system_of(tmp_path, **keys).equations[0].residual
    found = evaluate(residual, {X: 0.3, jet("u", "x"): 2, jet("u", "xx"): 5})
    assert found == pytest.approx(3 * 0.3**2 * 2 + 0.3**3 * 5)
    resolved = load(write_spec(tmp_path, **keys)).resolved()
    assert resolved["define"]["gamma"]["file"] == str(tmp_path / "k.csv")


NOISE = np.random.default_rng(0).normal(size=41)
SMOOTH, HALF = {"x": LINE, "k": cos(3 * LINE)}, {"x": LINE / 2, "k": LINE}
CORNER = np.random.default_rng(0).dirichlet([1, 1, 1], 300).T


@pytest.mark.parametrize(
    ("columns", "equation", "expected"),
    [
        (SMOOTH, "u_xx = k_xxx", None),
        ({"x": [0, 1], "k": [1, 2]}, "u_xx = k_xx", None),
        ({"x": LINE, "k": 3}, "u_xx = k_xx", None),
        ({"x": LINE * 0.9996, "k": LINE}, "u = k", None),
        (HALF, "u = k", "error[invalid-data] the table 'k' does not cover x = 1: its rows run"),
        (HALF, "u = where(x < 0.5, k, 1)*u_x", None),
        (HALF, "u = where(x < 0.5, k*u_x, 1)", "does not cover"),
        ({"x": LINE[1:] - 1 / 80, "k": 1}, "u = k", "warning[invalid-data] the table 'k' is extra"),
        ({"x": CORNER[0], "y": 2 * CORNER[1], "k": 1}, "u = k", "error[invalid-data] the table"),
        ({**SMOOTH, "y": 0}, "u = k", "has rows at y = 0 only"),
        (SMOOTH, "u = diff(k, x, 6)", "error[invalid-data] the table 'k' has derivatives up to"),
        ({"x": LINE, "k": 1 + (LINE > 0.51)}, "u = k", "a spline would overshoot"),
        ({"x": LINE, "k": abs(LINE - 0.5)}, "u = k", None),
        ({"x": LINE, "k": abs(LINE - 0.5)}, "u = k_xx", "its derivative of order 2"),
        ({"x": LINE, "k": LINE + 0.01 * NOISE}, "u = k", None),
        ({"x": LINE, "k": LINE + 0.01 * NOISE}, "diff(k*u_x, x) = 0", "derivative of order 1"),
        ({"x": [0, 0.5, 0.5, 1], "k": [1, 2, 2, 3]}, "u = k", None),
        ({"x": [0, 0.5, 0.5, 1], "k": [1, 2, 4, 3]}, "u = k", "rows 3 and 4: two values at"),
        ({"x": LINE, "k": np.where(LINE == 0.5, np.nan, 1)}, "u = k", "[missing-values] 1 of 41"),
        ({"x": LINE, "k": np.nan}, "u = k", "error[no-data]"),
        ({"x": [1], "k": [1]}, "u = k", "coordinates, not in 0"),
        ({"u": LINE, "k": LINE}, "u = k", None),
        ({"x": LINE, "c": LINE}, "u = k", "error[missing-column] k.csv has no column for 'k'"),
        ({"r": LINE, "k": LINE}, "u = k", "no column for 'x' or 'y'"),
    ],
)
def test_diagnostics(tmp_path, columns, equation, expected):
    write_csv(tmp_path / "k.csv", **columns)
    found = findings(tmp_path, domain=SQUARE, define=TABLE, equations=[equation])
    assert len(found) == bool(expected), found
    assert not expected or expected in found[0]


@pytest.mark.parametrize(
    ("keys", "sound"),
    [
        ({"conditions": [{"at": "y = 0 and x < 0.5", "equation": "u = k"}]}, True),
        ({"conditions": [{"at": "y = 0", "equation": "u = k"}]}, False),
        ({"outputs": {"flux": "k*grad(u)"}}, False),
        ({"reference": {"u": "k"}}, False),
        ({"fields": {"u": {"form": "k*net"}}}, False),
    ],
)
def test_a_table_must_cover_just_the_place_where_it_is_used(tmp_path, keys, sound):
    write_csv(tmp_path / "k.csv", **HALF)
    found = findings(tmp_path, domain=SQUARE, define=TABLE, equations=["u_xx = 1"], **keys)
    assert ["does not cover" in line for line in found] == ([] if sound else [True])


@pytest.mark.parametrize(("enforce", "warnings"), [("auto", 0), ("hard", 1), ("soft", 0)])
def test_a_kink_is_not_built_into_a_form_in_silence(tmp_path, enforce, warnings):
    write_csv(tmp_path / "k.csv", x=LINE, k=abs(LINE - 0.5))
    start = {"at": "y = 0", "equation": "u = k", "enforce": enforce}
    keys = {"domain": SQUARE, "define": TABLE, "equations": ["u_y = u_xx"], "conditions": [start]}
    assert ["of order 2" in line for line in findings(tmp_path, **keys)] == [True] * warnings


STEPS = {"x": LINE, "k": np.where(abs(LINE - 0.51) < 0.2, 12, 1)}


def interpolated(folder, interpolation, columns, equation="u = k"):
    write_csv(folder / "k.csv", **columns)
    entry = {"file": "k.csv", "interpolation": interpolation}
    return system_of(folder, domain=SQUARE, define={"k": entry}, equations=[equation])


@pytest.mark.parametrize("interpolation", [None, "monotone", "linear", "nearest"])
@pytest.mark.parametrize("rank", [1, 2])
def test_a_table_of_two_values_stays_between_them(tmp_path, interpolation, rank):
    x, y = (a.ravel() for a in np.meshgrid(LINE, 2 * LINE))
    columns = STEPS if rank == 1 else {"x": x, "y": y, "k": np.where(x + y / 2 < 0.31, 12, 1)}
    k = interpolated(tmp_path, interpolation, columns).equations[0].rhs
    assert 1 - 1e-12 <= evaluate(k, AT).min() <= evaluate(k, AT).max() <= 12 + 1e-12
    rows = {X: columns["x"], Y: columns.get("y", 0)}
    assert evaluate(k, rows) == pytest.approx(columns["k"])


def test_scattered_rows_of_two_values_stay_between_them(tmp_path):
    x, y = np.random.default_rng(0).uniform(-0.1, 1.1, (2, 400)) * [[1], [2]]
    columns = {"x": x, "y": y, "k": np.where(x < 0.5, 12, 1)}
    values = evaluate(interpolated(tmp_path, None, columns).equations[0].rhs, AT)
    assert 1 - 1e-12 <= values.min() <= values.max() <= 12 + 1e-12
    assert values[AT[X] < 0.3] == pytest.approx(12)


@pytest.mark.parametrize("interpolation", ["monotone", "linear"])
def test_interpolations_are_those_of_scipy_in_numpy_and_jax(tmp_path, interpolation):
    rows = np.array([0, 0.1, 0.15, 0.5, 0.7, 1]), np.array([1, 3, 2, 2, 8, 9.0])
    truth = (
        PchipInterpolator(*rows) if interpolation == "monotone" else make_interp_spline(*rows, 1)
    )
    k = interpolated(tmp_path, interpolation, dict(zip("xk", rows, strict=True))).equations[0].rhs
    for order in (0, 1):
        assert evaluate(k.diff(X, order), AT) == pytest.approx(truth(AT[X], order))
        traced = jax.jit(lambda x, order=order: Evaluator({X: x}, jnp)(k.diff(X, order)))(AT[X])
        assert np.asarray(traced) == pytest.approx(truth(AT[X], order), rel=1e-4, abs=1e-4)


def test_the_steps_of_the_nearest_row_are_interfaces(tmp_path):
    system = interpolated(tmp_path, "nearest", STEPS, "diff(k*u_x, x) = 1")
    assert [use.feature for use in system.beyond_network] == ["jump"]


def test_a_kink_is_not_differentiated_twice(tmp_path):
    with pytest.raises(SpecError, match="up to order 1, not 2"):
        interpolated(tmp_path, "linear", STEPS, "u = k_xx")


def test_a_table_of_a_field_follows_the_chain_rule_and_is_held_at_its_ends(tmp_path):
    columns = {"u": 1 + 3 * LINE, "k": (1 + 3 * LINE) ** 2}
    system = interpolated(tmp_path, "spline", columns, "diff(k*u_x, x) = k(2) + k(u + 1)")
    u = np.array([0.5, 2, 3.5, 7])
    found = evaluate(
        system.equations[0].residual, {jet("u"): u, jet("u", "x"): 3, jet("u", "xx"): 5}
    )
    slope = np.where((u > 1) & (u < 4), 2 * u, 0)
    assert found == pytest.approx(9 * slope + 5 * u.clip(1, 4) ** 2 - 4 - (u + 1).clip(1, 4) ** 2)
    assert [(r.table, r.field, r.low, r.high) for r in system.table_ranges] == [("k", "u", 1, 4)]


def test_a_table_of_a_coordinate_and_a_field(tmp_path):
    x, u = (a.ravel() for a in np.meshgrid(LINE[::8], [10, 20, 40]))
    write_csv(tmp_path / "k.csv", x=x, heat=u, k=x * u)
    define = {"k": {"file": "k.csv", "columns": {"u": "heat"}}}
    k = system_of(tmp_path, domain=SQUARE, define=define, equations=["u_x = k"]).equations[0].rhs
    assert evaluate(k, {X: 0.3, jet("u"): [15, 50]}) == pytest.approx([4.5, 12])
