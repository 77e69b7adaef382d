"""From points on a wall, with or without normals, to a surface that has an inside."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from pdespec_compiler.geometry.cloud import Cloud, tangents
from pdespec_compiler.geometry.designs import probes
from pdespec_compiler.geometry.surfaces import GeometryError, length, spelt

_NEIGHBOURS = {2: 7, 3: 18}
_FEWEST = {2: 16, 3: 64}
_MOST = 20_000
"""A denser cloud is thinned to this many points."""
_PROBES = 4096


def reconstruct(
    points: np.ndarray, normals: np.ndarray | None, low: np.ndarray, high: np.ndarray
) -> Cloud:
    """The surface must be closed, but for where it leaves the box between `low` and `high`."""
    if (dimension := points.shape[1]) not in _FEWEST:
        raise GeometryError(f"a cloud needs 2 or 3 spatial coordinates, not {dimension}")
    kept = _one_per_cell(points, 1e-7 * (high - low).min())
    if len(kept) >= _FEWEST[dimension]:
        kept = kept[~_on_lids(points[kept], low, high)]
    if len(kept) < _FEWEST[dimension]:
        raise GeometryError(
            f"a cloud needs {_FEWEST[dimension]} different points off the faces of the domain's"
            f" box, and this has {len(kept)}"
        )
    kept = kept[_thinned(points[kept])]
    points = points[kept]
    apart, nearest = KDTree(points).query(points, _NEIGHBOURS[dimension])
    offsets = points[nearest] - points[:, None]
    spreads, directions = _spreads(offsets)
    if np.median(spreads[:, 0] - 0.2 * spreads[:, 1]) > 0:
        raise GeometryError(
            "the points of the cloud do not lie on a surface: they fill a volume, or are too few"
            " for their noise; keep those of the wall alone"
        )
    if normals is None:
        # A plane's normal is off where neighbours lie to one side, and a first quadric mends that.
        slopes = _quadrics(offsets, directions[..., 0], True)[1]
        oriented = _oriented(points, slopes / length(slopes)[:, None], nearest)
        fitted = _quadrics(offsets, _outward(points, oriented, apart[:, -1]), True)
    else:
        fitted = _quadrics(offsets, normals[kept] / length(normals[kept])[:, None], False)
    cloud = Cloud(points, *fitted, apart[:, -1], np.empty((0, dimension + 1)))
    cloud = replace(cloud, trims=_grazed(cloud, low, high))
    _check_closed(cloud, low, high)
    return cloud


def _one_per_cell(points: np.ndarray, side: float) -> np.ndarray:
    """The position of the point nearest to the centre of each cell of a lattice."""
    unit = (points - points.min(0)) / side + 0.382
    cells = np.floor(unit)
    order = np.lexsort([length(unit - cells - 0.5), *cells.T])
    return order[np.append(True, np.diff(cells[order], axis=0).any(1))]


def _spreads(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variances of neighbourhoods along their principal axes, least first, and those axes."""
    centred = offsets - offsets.mean(1, keepdims=True)
    return np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)


