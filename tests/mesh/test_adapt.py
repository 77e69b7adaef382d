"""Refinement reaches exact solutions in few rounds, and coarsening takes back needless cells."""

import ngsolve as ng
import numpy as np
import pytest
from ngsolve import x, y, z

from pdespec_runtime.elements.mesh import adapt
from pdespec_runtime.elements.mesh.grading import Feature
from pdespec_runtime.elements.mesh.grid import Grid
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.subdivision import Mesh
from tests.mesh.blocks import block, cube, shear

THIRDS, HALVES = np.linspace(-1, 1, 3), np.linspace(0, 1, 3)
ANGLE = ng.atan2(-y, -x) + np.pi


def adapted(coarse, degree, exact, rounds, conductivity=1, reaction=0, insulated=None):
    """The mesh and the relative error after rounds of solving div(k grad u) = c u."""
    mesh, held = Mesh.of(coarse), coarse.neighbours[:, 1] < 0
    if insulated:
        held &= ~insulated(coarse.vertices[coarse.facets].mean(axis=1))
    for left in reversed(range(rounds)):
        grid = Grid(mesh, np.zeros(len(coarse.cells)), held)
        space = ng.H1(grid.ng, order=degree, dirichlet="f1")
        (u, v), solution = space.TnT(), ng.GridFunction(space)
        solution.Set(exact, definedon=grid.ng.Boundaries("f1"))
        form = (conductivity * ng.grad(u) * ng.grad(v) + reaction * u * v) * ng.dx
        matrix = ng.BilinearForm(form).Assemble().mat
        inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        solution.vec.data -= inverse * (matrix * solution.vec).Evaluate()
        field = grid.read(solution, degree)
        if left:
            fields = [(field, np.sqrt(field.squares.sum()))]
            mesh = adapt.refine(mesh, fields, adapt.indicators(fields), 30, 2000)
    error = ng.Integrate((solution - exact) ** 2, grid.ng, order=2 * degree + 4)
    return mesh, np.sqrt(error / field.squares.sum())


def power(exponent):
    return (x * x + y * y) ** (exponent / 2)


def notched(centre):
    return centre[0] < 0 or centre[1] > 0


def test_a_reentrant_corner_gets_rings():
    coarse = block(*[np.linspace(-1, 1, 5)] * 2, keep=notched)
    mesh, error = adapted(coarse, 6, power(2 / 3) * ng.sin(2 / 3 * ANGLE), 3)
    assert error < 1e-6
    assert len(mesh.cells) < 250


@pytest.mark.parametrize(("exponent", "reached"), [(0.5, 1e-7), (0.25, 2e-6), (0.1, 5e-4)])
def test_a_strong_singularity_between_materials(exponent, reached):
    quarter = exponent * np.pi / 2
    right, left = ng.sin(exponent * ANGLE), ng.cos(exponent * (np.pi - ANGLE))
    exact = power(exponent) * ng.IfPos(x, right / np.sin(quarter), left / np.cos(quarter))
    coarse = block(np.linspace(-1, 1, 5), HALVES, material=lambda centre: centre[0] > 0)
    conductivity = ng.IfPos(x, 1, np.tan(quarter) ** -2)
    mesh, error = adapted(coarse, 6, exact, 4, conductivity, 0, lambda c: (c < [0, 1e-9]).all(1))
    assert error < reached
    assert len(mesh.cells) < 500


@pytest.mark.parametrize(
    ("dimension", "width", "rounds"), [(1, 1e-7, 6), (2, 1e-4, 4), (2, 1e-7, 5)]
)
def test_a_thin_layer_gets_thin_cells(dimension, width, rounds):
    exact = (1 + y) * (ng.exp(-x / width))
    mesh, error = adapted(cube(dimension), 6, exact, rounds, width**2, 1)
    assert error < 2e-5
    assert len(mesh.cells) < {1: 40, 2: 400}[dimension]


def test_a_reentrant_ridge_gets_layers():
    coarse = block(THIRDS, THIRDS, HALVES, keep=notched)
    mesh, error = adapted(coarse, 4, power(2 / 3) * ng.sin(2 / 3 * ANGLE) * (1 + z), 2)
    assert [feature.is_wall for feature in mesh.layers] == [False]
    assert error < 3e-4


