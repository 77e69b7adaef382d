"""Nonlinear solves: Newton's method with damping, then continuation, then steps in a false time.

Every test is on the size of a Newton step beside the fields, so none depends on the units of the
equations (Deuflhard's affine invariance).
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdespec_runtime.elements.discrete import Discretisation
from pdespec_runtime.elements.linear import Singular, Solve
from pdespec_runtime.elements.meter import Meter
from pdespec_runtime.elements.sizes import Sizes


@dataclass(frozen=True)
class Rules:
    tolerance: float = 1e-11
    """On a step, unless rounding is larger."""
    polished: float = 1e-9
    """A linear solve whose correction was this small is not checked again."""
    dear: float = 3.0
    """The work above which an iteration is not either: it has checked its own residual."""
    rounding: float = 1e-5
    """Steps that stop shrinking below this are rounding."""
    on_the_way: float = 1e-3
    """On a step, at a point of a continuation."""
    reuse: float = 0.05
    """A factor is kept while steps shrink by this."""
    least_damping: float = 1e-3
    most_factors: int = 24
    negligible: float = 1e-5
    """A field is measured against at least this part of the terms that it balances."""
    least_share: float = 1e-4
    """Of the load that is left, below which continuation has met a turning point."""
    most_shares: int = 60
    most_false_steps: int = 120


RULES = Rules()


@dataclass(frozen=True, eq=False)
class Attempt:
    y: np.ndarray
    solved: bool
    noise: np.ndarray | None = None
    """The next step, which is what rounding and the tolerance leave in `y`."""
    share: float = 0.0
    """Of the load, that a continuation reached."""
    solve: Solve | None = None


class Newton:
    def __init__(self, discrete: Discretisation, sizes: Sizes, meter: Meter) -> None:
        self._discrete, self._sizes, self._meter = discrete, sizes, meter
        self._free, self._work = discrete.free, discrete.system.cost.work
        named = {s.field or s.name for s in discrete.spaces if s.field or s.kind == "number"}
        unknowns = {unknown.name for unknown in discrete.problem.plan.system.unknowns}
        self._blocks = {
            name: block
            for name, block in discrete.blocks.items()
            if name in named and name in {*discrete.problem.reduction.depends_on, *unknowns}
        }

    def _factor(self, y: np.ndarray, shift: float = 0.0) -> Solve:
        self._meter.check(self._work)
        started = time.monotonic()
        try:
            return self._discrete.factor(y, shift=shift)
        finally:
            self._meter.charge(self._work, time.monotonic() - started)

    def _residual(self, y: np.ndarray, rate: np.ndarray | None = None) -> np.ndarray:
        return np.where(self._free, self._discrete.residual(y, rate=rate), 0)

    def scales(self, *states: np.ndarray) -> dict[str, float]:
        sizes = {n: max(abs(y[b]).max() for y in states) for n, b in self._blocks.items()}
        if len(sizes) == 1:
            return sizes
        floors = {n: max(self._sizes.balanced(sizes, n), default=0) for n in sizes}
        return {n: max(size, RULES.negligible * floors[n]) for n, size in sizes.items()}

    def size(self, step: np.ndarray, scales: Mapping[str, float]) -> float:
        if not np.isfinite(step).all():
            return np.inf
        parts = (abs(step[b]).max() / (scales[n] + 1e-300) for n, b in self._blocks.items())
        return float(max(parts))

    def linear(self) -> Attempt:
        """One solve, and one more for what rounding has left."""
        y = self._discrete.tallied(self._discrete.held().copy())
        try:
            solve = self._factor(y)
        except Singular:
            return Attempt(y, False)
        started = time.monotonic()
        y -= solve(self._residual(y))
        self._meter.prolong(2 * (time.monotonic() - started))
        if (system := self._discrete.system).iterates and self._work > RULES.dear:
            return Attempt(y, bool(np.isfinite(y).all()), system.tolerance * y, 1.0, solve)
        step = solve(self._residual(y))
        y -= step
        if self.size(step, self.scales(y)) > RULES.polished:
            step = solve(self._residual(y))
        return Attempt(y, bool(np.isfinite(y).all()), step, 1.0, solve)

    def warm(self, y: np.ndarray) -> Attempt:
        """From a state that is near the solution, walls included."""
        return self._damped(np.where(self._free, y, self._discrete.held()), 0, RULES.tolerance)

    def _damped(
        self,
        y: np.ndarray,
        offset: np.ndarray | float,
        tolerance: float,
        patience: int = RULES.most_factors,
    ) -> Attempt:
        """Solves F(y) = offset."""
        residual, damping = self._residual(y) - offset, 1.0
        for _ in range(patience):
            try:
                solve = self._factor(y) if np.isfinite(residual).all() else None
            except Singular:
                solve = None
            if solve is None or not np.isfinite(step := solve(residual)).all():
                break
            scales = self.scales(
                y, y - step / max(1, self.size(step, self.scales(y)) / 10) if y.any() else step
            )
            size, damping = self.size(step, scales), min(1.0, 4 * damping)
            while True:
                trial = y - damping * step
                remainder = self._residual(trial) - offset
                next_size = self.size(following := solve(remainder), scales)
                if next_size <= tolerance or (next_size >= size / 2 and size < RULES.rounding):
                    return Attempt(
                        trial - following * (next_size < size), True, following, 1.0, solve
                    )
                if next_size <= (1 - damping / 4) * size:
                    break
                damping /= 2 if np.isfinite(next_size) and next_size < 4 * size else 8
                if damping < RULES.least_damping:
                    return Attempt(y, False)
            y, residual = trial, remainder
            while damping == 1 and next_size <= RULES.reuse * size:
                size, y = next_size, y - following
                residual = self._residual(y) - offset
                next_size = self.size(following := solve(residual), scales)
                if next_size <= tolerance:
                    return Attempt(y - following, True, following, 1.0, solve)
        return Attempt(y, False)

    def cold(self, start: np.ndarray) -> Attempt:
        """From a state that need not meet the walls: F(y) = (1 − share)·F(start), as the share of
        the load grows to 1. The first try takes all of it at once."""
        load, lift = self._residual(start), np.where(self._free, 0, self._discrete.held() - start)
        y, share, stride, tangent = start, 0.0, 1.0, None
        for _ in range(RULES.most_shares if np.isfinite(load).all() else 0):
            if tangent is None and (tangent := self._tangent(y, load, lift)) is None:
                break
            goal = min(share + stride, 1.0)
            solves, tolerance = (
                self._meter.solves,
                RULES.on_the_way if goal < 1 else RULES.tolerance,
            )
            patience = RULES.most_factors if stride == 1 else 8
            found = self._damped(
                y + (goal - share) * tangent, (1 - goal) * load, tolerance, patience
            )
            if found.solved and goal == 1:
                return found
            if found.solved:
                stride = (goal - share) * (3 if self._meter.solves - solves <= 3 else 1.5)
                y, share, tangent = found.y, goal, self._tangent(found.y, load, lift, found.solve)
            elif (stride := (goal - share) / 4) < RULES.least_share * max(share, RULES.least_share):
                break
        return Attempt(y, False, share=share)

    def _tangent(
        self, y: np.ndarray, load: np.ndarray, lift: np.ndarray, solve: Solve | None = None
    ) -> np.ndarray | None:
        nudge = 1e-6
        pull = (self._residual(y + nudge * lift) - self._residual(y)) / nudge if lift.any() else 0
        try:
            tangent = lift - (solve or self._factor(y))(load + pull)
        except Singular:
            return None
        return tangent if np.isfinite(tangent).all() else None

    def relaxed(self, start: np.ndarray) -> Attempt:
        """Implicit steps in a false time, which lengthen as long as they stay nearly linear."""
        y, shift = np.where(self._free, start, self._discrete.held()), 30.0
        for _ in range(RULES.most_false_steps):
            try:
                solve = self._factor(y, shift)
            except Singular:
                shift *= 10
                continue
            step = -solve(self._residual(y))
            scales = self.scales(y, y + np.nan_to_num(step))
            size = self.size(step, scales)
            bend = self.size(solve(self._residual(y + step, shift * step)), scales) / (
                size + 1e-300
            )
            if not bend < 0.7:
                shift *= 5
            else:
                y, shift = y + step, shift / (10 if bend < 0.03 else 3 if bend < 0.25 else 1)
            if shift < 1e-4 or (size < RULES.rounding and shift < 1):
                return self._damped(y, 0, RULES.tolerance)
            if shift > 1e14:
                break
        return Attempt(y, False)
