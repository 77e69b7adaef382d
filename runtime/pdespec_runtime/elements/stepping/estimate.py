"""The error of a whole run, from how far a pass lies from the looser one before it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.elements.mesh.polynomials import distance
from pdespec_runtime.elements.stepping.collocation import TINY
from pdespec_runtime.elements.stepping.march import Tally
from pdespec_runtime.elements.stepping.solution import TimeSolution
from pdespec_runtime.verdict.magnitude import magnitude

LEAST_SHARE = 0.15
"""Of the difference. The tighter pass may have gained nothing, so that the difference is its own
error; even then the estimate is not ten times too small."""

_INSTANTS = {0: 500, 1: 32, 2: 12, 3: 8}
"""By dimension: so many evenly spaced, and as many again where the steps were."""
_LEFT_OUT = 0.01
"""Of the span: after prescribed values jump, and before a singularity."""
_SATURATED = 0.1
"""Passes that differ by more have parted ways, and the difference bounds neither's error."""
_INDICATOR_SHARE = 0.1
"""The error is rarely further than this below what the highest modes and the defects indicate."""
_STORED = 0.15
"""Of the tolerance: what the store may cut off, however good the steps were."""
_UNSEEN = 3.0
"""A field or number within so many differences of zero may vanish."""
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Pass:
    """One that has come to its end, or to where it could go no further."""

    solution: TimeSolution
    tolerance: float
    tally: Tally
    numbers: Mapping[str, float]

    @property
    def level(self) -> float:
        """The local errors that it achieved, which a limit on the mesh may keep from falling."""
        tally = self.tally
        scales = tally.sizes + tally.balances + TINY**2
        return max(math.sqrt((tally.space_errors / scales).max()), self.tolerance)


@dataclass(frozen=True)
class Estimate:
    errors: Mapping[str, float]
    """Relative, of each field and number."""
    difference: float
    """The largest between the passes; infinite if there has been only one."""
    trusted_until: float | None
    """If the passes part ways: the last instant up to which the error is small enough."""

    @property
    def worst(self) -> float:
        return max(self.errors.values())


def unverified(only: Pass) -> Estimate:
    """Each step's error may have added to the last one's."""
    error = min(only.level * max(10, only.tally.steps), 1.0)
    return Estimate(dict.fromkeys([*only.solution.fields, *only.numbers], error), math.inf, None)


def compare(system: System, loose: Pass, tight: Pass, enough: float) -> Estimate:
    times, weights = _instants(system, loose, tight)
    gaps, squares = _squares(loose.solution, tight.solution, times)
    tally, count = tight.tally, len(tight.solution.fields)
    share = min(max(math.sqrt(tight.level / loose.level), LEAST_SHARE), 1.0)
    gap, size = np.sqrt(weights @ gaps), np.sqrt(weights @ squares)
    noise = np.sqrt(tally.noise[:count])
    # A field that does not stand out from its own error, nor from its neighbours', vanishes.
    balance = np.maximum(np.sqrt(tally.balances[:count]) * 30, noise / _ROUNDING)
    vanishes = (size < _UNSEEN * gap + 100 * noise) & (size < 0.01 * balance)
    size = np.where(vanishes, balance, size) + TINY
    differences = dict(zip(tight.solution.fields, (gap / size).tolist(), strict=True))
    scales = dict(
        zip(tight.solution.fields, (size / math.sqrt(weights.sum() + TINY)).tolist(), strict=True)
    )
    differences |= _of_numbers(system, loose.numbers, tight.numbers, scales)
    # Two passes may have made the same steps, or had the same mesh, and then they agree.
    local = np.sqrt(tally.space_errors[:count] + tally.time_errors[:count]) / size
    floors = np.maximum(_INDICATOR_SHARE * local, _STORED * tight.tolerance)
    least = dict(zip(tight.solution.fields, floors.tolist(), strict=True))
    errors = {
        name: max(value * (share if value < _SATURATED else 1), least.get(name, floors.min()))
        for name, value in differences.items()
    }
    typical = size**2 / max(weights.sum(), TINY)
    drift = np.sqrt((gaps / np.maximum(squares, typical)).max(axis=1))
    late = np.flatnonzero(drift > min(enough, _SATURATED))
    parted = len(late) and late[0] and drift[late[0] :].max() > 100 * drift[: late[0]].min()
    trusted = float(times[late[0] - 1]) if parted and max(errors.values()) > enough else None
    return Estimate(errors, max(differences.values()), trusted)


def _of_numbers(
    system: System,
    loose: Mapping[str, float],
    tight: Mapping[str, float],
    scales: Mapping[str, float],
) -> dict[str, float]:
    found = {}
    for name, value in tight.items():
        gap, size = abs(value - loose[name]), abs(value)
        whole = magnitude(system.numbers[name], system.domain, scales)
        if size <= max(_UNSEEN * gap, 100 * _ROUNDING * whole) and size < 0.01 * whole:
            size = whole
        found[name] = min(gap / (size + TINY), 1.0) if math.isfinite(gap) else 1.0
    return found


def left_out(system: System, tally: Tally) -> list[tuple[float, float]]:
    """Stretches of the clock after prescribed values jump, which only a line can resolve."""
    domain = system.domain
    low, high = domain.bounds[domain.time or ""]
    length = _LEFT_OUT * (high - low) / max(len(tally.clashes), 1)
    return [(clock, clock + length) for clock in tally.clashes if len(domain.space) > 1]


def _instants(system: System, loose: Pass, tight: Pass) -> tuple[np.ndarray, np.ndarray]:
    """A quadrature rule over the times that both reached, in the order of the march."""
    direction, count = tight.solution.direction, _INSTANTS[len(system.domain.space)]
    breaks = direction * tight.solution.breaks
    begin, end = breaks[0], min(breaks[-1], direction * loose.solution.reached)
    if direction * end not in system.domain.bounds[system.domain.time or ""]:
        end -= _LEFT_OUT * (end - begin)  # At a singularity, no two passes agree.
    omitted = np.reshape(left_out(system, tight.tally), (-1, 2))
    followed = np.quantile(breaks, np.linspace(0, 1, count + 1))
    edges = np.concatenate([np.linspace(begin, end, count + 1), followed, omitted[:count].ravel()])
    edges = np.unique(edges.clip(begin, end))
    # Off centre by turns, so that the instants fall into step with no oscillation.
    clock = edges[:-1] + np.diff(edges) * (0.2 + 0.6 * (np.arange(len(edges) - 1) * 0.618034 % 1))
    kept = ~((clock[:, None] > omitted[:, 0]) & (clock[:, None] < omitted[:, 1])).any(axis=1)
    return direction * clock[kept], np.diff(edges)[kept]


def _squares(
    loose: TimeSolution, tight: TimeSolution, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mean squares over space of the difference and of the tighter pass; (instants, fields)."""
    if not tight.domain.space:
        old, new = (s.values(list(map(jet, s.fields)), times[:, None]) for s in (loose, tight))
        return (new - old) ** 2, new**2
    gaps, squares = np.zeros((2, len(times), len(tight.fields)))
    for row, t in enumerate(times):
        before, after = loose.at(t), tight.at(t)
        assert before and after
        volume = after.mesh.shapes.volumes.sum()
        for column, name in enumerate(tight.fields):
            own = after.polynomials[name]
            gaps[row, column] = distance(own, before.polynomials[name]).sum() / volume
            squares[row, column] = own.squares.sum() / volume
    return gaps, squares
