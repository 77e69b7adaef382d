"""The gallery's reference files, against their specs and other people's solutions."""

import numpy as np
import pytest
from scipy.interpolate import NdBSpline, make_interp_spline

from benchmarks import published, references
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jets

needs_shared = pytest.mark.skipif(
    not published.FOLDER.is_dir(), reason="../shared/reference is absent"
)


def shipped(name):
    return dict(np.load(references.FOLDER / f"{name}.npz"))


def system_of(name):
    return parse(load(references.FOLDER.parent / f"{name}.yaml"))


@pytest.mark.parametrize("name", ["predator_prey", "heat", "burgers"])
def test_the_script_gives_the_shipped_file(name):
    for key, array in references.METHODS[name](1).items():
        np.testing.assert_allclose(shipped(name)[key], array, rtol=1e-9, atol=1e-12)


def spline(axes, values):
    knots = []
    for index, axis in enumerate(axes):
        fit = make_interp_spline(axis, values, k=7, axis=index)
        knots.append(fit.t)
        values = np.moveaxis(fit.c, 0, index)
    return NdBSpline(tuple(knots), values, 7)


@pytest.mark.parametrize("name", references.METHODS)
def test_a_reference_satisfies_its_spec(name):
    """The median spares the fronts, where the file's grid is too coarse to differentiate."""
    system, arrays = system_of(name), shipped(name)
    tolerance = 3e-2 if name == "schrodinger" else 2e-3  # Its seam sheds waves finer than the grid.
    domain = system.domain
    axes = [arrays[axis] for axis in domain.axes]
    fields = {field.name: spline(axes, arrays[field.name]) for field in system.fields}
    for term in (*system.equations, *system.conditions):
        points = domain.draw(term.place, 100, np.random.default_rng(0))
        values = domain.bind(points)
        for jet in jets(term.residual):
            orders = [jet.index.count(axis) for axis in domain.axes]
            values[jet] = fields[jet.field](points[:, : len(axes)], nu=orders)
        size = 1 + np.abs(evaluate(term.lhs, values))
        assert np.median(np.abs(evaluate(term.residual, values)) / size) < tolerance, term.name


@needs_shared
@pytest.mark.parametrize(
    ("name", "tolerance"), [("allen_cahn", 1e-8), ("burgers", 1e-9), ("schrodinger", 1e-4)]
)
def test_a_reference_agrees_with_the_published_one(name, tolerance):
    arrays = shipped(name)
    points, values = published.published(name)
    near = [np.abs(points[axis][:, None] - arrays[axis]) < 1e-9 for axis in "xt"]
    common = near[0].any(axis=1) & near[1].any(axis=1)
    assert common.sum() > 6000
    for field, theirs in values.items():
        ours = arrays[field][tuple(match[common].argmax(axis=1) for match in near)]
        assert np.linalg.norm(ours - theirs[common]) < tolerance * np.linalg.norm(ours)


@needs_shared
@pytest.mark.parametrize("name", published.SOURCES)
def test_published_solutions_have_the_gallery_names_and_meet_its_conditions(name):
    system = system_of(name)
    points, values = published.published(name)
    assert list(values) == [field.name for field in system.fields]
    rows = np.column_stack([points[axis] for axis in system.domain.axes])
    assert system.domain.contains(rows).all()
    for term in system.conditions:
        held = system.domain.holds(term.place, rows)
        known = {jet: values[jet.field][held] for jet in jets(term.residual)}
        residual = evaluate(term.residual, system.domain.bind(rows[held]) | known)
        assert np.abs(residual).max() < 1e-3, term.name
