"""Meshes stay conforming and whole under refinement, and their polynomials are exact."""

import itertools

import numpy as np
import pytest
import sympy

from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.grading import Feature, grade
from pdespec_runtime.elements.mesh.location import locate
from pdespec_runtime.elements.mesh.polynomials import Polynomials, distance
from pdespec_runtime.elements.mesh.simplices import bisect
from pdespec_runtime.elements.mesh.subdivision import Mesh
from tests.mesh.blocks import cube, scrambled, shear, vertex_at


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_modes_are_orthonormal(dimension):
    points, weights = basis.quadrature(dimension, 14)
    table = basis.modes(points, 7)
    np.testing.assert_allclose(table.T * weights @ table, np.eye(table.shape[1]), atol=1e-12)


@pytest.mark.parametrize("periodic", [(), (0,), (0, 1)])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_refined_mesh_conforms(dimension, periodic):
    mesh = scrambled(cube(dimension, periodic=periodic))
    assert mesh.shapes.volumes.sum() == pytest.approx(1, abs=1e-13)
    assert (np.diff(mesh.cells) > 0).all()
    sides = np.vstack([np.delete(mesh.cells, k, axis=1) for k in range(dimension + 1)])
    twins = mesh.representatives
    rows, counts = np.unique(np.sort(twins[sides]), axis=0, return_counts=True)
    assert counts.max() == 2
    assert rows[counts == 1].tolist() == sorted(np.sort(twins[mesh.facets]).tolist())


@pytest.mark.parametrize("dimension", [2, 3])
def test_bisection_keeps_cells_shapely(dimension):
    coarse = cube(dimension, 2)
    coarse.vertices[vertex_at(coarse, 0.5)] += [0.11, -0.07, 0.13][:dimension]
    mesh = first = Mesh.of(coarse)
    for _ in range(30):
        chosen = np.zeros(len(mesh.cells), bool)
        chosen[locate(mesh, np.full((1, dimension), 0.4321)).cells] = True
        mesh = mesh.derive(bisect(mesh.base, chosen, mesh.units)[0], {})
    assert mesh.sizes.min() < 2e-3
    assert (mesh.sizes / mesh.widths).max() < 4 * (first.sizes / first.widths).max()


@pytest.mark.parametrize(("dimension", "bend"), [(1, None), (2, None), (2, shear), (3, shear)])
def test_derivatives_to_fourth_order_are_exact(dimension, bend):
    mesh = scrambled(cube(dimension, 2, bend=bend), levels=1 if dimension < 3 else 0)
    axes = sympy.symbols("x y z")[:dimension]
    exact = sympy.Poly((axes[0] + 1) ** 2 * (axes[-1] + 2) ** 2 + sum(axes) ** 3, *axes)

    def at(polynomial, points):
        return sum(float(c) * (points**n).prod(axis=1) for n, c in polynomial.terms())

    field = Polynomials.fit(mesh, 6, lambda points: at(exact, points))
    points = (bend or np.asarray)(np.random.default_rng(1).uniform(0.2, 1, (30, dimension)))
    for order in range(5):
        wanted = list(itertools.combinations_with_replacement(range(dimension), order))
        truths = [at(exact.diff(*(axes[k] for k in w)) if w else exact, points) for w in wanted]
        found = field.derivatives(locate(mesh, points), wanted)
        np.testing.assert_allclose(found, truths, atol=1e-11 * 100**order)


@pytest.mark.parametrize("bend", [None, shear])
def test_points_are_found_in_tiny_and_thin_cells(bend):
    coarse = cube(2, bend=bend)
    corner, mesh = vertex_at(coarse, 1), Mesh.of(coarse)
    mesh = mesh.derive(grade(mesh.base, np.array([corner]), np.array([18]), mesh.units)[0], {})
    for graded in (mesh, mesh.derive(mesh.base, {Feature(1, 1): tuple(0.25 ** np.arange(2, 14))})):
        assert graded.widths.min() < 1e-7
        cells = np.arange(len(graded.cells))
        found = locate(graded, graded.positions(cells, np.array([0.2, 0.3, 0.5])))
        np.testing.assert_array_equal(found.cells, cells)


def test_a_point_just_outside_is_extrapolated_and_a_far_one_is_not():
    field = Polynomials.fit(Mesh.of(cube(2, bend=shear)).bisected(), 4, lambda p: p[:, 0] ** 2)
    points = shear(np.array([[1.001, 0.4], [1.2, 0.4], [np.nan, 0]]))
    np.testing.assert_allclose(field(points), [points[0, 0] ** 2, np.nan, np.nan], rtol=1e-12)
    assert field(np.empty((0, 2))).shape == (0,)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_transfers_and_norms(dimension):
    coarse = cube(dimension, 2, bend=shear if dimension > 1 else None)
    first, second = scrambled(coarse, 1, 1), scrambled(coarse, 2, 2)
    field = Polynomials.fit(first, 2, lambda p: p[:, -1] ** 2)
    moved = field.on(second, 3)
    assert moved.integrals.sum() == pytest.approx(1 / 3, abs=1e-13)
    assert moved.squares.sum() == pytest.approx(1 / 5, abs=1e-13)
    other = Polynomials.fit(second, 1, lambda p: p[:, -1])
    assert distance(moved, other).sum() == pytest.approx(1 / 30, abs=1e-13)


def test_a_stored_mesh_comes_back_and_damage_is_refused():
    mesh = scrambled(cube(2, bend=shear))
    arrays = mesh.arrays()
    back = Mesh.restore(arrays)
    np.testing.assert_array_equal(back.bisected().cells, mesh.bisected().cells)
    for name, array in arrays.items():
        damaged = [array[None], array.astype(str), array * np.nan, array.astype(int) * 0 - 7]
        for wrong in damaged[: 3 + (array.dtype.kind == "i")] if array.size else []:
            with pytest.raises(ValueError, match="the array"):
                Mesh.restore(arrays | {name: wrong})
        with pytest.raises(ValueError, match="missing"):
            Mesh.restore({key: value for key, value in arrays.items() if key != name})
