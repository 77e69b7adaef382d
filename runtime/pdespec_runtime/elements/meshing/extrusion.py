"""Tetrahedra in layers over the triangles of a section, so a plate or a pipe needs few cells."""

from dataclasses import replace

import numpy as np

from pdespec_runtime.elements.mesh.coarse import CoarseMesh, lattice
from pdespec_runtime.elements.meshing import curving, fidelity, topology
from pdespec_runtime.elements.meshing.drawing import Drawing
from pdespec_runtime.elements.meshing.sections import Stack
from pdespec_runtime.elements.meshing.structured import divided

_DEGREE = 8
_MOST_LAYERS = 8
_CORNERS = np.array([[0, 0, 1, 2], [0, 1, 1, 2], [0, 1, 2, 2]])
_RAISED = np.array([[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]])
"""The three tetrahedra of a prism: over which corner each vertex is, and whether at the top."""


def extruded(drawing: Drawing, stack: Stack, section: CoarseMesh) -> CoarseMesh:
    axis, count = stack.axis, len(section.vertices)
    slenderness = np.ptp(stack.levels) / np.ptp(section.vertices, axis=0).max()
    layers = np.clip(np.round(2 * slenderness ** (2 / 3)), 2, _MOST_LAYERS)
    levels = divided(drawing, axis, stack.levels, stack.levels, layers)
    layer, base = np.indices((len(levels) - 1, len(section.cells))).reshape(2, -1)
    middles = (levels[1:] + levels[:-1]) / 2
    centres = np.insert(fidelity.centres(section)[base], axis, middles[layer], axis=1)
    kept = drawing.inside(centres)
    layer, base, centres = (np.repeat(rows[kept], 3, axis=0) for rows in (layer, base, centres))
    # Neighbours split their common side alike if they agree on the order of its corners.
    rank = np.arange(count)
    for image in section.images:
        rank = image[rank]
    kind, order = np.arange(len(base)) % 3, rank[section.cells].argsort(1)[base]
    corners = np.take_along_axis(order, _CORNERS[kind], 1)
    numbers = section.cells[base[:, None], corners] + count * (layer[:, None] + _RAISED[kind])
    corners = np.take_along_axis(corners, numbers.argsort(1), 1)
    used, cells = np.unique(np.sort(numbers), return_inverse=True)
    cells = cells.reshape(-1, 4)
    vertices = np.insert(section.vertices[used % count], axis, levels[used // count], axis=1)
    curved = np.flatnonzero(np.isin(base, section.curved))
    degree = min(section.degree, _DEGREE)
    heights = vertices[cells[curved], axis] @ lattice(3, degree).T
    nodes = np.insert(_nodes(section, base[curved], corners[curved], degree), axis, heights, axis=2)
    inside = topology.sides(drawing.interfaces, centres)
    facets, neighbours, images = topology.skeleton(drawing, vertices, cells, inside)
    # A face keeps to one face of the section or to one level, and to one side of every cut.
    feet, level = np.sort(used[facets] % count), used[facets] // count
    across, behind = np.ptp(level, axis=1) == 0, centres[neighbours[:, 0]]
    mirrored = behind.copy()
    mirrored[:, axis] = np.where(across, levels[level[:, 0]], behind[:, axis])
    mirrored[:, axis] += np.sign(mirrored - behind)[:, axis] * np.diff(levels).min() / 2
    sides = dict(zip(map(tuple, section.facets.tolist()), section.faces.tolist(), strict=True))
    upright = np.array([sides.get((first, last), -1) for first, _, last in feet.tolist()], int)
    keys = np.where(across, -2 - level[:, 0], upright), np.sign(mirrored - behind)[:, axis]
    around = (topology.sides(drawing.cuts, points) for points in (behind, mirrored))
    faces = topology.numbered(np.column_stack([*keys, *around]))
    pins = topology.pins(drawing, vertices)
    mesh = CoarseMesh(
        vertices, cells, facets, neighbours, faces, images, pins, curved, nodes, degree
    )
    return replace(mesh, deviation=fidelity.deviation(fidelity.gaps(drawing, mesh)))


def _nodes(section: CoarseMesh, base: np.ndarray, corners: np.ndarray, degree: int) -> np.ndarray:
    """Where the nodes of tetrahedra lie in the section, given the corner below each vertex."""
    points, flat = lattice(3, degree), section.nodes[section.curved.searchsorted(base)]
    nodes = np.empty((len(base), len(points), 2))
    for pattern in np.unique(corners, axis=0):
        chosen = (corners == pattern).all(1)
        nodes[chosen] = curving.basis(section.degree, points @ np.eye(3)[pattern]) @ flat[chosen]
    return nodes
