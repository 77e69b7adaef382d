"""Fields and outputs on a regular grid over the domain's box."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.geometry import Domain
from pdespec_compiler.symbolic.functionals import Functional
from pdespec_runtime.axes import MODE, mode_numbers, warn_if_unreached
from pdespec_runtime.store import Snapshot

_MOST = 20_000_000
_FRAMES, _MEMBERS = 21, 5
"""The default number of times, and of values of each ranged parameter."""


class GridError(ValueError):
    """The grid that was asked for does not suit the solution or the format."""


@dataclass(frozen=True)
class Grid:
    name: str
    domain: Domain
    axes: Mapping[str, np.ndarray]
    """The values along each of the domain's axes, in its order."""
    inside: np.ndarray
    values: Mapping[str, np.ndarray]
    """With a dimension for each axis, and NaN outside the region."""
    has_modes: bool
    reduced: Mapping[str, tuple[str, ...]]
    """The remaining axes of each integral, extreme or value at a place that has none in space."""

    def compact(self, name: str) -> tuple[tuple[str, ...], np.ndarray]:
        """A quantity's axes, and its values along those alone."""
        kept = self.reduced.get(name, tuple(self.axes))
        others = tuple(index for index, axis in enumerate(self.axes) if axis not in kept)
        return kept, np.asarray(np.fmax.reduce(self.values[name], others))


def sample(model: Snapshot, counts: Mapping[str, int], fixed: Mapping[str, float]) -> Grid:
    """`counts` gives the points along an axis or, under the name "", along the rest."""
    domain = model.domain
    for axis in {*counts} - {""} | {*fixed}:
        if axis not in domain.axes:
            raise GridError(f"the run has no axis {axis!r}, only {', '.join(domain.axes)}")
    modes = mode_numbers(model.approximation)
    if len(modes) and (MODE in counts or fixed.get(MODE, 1) not in modes):
        raise GridError(
            f"{MODE} takes the whole numbers from 1 to {len(modes)}: pick one with --at"
        )
    for axis, value in fixed.items():
        low, high = domain.bounds[axis]
        if not low <= value <= high:
            raise GridError(f"{axis} = {value:g} is outside [{low:g}, {high:g}]")
    free = [axis for axis in domain.axes if axis not in fixed]
    sizes = {a: counts.get(a) or counts.get("") or _count(domain, free, a) for a in free}
    sizes |= {MODE: len(modes)} if len(modes) and MODE in sizes else {}
    if math.prod(sizes.values()) > _MOST:
        raise GridError(f"the grid has more than {_MOST:,} points: use --grid or --at")
    axes = {
        axis: np.linspace(*domain.bounds[axis], sizes[axis])
        if axis in sizes
        else np.array([fixed[axis]])
        for axis in domain.axes
    }
    axes |= {MODE: modes} if len(modes) and MODE in sizes else {}
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    points = np.column_stack([array.ravel() for array in mesh])
    inside, quantities, shape = domain.contains(points), model.quantities, mesh[0].shape
    if not inside.any():
        raise GridError("no point of the grid is in the region: use a finer --grid or another --at")
    values = np.full((len(quantities), len(points)), np.nan, model.approximation.precision)
    warn_if_unreached(model.approximation, points[inside], stacklevel=1)
    values[:, inside] = model.values(list(quantities.values()), points[inside]).T
    named = {name: row.reshape(shape) for name, row in zip(quantities, values, strict=True)}
    along = {n: tuple(model.axes_of(e)) for n, e in model.outputs.items() if e.has(Functional)}
    reduced = {name: own for name, own in along.items() if not set(own) & set(domain.space)}
    return Grid(model.name, domain, axes, inside.reshape(shape), named, bool(len(modes)), reduced)


def _count(domain: Domain, free: list[str], axis: str) -> int:
    """Some 50,000 points in space, and a few of everything else."""
    space = [name for name in free if name in domain.space]
    if axis in domain.parameters:
        return _MEMBERS
    if axis == domain.time:
        return {0: 1001, 1: 101}.get(len(space), _FRAMES)
    return {1: 401, 2: 201 if len(free) == 2 else 101, 3: 33}.get(len(space), 7)
