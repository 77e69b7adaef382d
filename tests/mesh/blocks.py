"""Coarse meshes of boxes, made without a mesher."""

import itertools
from collections import defaultdict

import numpy as np

from pdespec_runtime.elements.mesh.coarse import CoarseMesh, lattice
from pdespec_runtime.elements.mesh.grading import Feature, grade
from pdespec_runtime.elements.mesh.simplices import bisect
from pdespec_runtime.elements.mesh.subdivision import Mesh


def block(*lines, keep=None, material=None, periodic=(), bend=None, seam=None, seed=0):
    """Kuhn's simplices between grid lines, with shuffled vertices.

    `keep` and `material` take a cell's centre and `seam` a facet's; `bend` maps the points.
    """
    shape, dimension = [len(line) for line in lines], len(lines)
    numbers = np.random.default_rng(seed).permutation(np.prod(shape)).reshape(shape)
    vertices = np.empty((numbers.size, dimension))
    vertices[numbers] = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    cells = []
    for start in itertools.product(*(range(n - 1) for n in shape)):
        for axes in itertools.permutations(range(dimension)):
            path = np.cumsum([start, *np.eye(dimension, dtype=int)[list(axes)]], axis=0)
            cell = sorted(numbers[tuple(path.T)])
            if keep is None or keep(vertices[cell].mean(axis=0)):
                cells.append(cell)
    images = np.tile(np.arange(numbers.size), (len(periodic), 1))
    for image, axis in zip(images, periodic, strict=True):
        image[numbers.take(-1, axis)] = numbers.take(0, axis)
    used, cells = np.unique(cells, return_inverse=True)
    vertices, images = vertices[used], np.searchsorted(used, images[:, used])
    centres = vertices[cells].mean(axis=1)
    kinds = [material(centre) if material else 0 for centre in centres]
    owners, rows, names = defaultdict(list), [], {}
    for number, cell in enumerate(cells.tolist()):
        for facet in itertools.combinations(cell, dimension):
            owners[facet].append(number)
    for facet, sides in owners.items():
        points = vertices[list(facet)]
        axis = np.ptp(points, axis=0).argmin()
        if kinds[sides[0]] != kinds[sides[-1]] or (len(sides) == 1 and axis not in periodic):
            name = axis, points[0, axis], seam and seam(points.mean(axis=0))
            sides = [*sorted(sides, key=kinds.__getitem__), -1][:2]
            rows.append([*facet, *sides, names.setdefault(name, len(names))])
    rows = np.array(rows, int).reshape(-1, dimension + 3)
    curved = np.arange(len(cells) if bend else 0)
    nodes = lattice(dimension, 4) @ vertices[cells[curved]]
    if bend:
        vertices, nodes = bend(vertices), bend(nodes)
    facets, neighbours, faces = rows[:, :dimension], rows[:, dimension:-1], rows[:, -1]
    pins = np.empty(0, int)
    return CoarseMesh(vertices, cells, facets, neighbours, faces, images, pins, curved, nodes, 4)


def cube(dimension, count=3, **options):
    return block(*[np.linspace(0, 1, count + 1)] * dimension, **options)


def shear(points):
    """A curved map that keeps volumes."""
    result = points.copy()
    result[..., 0] += 0.3 * points[..., -1] ** 2
    return result


def vertex_at(coarse, point):
    return int(np.linalg.norm(coarse.vertices - point, axis=1).argmin())


def scrambled(coarse, seed=0, levels=2):
    """Bisected at random, and graded towards a wall, a ridge and a point."""
    rng, mesh = np.random.default_rng(seed), Mesh.of(coarse)
    base = mesh.base
    for _ in range(3):
        base, _ = bisect(base, rng.random(len(base.cells)) < 0.1, mesh.units)
    corner = vertex_at(coarse, coarse.vertices.min(axis=0))
    faces = np.unique(coarse.faces[(coarse.facets == corner).any(axis=1)]).tolist()
    base, _ = grade(base, np.array([corner]), np.array([levels]), mesh.units)
    features = [Feature(face, face) for face in faces[: 2 * (coarse.dimension > 1)]]
    if len(faces) == 3:
        features.append(Feature(*faces[1:]))
    return mesh.derive(base, dict.fromkeys(features, tuple(0.1 * 0.25 ** np.arange(levels))))
