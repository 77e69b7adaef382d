"""One scalar field, as a polynomial on each cell of a mesh."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.mesh import basis, series
from pdespec_runtime.elements.mesh.coarse import lattice
from pdespec_runtime.elements.mesh.location import Located, locate, locate_straight
from pdespec_runtime.elements.mesh.subdivision import Mesh

_ON_FACET = 1e-6
"""In barycentric coordinates: a corner no farther out of a cell is on it, but for rounding."""
_MANY_CURVED_MODES = 40_000


@dataclass(frozen=True, eq=False)
class Polynomials:
    """They are polynomials in each cell's barycentric coordinates, and need not be continuous."""

    mesh: Mesh
    degree: int
    values: np.ndarray
    """Shape (cells, modes): coefficients of `basis.modes`. NaN where the field does not live."""

    @classmethod
    def fit(
        cls, mesh: Mesh, degree: int, function: Callable[[np.ndarray], np.ndarray]
    ) -> "Polynomials":
        """The nearest to a function of true points, shape (points, dimension)."""
        return cls(mesh, degree, project(mesh, degree, function)[:, 0])

    @cached_property
    def lives(self) -> np.ndarray:
        """The mask of the coarse cells where the field lives."""
        lives = np.zeros(len(self.mesh.coarse.cells), bool)
        lives[self.mesh.parents[~np.isnan(self.values[:, 0])]] = True
        return lives

    def __call__(self, points: np.ndarray, axes: Sequence[int] = ()) -> np.ndarray:
        """The value at true points, or the derivative along some axes: (0, 0, 1) is ∂³/∂x²∂y."""
        return self.derivatives(locate(self.mesh, points), [axes])[0]

    def derivatives(self, located: Located, wanted: Sequence[Sequence[int]]) -> np.ndarray:
        """Several derivatives, each given by its axes. Shape (derivatives, points)."""
        order, dimension = max(map(len, wanted)), self.mesh.dimension
        taylor = basis.expand(
            self.values[:, None], located.cells, located.barycentric, self.degree, order
        )[..., 0]
        result = np.empty((len(wanted), len(located.cells)))
        for row, axes in zip(result, wanted, strict=True):
            if not axes:
                row[:] = taylor[0]
                continue
            index = tuple(list(axes).count(axis) for axis in range(dimension))
            rule = located.chain_rule(order)[:, series.terms(dimension, order)[index]]
            row[:] = math.prod(map(math.factorial, index)) * np.einsum("tp,tp->p", rule, taylor)
        result[:, located.cells < 0] = np.nan
        return result

    @cached_property
    def squares(self) -> np.ndarray:
        """The integral of the square over each cell; 0 where the field does not live.

        It is for norms, so a great many curved cells count as evenly stretched.
        """
        shapes, means = self.mesh.shapes, np.square(self.values).sum(axis=1)
        if len(shapes.curved) * self.values.shape[1] < _MANY_CURVED_MODES:
            return self._integrate(means, 2)
        means[shapes.curved] *= (
            shapes.weights(shapes.curved, 2).sum(1) / shapes.volumes[shapes.curved]
        )
        return np.where(np.isnan(self.values[:, 0]), 0, means * shapes.volumes)

    @cached_property
    def integrals(self) -> np.ndarray:
        """Over each cell; 0 where the field does not live."""
        return self._integrate(self.values[:, 0], 1)

    def _integrate(self, means: np.ndarray, power: int) -> np.ndarray:
        shapes = self.mesh.shapes
        result = means * shapes.volumes
        if len(shapes.curved):
            exactness = power * self.degree + shapes.degree
            table = basis.modes(basis.quadrature(shapes.dimension, exactness)[0], self.degree).T
            for part in basis.batches(len(shapes.curved), table.shape[1] * shapes.dimension**2):
                cells = shapes.curved[part]
                samples = (self.values[cells] @ table) ** power
                result[cells] = (samples * shapes.weights(cells, exactness)).sum(axis=1)
        return np.where(np.isnan(self.values[:, 0]), 0, result)

    def on(self, mesh: Mesh, degree: int) -> "Polynomials":
        """The nearest polynomials of any degree on any mesh of the same coarse one."""
        if mesh is self.mesh or (
            np.array_equal(mesh.cells, self.mesh.cells)
            and np.array_equal(mesh.vertices, self.mesh.vertices)
        ):
            count = basis.mode_count(mesh.dimension, degree)
            values = np.repeat(0 * self.values[:, :1], count, axis=1)
            values[:, : self.values.shape[1]] = self.values[:, :count]
            return Polynomials(mesh, degree, values)
        return Polynomials(mesh, degree, self._transfer(mesh, degree))

    def _transfer(self, mesh: Mesh, degree: int) -> np.ndarray:
        old, corners = self.mesh.shapes, mesh.shapes.corners
        hosts = locate_straight(self.mesh, mesh.parents, corners.mean(axis=1)).cells
        within = (corners - old.corners[hosts, :1]) @ old.gradients[hosts]
        within[..., 0] += 1
        kept = (corners == old.corners[hosts]).all(axis=(1, 2))
        nested = (within.min(axis=(1, 2)) > -_ON_FACET) & ~kept
        # Within its host a cell has the same polynomial, which a few nodes determine.
        values, nodes = self.values[hosts], lattice(mesh.dimension, self.degree)
        for part in basis.batches(nested.sum(), len(nodes) ** 2):
            cells = np.flatnonzero(nested)[part]
            table = basis.modes((nodes @ within[cells]).reshape(-1, nodes.shape[1]), self.degree)
            samples = np.einsum(
                "mcn,cm->cn", table.T.reshape(-1, len(cells), len(nodes)), values[cells]
            )
            values[cells] = samples @ basis.interpolation(mesh.dimension, self.degree).T
        values = Polynomials(mesh, self.degree, values).on(mesh, degree).values
        points, matrix = basis.projection(mesh.dimension, max(degree, self.degree))
        others = np.flatnonzero(~kept & ~nested)
        for part in basis.batches(len(others), len(points) * (mesh.dimension + 1)):
            cells = others[part]
            sources = np.repeat(hosts[cells], len(points))
            barycentric = (points @ within[cells]).reshape(len(sources), -1)
            strays = np.flatnonzero(barycentric.min(axis=1) < 0)
            owners = cells[strays // len(points)]
            straight = mesh.shapes.straight(owners, points[strays % len(points)])
            found = locate_straight(self.mesh, mesh.parents[owners], straight)
            sources[strays], barycentric[strays] = found.cells, found.barycentric
            samples = self.derivatives(Located(self.mesh, sources, barycentric), [()])
            values[cells] = samples.reshape(len(cells), -1) @ matrix[:, : values.shape[1]]
        return values


def project(mesh: Mesh, degree: int, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The coefficients, shape (cells, components, modes), of a function of true points."""
    points, matrix = basis.projection(mesh.dimension, degree)
    cells, parts = np.arange(len(mesh.cells)), []
    for part in basis.batches(len(cells), len(points) * mesh.dimension):
        samples = function(mesh.shapes.positions(cells[part], points).reshape(-1, mesh.dimension))
        parts.append(
            np.reshape(samples, (len(cells[part]), len(points), -1)).swapaxes(1, 2) @ matrix
        )
    return np.concatenate(parts)


def difference(first: Polynomials, second: Polynomials) -> Polynomials:
    """On the first one's mesh."""
    mesh, degree = first.mesh, max(first.degree, second.degree)
    return Polynomials(mesh, degree, first.on(mesh, degree).values - second.on(mesh, degree).values)


def distance(first: Polynomials, second: Polynomials) -> np.ndarray:
    """The integral of (first − second)² over each cell of the first one's mesh."""
    return difference(first, second).squares
