"""Netgen's mesh of a drawing, made finer until no cell folds. It runs in a child process."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from netgen import meshing, occ

from pdespec_compiler.geometry import GeometryError
from pdespec_compiler.geometry.isolation import Arrays
from pdespec_compiler.geometry.surfaces import length, spelt
from pdespec_runtime.elements.mesh.coarse import lattice
from pdespec_runtime.elements.meshing import curving, topology
from pdespec_runtime.elements.meshing.drawing import Drawing
from pdespec_runtime.elements.meshing.solids import SPAN, Body, Builder, bounds

_DEGREES = {2: ((20_000, 10), (np.inf, 6)), 3: ((1500, 8), (6000, 6), (30_000, 4), (np.inf, 3))}
"""The degree of the geometry, for up to so many cells."""
_ALONG = {2: 3.0, 3: 2.0}
"""Cells along the longest side of the region, at least."""
_PER_RADIAN = {2: 1.5, 3: 1.2}
_LEAST_JACOBIAN = 0.15
"""Over the greatest in the same cell. Below it, the cell's map is too far from affine."""
_TRIES = 10
_STRAIGHT = 1e-12 * SPAN


@dataclass(frozen=True)
class Sizes:
    largest: float
    per_radian: float
    across_gaps: float | None = None
    """Cells per width of a gap between two edges, if gaps count at all."""
    local: list[tuple[np.ndarray, float]] = field(default_factory=list)
    """Points, each with the size of the cells there."""


def generate(drawing: Drawing) -> Arrays:
    """The fields of a `CoarseMesh`, but for its deviation."""
    builder, dimension = Builder(drawing), drawing.dimension
    body = builder.body()
    periods = builder.size[list(drawing.periodic)]
    largest = min([np.ptp(bounds(body), axis=0).max() / _ALONG[dimension], *(periods / 3)])
    sizes, trouble = Sizes(1.001 * largest, _PER_RADIAN[dimension]), ""
    for attempt in range(_TRIES):
        if not (arrays := _attempt(builder, body, sizes)):
            gaps = 2 * sizes.across_gaps if sizes.across_gaps else 0.02 if attempt else None
            sizes = Sizes(0.8 * sizes.largest, 1.6 * sizes.per_radian, gaps, sizes.local)
            continue
        corners = arrays["vertices"][arrays["cells"]]
        if (np.ptp(corners, axis=1)[:, drawing.periodic] > 0.49 * periods).any():
            sizes = replace(sizes, largest=0.75 * sizes.largest)
            continue
        quality = _quality(arrays)
        # Where walls touch, cells stay poor at any size, and later tries take what does not fold.
        poor = corners[arrays["curved"][quality < _LEAST_JACOBIAN / (1 + 30 * (attempt > 3))]]
        if not len(poor):
            return _finished(builder, arrays)
        trouble = f" near {spelt(drawing.low + poor[0].mean(0) / builder.scale)}"
        widths = length(poor[:, :, None] - poor[:, None]).max((1, 2))
        sizes = replace(sizes, local=[*sizes.local, *zip(poor.mean(1), 0.45 * widths, strict=True)])
    raise GeometryError(
        f"Netgen found no sound cells{trouble}; if two walls touch or nearly touch, part them or"
        " let them overlap, or use `method: network`"
    )


