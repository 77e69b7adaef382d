"""The points of each step, drawn from a much larger pool whose fixed work is done once.

Attention on the pool is RBA's running average λ of |e|/‖e‖∞. A point is drawn with a probability
proportional to 1 + λ/mean(λ), so half of them go where residuals have stayed large.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.lower.kernel import Prepared
from pdespec_compiler.lower.network import Parameters
from pdespec_compiler.plan import Plan
from pdespec_compiler.plan.counts import candidates, point_counts
from pdespec_runtime.objective import Objective, take
from pdespec_runtime.tiles import Layout, Programs, Tiled
from pdespec_runtime.weighting.rba import RBA, Attention

POOL = 16
"""Points in a pool for each point of a step."""
ATTEND_EVERY = 4
"""Draws between updates of the attention, each of which visits the whole pool."""
RULE = RBA(gamma=0.5, eta=0.5)


@dataclass
class Pool:
    points: np.ndarray
    prepared: Prepared
    count: int
    attention: Attention
    """For the sum over its terms."""
    elapsed: np.ndarray
    """Of each point, as a part of the time span."""
    tiled: Tiled | None = None


class Sampler:
    def __init__(self, plan: Plan, objective: Objective, rng: np.random.Generator) -> None:
        self._plan, self._rng, self._draws = plan, rng, 0
        spare = 1 if plan.schedule.resample == "none" else POOL
        self.pools = []
        for group, kernel, count in zip(
            plan.trained, objective.kernels, point_counts(plan), strict=True
        ):
            points = candidates(plan, group, spare * count, rng)
            count = len(points) if spare == 1 else min(count, len(points))
            pool = Pool(
                points, kernel.prepare(points), count, RULE.init(len(points)), self._elapsed(points)
            )
            self.pools.append(pool)
        self.points = [pool.points[: pool.count] for pool in self.pools]
        """The last draw."""

    def _elapsed(self, points: np.ndarray) -> np.ndarray:
        domain, march = self._plan.system.domain, self._plan.schedule.march
        if march is None or domain.time is None:
            return np.zeros(len(points))
        return (points[:, domain.axes.index(domain.time)] - march[0]) / (march[1] - march[0])

    def attend(self, programs: Programs, parameters: Parameters, horizon: float) -> None:
        """Update the attention from the residuals on the pools, when that is due."""
        if self._plan.schedule.resample != "attention" or self._draws % ATTEND_EVERY:
            return
        vector = Layout(parameters).flatten(parameters)
        for number, (pool, group) in enumerate(zip(self.pools, self._plan.trained, strict=True)):
            # Drawing the measurements that fit worst more often would chase their noise.
            if pool.count < len(pool.points) and group.role != "data":
                pool.tiled = pool.tiled or programs.tile(number, pool.prepared)
                (residuals,) = programs.residuals(vector, [pool.tiled])
                sizes = np.nan_to_num(np.abs(residuals).sum(axis=1), posinf=0.0)
                pool.attention, _ = RULE.update(pool.attention, sizes * (pool.elapsed <= horizon))

    def draw(self, horizon: float = 1.0, multiple: int = 1) -> Sequence[Prepared]:
        """`multiple` times a step's points, from before the horizon as far as there are enough."""
        self._draws += 1
        rows = [self._rows(pool, horizon, multiple * pool.count) for pool in self.pools]
        self.points = [pool.points[chosen] for pool, chosen in zip(self.pools, rows, strict=True)]
        return [take(pool.prepared, chosen) for pool, chosen in zip(self.pools, rows, strict=True)]

    def _rows(self, pool: Pool, horizon: float, count: int) -> np.ndarray:
        if count >= len(pool.points):
            return np.arange(len(pool.points))
        weights, within = pool.attention.weights, pool.elapsed <= horizon
        mean = weights[within].mean() if within.any() else 0.0
        # The first arrivals of Poisson clocks are a draw without replacement.
        arrival = self._rng.exponential(size=len(weights)) / (1 + weights / (mean or 1.0))
        return np.argpartition(np.where(within, arrival, 1e6 * (1 + pool.elapsed)), count)[:count]
