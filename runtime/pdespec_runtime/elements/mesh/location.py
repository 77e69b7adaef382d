"""Which cell holds a point, and where in it.

A point is first found in the coarse mesh, whose cells may be curved but are well shaped, and then
in straight coordinates among that cell's parts, which may be tiny and thin but are not curved.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pdespec_runtime.elements.mesh import basis, series
from pdespec_runtime.elements.mesh.shapes import REACH, Shapes
from pdespec_runtime.elements.mesh.subdivision import Mesh

TOUCH = 1e-4
"""In a coarse cell's barycentric coordinates: a point this near a facet may be meant to lie on it,
since a curved facet only approximates its wall."""

_CANDIDATES = 100
"""Numbers that the search holds for one point, roughly."""
_REMEMBERED = 100_000
"""The most points whose cells are kept for the next call."""


@dataclass(frozen=True, eq=False)
class Located:
    """Points of a mesh."""

    mesh: Mesh
    cells: np.ndarray
    """−1 for a point that is in none."""
    barycentric: np.ndarray

    @cached_property
    def _rules(self) -> dict[int, np.ndarray]:
        return {}

    def chain_rule(self, order: int) -> np.ndarray:
        """See `series.chain_rule`. Fields at the same points share it."""
        if order not in self._rules:
            chart = self.mesh.shapes.chart(self.cells, self.barycentric, order)
            self._rules[order] = series.chain_rule(chart, order)
        return self._rules[order]


def locate(
    mesh: Mesh,
    points: np.ndarray,
    among: np.ndarray | None = None,
    normals: np.ndarray | None = None,
) -> Located:
    """Find true points. One slightly outside the mesh is given to the nearest cell.

    With `among`, a mask of coarse cells, only points in or on those are found. A point on a facet
    goes to the cell that its normal points out of.
    """
    if among is None and normals is None and len(points) <= _REMEMBERED:
        return _remembered(mesh, np.asarray(points, float).tobytes())
    return _search(mesh, points, among, normals)


@lru_cache(maxsize=4)
def _remembered(mesh: Mesh, points: bytes) -> Located:
    """A solution in time is asked about the same points at one instant after another."""
    return _search(mesh, np.frombuffer(points).reshape(-1, mesh.dimension), None, None)


def _search(
    mesh: Mesh, points: np.ndarray, among: np.ndarray | None, normals: np.ndarray | None
) -> Located:
    cells = np.full(len(points), -1)
    barycentric = np.full((len(points), mesh.dimension + 1), 1 / (mesh.dimension + 1))
    shapes = mesh.coarse_shapes
    for part in basis.batches(len(points), _CANDIDATES):
        which, parents = shapes.true_boxes.pairs(points[part])
        if among is not None:
            which, parents = which[among[parents]], parents[among[parents]]
        which = which + part.start
        which, parents, local = _inverted(shapes, which, parents, points)
        depths = local.min(axis=1)
        if normals is not None:
            outward = np.einsum("px,pxk->pk", normals[which], shapes.gradients[parents])
            outward /= np.maximum(np.abs(outward).max(axis=1, keepdims=True), np.finfo(float).tiny)
            depths = (local - TOUCH / 2 * outward).min(axis=1)
        best = _best(which, depths)
        best = best[depths[best] >= -(REACH if among is None else TOUCH)]
        which, parents, local = which[best], parents[best], local[best]
        straight = points[which] - shapes.bend(parents, local)[0]
        cells[which], barycentric[which] = _descend(mesh, parents, local, straight)
    return Located(mesh, cells, barycentric)


def within(located: Located, points: np.ndarray, among: np.ndarray) -> Located:
    """The same points in a mask of coarse cells: one on an interface changes sides if it must."""
    away = (located.cells >= 0) & ~among[located.mesh.parents[located.cells]]
    if not away.any():
        return located
    cells, barycentric = located.cells.copy(), located.barycentric.copy()
    found = locate(located.mesh, points[away], among)
    away[away] = found.cells >= 0
    cells[away], barycentric[away] = (
        found.cells[found.cells >= 0],
        found.barycentric[found.cells >= 0],
    )
    return Located(located.mesh, cells, barycentric)


def locate_straight(mesh: Mesh, parents: np.ndarray, straight: np.ndarray) -> Located:
    """Find points, given in straight coordinates, that are known to lie in given coarse cells."""
    if mesh.shapes is mesh.coarse_shapes:
        return Located(mesh, parents, mesh.shapes.barycentric(parents, straight))
    cells = np.full(len(parents), -1)
    for part in basis.batches(len(parents), _CANDIDATES):
        which, found = mesh.shapes.straight_boxes.pairs(straight[part])
        which = which + part.start
        own = mesh.parents[found] == parents[which]
        which, found = which[own], found[own]
        best = _best(which, mesh.shapes.barycentric(found, straight[which]).min(axis=1))
        cells[which[best]] = found[best]
    return Located(mesh, cells, mesh.shapes.barycentric(cells, straight))


def _best(which: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The place of the highest score in each run of equal numbers."""
    starts = np.diff(which, prepend=-1) != 0
    highest = np.maximum.reduceat(scores, np.flatnonzero(starts))
    places = np.flatnonzero(scores == highest[np.cumsum(starts) - 1])
    return places[np.diff(which[places], prepend=-1) != 0]


