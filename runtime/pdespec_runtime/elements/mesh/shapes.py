"""The shapes of a mesh's cells: maps from barycentric coordinates to true positions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.boxes import BoxTree
from pdespec_runtime.elements.mesh.coarse import CoarseMesh, lattice
from pdespec_runtime.elements.mesh.series import cofactors

REACH = 0.05
"""How far beyond a cell, in barycentric coordinates, its polynomials are still trusted."""

ROUNDING = 16 * np.finfo(float).eps
"""Of a computed position, over the size of its coordinates."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """A true position is the straight one, between a cell's corners, plus a polynomial bend."""

    corners: np.ndarray
    """Shape (cells, dimension + 1, dimension)."""
    curved: np.ndarray
    bends: np.ndarray
    """Shape (curved cells, dimension, modes)."""
    degree: int

    @classmethod
    def of(cls, coarse: CoarseMesh) -> "Shapes":
        corners = coarse.vertices[coarse.cells]
        if not len(coarse.curved):
            return cls(corners, np.empty(0, int), np.empty((0, coarse.dimension, 1)), 0)
        own, nodes = corners[coarse.curved], lattice(coarse.dimension, coarse.degree)
        shifts = (coarse.nodes - own[:, :1]) - nodes @ (own - own[:, :1])
        bends = basis.interpolation(coarse.dimension, coarse.degree) @ shifts
        return cls(corners, coarse.curved, bends.transpose(0, 2, 1), coarse.degree)

    def parts(self, corners: np.ndarray, parents: np.ndarray) -> "Shapes":
        """The shapes of simplices that lie within these."""
        curved = np.flatnonzero(self.rows[parents] >= 0)
        nodes = lattice(self.dimension, self.degree)
        owners = np.repeat(parents[curved], self.dimension + 1)
        within = self.barycentric(owners, corners[curved].reshape(-1, self.dimension))
        points = nodes @ within.reshape(-1, self.dimension + 1, self.dimension + 1)
        shifts = self.bend(
            np.repeat(parents[curved], len(nodes)), points.reshape(-1, nodes.shape[1])
        )
        shifts = shifts[0].reshape(-1, len(nodes), self.dimension)
        bends = basis.interpolation(self.dimension, self.degree) @ shifts
        return Shapes(corners, curved, bends.transpose(0, 2, 1), self.degree)

    @property
    def dimension(self) -> int:
        return self.corners.shape[2]

    @cached_property
    def rows(self) -> np.ndarray:
        """Each cell's row of `bends`, or −1."""
        rows = np.full(len(self.corners), -1)
        rows[self.curved] = np.arange(len(self.curved))
        return rows

    @cached_property
    def spans(self) -> np.ndarray:
        """The straight edges from each cell's first corner, as rows."""
        return self.corners[:, 1:] - self.corners[:, :1]

    @cached_property
    def gradients(self) -> np.ndarray:
        """Of the barycentric coordinates in straight ones. Shape (cells, dimension, corners)."""
        return np.linalg.inv(self.spans) @ basis.directions(self.dimension)

    @cached_property
    def volumes(self) -> np.ndarray:
        """As if straight."""
        return np.abs(np.linalg.det(self.spans)) / math.factorial(self.dimension)

    def barycentric(self, cells: np.ndarray, straight: np.ndarray) -> np.ndarray:
        result = np.einsum("px,pxk->pk", straight - self.corners[cells, 0], self.gradients[cells])
        result[:, 0] += 1
        return result

    def straight(self, cells: np.ndarray, barycentric: np.ndarray) -> np.ndarray:
        steps = np.einsum("pk,pkx->px", barycentric[:, 1:], self.spans[cells])
        return self.corners[cells, 0] + steps

    def bend(self, cells: np.ndarray, barycentric: np.ndarray, order: int = 0) -> np.ndarray:
        """The Taylor series of true less straight position. Shape (terms, points, dimension)."""
        result = np.zeros((basis.mode_count(self.dimension, order), len(cells), self.dimension))
        rows = self.rows[cells]
        if (bent := rows >= 0).any():
            result[:, bent] = basis.expand(
                self.bends, rows[bent], barycentric[bent], self.degree, order
            )
        return result

    def chart(self, cells: np.ndarray, barycentric: np.ndarray, order: int) -> np.ndarray:
        """The Taylor series of the true position in reference coordinates, like `bend`."""
        result = self.bend(cells, barycentric, order)
        result[0] += self.straight(cells, barycentric)
        if order:
            result[1 : self.dimension + 1] += self.spans[cells].transpose(1, 0, 2)
        return result

    def positions(self, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Of the same barycentric points in each cell. Shape (cells, points, dimension)."""
        result = self.corners[cells, :1] + points[:, 1:] @ self.spans[cells]
        rows = self.rows[cells]
        if (bent := rows >= 0).any():
            result[bent] += basis.modes(points, self.degree) @ self.bends[rows[bent]].swapaxes(1, 2)
        return result

    def weights(self, cells: np.ndarray, degree: int) -> np.ndarray:
        """Of `basis.quadrature` of a degree in each of some cells. Shape (cells, points)."""
        points, shares = basis.quadrature(self.dimension, degree)
        result = np.outer(self.volumes[cells], shares)
        rows = self.rows[cells]
        if (bent := rows >= 0).any():
            slopes = basis.differentiation(self.dimension, self.degree)
            slopes = slopes @ basis.modes(points, self.degree).T
            jacobians = self.bends[rows[bent]].swapaxes(0, 1) @ slopes[:, None]
            jacobians += self.spans[cells[bent]].transpose(1, 2, 0)[..., None]
            result[bent] = np.abs(cofactors(jacobians)[1]) * shares / math.factorial(self.dimension)
        return result

    @cached_property
    def bulges(self) -> np.ndarray:
        """A generous bound on how far bends move the barycentric coordinates of each cell."""
        result = np.zeros(self.corners.shape[:2])
        shifts = basis.modes(lattice(self.dimension, 4), self.degree) @ self.bends.swapaxes(1, 2)
        result[self.curved] = 2 * abs(shifts @ self.gradients[self.curved]).max(axis=1)
        return result

    @cached_property
    def straight_boxes(self) -> BoxTree:
        slack = ROUNDING * np.abs(self.corners).max(axis=(0, 1))
        return BoxTree(self.corners.min(axis=1) - slack, self.corners.max(axis=1) + slack)

    @cached_property
    def true_boxes(self) -> BoxTree:
        """Around the cells as they truly lie, and what is within their `REACH`."""
        low, high = self.corners.min(axis=1), self.corners.max(axis=1)
        nodes = self.positions(self.curved, lattice(self.dimension, 4))
        low[self.curved], high[self.curved] = nodes.min(axis=1), nodes.max(axis=1)
        return BoxTree(low - REACH * (high - low), high + REACH * (high - low))
