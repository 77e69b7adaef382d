"""Corners that point into a plane region, where a solution of Laplace's kind has infinite slope.

With the interior angle ω > π, it varies as r^(π/ω), which no smooth network can follow.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.analyse.probe import Probe
from pdespec_compiler.geometry import Domain, Patch
from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet, normal

_MOST, _PATCHES = 6, 24
_SLIGHT = 0.2
"""Radians beyond a straight angle."""


@dataclass(frozen=True)
class Notch:
    fields: tuple[str, ...]
    tip: tuple[float, float]
    inward: tuple[float, float]
    """The unit vector that halves the interior angle."""
    exponent: float


def find_notches(system: System, equations: Sequence[Probe]) -> tuple[Notch, ...]:
    domain = system.domain
    if len(domain.space) != 2 or domain.region is None or domain.periodic:
        return ()
    fields = tuple(
        field.name
        for field in system.fields
        if any(_has_laplacian(probe, field.name, domain.space) for probe in equations)
    )
    walls = [patch for patch in domain.patches if patch.sheet and not patch.is_measured]
    if not fields or len(walls) > _PATCHES:
        return ()
    notches = []
    for pair in itertools.combinations(walls, 2):
        points = domain.junction(*pair)
        columns = [domain.axes.index(axis) for axis in domain.space]
        for row in np.unique(points[:, columns].round(14), axis=0, return_index=True)[1]:
            notches += _notch(domain, fields, pair, points[row], columns)
    return tuple(notches) if len(notches) <= _MOST else ()


def _has_laplacian(probe: Probe, field: str, space: Sequence[str]) -> bool:
    first, second = (probe.expression.diff(jet(field, [axis, axis])) for axis in space)
    return first != 0 and first == second


def _notch(
    domain: Domain,
    fields: tuple[str, ...],
    pair: Sequence[Patch],
    point: np.ndarray,
    columns: list[int],
) -> list[Notch]:
    def is_inside(direction: np.ndarray, distances: np.ndarray) -> np.ndarray:
        moved = np.tile(point, (len(distances), 1))
        moved[:, columns] += np.outer(distances, direction / np.linalg.norm(direction))
        return domain.contains(moved)

    at, size = domain.bind(point[None]), (domain.high - domain.low)[columns]
    normals = np.array(
        [[evaluate(patch.normal[normal(axis)], at)[0] for axis in domain.space] for patch in pair]
    )
    one, other = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    turn, near = np.arccos(np.clip(one @ other, -1, 1)), np.array([1e-3 * size.min()])
    if not _SLIGHT < turn < np.pi - 1e-3 or not is_inside(one - other, near)[0]:
        return []
    # The angle about the tip jumps on the ray that points outward, so that must not come back in.
    outward = (one + other) / np.linalg.norm(one + other)
    if is_inside(outward, np.linspace(near[0], np.linalg.norm(size), 2000)).any():
        return []
    # A tip just outside keeps the derivatives finite at the corner itself.
    (x, y), (dx, dy) = (point[columns] + 1e-12 * size.max() * outward).tolist(), outward.tolist()
    return [Notch(fields, (x, y), (-dx, -dy), float(np.pi / (np.pi + turn)))]