@pytest.mark.parametrize("dimension", [2, 3])
def test_cells_grow_only_in_proportion_to_layers(dimension):
    mesh = Mesh.of(cube(dimension))
    heights = 0.25 ** np.arange(2, 14)
    one, two, three = (
        len(mesh.derive(mesh.base, {Feature(0, 0): tuple(heights[:n])}).cells) for n in (4, 8, 12)
    )
    assert three - two == two - one > 0


def peak(centre, width):
    return lambda points: np.exp(-np.square((points - centre) / width).sum(axis=1))[:, None]


def scaled(mesh, function):
    field = Polynomials.fit(mesh, 6, function)
    return [(field, np.sqrt(field.squares.sum()))]


def test_refinement_keeps_within_the_cells_allowed():
    mesh = Mesh.of(cube(2))
    fields = scaled(mesh, peak([0.4, 0.5], 0.1))
    errors = adapt.indicators(fields)
    assert len(mesh.cells) < len(adapt.refine(mesh, fields, errors, 1e6, 60).cells) <= 60
    assert adapt.refine(mesh, fields, errors, 1e6, len(mesh.cells)) is mesh
    assert adapt.refine(mesh, fields, 0 * errors, 10, 1000) is mesh


@pytest.mark.parametrize(("dimension", "bend"), [(1, None), (2, None), (2, shear)])
def test_a_hint_reveals_a_peak_that_samples_miss(dimension, bend):
    centre, width = [0.437, 0.581][:dimension], 1e-5
    function, start = peak(centre, width), Mesh.of(cube(dimension, bend=bend))
    mesh = adapt.resolve(start, function, 6, 1e-5, 2000, [(centre, width)])
    total = Polynomials.fit(mesh, 6, function).integrals.sum()
    assert total == pytest.approx((np.sqrt(np.pi) * width) ** dimension, rel=1e-6, abs=0)
    assert len(mesh.cells) < 900


def test_values_on_a_wall_are_resolved_only_there():
    coarse = cube(2)
    bottom = (coarse.vertices[coarse.facets][..., 1] == 0).all(axis=1)

    def function(points):
        return np.tanh(200 * (points[:, :1] - 0.4))

    mesh = adapt.resolve(Mesh.of(coarse), function, 6, 1e-6, 2000, facets=bottom)
    line = np.column_stack([np.linspace(0, 1, 2001), np.zeros(2001)])
    assert np.abs(Polynomials.fit(mesh, 6, function)(line) - function(line)[:, 0]).max() < 1e-3
    assert len(mesh.cells) < 200


def test_refinement_stops_at_what_doubles_resolve():
    def step(points):
        return 1.0 * (points > 1e6 + 0.3)

    mesh = adapt.resolve(Mesh.of(block(1e6 + HALVES)), step, 6, 1e-14, 10_000)
    assert 100 * np.spacing(1e6) < mesh.sizes.min() < 1e-5


@pytest.mark.parametrize(("dimension", "periodic"), [(1, ()), (2, ()), (2, (0,))])
def test_a_mesh_follows_a_moving_peak_without_growing(dimension, periodic):
    mesh, counts = Mesh.of(cube(dimension, periodic=periodic)), []
    for place in np.linspace(0.1, 0.9, 7):
        function = peak([place, 0.45][:dimension], 0.02)
        mesh = adapt.resolve(mesh, function, 6, 1e-4, 5000)
        fields = scaled(mesh, function)
        errors = adapt.indicators(fields)
        mesh = adapt.coarsen(mesh, fields, errors, errors.max())
        assert adapt.indicators(scaled(mesh, function)).max() < 3 * errors.max()
        counts.append(len(mesh.cells))
    assert counts[-1] < 1.6 * counts[1]


def test_layers_and_rings_go_when_the_field_is_smooth_again():
    start = Mesh.of(cube(2))
    mesh = adapt.resolve(
        start, lambda p: np.exp(-200 * p[:, :1]) + p.sum(1)[:, None] ** 0.3, 6, 1e-6, 2000
    )
    assert mesh.layers
    for _ in range(10):
        fields = scaled(mesh, lambda points: 1 + points[:, 0] ** 2)
        mesh = adapt.coarsen(mesh, fields, adapt.indicators(fields), 1e-8)
    assert len(mesh.cells) == len(start.cells)
