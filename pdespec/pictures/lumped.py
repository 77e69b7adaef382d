"""Quantities that vary in time or with a parameter, but not in space, as curves."""

import math
import time

import numpy as np

from pdespec.pictures.layers import Sampler
from pdespec.pictures.sheet import Sheet
from pdespec.pictures.view import describe
from pdespec_runtime.extremes import ROUGH
from pdespec_runtime.numbers import evaluate, somewhere

_EVEN, _BREAKS = 257, 256
"""The most positions that are evenly spaced, and that follow the solver's own steps."""
_SECONDS = 1.2
"""For one curve, and less for each of many. A position may take an integral or a search."""


def add_curves(sheet: Sheet, sampler: Sampler) -> None:
    """A panel for each."""
    view = sampler.view
    for name, expression in sampler.lumped.items():
        along = sampler.model.axes_of(expression)
        axis = view.domain.time if view.domain.time in along else along[0]
        assert axis
        cut = {a: float(view.levels(a, 1)[0]) for a in view.domain.parameters if a != axis}
        axes = sheet.panel(f"{name} at {describe(cut)}" if cut else name)
        positions, values = sampled(sampler, name, axis, cut)
        axes.plot(positions, values, color="#31688e", lw=1.7)
        axes.set(xlabel=axis, xlim=view.domain.bounds[axis])
        axes.grid()


def sampled(
    sampler: Sampler, name: str, axis: str, cut: dict[str, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Ascending positions along an axis, and the values there. Each pass doubles their number."""
    domain, approximation = sampler.view.domain, sampler.model.approximation
    positions = np.linspace(*domain.bounds[axis], _EVEN)
    if axis == domain.time and (breaks := getattr(approximation, "breaks", None)) is not None:
        # Steps crowd where something happens, so a brief pulse shows.
        order = np.linspace(0, len(breaks) - 1, _BREAKS)
        positions = np.union1d(positions, np.interp(order, np.arange(len(breaks)), breaks))
    points = np.tile(somewhere(approximation), (len(positions), 1))
    for other, value in {**cut, axis: positions}.items():
        points[:, domain.axes.index(other)] = value
    values, known = np.empty(len(points)), np.zeros(len(points), bool)
    started, numbers = time.thread_time(), np.arange(len(points))
    for stride in (32, 16, 8, 4, 2, 1):
        new = ~known & ((numbers % stride == 0) | (numbers == numbers[-1]))
        values[new] = evaluate(approximation, [sampler.lumped[name]], points[new], ROUGH)[:, 0]
        known |= new
        if 2 * (time.thread_time() - started) > _SECONDS / math.sqrt(len(sampler.lumped)):
            break
    return positions[known], values[known]
