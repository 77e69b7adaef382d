"""NGSolve sees the mesh that we hold, and fields pass both ways unchanged."""

import ngsolve as ng
import numpy as np
import pytest

from pdespec_runtime.elements.mesh.grid import Grid
from pdespec_runtime.elements.mesh.polynomials import Polynomials, distance
from pdespec_runtime.elements.mesh.subdivision import Mesh
from tests.mesh.blocks import block, cube, scrambled, shear

KINDS = [(1, None), (2, None), (2, shear), (3, None), (3, shear)]


def halves(dimension, bend):
    """Two materials, 3 below the middle of the last axis and 7 above; 1 labels the interface."""
    coarse = cube(dimension, 2, bend=bend, material=lambda centre: centre[-1] > 0.5)
    labels = np.where(coarse.vertices[coarse.cells][..., -1].mean(axis=1) > 0.5, 7, 3)
    return Grid(scrambled(coarse, levels=1), labels, coarse.neighbours[:, 1] >= 0), labels


@pytest.mark.parametrize(("dimension", "bend"), KINDS)
def test_regions_and_normals(dimension, bend):
    grid, _ = halves(dimension, bend)
    mesh, place = grid.ng, ng.CF(grid.coordinates)
    assert [[v.nr for v in cell.vertices] for cell in mesh.Elements()] == grid.mesh.cells.tolist()
    assert ng.Integrate(place[dimension - 1] * ng.dx("c7"), mesh) == pytest.approx(3 / 8)
    assert ng.Integrate(place * grid.normal * ng.ds("f0"), mesh) == pytest.approx(dimension)
    assert ng.Integrate(grid.normal[dimension - 1] * ng.ds("f1"), mesh) == pytest.approx(1)
    outward = place * ng.specialcf.normal(dimension)
    assert ng.Integrate(outward * ng.dx(element_boundary=True), mesh) == pytest.approx(dimension)


@pytest.mark.parametrize(("dimension", "bend"), KINDS)
def test_fields_pass_both_ways(dimension, bend):
    grid, labels = halves(dimension, bend)
    x, last = grid.coordinates[0], grid.coordinates[-1]
    function = ng.GridFunction(ng.H1(grid.ng, order=3, definedon="c7"))
    function.Set(x * last)
    field = grid.read(function, 3, labels == 7)
    exact = Polynomials.fit(grid.mesh, 3, lambda p: p[:, 0] * p[:, -1])
    assert distance(field, exact).sum() < 1e-25
    np.testing.assert_array_equal(field.lives, labels == 7)
    assert ng.Integrate((grid.function(field) - function) ** 2, grid.ng) < 1e-25
    mixed = function.Operator("hesse")[dimension - 1]
    assert ng.Integrate(mixed * ng.dx("c7"), grid.ng) == pytest.approx(1 / min(dimension, 2), 1e-5)
    sizes = grid.read(grid.cellwise(grid.mesh.sizes), 0).values[:, 0]
    np.testing.assert_allclose(sizes, grid.mesh.sizes)
    on_wall = ng.Integrate(grid.trace(exact) * ng.ds("f0"), grid.ng)
    assert on_wall == pytest.approx(ng.Integrate(x * last * ng.ds("f0"), grid.ng))


@pytest.mark.parametrize(
    ("dimension", "periodic"), [(1, (0,)), (2, (0,)), (2, (0, 1)), (3, (0, 1, 2))]
)
def test_periodic_functions_match_across_the_seam(dimension, periodic):
    coarse = cube(dimension, periodic=periodic)
    grid = Grid(scrambled(coarse, levels=1), np.zeros(len(coarse.cells)), coarse.faces)
    function = ng.GridFunction(ng.Periodic(ng.H1(grid.ng, order=4)))
    rng = np.random.default_rng(0)
    function.vec.FV().NumPy()[:] = rng.normal(size=len(function.vec))
    field = grid.read(function, 4)
    for axis in periodic:
        low, high = np.tile(rng.random((50, dimension)), (2, 1, 1))
        low[:, axis], high[:, axis] = 0, 1
        np.testing.assert_allclose(field(low), field(high), atol=1e-11)


def test_an_offset_costs_no_digits():
    coarse = block(1e9 + np.arange(3.0), np.arange(3.0))
    grid = Grid(Mesh.of(coarse), np.zeros(len(coarse.cells)), coarse.faces)
    assert ng.Integrate(ng.x, grid.ng) == pytest.approx(4, abs=1e-13)
    assert ng.Integrate(grid.coordinates[0] - 1e9, grid.ng) == pytest.approx(4, abs=1e-5)


def test_a_ring_has_no_facets():
    coarse = cube(1, periodic=(0,))
    grid = Grid(Mesh.of(coarse), np.zeros(3), coarse.faces)
    assert ng.Integrate(grid.cellwise([1, 2, 6]), grid.ng) == pytest.approx(3)