def _attempt(builder: Builder, body: Body, sizes: Sizes) -> Arrays | None:
    """Cells in OpenCascade's units, unless Netgen leaves a part of the body out."""
    dimension = builder.drawing.dimension
    settings = meshing.MeshingParameters(
        maxh=sizes.largest,
        curvaturesafety=sizes.per_radian,
        segmentsperedge=0.5,
        grading=0.7,
        closeedgefac=sizes.across_gaps,
    )
    for point, size in sizes.local:
        settings.RestrictH(*np.append(point, 0)[:3], size)
    try:
        mesh = occ.OCCGeometry(body, dim=dimension).GenerateMesh(
            settings, closeedgefac=sizes.across_gaps, minedgelen=1e-7 * SPAN
        )
    except meshing.NgException:
        return None
    lists = mesh.Elements1D(), mesh.Elements2D(), mesh.Elements3D()
    walls, elements = (part.NumPy() for part in lists[dimension - 2 :][:2])
    if len(np.unique(elements["index"])) < len(builder.parts(body)):
        return None
    used, cells = np.unique(elements["nodes"][:, : dimension + 1], return_inverse=True)
    cells = cells.reshape(-1, dimension + 1)
    vertices = np.array(mesh.Coordinates())[used - 1, :dimension]
    degree = next(degree for most, degree in _DEGREES[dimension] if len(cells) <= most)
    curved, nodes = _curved(mesh, vertices[cells], degree)
    arrays = {
        "vertices": vertices,
        "cells": np.sort(cells),
        "curved": curved,
        "nodes": curving.reordered(nodes, degree, cells[curved].argsort(1)),
        "degree": np.array(degree),
        "parts": np.array(elements["index"]),
        "walls": np.sort(used.searchsorted(walls["nodes"][:, :dimension])),
        "labels": np.array(walls["index"]),
    }
    facets, neighbours = topology.all_facets(arrays["cells"])
    return arrays if (_labels(arrays, facets[neighbours[:, 1] < 0]) >= 0).all() else None


def _curved(mesh: Any, corners: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells that are not straight, and their nodes."""
    count, _, dimension = corners.shape
    points = lattice(dimension, degree)
    mesh.Curve(degree)
    nodes = np.zeros((count, len(points), dimension))
    mesh.CalcElementMapping(np.ascontiguousarray(points[:, :dimension]), nodes)
    curved = np.flatnonzero(~(np.abs(nodes - points @ corners).max((1, 2)) <= _STRAIGHT))
    return curved, nodes[curved]


def _quality(arrays: Arrays) -> np.ndarray:
    """For each curved cell, its least Jacobian over its greatest; negative if it folds."""
    corners, degree = arrays["vertices"][arrays["cells"][arrays["curved"]]], int(arrays["degree"])
    values = curving.jacobians(arrays["nodes"], degree, lattice(corners.shape[2], degree + 2))
    values *= np.sign(np.linalg.det(corners[:, 1:] - corners[:, :1]))[:, None]
    return np.nan_to_num(values.min(1) / np.abs(values).max(1), nan=-1)


def _labels(arrays: Arrays, facets: np.ndarray) -> np.ndarray:
    """The wall of the body that each facet lies in, or −1."""
    numbers = topology.numbered(np.vstack([arrays["walls"], facets]))
    labels = np.full(numbers.max() + 1, -1)
    labels[numbers[: len(arrays["walls"])]] = arrays["labels"]
    return labels[numbers[len(arrays["walls"]) :]]


def _finished(builder: Builder, arrays: Arrays) -> Arrays:
    drawing, cells, degree = builder.drawing, arrays["cells"], int(arrays["degree"])
    vertices, nodes = (drawing.low + arrays[key] / builder.scale for key in ("vertices", "nodes"))
    for end in (drawing.low, drawing.high):
        vertices = np.where(abs(vertices - end) * builder.scale < _STRAIGHT, end, vertices)
    centres = vertices[cells].mean(1)
    centres[arrays["curved"]] = (curving.basis(degree, lattice(drawing.dimension, 0)) @ nodes)[:, 0]
    # A shape from a file knows its inside only roughly, so the cells of each part vote.
    parts = arrays["parts"]
    votes = np.zeros((parts.max() + 1, len(drawing.interfaces) + 1))
    np.add.at(votes, parts, topology.sides(drawing.interfaces, centres) - 0.5)
    skeleton = topology.skeleton(drawing, vertices, cells, votes[parts] > 0)
    labels = _labels(arrays, skeleton.facets)
    faces = topology.numbered(np.column_stack([labels, parts[skeleton.neighbours[:, 0]]]))
    return skeleton._asdict() | {
        "vertices": vertices,
        "cells": cells,
        "faces": faces,
        "pins": topology.pins(drawing, vertices),
        "curved": arrays["curved"],
        "nodes": nodes,
        "degree": arrays["degree"],
    }
