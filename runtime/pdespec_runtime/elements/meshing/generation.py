"""Netgen's mesh of a drawing, made finer until its cells are sound. It runs in a child process."""

import math
from dataclasses import replace

import numpy as np
from netgen import occ

from pdespec_compiler.geometry import GeometryError
from pdespec_compiler.geometry.isolation import Arrays
from pdespec_compiler.geometry.surfaces import spelt
from pdespec_runtime.elements.mesh.coarse import CoarseMesh
from pdespec_runtime.elements.meshing import curving, fidelity, topology
from pdespec_runtime.elements.meshing.body import build
from pdespec_runtime.elements.meshing.draft import ROUNDING, Curved, Draft, Sizes, draft
from pdespec_runtime.elements.meshing.drawing import Drawing
from pdespec_runtime.elements.meshing.solids import Body, Workshop, bounds, point

_DEGREES = {2: ((20_000, 10), (np.inf, 6)), 3: ((2000, 8), (8000, 6), (np.inf, 4))}
"""The degree of the geometry, for up to so many cells."""
_ALONG = {2: 3.0, 3: 2.0}
"""Cells along the longest side of the region, at least."""
_PER_RADIAN = {2: 1.6, 3: 1.3}
_DEVIATION = {2: 1e-10, 3: 3e-7}
"""A mesh that strays further is made finer there, while it has few cells."""
_FEW_CELLS = 600
_HIGHEST_DEGREE = 10
_HOPELESS_CELLS = 3000
"""Cells that still fold in a mesh of so many, and of ten times the first, lie in a cusp."""
_LEAST_JACOBIAN = 0.15
"""Over the greatest in the same cell. Below it, the cell's map is too far from affine."""
_LEAST_AT_CUSP = 1e-4
"""Where walls nearly touch, cells stay poor at any size, and need only keep from folding."""
_TRIES, _TRIES_TO_IMPROVE = 10, 4
_DRAFT = 4
"""Cells are first judged at this degree, which is far quicker to fit."""
_MENDINGS = 4
_ASKED = 100


def generate(drawing: Drawing) -> Arrays:
    """The fields of a `CoarseMesh`."""
    points = [fidelity.settled(drawing, point) for point in drawing.points]
    drawing = replace(drawing, points=np.reshape(points, drawing.points.shape))
    shop, dimension = Workshop(drawing), drawing.dimension
    body = build(shop)
    periods = shop.size[list(drawing.periodic)]
    largest = min([np.ptp(bounds(body), axis=0).max() / _ALONG[dimension], *(periods / 3)])
    sizes, trouble = Sizes(1.001 * largest, _PER_RADIAN[dimension]), ""
    sound: list[tuple[tuple[int, float], CoarseMesh, Draft]] = []
    fewest = math.inf
    for attempt in range(_TRIES):
        if sound and attempt >= _TRIES_TO_IMPROVE:
            break
        cells = draft(body, dimension, sizes)
        if not cells or not cells.is_whole(len(shop.parts(body))):
            sizes = sizes.after_failure()
            continue
        curved, missed = _mended(shop, cells)
        corners = cells.vertices[cells.cells]
        fewest = min(fewest, len(corners))
        if (np.ptp(corners, axis=1)[:, drawing.periodic] > 0.49 * periods).any():
            sizes = replace(sizes, largest=0.75 * sizes.largest)
            continue
        if missed:
            size = sizes.largest / 3 ** (attempt + 1)
            sizes = replace(sizes, local=(*sizes.local, *((pin, size) for pin in missed)))
            continue
        if len(curved.cells) and curved.quality.min() > 0:
            degree = next(p for n, p in _DEGREES[dimension] if len(corners) <= n)
            curved = curved if degree == curved.degree else cells.curved(degree)
        poor = corners[curved.cells[curved.quality < _LEAST_JACOBIAN]]
        sizes = sizes.finer_at(poor, 0.6 * 0.8**attempt)
        if curved.quality.min(initial=1) < _LEAST_AT_CUSP:
            trouble = f" near {spelt(shop.unscaled(poor[0].mean(0)))}"
            if len(corners) > max(_HOPELESS_CELLS, 10 * fewest):
                break
            continue
        mesh, rough = _finished(shop, body, cells, curved)
        decades = math.ceil(math.log10(_LEAST_JACOBIAN / curved.quality.min(initial=1)))
        faults = max(decades, 0), max(mesh.deviation, _DEVIATION[dimension])
        sound.append((faults, mesh, cells))
        if not len(poor) and (not len(rough) or len(mesh.cells) > _FEW_CELLS):
            break
        sizes = sizes.finer_at((rough - drawing.low) * shop.scale, 0.6 * 0.8**attempt)
    if not sound:
        raise GeometryError(
            f"Netgen found no sound cells{trouble}; if two walls touch or nearly touch, part them"
            " or let them overlap"
        )
    best = _sharpened(shop, body, *min(sound, key=lambda ranked: ranked[0])[1:])
    return {name: np.asarray(value) for name, value in vars(best).items()}


