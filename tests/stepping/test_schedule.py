"""The decisions on passes and on the order, without any march."""

import pytest

from pdespec_runtime.elements.stepping import schedule
from pdespec_runtime.elements.stepping.estimate import Estimate
from pdespec_runtime.elements.stepping.order import Order

AIM = schedule.Aim(dimension=1, target=1e-6, enough=3e-3, is_asked=False, oscillates=False)
FIRST = schedule.first_resolution(AIM)
SECOND = schedule.tighter(AIM, FIRST, Estimate({"u": 1.0}, float("inf"), None), 1.0, 0.5)


@pytest.mark.parametrize(("spent", "share"), [(1, 0.01), (4, 0.25), (50, 0.9)])
def test_a_pass_goes_on_if_it_is_young_or_cheap_or_nearly_done(spent, share):
    assert schedule.retreat(AIM, FIRST.tolerance, 0.5, SECOND, spent, share) is None


def test_a_pass_that_is_far_too_dear_gives_way_to_a_looser_one_only_so_often():
    passes = [SECOND]
    while looser := schedule.retreat(AIM, FIRST.tolerance, 0.5, passes[-1], 100, 0.02):
        passes.append(looser)
    assert 1 < len(passes) < 5
    assert SECOND.tolerance < passes[-1].tolerance < FIRST.tolerance / 4
    assert schedule.growth(AIM, FIRST, passes[-1]) > schedule.growth(AIM, FIRST, SECOND)


def test_the_order_falls_while_newton_limits_the_steps_and_rises_again():
    order, seen = Order(7, 7), []
    for failures, excess in [(0, 1e-4), (5, 0.5), *[(5, 1e-4)] * 3, *[(0, 0.5)] * 3]:
        order.failures = failures
        for _ in range(20):
            order.changes_after(excess)
        seen.append(order.stages)
    assert seen == [7, 7, 5, 3, 3, 5, 7, 7]
