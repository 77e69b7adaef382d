"""Cells sorted into pieces, and facets into walls: a mesh's, or points that stand in for one."""

from typing import Any

import numpy as np

from pdespec_compiler.geometry import BOUNDARY, INTERIOR, Domain, Place
from pdespec_compiler.parse.system import Term
from pdespec_compiler.plan.weak.records import Partition, Reduction, Tally, Wall
from pdespec_compiler.plan.weak.switches import signs

_KEPT = 12
"""Points of each piece and wall."""
_ASIDE = 1e-5
"""How far a stand-in for a cell lies from its facet, as a fraction of the box."""


def partition(
    reduction: Reduction,
    cells: np.ndarray,
    facets: np.ndarray,
    neighbours: np.ndarray,
    flat: np.ndarray | bool = True,
) -> Partition:
    """`cells` has a point inside each; `facets` a point and a normal; `neighbours` two cells.

    One that is not `flat` may have an axis for its normal, or touch a plane, at its point alone.
    """
    domain = reduction.domain
    cell_labels, pieces = _groups(signs(reduction.interfaces, domain, cells) > 0)
    banks = np.where(neighbours < 0, -1, cell_labels[neighbours])
    normals = facets[:, len(domain.axes) :]
    aligned = normals.round() * (flat & (abs(normals).max(axis=1) > 1 - 1e-13))[:, None]
    placed: tuple[Any, ...] = (*reduction.conditions, *reduction.tallies)
    senses = [_senses(domain, item.place, facets, flat, cells, neighbours) for item in placed]
    keys = np.column_stack([banks, aligned, signs(reduction.seams, domain, facets), *senses])
    facet_labels, members = _groups(keys)
    walls = []
    for some in members:
        behind, ahead = banks[some[0]].tolist()
        rows = facets[some].copy()
        if aligned[some[0]].any():
            rows[:, len(domain.axes) :] = aligned[some[0]]
        found = [(item, int(s[some[0]])) for item, s in zip(placed, senses, strict=True)]
        conditions = tuple((t, sense) for t, sense in found if sense and isinstance(t, Term))
        tallies = tuple((t, sense) for t, sense in found if sense and isinstance(t, Tally))
        walls.append(Wall(rows, behind, None if ahead < 0 else ahead, conditions, tallies))
    return Partition(tuple(cells[some] for some in pieces), tuple(walls), cell_labels, facet_labels)


def _groups(keys: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """A label for each row, equal for equal rows; and some members of each label."""
    padded = np.column_stack([keys, np.zeros(len(keys))])
    distinct, labels = np.unique(padded, axis=0, return_inverse=True)
    labels = labels.ravel()
    members = (np.flatnonzero(labels == label) for label in range(len(distinct)))
    return labels, [some[:: -(-len(some) // _KEPT)] for some in members]


def _senses(
    domain: Domain,
    place: Place,
    facets: np.ndarray,
    flat: np.ndarray | bool,
    cells: np.ndarray,
    neighbours: np.ndarray,
) -> np.ndarray:
    """0 where a condition does not hold; else whether its normal is the facet's, as ±1."""
    result, inner = np.zeros(len(facets), int), neighbours[:, 1] >= 0
    space = [domain.axes.index(axis) for axis in domain.space]
    for site in (s for s in place if len(facets) and (s.fixed or s.surface)):
        held, sense = domain.holds((site,), facets), np.ones(len(facets), int)
        planes = [domain.space.index(axis) for axis, _ in site.fixed if axis in domain.space]
        if planes:
            across = facets[:, len(domain.axes) + planes[0]]
            held &= (abs(across) > 0.99) & flat
            sense = np.sign(across).astype(int)
        elif domain.region and (shape := domain.region.shapes.get(site.surface or "")):
            sense[inner] = np.where(shape.inside(cells[neighbours[inner, 0]][:, space]), 1, -1)
        result = np.where(held, np.where(inner, sense, 1), result)
    return result


def inner_points(domain: Domain) -> np.ndarray:
    return domain.draw(INTERIOR, 96, np.random.default_rng(0))[:, : len(domain.axes)]


def sampled(reduction: Reduction, inner: np.ndarray) -> Partition:
    """The partition as far as points on the boundary and at each condition show it."""
    domain, rng = reduction.domain, np.random.default_rng(0)
    sites = dict.fromkeys(site for term in reduction.conditions for site in term.place)
    places = [(site,) for site in sites] + [BOUNDARY] * (not domain.is_empty(BOUNDARY))
    drawn = [_facets(domain, place, rng) for place in places]
    facets = np.vstack([np.empty((0, len(domain.columns))), *drawn])
    space, width = [domain.axes.index(axis) for axis in domain.space], len(domain.axes)
    step = np.zeros((len(facets), width))
    step[:, space] = _ASIDE * facets[:, width:] * (domain.high - domain.low)[space]
    behind, ahead = facets[:, :width] - step, facets[:, :width] + step
    # A step alone may cross a thin gap, or end within the doubt of a measured wall.
    is_inner = np.repeat(list(map(domain.is_inner, places)), list(map(len, drawn))).astype(bool)
    is_inner &= domain.contains(facets[:, :width] + 10 * step)
    own = np.arange(len(facets))
    neighbours = np.column_stack([own, np.where(is_inner, len(own) + is_inner.cumsum() - 1, -1)])
    return partition(reduction, np.vstack([behind, ahead[is_inner], inner]), facets, neighbours)


def _facets(domain: Domain, place: Place, rng: np.random.Generator) -> np.ndarray:
    rows = domain.draw(place, 16, rng).copy()
    normals = rows[:, len(domain.axes) :]
    for axis, _ in place[0].fixed:
        if axis in domain.space:
            normals[~normals.any(axis=1), domain.space.index(axis)] = 1
    return rows[normals.any(axis=1)]
