"""How finely each pass works, and whether there is another. Nothing here looks at a clock."""

import math
from dataclasses import dataclass

from pdespec_runtime.elements.stepping.estimate import LEAST_SHARE, Estimate
from pdespec_runtime.elements.stepping.model import Resolution
from pdespec_runtime.verdict.stops import StopReason

_TIGHTEST = 2e-13
"""Rounding leaves nothing to gain below this tolerance."""
_FINEST = 1e-10
"""Where a run without `accuracy` ends, if its passes are cheap."""
_CHEAP, _WORTHWHILE, _BEARABLE = 0.8, 11.0, 3000.0
"""The most `Work.cost` of a pass: beyond the target, within a digit of it, and short of converging.
Each two digits more that are missing make ten times as much worthwhile."""
_LEAP = 20.0
"""A pass that would cost more is no tighter than it must be, in case it is cut short."""
_HEAVY = 100.0
"""After a pass that cost more, the next is not much tighter in any dimension."""
_CARE = 8.0
"""A wake's oscillations grow from far below the tolerance, where long steps would damp them."""
_MARGIN = 4.0
"""A pass's error may be a few tolerances, so one that could be the last aims so far below."""
_LEAST_STEP = 0.2
"""Of one tolerance to the last. Passes that are nearer say too little of each other's errors."""
_OVERRUN = 3.0
"""A pass that has taken so many times its expected cost is weighed again."""


@dataclass(frozen=True)
class _Ladder:
    """For one dimension of space."""

    first: float
    ratios: tuple[float, float]
    """The least and the greatest of one tolerance to the last."""
    degrees: tuple[int, ...]
    """Of each pass. They differ so that two passes on one mesh do not share their errors."""
    unknowns: tuple[int, ...]
    """The most in each pass."""
    growth: float
    """The cost of a pass goes as its tolerance to the minus this."""
    hysteresis: float
    slack: float


_LADDERS = (
    _Ladder(1e-5, (1e-4, LEAST_SHARE**2), (0,), (0,), 0.15, 1.2, 1.0),
    _Ladder(4e-4, (1e-3, LEAST_SHARE**2), (8, 10, 12), (4_000, 12_000, 40_000), 0.2, 1.5, 1.0),
    _Ladder(2e-3, (0.04, 0.04), (4, 6, 7, 8), (30_000, 100_000, 300_000), 0.45, 2.0, 2.0),
    _Ladder(1.5e-3, (0.025, 0.025), (5, 7, 8), (8_000, 24_000, 80_000), 0.6, 3.0, 2.0),
)


@dataclass(frozen=True)
class Aim:
    dimension: int
    target: float
    enough: float
    is_asked: bool
    """Whether the user set the accuracy."""
    oscillates: bool
    """Whether it is a linear wave, whose many steps share their factors."""
    is_flow: bool = False
    """Whether it is nonlinear and under a constraint, in two dimensions or three."""


def first_resolution(aim: Aim) -> Resolution:
    return _resolution(aim, _LADDERS[aim.dimension].first, 0)


def _resolution(aim: Aim, tolerance: float, number: int, growth: float = 0.0) -> Resolution:
    ladder = _LADDERS[aim.dimension]
    if aim.dimension < 2:
        stages = 5 if tolerance > 5e-5 and not aim.oscillates else 7
    elif aim.oscillates:
        stages = 7 if aim.dimension == 2 else 5
    elif aim.is_flow and aim.dimension == 2:
        stages = 5
    else:  # Each two stages are another matrix to factorise and to keep.
        stages = 3 if tolerance > 3e-5 or aim.dimension == 3 else 5
    degree, unknowns = (row[min(number, len(row) - 1)] for row in (ladder.degrees, ladder.unknowns))
    tolerance, slow = max(tolerance, _TIGHTEST), 0.05 if aim.dimension < 2 else 0.2
    care = _CARE if aim.is_flow else 1.0
    return Resolution(
        number,
        tolerance,
        ladder.slack,
        stages,
        degree,
        unknowns,
        ladder.hysteresis,
        slow,
        growth,
        care,
    )


def tighter(
    aim: Aim, last: Resolution, estimate: Estimate, ratio: float, cost: float
) -> Resolution:
    """`ratio` is of the last tolerance to the one before.

    The last pass's error will be the next difference. If that is not small enough, the next pass
    is made as good as the one before the final one must be.
    """
    ladder = _LADDERS[aim.dimension]
    low, high = ladder.ratios
    low = max(low, (cost / _LEAP) ** (1 / max(ladder.growth, last.growth)))
    if last.growth or aim.dimension == 1 or cost > _HEAVY:
        high = min(max(high, low), _LEAST_STEP if last.growth else _LEAST_STEP / 2)
    error = last.tolerance if math.isinf(estimate.difference) else estimate.difference * ratio
    goal = (aim.target if aim.is_asked or estimate.worst > aim.target else _FINEST) / LEAST_SHARE
    step = min(max(goal / 3 / error, low), high) if error > goal else high
    tolerance = last.tolerance * step
    if aim.is_asked and aim.target / _MARGIN < tolerance < aim.target * _MARGIN and cost < _LEAP:
        tolerance = aim.target / _MARGIN
    return _resolution(aim, tolerance, last.number + 1, last.growth)


def retreat(
    aim: Aim, tolerance: float, cost: float, current: Resolution, spent: float, share: float
) -> Resolution | None:
    """A looser pass in place of one that costs far more than was expected, as when a kink travels.

    `tolerance` and `cost` are the last pass's. This one has `spent` on a `share` of the span.
    """
    ratio = current.tolerance / tolerance
    expected = cost * ratio ** -max(_LADDERS[aim.dimension].growth, current.growth)
    if spent < max(_OVERRUN * expected, _LEAP / 8) or spent < _LEAP * share or share > 0.3:
        return None
    growth = min(math.log(spent / max(share, 0.01) / cost) / -math.log(ratio), 1.5)
    step = min((2 * cost / _LEAP) ** (1 / growth), _LEAST_STEP)
    return _resolution(aim, tolerance * step, current.number, growth) if step > 2 * ratio else None


def growth(aim: Aim, last: Resolution, following: Resolution) -> float:
    """The cost of the following pass over that of the last."""
    exponent = max(_LADDERS[aim.dimension].growth, following.growth)
    return (last.tolerance / following.tolerance) ** exponent


def reason_to_stop(
    aim: Aim, last: Resolution, following: Resolution, estimate: Estimate, cost: float
) -> StopReason | None:
    """After a whole pass that took `cost`."""
    if math.isinf(estimate.difference):
        return None
    is_met = estimate.worst <= aim.target
    if is_met and (aim.is_asked or estimate.worst <= _FINEST):
        return StopReason.ACCURACY_MET
    if last.tolerance <= _TIGHTEST:
        return StopReason.ACCURACY_MET if is_met else StopReason.NO_GAIN
    cost *= growth(aim, last, following)
    if is_met:
        return StopReason.ACCURACY_MET if cost > _CHEAP else None
    worthwhile = _WORTHWHILE * math.sqrt(max(estimate.worst / aim.target, 10) / 10)
    limit = min(worthwhile, _BEARABLE / 30) if estimate.worst <= aim.enough else _BEARABLE
    return StopReason.WORK_LIMIT if cost > limit else None
