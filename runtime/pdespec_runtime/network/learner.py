"""One network being trained: its parameters, its points and their weights."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.memory import HELD
from pdespec_runtime.method import Weights
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.monitor import Monitor
from pdespec_runtime.network.objective import Objective, refilled
from pdespec_runtime.network.optimisers import Advance, optimiser_for
from pdespec_runtime.network.optimisers.damped import LeastSquares, least_squares
from pdespec_runtime.network.rules import RULES, Rules
from pdespec_runtime.network.sampling import Sampler
from pdespec_runtime.network.schema import SavedRun, SavedSampling
from pdespec_runtime.network.selection import Model
from pdespec_runtime.network.tiles import Block, Layout, Programs


class Learner:
    def __init__(
        self,
        plan: Plan,
        parameters: Parameters,
        rng: np.random.Generator,
        devices: Devices,
        rules: Rules = RULES,
        saved: SavedRun | None = None,
    ) -> None:
        self.plan, self.parameters, self._rules = plan, parameters, rules
        self._objective = Objective(plan, devices)
        self._monitor = Monitor(plan, rules.reading_points)
        self._sampler = Sampler(
            plan, self._objective, rng, rules, saved.sampling if saved else None
        )
        self._attention = self._objective.start(self._sampler.weights, rng)
        self._programs: Programs | None = None
        self._precision: str | None = None
        self._redraws, self._since_draw = False, 0
        self._running = False
        self._kept = saved.optimiser if saved else None
        """The state of an optimiser that has yet to take it up."""
        if saved:
            sampling = saved.sampling
            self._attention = refilled(self._attention, sampling.point_weights)
            self._redraws, self._since_draw = sampling.redraws, sampling.steps_since_draw

    def saved_sampling(self) -> SavedSampling:
        return SavedSampling(
            pools=self._sampler.saved(),
            draws=self._sampler.draws,
            steps_since_draw=self._since_draw,
            redraws=self._redraws,
            point_weights=tuple(jax.tree.leaves(self._attention)),
        )

    def saved_optimiser(self) -> dict[str, Any] | None:
        return self.optimiser.state() if self._running else self._kept

    def begin(self, stage: Stage, horizon: float) -> None:
        """Start an optimiser, or take one up where it was saved, in the precision in force."""
        self._programs, self._precision = self._new_programs(), stage.precision
        self.optimiser = optimiser_for(stage, self._objective, self._programs, self.parameters)
        for pool in self._sampler.pools:
            pool.tiled = None  # They were for other programs.
        if self._kept:
            self.optimiser.restore(self._kept)
            self.optimiser.use(self._sampler.drawn())
        else:
            self._redraws = self.plan.schedule.resample != "none"
            is_last = self._redraws and not self.optimiser.redraw_every
            self._draw(horizon, 1, is_last)
        self._running, self._kept = True, None

    def end(self) -> None:
        self._running = False

    def reweight(self, factors: Mapping[str, float]) -> None:
        """Multiply the weights of some terms."""
        self._objective.weight_factors = factors

    def fix_points(self) -> None:
        """Keep one larger set of points from now on."""
        if self._redraws:
            rules, on_noise = self._rules, self._objective.weight_factors
            self._draw(1.0, rules.fixed_points_on_noise if on_noise else rules.fixed_points, True)
        self._redraws = False

    def advance(self, steps: int, horizon: float) -> Advance:
        assert self._programs
        interval = self.optimiser.redraw_every if self._redraws else None
        if interval and self._since_draw >= interval:
            self._sampler.attend(self._programs, self.parameters, horizon)
            self._draw(horizon, 1)
        steps = min(steps, interval - self._since_draw) if interval else steps
        result = self.optimiser.advance(self.parameters, self._attention, steps)
        self.parameters, self._attention = result.parameters, result.attention
        self._since_draw += result.steps
        return result

    def read(self) -> Model:
        return Model(self.plan, self.parameters, self._monitor.read(self.parameters))

    def values(self, parameters: Parameters) -> np.ndarray:
        """The fields at the points of a reading."""
        return self._monitor.values(parameters)

    def linearised(
        self, parameters: Parameters
    ) -> tuple[LeastSquares, list[tuple[int, dict[str, float]]]]:
        """The Jacobian, in float64, and for each group its points and its terms' factors."""
        programs = self._programs if self._precision == "float64" else None
        programs = programs or self._new_programs()
        theta, blocks, factors = Layout(parameters).flatten(parameters), list[Block](), []
        most = 2 * HELD // (len(theta) * len(self._objective.terms))
        spread = self._sampler.spread(self._rules.fixed_points_on_noise, most)
        for group, prepared in enumerate(spread):
            points = programs.tile(group, prepared)
            own = [term for term in self._objective.terms if term.group == group]
            terms = {term.name: self._objective.weight(term) / points.count for term in own}
            scale = np.tile(np.sqrt(list(terms.values())), (points.count, 1))
            blocks += programs.jacobian(theta, points, scale)
            factors.append((points.count, terms))
        return least_squares(blocks, self._objective.devices), factors

    def attention(self) -> dict[str, Weights]:
        axes, found = len(self.plan.system.domain.axes), {}
        weights = self._objective.weights(self._attention)
        for term in self._objective.terms:
            pool, values = self._sampler.pools[term.group], weights[term.name]
            if np.ndim(values):
                found[term.name] = Weights(pool.points[pool.rows[: len(values)], :axes], values)
            elif pool.attention.weights.any():
                found[term.name] = Weights(pool.points[:, :axes], pool.attention.weights)
        return found

    def _new_programs(self) -> Programs:
        counts = [pool.count for pool in self._sampler.pools]
        return Programs(self._objective, Layout(self.parameters), counts)

    def _draw(self, horizon: float, multiple: int, is_last: bool = False) -> None:
        pools = self._sampler.pools
        before = [pool.rows for pool in pools]
        sampler = self._sampler
        self.optimiser.use(
            sampler.draw_last(multiple) if is_last else sampler.draw(horizon, multiple)
        )
        self._since_draw = 0
        for term in self._objective.terms if self._redraws else ():
            if jax.tree.leaves(state := self._attention[term.name]):
                pool = pools[term.group]
                rows = self._nearest(pool.points[before[term.group]], pool.points[pool.rows])
                self._attention[term.name] = state._make(a[rows] if a.ndim else a for a in state)

    def _nearest(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """A new point inherits the weight of the closest old one."""
        from scipy.spatial import KDTree  # Slow to import, and rarely needed.

        domain = self.plan.system.domain
        old, new = (p[:, : len(domain.axes)] / (domain.high - domain.low) for p in (old, new))
        return KDTree(old).query(new)[1]