def _sharpened(shop: Workshop, body: Body, mesh: CoarseMesh, cells: Draft) -> CoarseMesh:
    """Of a higher degree, as long as its walls stray too far."""
    wanted = shop.drawing.deviation
    if len(mesh.cells) <= 2 * _FEW_CELLS:
        wanted = min(wanted, _DEVIATION[3])
    while mesh.deviation > wanted and mesh.degree < _HIGHEST_DEGREE and len(mesh.curved):
        curved = cells.curved(mesh.degree + 2)
        if curved.quality.min() < _LEAST_AT_CUSP:
            break
        higher = _finished(shop, body, cells, curved)[0]
        if higher.deviation > mesh.deviation / 2:
            break
        mesh = higher
    return mesh


def _mended(shop: Workshop, cells: Draft) -> tuple[Curved, list[np.ndarray]]:
    """The cells at a low degree, and the pins that could not be put in."""
    degree = 1 if shop.drawing.is_flat else _DRAFT
    curved, missed = cells.curved(degree), []
    for turn in range(_MENDINGS if cells.dimension == 3 else 0):
        order = curved.quality.argsort()
        poor = curved.cells[order[curved.quality[order] < 1.3 * _LEAST_JACOBIAN]]
        if not len(poor) and (turn or not shop.pins):
            break
        count, missed = len(cells.vertices), cells.mend(shop.pins, poor)
        curved = cells.curved(degree)
        if len(cells.vertices) == count:
            break
    return curved, missed


def _finished(
    shop: Workshop, body: Body, drafted: Draft, curved: Curved
) -> tuple[CoarseMesh, np.ndarray]:
    """The mesh in the spec's units, and the corners of the facets that stray too far."""
    drawing, parts = shop.drawing, drafted.parts
    used, cells = np.unique(drafted.cells, return_inverse=True)
    cells = cells.reshape(len(parts), -1)
    nodes = curving.reordered(curved.nodes, curved.degree, cells[curved.cells].argsort(1))
    vertices, cells, none = shop.unscaled(drafted.vertices[used]), np.sort(cells), used[:0]
    for end in (drawing.low, drawing.high):
        vertices = np.where(abs(vertices - end) * shop.scale < ROUNDING, end, vertices)
    pins, nodes = topology.pins(drawing, vertices), shop.unscaled(nodes)
    mesh = CoarseMesh(
        vertices, cells, none, none, none, none, pins, curved.cells, nodes, curved.degree
    )
    # A shape from a file knows its inside only roughly, so the cells of each part vote.
    votes = np.zeros((parts.max() + 1, len(drawing.interfaces) + 1))
    np.add.at(votes, parts, topology.sides(drawing.interfaces, fidelity.centres(mesh)) - 0.5)
    skeleton = topology.skeleton(drawing, vertices, cells, votes[parts] > 0)
    labels = drafted.labels(used[skeleton.facets])
    faces = topology.numbered(np.column_stack([labels, parts[skeleton.neighbours[:, 0]]]))
    mesh = replace(mesh, faces=faces, **skeleton._asdict())
    gaps = fidelity.gaps(drawing, mesh)
    if drawing.has_cad:
        gaps = np.minimum(gaps, _cad_gaps(shop, drafted, mesh, labels, gaps))
    rough = vertices[mesh.facets[gaps > _DEVIATION[drawing.dimension]]]
    mesh = replace(mesh, deviation=fidelity.deviation(gaps))
    fidelity.check(drawing, mesh, votes[parts] > 0)
    return mesh, rough


def _cad_gaps(
    shop: Workshop, drafted: Draft, mesh: CoarseMesh, labels: np.ndarray, gaps: np.ndarray
) -> np.ndarray:
    """Like `fidelity.gaps`, by OpenCascade. It is slow, so only the most bent facets are asked."""
    faces, result = list(drafted.mesh.GetGeometry().faces), np.zeros(len(gaps))
    # An interpolant is worst near the corners.
    points = fidelity.on_facets(mesh, np.eye(3) * (1 - 1 / mesh.degree) + 1 / (3 * mesh.degree))
    for facet in np.argsort(-gaps)[: min(_ASKED, np.count_nonzero(gaps > _DEVIATION[2]))]:
        places = (occ.Vertex(point(shop.scaled(place))) for place in points[facet])
        result[facet] = max(map(faces[labels[facet] - 1].Distance, places))
    return result / (shop.scale * np.ptp(mesh.vertices, axis=0).max())
