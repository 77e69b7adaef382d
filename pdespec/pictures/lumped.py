"""Quantities that vary in time or with a parameter, but not in space, as curves."""

import time

import numpy as np

from pdespec.pictures.layers import Sampler
from pdespec.pictures.sheet import Sheet
from pdespec.pictures.view import describe
from pdespec_runtime.numbers import somewhere

_EVEN, _BREAKS = 257, 256
"""The most positions that are evenly spaced, and that follow the solver's own steps."""
_SECONDS = 1.0
"""Each position may take an integral over space, so a curve gets no finer after this long."""


def add_curves(sheet: Sheet, sampler: Sampler) -> None:
    """A panel for each."""
    view, model = sampler.view, sampler.model
    first = {
        name: next(axis for axis in (view.domain.time, *along) if axis in along)
        for name, each in sampler.lumped.items()
        if (along := model.axes_of(each))
    }
    for axis in dict.fromkeys(first.values()):
        names = [name for name in first if first[name] == axis]
        cut = {a: float(view.levels(a, 1)[0]) for a in view.domain.parameters if a != axis}
        positions, values = sampled(sampler, names, str(axis), cut)
        for name, curve in zip(names, values.T, strict=True):
            axes = sheet.panel(f"{name} at {describe(cut)}" if cut else name)
            axes.plot(positions, curve, color="#31688e", lw=1.7)
            axes.set(xlabel=axis, xlim=view.domain.bounds[str(axis)])
            axes.grid()


def sampled(
    sampler: Sampler, names: list[str], axis: str, cut: dict[str, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Ascending positions along an axis, and a column of values for each name."""
    domain, approximation = sampler.view.domain, sampler.model.approximation
    positions = np.linspace(*domain.bounds[axis], _EVEN)
    if axis == domain.time and (breaks := getattr(approximation, "breaks", None)) is not None:
        # Steps crowd where something happens, so a brief pulse shows.
        order = np.linspace(0, len(breaks) - 1, _BREAKS)
        positions = np.union1d(positions, np.interp(order, np.arange(len(breaks)), breaks))
    points = np.tile(somewhere(approximation), (len(positions), 1))
    for name, value in {**cut, axis: positions}.items():
        points[:, domain.axes.index(name)] = value
    values, known = np.empty((len(points), len(names))), np.zeros(len(points), bool)
    started, numbers = time.monotonic(), np.arange(len(points))
    for stride in (16, 8, 4, 2, 1):
        new = ~known & ((numbers % stride == 0) | (numbers == numbers[-1]))
        values[new] = sampler.model.values([sampler.lumped[name] for name in names], points[new])
        known |= new
        if time.monotonic() - started > _SECONDS / 2:
            break
    return positions[known], values[known]
