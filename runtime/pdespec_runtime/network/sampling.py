"""The points of each step, drawn from a much larger pool whose fixed work is done once.

Attention on the pool is RBA's running average λ of |e|/‖e‖∞. A point is drawn with a probability
proportional to 1 + λ/mean(λ), so half of them go where residuals have stayed large.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Group, Plan
from pdespec_compiler.plan.network.counts import Batching, candidates, pool_size
from pdespec_runtime.network.batches import ordered
from pdespec_runtime.network.monitor import elapsed
from pdespec_runtime.network.objective import Objective, refilled, take
from pdespec_runtime.network.rules import RULES, Rules
from pdespec_runtime.network.schema import SavedPool, SavedSampling
from pdespec_runtime.network.tiles import Layout, Programs, Tiled
from pdespec_runtime.network.weighting.rba import RBA, Attention


@dataclass
class Pool:
    points: np.ndarray
    prepared: Prepared
    count: int
    """In a step."""
    rows: np.ndarray
    """The last draw. Mini-batches are all drawn at once, one after the other."""
    attention: Attention
    """For the sum over its terms."""
    elapsed: np.ndarray
    """Of each point, as a part of the time span."""
    tiled: Tiled | None = None


class Sampler:
    def __init__(
        self,
        plan: Plan,
        objective: Objective,
        rng: np.random.Generator,
        rules: Rules = RULES,
        saved: SavedSampling | None = None,
    ) -> None:
        self._plan, self._rng, self._batching = plan, rng, objective.batching
        self._rules, self._rba = rules, RBA(rules.pool_memory, 1 - rules.pool_memory)
        self.draws, self.pools = saved.draws if saved else 0, list[Pool]()
        for number, (group, kernel) in enumerate(zip(plan.trained, objective.kernels, strict=True)):
            batching, kept = self._batching[number], saved.pools[number] if saved else None
            points = kept.points if kept else self._candidates(group, batching)
            if points.shape[1] != len(kernel.columns):
                raise ValueError("its points have other columns")
            whole = plan.schedule.resample == "none"
            count = len(points) // batching.batches if whole else min(batching.count, len(points))
            rows = kept.drawn if kept else np.arange(count * batching.batches)
            attention = self._rba.init(0 if whole else len(points))
            attention = refilled(attention, kept.attention) if kept else attention
            prepared, times = kernel.prepare(points), elapsed(plan, points)
            self.pools.append(Pool(points, prepared, count, rows, attention, times))

    def saved(self) -> tuple[SavedPool, ...]:
        return tuple(
            SavedPool(points=pool.points, drawn=pool.rows, attention=tuple(pool.attention))
            for pool in self.pools
        )

    @property
    def weights(self) -> list[int]:
        """How many weights λ each group has."""
        pairs = zip(self.pools, self._batching, strict=True)
        return [pool.count if b.batches > 1 and b.shared else len(pool.rows) for pool, b in pairs]

    def _candidates(self, group: Group, batching: Batching) -> np.ndarray:
        points = candidates(self._plan, group, pool_size(self._plan, group, batching), self._rng)
        if batching.batches == 1:
            return points
        if not batching.shared:
            return points[np.arange(batching.batches * batching.count) % len(points)]
        positions = points[:, : len(self._plan.system.domain.axes)]
        rows = ordered(positions, min(batching.count, len(points)), self._rng)
        return points[rows[np.arange(batching.batches) % len(rows)].ravel()]

    def attend(self, programs: Programs, parameters: Parameters, horizon: float) -> None:
        """Update the attention from the residuals on the pools, when that is due."""
        if self._plan.schedule.resample != "attention" or self.draws % self._rules.attend_every:
            return
        vector = Layout(parameters).flatten(parameters)
        for number, (pool, group) in enumerate(zip(self.pools, self._plan.trained, strict=True)):
            # Drawing the measurements that fit worst more often would chase their noise.
            if pool.count < len(pool.points) and group.role != "data":
                pool.tiled = pool.tiled or programs.tile(number, pool.prepared)
                (residuals,) = programs.residuals(vector, [pool.tiled])
                sizes = np.nan_to_num(np.abs(residuals).sum(axis=1), posinf=0.0)
                pool.attention, _ = self._rba.update(
                    pool.attention, sizes * (pool.elapsed <= horizon)
                )

    def draw(self, horizon: float = 1.0, multiple: int = 1) -> Sequence[Prepared]:
        """`multiple` times a step's points, from before the horizon as far as there are enough."""
        self.draws += 1
        for pool in self.pools if self._plan.schedule.resample != "none" else ():
            pool.rows = self._rows(pool, horizon, multiple * pool.count)
        return self.drawn()

    def draw_last(self, multiple: int) -> Sequence[Prepared]:
        """Points that will be kept, so with every row of data."""
        self.draw(1.0, multiple)
        for pool, group in zip(self.pools, self._plan.trained, strict=True):
            if group.role == "data":
                pool.rows = np.arange(len(pool.points))
        return self.drawn()

    def drawn(self) -> Sequence[Prepared]:
        return [
            take(pool.prepared, pool.rows) if len(pool.rows) < len(pool.points) else pool.prepared
            for pool in self.pools
        ]

    def spread(self, multiple: int, most: int) -> Sequence[Prepared]:
        """`multiple` times a step's points, or `most`, which leave the last draw as it is."""
        return [
            take(pool.prepared, self._rows(pool, 1.0, min(multiple * pool.count, most)))
            for pool in self.pools
        ]

    def _rows(self, pool: Pool, horizon: float, count: int) -> np.ndarray:
        if count >= len(pool.points):
            return np.arange(len(pool.points))
        weights, within = pool.attention.weights, pool.elapsed <= horizon
        if not weights.size:
            return np.arange(count)
        mean = weights[within].mean() if within.any() else 0.0
        # The first arrivals of Poisson clocks are a draw without replacement.
        arrival = self._rng.exponential(size=len(weights)) / (1 + weights / (mean or 1.0))
        return np.argpartition(np.where(within, arrival, 1e6 * (1 + pool.elapsed)), count)[:count]
