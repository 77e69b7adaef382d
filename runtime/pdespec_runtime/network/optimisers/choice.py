"""Which linear algebra a Gauss–Newton step gets. It depends on sizes, and never on the clock."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.plan.network.memory import sketch_rows
from pdespec_runtime.network.objective import Objective
from pdespec_runtime.network.optimisers.damped import LeastSquares, least_squares
from pdespec_runtime.network.optimisers.jacobians import Held, Unheld
from pdespec_runtime.network.optimisers.orthogonal import Orthogonal
from pdespec_runtime.network.optimisers.sketched import Sketched
from pdespec_runtime.network.tiles import Block, Programs, Tiled

SKETCHED_FROM = 800
"""The side of a Gram matrix from which a sketch can be cheaper."""
OVERSAMPLING = 1.5
"""The rows of that sketch, for each singular value that exceeded the damping in the last step."""
ORTHOGONAL_BELOW = 1e-15
"""The depth at which a Gram matrix is mostly rounding error."""


@dataclass
class Choice:
    """What the last step found."""

    rank: float = 0.0
    """Zero if it is not known."""
    depth: float = 1.0
    """The damping, as a part of the Gram matrix's largest diagonal entry."""

    def linearise(
        self,
        objective: Objective,
        programs: Programs,
        theta: np.ndarray,
        points: Sequence[Tiled],
        scales: Sequence[np.ndarray],
    ) -> LeastSquares:
        devices, residuals = objective.devices, sum(scale.size for scale in scales)
        # A fit needs its very optimum, and a network that is not free to follow the noise.
        is_free = devices.is_host and not objective.fits_data

        def factored(blocks: Sequence[Block]) -> LeastSquares:
            if is_free and self.depth < ORTHOGONAL_BELOW:
                return Orthogonal([block.on_host() for block in blocks])
            return least_squares(blocks, devices)

        if rows := sketch_rows(residuals, len(theta)):
            unheld = Unheld(programs, theta, points, scales, devices)
            return Sketched(unheld, unheld.sketch(rows, _random(theta)), factored)
        groups = [list(programs.jacobian(theta, *two)) for two in zip(points, scales, strict=True)]
        side = min(residuals, len(theta))
        rows = round(max(OVERSAMPLING * self.rank, side / 4) if self.rank else side / 2)
        if is_free and side >= SKETCHED_FROM and rows < side:
            held = Held(groups)
            return Sketched(held, held.sketch(rows, _random(theta)), factored)
        return factored([block for group in groups for block in group])

    def learn(self, system: LeastSquares, damping: float, moved: np.ndarray) -> None:
        """From a step to `moved`, with the damping at which `system` is factored."""
        self.depth = damping / system.largest
        if len(moved) >= SKETCHED_FROM:
            self.rank = max(1.0, system.rank(_random(moved).choice([-1.0, 1.0], len(moved))))


def _random(theta: np.ndarray) -> np.random.Generator:
    """New at each step, and alike in a resumed run and in every process."""
    return np.random.default_rng(zlib.crc32(theta.tobytes()))