def _on_lids(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Points that cover part of a face of the box. The box closes the cloud there, sharply."""
    result, tree = np.zeros(len(points), bool), KDTree(points)
    for axis, end in itertools.product(range(len(low)), (low, high)):
        on = np.abs(points[:, axis] - end[axis]) <= 1e-5 * (high - low)[axis]
        nearest = tree.query(points[on], _NEIGHBOURS[len(low)])[1]
        spreads = _spreads(points[nearest[on[nearest].all(1)]])[0]
        # A ring at the end of a tube is on a face too, but only as a line.
        if (spreads[:, 1] > 0.3 * spreads[:, -1]).any():
            result |= on
    return result


def _thinned(points: np.ndarray) -> np.ndarray:
    """The densest selection in which a point's neighbours look like a piece of surface.

    They do not where the cloud is a stack of finely drawn contours, or is denser than its noise.
    """
    dimension, kept = points.shape[1], np.arange(len(points))
    side = float(np.median(KDTree(points).query(points[:: len(points) // 2000 + 1], [2])[0]))
    best, fewest = kept, np.inf
    while len(kept) >= _FEWEST[dimension] and fewest > 0.005:
        if len(kept) <= _MOST:
            nearest = KDTree(points[kept]).query(points[kept], _NEIGHBOURS[dimension])[1]
            spreads = _spreads(points[kept][nearest])[0]
            thick, narrow = (
                spreads[:, 0] > 0.1 * spreads[:, 1],
                spreads[:, 1] < 0.1 * spreads[:, -1],
            )
            if (share := np.mean(thick | narrow)) < 0.8 * fewest:
                best, fewest = kept, share
        side *= 1.5
        kept = _one_per_cell(points, side)
    return best


def _quadrics(
    offsets: np.ndarray, normals: np.ndarray, tilt: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weighted least squares for the neighbours' heights above each tangent plane."""
    frames, radii = tangents(normals), length(offsets).max(1)[:, None]
    across = np.einsum("nki,nji->nkj", offsets, frames) / radii[..., None]
    rank = across.shape[2]
    squares = (across[..., None] * across[..., None, :]).reshape(*across.shape[:2], -1)
    basis = np.concatenate([np.ones_like(across[..., :1]), across * tilt, squares], axis=2)
    weighted = basis.transpose(0, 2, 1) * np.exp(-2 * (length(offsets) / radii) ** 2)[:, None]
    # The ridge leaves flat what the neighbours do not determine.
    gram = weighted @ basis + np.diag([0] + [1e-6] * rank + [1e-4] * rank**2)
    fit = np.linalg.solve(gram, weighted @ (offsets @ normals[..., None]))[..., 0]
    slopes = normals - np.einsum("nj,nji->ni", fit[:, 1 : rank + 1] / radii, frames)
    curvatures = (fit[:, rank + 1 :] / radii**2).reshape(-1, rank, rank)
    return -fit[:, 0], slopes, -frames.transpose(0, 2, 1) @ curvatures @ frames


def _oriented(points: np.ndarray, normals: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """Normals that all point to one side, passed along a minimum spanning tree (Hoppe, 1992).

    Two normals agree if they are mirror images in the plane midway between their points. That
    holds along a wall, round a corner, and across the gap between two walls.
    """

    def agreement(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chords = (points[b] - points[a]) / length(points[b] - points[a])[:, None]
        first, second = np.sum(normals[a] * chords, 1), np.sum(normals[b] * chords, 1)
        return np.sum(normals[a] * normals[b], 1) - 2 * first * second, abs(first) + abs(second)

    count = len(points)
    start, end = np.repeat(np.arange(count), nearest.shape[1] - 1), nearest[:, 1:].ravel()
    while True:
        agreed, steep = agreement(start, end)
        graph = coo_array((1.001 - abs(agreed) + steep, (start, end)), shape=(count, count))
        parts, labels = csgraph.connected_components(graph, directed=False)
        if parts == 1:
            break
        for part in range(parts):
            own, others = np.flatnonzero(labels == part), np.flatnonzero(labels != part)
            apart, found = KDTree(points[others]).query(points[own])
            start = np.append(start, own[apart.argmin()])
            end = np.append(end, others[found[apart.argmin()]])
    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(graph), 0, False)
    signs, children = np.ones(count), order[1:]
    for child, agrees in zip(children, agreement(parents[children], children)[0], strict=True):
        signs[child] = signs[parents[child]] * (1 if agrees > 0 else -1)
    return normals * signs[:, None]


def _outward(points: np.ndarray, normals: np.ndarray, radii: np.ndarray) -> np.ndarray:
    areas = radii ** (points.shape[1] - 1)
    if length(np.average(normals, 0, areas)) > 0.5:
        raise GeometryError(
            "the cloud is an open sheet, so either side of it could be the inside;"
            " close it, or give it columns of outward normals"
        )
    return normals * (1 if _flux(points, normals, areas) > 0 else -1)


def _flux(points: np.ndarray, normals: np.ndarray, areas: np.ndarray) -> float:
    """∮ x·n is a multiple of the volume. This is its share of ∮ |x·n|."""
    terms = areas * np.sum((points - np.average(points, 0, areas)) * normals, 1)
    return float(terms.sum() / (np.abs(terms).sum() + 1e-9 * areas.sum() * np.ptp(points, 0).max()))


def faces_inward(cloud: Cloud) -> bool:
    """Whether the normals of a cloud that surrounds something point towards that."""
    areas = cloud.radii ** (cloud.dimension - 1)
    surrounds = length(np.average(cloud.slopes, 0, areas)) <= 0.5
    return bool(surrounds and _flux(cloud.points, cloud.slopes, areas) < -0.1)


def _grazed(cloud: Cloud, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Planes just within the faces that only shave scatter off the cloud, as its bounding box does.

    Trimmed by these, the wall stays whole, and no sliver of the box asks for a condition.
    """
    planes = []
    for axis, (sign, end) in itertools.product(np.eye(len(low)), ((-1, low), (1, high))):
        beyond = (cloud.points - end) @ (sign * axis)
        near = beyond > -cloud.thickness - 0.1 * cloud.radii
        tangent = cloud.slopes[near] @ (sign * axis) > 0.5
        if near.any() and tangent.all() and beyond.max() <= cloud.thickness:
            planes.append([*sign * axis, (sign * end - 1e-7 * (high - low)) @ axis])
    return np.reshape(planes, (-1, len(low) + 1))


def _check_closed(cloud: Cloud, low: np.ndarray, high: np.ndarray) -> None:
    """Wherever the inside meets the outside within the box, the cloud must have points nearby."""
    dimension, (least, most) = cloud.dimension, (cloud.points.min(0), cloud.points.max(0))
    cube, spare = probes(_PROBES, dimension), (most - least) / 4
    about = least - spare + cube * (most - least + 2 * spare)
    tried = np.vstack([low + cube * (high - low), about[((about > low) & (about < high)).all(1)]])
    inside = cloud.encloses(tried)
    if inside.all() or not inside.any():
        return
    inner, outer = tried[inside], tried[~inside]
    apart, nearest = KDTree(outer).query(inner)
    closest = np.argsort(apart)[:1024]
    inner, outer = inner[closest], outer[nearest[closest]]
    for _ in range(8):
        middle = (inner + outer) / 2
        within = cloud.encloses(middle)[:, None]
        inner, outer = np.where(within, middle, inner), np.where(within, outer, middle)
    apart, nearest = cloud.tree.query(middle)
    reach = cloud.tree.query(cloud.points[nearest], [min(24, len(cloud.points) // 2)])[0][:, 0]
    if (apart := apart / reach).max() > (0.5 if dimension == 2 else 1):
        raise GeometryError(
            f"the cloud has a hole, or normals that disagree, near"
            f" {spelt(cloud.points[nearest[apart.argmax()]])}; it must be closed but for where it"
            " reaches the domain's box"
        )
