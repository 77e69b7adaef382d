"""Cutting simplices along nested level sets, all at once.

One level after another would cut the diagonals that earlier cuts left, and the cells would grow as
the square of the levels. Here each slab of a simplex is a convex polytope, which is divided by
pulling: coning its first vertex over the facets that lack it. Neighbours order their common
vertices alike, so they divide a common face alike.
"""

import functools
import itertools

import numpy as np

from pdespec_runtime.elements.mesh.simplices import Simplices, edges_of, find

Signs = tuple[int, ...]
"""Of a level at each corner of a simplex."""


def sliced(
    mesh: Simplices, levels: np.ndarray, carried: np.ndarray
) -> tuple[Simplices, np.ndarray, np.ndarray]:
    """Cut where any row of `levels`, linear between vertices, is 0. No row exceeds the one before.

    Also gives the old cell of each new one, and the rows of `carried` at all the new vertices.
    """
    count = len(mesh.vertices)
    signs = np.vstack([np.ones(count), np.sign(levels), -np.ones(count)]).astype(np.int8)
    below, above = (signs > 0).sum(axis=0), (signs >= 0).sum(axis=0)

    def is_cut(rows: np.ndarray) -> np.ndarray:
        return below[rows].max(axis=-1) > above[rows].min(axis=-1)

    edges = edges_of(mesh.cells[is_cut(mesh.cells)])
    edges = mesh.distinct(edges[is_cut(edges)])
    keys, crossed = mesh.keys(edges), signs[:, edges[:, 0]] * signs[:, edges[:, 1]] < 0
    numbers = np.full((len(signs), len(edges) + 1), -1)
    level, edge = np.nonzero(crossed)
    numbers[level, edge] = count + np.arange(len(edge))
    start, end = edges[edge].T
    fractions = levels[level - 1, start] / (levels[level - 1, start] - levels[level - 1, end])

    def extended(table: np.ndarray) -> np.ndarray:
        return np.hstack([table, table[:, start] + fractions * (table[:, end] - table[:, start])])

    def divide(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cut = is_cut(rows)
        parts, origins = [rows[~cut]], [np.flatnonzero(~cut)]
        own = np.take_along_axis(rows[cut], mesh.representatives[rows[cut]].argsort(axis=1), axis=1)
        sides = find(keys, mesh.keys(np.sort(edges_of(own), axis=2)))
        table = signs[:, own]
        slab, which = np.nonzero((table[:-1] > 0).any(axis=2) & (table[1:] < 0).any(axis=2))
        points = np.stack([numbers[slab[:, None] + k, sides[which]] for k in (0, 1)], axis=2)
        nodes = np.hstack([own[which], points.reshape(len(which), 2 * sides.shape[1])])
        patterns = np.hstack([table[slab, which], table[slab + 1, which]])
        codes, sources = patterns @ 3 ** np.arange(patterns.shape[1]), np.flatnonzero(cut)[which]
        for code in np.unique(codes):
            alike = np.flatnonzero(codes == code)
            pieces = _slab(*map(tuple, patterns[alike[0]].reshape(2, -1).tolist()))
            parts.append(nodes[alike][:, pieces].reshape(-1, rows.shape[1]))
            origins.append(np.repeat(sources[alike], len(pieces)))
        return np.sort(np.vstack(parts), axis=1), np.concatenate(origins)

    images = np.empty((len(mesh.images), len(edge)), int)
    for new, image in zip(images, mesh.images, strict=True):
        twins = find(keys, mesh.keys(np.sort(image[edges[edge]], axis=1)))
        new[:] = numbers[level, np.where((image[edges[edge]] != edges[edge]).all(1), twins, edge)]
    (cells, origins), (facets, sources) = divide(mesh.cells), divide(mesh.facets)
    result = Simplices(
        np.ascontiguousarray(extended(mesh.vertices.T).T),
        cells,
        mesh.parents[origins],
        facets,
        mesh.facet_parents[sources],
        np.hstack([mesh.images, images]),
    )
    return result, origins, extended(carried)


@functools.cache
def _slab(lower: Signs, upper: Signs) -> np.ndarray:
    """The simplices that fill a simplex where one level is positive and the next negative.

    Nodes are numbered: the corners, then for each edge its crossing of either level.
    """
    corners = range(len(lower))
    # Each node, with the bounds that it lies on: facets by their opposite corners, and the levels.
    nodes: dict[int, set[int | str]] = {
        corner: {*corners, *(name for name, s in (("lower", a), ("upper", b)) if not s)} - {corner}
        for corner, a, b in zip(corners, lower, upper, strict=True)
        if a >= 0 >= b
    }
    crossings = itertools.product(
        itertools.combinations(corners, 2), [("lower", lower), ("upper", upper)]
    )
    for number, ((a, b), (name, signs)) in enumerate(crossings, len(lower)):
        if signs[a] * signs[b] < 0:
            nodes[number] = {*corners, name} - {a, b}
    bounds = [frozenset(n for n in nodes if b in nodes[n]) for b in (*corners, "lower", "upper")]

    def pulled(face: frozenset[int]) -> list[list[int]]:
        if len(face) == 1:
            return [list(face)]
        sides = {face & bound for bound in bounds} - {face, frozenset()}
        facets = sorted((s for s in sides if not any(s < other for other in sides)), key=sorted)
        return [[min(face), *rest] for s in facets if min(face) not in s for rest in pulled(s)]

    return np.array(pulled(frozenset(nodes)))