def _inverted(
    shapes: Shapes, which: np.ndarray, cells: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of a point and a cell that matter, and their barycentric coordinates.

    A curved cell is dear to invert, so each point tries its likeliest ones first.
    """
    local = shapes.barycentric(cells, points[which])
    if not len(shapes.curved) or not len(which):
        return which, cells, local
    depths, tried = local.min(axis=1), np.zeros(len(which), bool)
    left = np.flatnonzero((local >= -REACH - shapes.bulges[cells]).all(axis=1))
    for is_last in (False, False, True):
        some = left if is_last or not len(left) else left[_best(which[left], depths[left])]
        local[some], tried[some] = _invert(shapes, cells[some], points[which[some]]), True
        found = which[some[local[some].min(axis=1) > TOUCH]]
        left = left[~tried[left] & ~np.isin(which[left], found)]
    return which[tried], cells[tried], local[tried]


def _invert(shapes: Shapes, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Barycentric coordinates of true points, by Newton's method; −1 where it finds none."""
    result = shapes.barycentric(cells, points)
    active = np.flatnonzero(shapes.rows[cells] >= 0)
    target = result.copy()
    result[active] = _clip(result[active])
    for _ in range(20):
        if not len(active):
            break
        own = cells[active]
        bend = np.einsum("tpx,pxk->ptk", shapes.bend(own, result[active], 1), shapes.gradients[own])
        misfit = (target[active] - result[active] - bend[:, 0])[:, 1:, None]
        jacobians = np.eye(shapes.dimension) + bend[:, 1:, 1:].swapaxes(1, 2)
        step = np.linalg.solve(jacobians, misfit)[..., 0] @ basis.directions(shapes.dimension)
        result[active] += step
        lost = ~(result[active].min(axis=1) > -0.5)
        result[active[lost]] = -1
        # Convergence is quadratic, so a step this small leaves only rounding.
        active = active[~lost & (np.abs(step).max(axis=1) > 1e-8)]
    result[active] = -1
    return result


def _clip(barycentric: np.ndarray, floor: float = 0.0) -> np.ndarray:
    clipped = np.maximum(barycentric, floor)
    return clipped / clipped.sum(axis=1, keepdims=True)


def _descend(
    mesh: Mesh, parents: np.ndarray, local: np.ndarray, straight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cells and coordinates of points in or near coarse cells."""
    outside = local.min(axis=1) < 0
    nearest = straight.copy()
    nearest[outside] = mesh.coarse_shapes.straight(parents[outside], _clip(local[outside]))
    found = locate_straight(mesh, parents, nearest)
    # A thin cell's polynomial is wild a few widths away, so the way out is cut short.
    beyond = mesh.shapes.barycentric(found.cells, straight) - found.barycentric
    share = REACH / np.maximum(np.abs(beyond).max(axis=1, keepdims=True), REACH)
    return found.cells, found.barycentric + share * beyond


def off_interfaces(located: Located, points: np.ndarray) -> np.ndarray:
    """The true points, with those on an interface moved a little into their own cells, so that
    a coefficient that jumps there takes the same side as the fields."""
    coarse, shapes = located.mesh.coarse, located.mesh.coarse_shapes
    shared = np.zeros(len(coarse.vertices), bool)
    shared[coarse.facets[coarse.neighbours[:, 1] >= 0]] = True
    if not shared.any():
        return points
    parents = located.mesh.parents[located.cells]
    straight = located.mesh.shapes.straight(located.cells, located.barycentric)
    local = shapes.barycentric(parents, straight)
    on = (shared[coarse.cells[parents]] | (local < TOUCH)).all(axis=1)
    on &= (located.cells >= 0) & (local.min(axis=1) < TOUCH)
    moved = points.copy()
    moved[on] = shapes.chart(parents[on], _clip(local[on], TOUCH), 0)[0]
    return moved
