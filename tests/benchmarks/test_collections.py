"""Each problem from physics is solved by its reference, which SymPy differentiates."""

import functools
from random import Random

import numpy as np
import pytest
import sympy
from sympy.core.relational import Relational

from benchmarks.elements.scoring import quadrature
from benchmarks.generator import COLLECTIONS, collected
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse, parse_expression
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import Sided, jet, jets, variable

DRAWS = {
    draw.__name__: draw
    for kinds in COLLECTIONS.values()
    for kind, draws in kinds.items()
    for draw in draws
    if kind != "smooth"
}
CASES = [(name, 0) for name in DRAWS] + [("wall", 1), ("wall", 3), ("inclusion", 7), ("heater", 2)]


@functools.cache
def derivative(node, x):
    """By SymPy's rule for each function. `diff` would spend seconds on tidying the result."""
    if not node.has_free(x) or node == x:
        return sympy.Integer(int(node == x))
    if isinstance(node, sympy.Piecewise):
        pieces = [(derivative(piece, x), condition) for piece, condition in node.args]
        return sympy.Piecewise(*pieces, evaluate=False)
    terms = []
    for n, argument in enumerate(node.args):
        if argument.has_free(x):
            if node.is_Add or node.is_Mul:
                outer = node.args[:n] + node.args[n + 1 :] if node.is_Mul else ()
            else:
                plain = [
                    variable(f"a{i}") if a.free_symbols else a for i, a in enumerate(node.args)
                ]
                rule = node.func(*plain).diff(plain[n])
                outer = [rule.xreplace(dict(zip(plain, node.args, strict=True)))]
            terms.append(sympy.Mul(*outer, derivative(argument, x), evaluate=False))
    return sympy.Add(*terms, evaluate=False)


class Exact:
    def __init__(self, spec):
        self.spec, self.loaded = spec, load(spec)
        self.system = parse(self.loaded)
        self.points = quadrature(self.system, "geometry" not in spec, 300)[0]

    def formula(self, symbol):
        truth = self.system.references[symbol.field].truth
        return functools.reduce(derivative, map(variable, symbol.index), truth)

    def __call__(self, expression, points):
        values = self.system.domain.bind(points)
        with np.errstate(all="ignore"):
            at = Evaluator(values)
            found = Evaluator(values | {s: at(self.formula(s)) for s in jets(expression)})
            return np.broadcast_to(found(expression), len(points))

    def size(self, symbol):
        """What a derivative would be if it did not vanish, too."""
        axes, field = self.system.domain.bounds, self(jet(symbol.field), self.points)
        plain = np.ptp(field) / np.prod([np.ptp(axes[axis]) for axis in symbol.index])
        return max(np.quantile(np.abs(self(symbol, self.points)), 0.95), 1e-6 * plain)

    def mismatch(self, term):
        """The residual, over what the fields contribute to it."""
        points = self.points
        if term not in self.system.equations:
            points = self.system.domain.draw(term.place, 20, np.random.default_rng(0))
        residual = term.residual
        size = sum(
            np.abs(self(residual.diff(s), points)) * (self.size(s) + np.abs(self(s, points)))
            for s in jets(residual)
        )
        return np.max(np.abs(self(residual, points)) / size)

    def across(self):
        """Pairs of points that lie just either side of where a reference changes formula."""
        truths = [reference.truth for reference in self.system.references.values()]
        tests = list(set().union(*(truth.atoms(Relational) for truth in truths)))

        def differ(a, b):
            first, second = (Evaluator(self.system.domain.bind(p)) for p in (a, b))
            return sum((first(test) != second(test) for test in tests), np.zeros(len(a))) > 0

        a, b = self.points[:-1], self.points[1:]
        a, b = a[differ(a, b)], b[differ(a, b)]
        for _ in range(45 if len(a) else 0):
            middle = (a + b) / 2
            is_before = differ(a, middle)[:, None]
            a, b = np.where(is_before, a, middle), np.where(is_before, middle, b)
        return a, b


def assert_solved(spec):
    exact = Exact(spec)
    system = exact.system
    for term in (*system.equations, *system.conditions):
        if not term.residual.has(Sided):
            assert exact.mismatch(term) < 1e-8, term.name
    a, b = exact.across()
    if not len(a):
        return

    def jump(text):
        expression = parse_expression(exact.loaded, text, system.domain)
        return exact(expression, b) - exact(expression, a)

    differentiated = {s.field for t in system.equations for s in jets(t.residual) if s.index}
    for name in differentiated:
        gap = np.abs(jump(name))
        if resistance := spec["parameters"].get("Rc"):
            flux = parse_expression(exact.loaded, f"k*T_{system.domain.axes[0]}")
            is_contact = a[:, 0] < a[:, 0].min() * (1 + 1e-9)
            gap -= resistance * np.abs(exact(flux, a)) * is_contact
        assert np.abs(gap).max() < 1e-8 * np.abs(exact(jet(name), exact.points)).max(), name
    # A gradient jumps only along the normal, so [flux]·[gradient] vanishes with [flux]·n.
    if {"k", "stress"} & spec.get("define", {}).keys():
        pairs = [
            (f"stress[{i}][{j}]" if "stress" in spec["define"] else f"k*{u}_{x}", f"{u}_{x}")
            for i, u in enumerate(spec["fields"])
            for j, x in enumerate(system.domain.space)
        ]
        fluxes, slopes = (
            np.array([jump(text) for text in texts]) for texts in zip(*pairs, strict=True)
        )
        size = max(np.abs(exact(parse_expression(exact.loaded, f), a)).max() for f, _ in pairs)
        assert np.abs(np.sum(fluxes * slopes, axis=0)).max() < 1e-8 * size * np.abs(slopes).max()


@pytest.mark.parametrize(("name", "seed"), CASES)
def test_a_problem_is_solved_by_its_reference(name, seed):
    assert_solved(DRAWS[name](Random(seed)))


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [("inclusion", "k", "where(inside(core), 1.001*k1, k2)"), ("hot_wire", "far", "T0 + log(s)")],
)
def test_a_wrong_reference_is_noticed(name, key, value):
    spec = DRAWS[name](Random(0))
    spec["define"][key] = value
    with pytest.raises(AssertionError):
        assert_solved(spec)


@pytest.mark.parametrize("collection", COLLECTIONS)
def test_a_collection_takes_its_kinds_in_turn(collection):
    specs = [collected(collection, seed) for seed in range(6)]
    kinds = {spec["description"].rpartition("(")[2][:-1] for spec in specs}
    assert kinds == COLLECTIONS[collection].keys()
    assert {"t" in spec["domain"] for spec in specs} == {collection == "time"}
    assert (
        specs[3]
        == collected(collection, 3)
        != collected(collection, 33) | {"name": specs[3]["name"]}
    )


def test_the_quadrature_finds_a_short_pulse_and_a_thin_layer():
    spec = {
        "domain": {"x": [0, 2], "t": [0, 10]},
        "fields": ["u"],
        "equations": ["u_t = 0"],
        "reference": {"u": "where(3 < t < 3.0001, exp(-10000*x), 0)"},
    }
    system = parse(load(spec))
    points, weights = quadrature(system, is_box=True)
    values = Evaluator(system.domain.bind(points))(system.references["u"].truth)
    assert 20 * np.mean(weights * values) == pytest.approx(1e-8, rel=0.2)
