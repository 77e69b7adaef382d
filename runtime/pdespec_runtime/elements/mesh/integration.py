"""Quadrature over a place, by the cells and facets of a mesh."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain, Place, Site
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.coarse import lattice
from pdespec_runtime.elements.mesh.location import Located, locate, off_interfaces
from pdespec_runtime.elements.mesh.subdivision import Mesh

_UNMESHED_POINTS = 2**16
"""On each piece of a place that the mesh does not follow."""

_MANY_FACETS = 1000
"""Among so many, a few points on each show whether a condition cuts through them."""

_WIDTH = 40
"""Numbers that an integrand holds for one point, roughly."""


@dataclass(frozen=True)
class Nodes:
    """A batch of quadrature points."""

    located: Located
    points: np.ndarray
    normals: np.ndarray
    """Zeros off the facets."""
    weights: np.ndarray


@dataclass(frozen=True)
class Quadrature:
    domain: Domain
    mesh: Mesh
    degree: int
    """Up to which the rule of each cell and facet is exact."""
    others: Mapping[str, float]
    """The values of the axes that are not in space."""

    def rows(self, points: np.ndarray) -> np.ndarray:
        """Points in space, as points of the domain."""
        columns = dict(zip(self.domain.space, points.T, strict=True))
        rows = np.empty((len(points), len(self.domain.axes)))
        for column, name in zip(rows.T, self.domain.axes, strict=True):
            column[:] = columns.get(name, self.others.get(name, self.domain.bounds[name][0]))
        return rows

    def over(self, place: Place) -> Iterator[Nodes]:
        """Where the sites of a place overlap, cells and facets count once."""
        cells, sides = np.zeros(len(self.mesh.cells), bool), np.full(len(self.mesh.facets), -1)
        unmeshed = []
        for site in place:
            fixed = tuple(pair for pair in site.fixed if pair[0] in self.domain.space)
            site = dataclasses.replace(site, fixed=fixed)
            thin = bool(site.surface or fixed)
            chosen = self._facets(site) if thin else self._cells(site)
            if chosen is None:
                unmeshed.append(site)
            elif thin:
                sides[chosen] = self._sides(site)[self.mesh.facet_parents[chosen]]
            else:
                cells |= chosen
        yield from self._in_cells(np.flatnonzero(cells))
        yield from self._on_facets(np.flatnonzero(sides >= 0), sides[sides >= 0])
        if unmeshed:
            yield self._sampled(unmeshed)

    def facet_centres(self) -> tuple[np.ndarray, np.ndarray]:
        """A point in the middle of each facet, and the normal out of the cell behind it."""
        facets, none = np.arange(len(self.mesh.facets)), np.empty((0, self.mesh.dimension))
        batches = list(dataclasses.replace(self, degree=0)._on_facets(facets, 0 * facets))
        return (
            np.vstack([none, *(nodes.points for nodes in batches)]),
            np.vstack([none, *(nodes.normals for nodes in batches)]),
        )

    def _meeting(self, site: Site, batches: Iterator[Nodes], count: int) -> np.ndarray | None:
        """Which of some cells or facets meet a site's condition; None if one does so in part."""
        if site.condition == sympy.true or not count:
            return np.ones(count, bool)
        moved = (self.rows(off_interfaces(nodes.located, nodes.points)) for nodes in batches)
        met = np.concatenate([evaluate(site.condition, self.domain.bind(rows)) for rows in moved])
        met = met.reshape(count, -1)
        return met[:, 0] if (met == met[:, :1]).all() else None

    def _cells(self, site: Site) -> np.ndarray | None:
        cells = np.arange(len(self.mesh.cells))
        return self._meeting(site, self._in_cells(cells), len(cells))

    def _facets(self, site: Site) -> np.ndarray | None:
        """Those that make up a site; None if the mesh does not follow it."""
        coarse, whole = self.mesh.coarse, dataclasses.replace(site, condition=sympy.true)
        vertices = np.unique(coarse.facets)
        held = np.zeros(len(coarse.vertices), bool)
        # Only vertices lie on a curved wall exactly.
        held[vertices] = self.domain.holds((whole,), self.rows(coarse.vertices[vertices]))
        inner = self.domain.is_inner((whole,))
        on = held[coarse.facets].all(axis=1) & ((coarse.neighbours[:, 1] >= 0) == inner)
        # A facet of another face may have all its corners on this one's rim.
        doubtful = on & np.isin(coarse.faces, coarse.faces[~on])
        centres = coarse.vertices[coarse.facets[doubtful]].mean(axis=1)
        on[doubtful] = self.domain.holds((whole,), self.rows(centres))
        if not on.any() or (inner and not site.surface and self._crosses_cells(site)):
            return None
        if site.condition != sympy.true:
            own = np.flatnonzero(on)
            degree = self.degree if len(own) < _MANY_FACETS else min(self.degree, 4)
            rule = dataclasses.replace(self, mesh=Mesh.of(coarse), degree=degree)
            points = np.vstack([nodes.points for nodes in rule._on_facets(own, 0 * own)])
            met = self.domain.meets_on_wall(site.condition, self.rows(points)).reshape(len(own), -1)
            if (met != met[:, :1]).any():
                return None
            on[own] = met[:, 0]
        return np.flatnonzero(on[self.mesh.facet_parents])

    def _sides(self, site: Site) -> np.ndarray:
        """For each coarse facet, 1 if the site's normal points out of its second neighbour."""
        coarse, shapes = self.mesh.coarse, self.mesh.coarse_shapes
        inner = coarse.neighbours[:, 1] >= 0
        cells, sides = coarse.neighbours[inner, 0], np.zeros(len(inner), int)
        if site.surface in self.domain.solid.shapes:
            centres = shapes.positions(cells, lattice(coarse.dimension, 0))[:, 0]
            sides[inner] = ~self.domain.solid.shapes[site.surface].inside(centres)
        elif site.fixed:
            name, value = site.fixed[0]
            sides[inner] = shapes.corners[cells, :, self.domain.space.index(name)].mean(1) > value
        return sides

    def _crosses_cells(self, site: Site) -> bool:
        """Whether a plane passes through cells, so that interfaces are only a part of its cut."""
        name, value = site.fixed[0]
        heights = self.mesh.coarse_shapes.corners[..., self.domain.space.index(name)] - value
        slack = 1e-6 * np.ptp(heights, axis=1)
        return bool(((heights.min(axis=1) < -slack) & (heights.max(axis=1) > slack)).any())

    def _in_cells(self, cells: np.ndarray) -> Iterator[Nodes]:
        shapes = self.mesh.shapes
        rule, _ = basis.quadrature(shapes.dimension, self.degree)
        for part in basis.batches(len(cells), len(rule) * _WIDTH):
            own = cells[part]
            located = Located(self.mesh, np.repeat(own, len(rule)), np.tile(rule, (len(own), 1)))
            points = shapes.positions(own, rule).reshape(-1, shapes.dimension)
            yield Nodes(located, points, 0 * points, shapes.weights(own, self.degree).ravel())

    def _on_facets(self, facets: np.ndarray, sides: np.ndarray) -> Iterator[Nodes]:
        dimension = self.mesh.dimension
        rule, shares = basis.quadrature(dimension - 1, self.degree)
        rules = basis.on_facets(rule)
        for part in basis.batches(len(facets), len(rule) * _WIDTH):
            cells, corners = (column[facets[part], sides[part]] for column in self.mesh.sides)
            located = Located(self.mesh, np.repeat(cells, len(rule)), np.vstack(rules[corners]))
            chart = self.mesh.shapes.chart(located.cells, located.barycentric, 1)
            jacobians = chart[1:].swapaxes(0, 1)
            opposite = basis.directions(dimension).T[np.repeat(corners, len(rule))]
            inward = np.linalg.solve(jacobians, opposite[..., None])[..., 0]
            steepness = np.linalg.norm(inward, axis=1)
            areas = np.abs(np.linalg.det(jacobians)) * steepness / math.factorial(dimension - 1)
            normals = -inward / steepness[:, None]
            yield Nodes(located, chart[0], normals, areas * np.tile(shares, len(cells)))

    def _sampled(self, sites: list[Site]) -> Nodes:
        """By the domain's own points, for a place that the mesh does not follow."""
        domain = self.domain
        space = [domain.axes.index(name) for name in domain.space]
        start = self.rows(self.mesh.vertices[:1])[0].tolist()
        rest = tuple(p for p in zip(domain.axes, start, strict=True) if p[0] not in domain.space)
        place = tuple(dataclasses.replace(site, fixed=site.fixed + rest) for site in sites)
        if domain.is_empty(place):
            rows, weights = np.empty((0, len(domain.columns))), np.empty(0)
        else:
            rows, weights = domain.quadrature(place, _UNMESHED_POINTS)
        points, normals = rows[:, space], rows[:, len(domain.axes) :]
        return Nodes(locate(self.mesh, points, normals=normals), points, normals, weights)
