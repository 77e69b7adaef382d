"""The gallery and the generator, checked through the parser against their exact solutions."""

import functools
from pathlib import Path

import numpy as np
import pytest
import sympy
import yaml

from benchmarks.generator import generate
from benchmarks.generator.__main__ import main
from benchmarks.generator.operators import FAMILIES
from benchmarks.generator.regions import BOXES, PLANE, SOLID
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jets, variable

GALLERY = sorted((Path(__file__).parents[2] / "specs").glob("*.yaml"))
EXACT = "annulus beam elasticity helmholtz kdv kovasznay parametric poisson_3d wave"
SEEDS = (0, 1, 3, 5, 6, 14, 17, 21, 23, 29, 31, 37, 39, 43, 54, 63, 65, 93, 135, 262)


@functools.cache
def generated(seed):
    return parse(load(generate(seed)))


def mismatch(system, term, place):
    """A term's residual at the exact solution, over what its fields contribute to it."""
    rng = np.random.default_rng(0)
    values = system.domain.bind(system.domain.draw(place, 20, rng))
    inside = system.domain.bind(system.domain.draw(INTERIOR, 20, rng))
    typical = {symbol: np.resize(column, 20) for symbol, column in values.items()}
    for jet in jets(term.residual):
        truth = system.references[jet.field].truth
        exact = functools.reduce(sympy.diff, map(variable, jet.index), truth)
        values[jet], typical[jet] = evaluate(exact, values), evaluate(exact, inside)
    parts = [term.residual.diff(jet) * jet for jet in jets(term.residual)]
    size = sum(np.abs(evaluate(part, typical)).max() for part in parts)
    return np.abs(evaluate(term.residual, values)).max() / size


def assert_solved(system):
    for term in (*system.equations, *system.conditions):
        assert mismatch(system, term, term.place) < 1e-10, term.name


@pytest.mark.parametrize("path", GALLERY, ids=lambda path: path.stem)
def test_the_gallery_is_valid_and_mathematics_only(path):
    system = parse(load(path))
    assert system.description
    assert not system.warnings
    text = path.read_text(encoding="utf-8")
    assert f"pdespec run specs/{path.name}" in text
    for setting in ("network", "sampling", "weighting", "training", "weight", "enforce"):
        assert f"{setting}:" not in text


@pytest.mark.parametrize("name", EXACT.split())
def test_the_gallery_is_solved_by_its_exact_references(name):
    assert_solved(parse(load(GALLERY[0].with_stem(name))))


def test_the_seeds_cover_every_family_and_region():
    descriptions = [generated(seed).description for seed in SEEDS]
    for kind in (*FAMILIES, *BOXES, *PLANE, *SOLID):
        assert any(kind.name in text for text in descriptions), kind.name
    assert any(generated(seed).domain.periodic for seed in SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_problem_is_solved_by_its_reference(seed):
    system = generated(seed)
    assert_solved(system)
    domain = system.domain
    values = domain.bind(domain.draw(INTERIOR, 20, np.random.default_rng(0)))
    for name in domain.periodic:
        x, period = variable(name), np.ptp(domain.bounds[name])
        for reference in system.references.values():
            here = evaluate(reference.truth, values)
            there = evaluate(reference.truth, values | {x: values[x] + period})
            np.testing.assert_allclose(there, here, rtol=0, atol=1e-9 * np.ptp(here))


@pytest.mark.parametrize("seed", SEEDS)
def test_conditions_do_not_give_the_solution_away(seed):
    system = generated(seed)
    for term in system.conditions:
        if not any(jet.index for jet in jets(term.residual)):
            assert mismatch(system, term, INTERIOR) > 1e-4, term.name


@pytest.mark.parametrize(("length", "value"), [(1e-6, 1e6), (3.7e6, 1e-6)])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_other_units_restate_the_same_problem(seed, length, value):
    first = generated(seed)
    second = parse(load(generate(seed, length_unit=length, value_unit=value)))
    assert_solved(second)
    factors = [length if axis in first.domain.space else 1 for axis in first.domain.axes]
    np.testing.assert_allclose(second.domain.high, first.domain.high * factors)
    points = first.domain.draw(INTERIOR, 20, np.random.default_rng(0))[:, : len(factors)]
    for name, reference in first.references.items():
        np.testing.assert_allclose(
            evaluate(second.references[name].truth, second.domain.bind(points * factors)),
            value * evaluate(reference.truth, first.domain.bind(points)),
        )


def test_the_command_writes_each_seed(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["generator", "5", "6", "--out", str(tmp_path)])
    main()
    for seed in 5, 6:
        text = (tmp_path / f"generated_{seed}.yaml").read_text(encoding="utf-8")
        assert yaml.safe_load(text) == generate(seed)
