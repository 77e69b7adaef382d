"""The memory and work that a linear system will take, foretold before it is assembled.

The figures are fitted to NGSolve on squares and cubes, where a factor fills in most. Work is a
count, so that choices do not depend on the clock; one core does about a unit in a second.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pdespec_runtime.elements.linear import machine

_SHARE_OF_MEMORY = 0.6
"""For one system. The rest is for meshes, fields, earlier rounds and other programs."""

_ITERATIONS = 60
"""Of one solve preconditioned by BDDC."""

_ORDINARY = 8.0
"""The stretch of cells up to which that holds. Beyond it, iterations grow in proportion."""

_ORDINARY_OPERATIONS = 30
"""So many take as long as all the rest of a residual."""

_CAUTION = 2.0
"""How many times quicker iteration must promise to be, since it may fail to converge."""


class TooLarge(MemoryError):
    """The system will not fit in memory. The text says what it needs."""


class Cost(NamedTuple):
    bytes: float
    work: float


@dataclass(frozen=True)
class System:
    """What the cost of a linear system depends on."""

    dimension: int
    cells: int
    degrees: tuple[int, ...]
    """Of each scalar field."""
    definite: bool
    condensed: bool = True
    """Whether the unknowns inside each cell are eliminated first."""
    constrained: bool = False
    """Whether a pressure or a multiplier makes it a saddle point."""
    solves: int = 2
    """Expected with one matrix."""
    accuracy: float = 0.0
    """The relative error that the run aims at."""
    stretch: float = 1.0
    """The length over the width of the thinner cells, which slow an iteration down."""
    operations: int = 0
    """In the formulas, which a residual evaluates at every point."""
    effort: float = 1.0
    """Of a cell's integrals, beside those of a straight cell with first derivatives."""

    @property
    def tolerance(self) -> float:
        """Of an iteration's preconditioned residual, an estimate of its relative error."""
        return min(max(1e-3 * self.accuracy, 1e-10), 1e-7)

    @property
    def _unknowns(self) -> int:
        """Of one cell."""
        return sum(math.comb(degree + self.dimension, self.dimension) for degree in self.degrees)

    @property
    def _coupled(self) -> int:
        """The unknowns of one cell that the matrix keeps."""
        inner = sum(math.comb(max(degree - 1, 0), self.dimension) for degree in self.degrees)
        return self._unknowns - inner * self.condensed

    @property
    def assembly(self) -> Cost:
        inner = self._unknowns - self._coupled
        entries = 9 * self._coupled**2 + 8 * inner * (inner + 2 * self._coupled)
        work = self.effort * (2e-5 + 2e-9 * self._unknowns**3)
        return Cost(self.cells * entries, 2e-3 + self.cells * work)

    @property
    def residual_work(self) -> float:
        length = 1 + self.operations / _ORDINARY_OPERATIONS
        return self.cells * self.effort * length * (2e-6 + 1e-8 * self._unknowns**2)

    @property
    def direct(self) -> Cost:
        """Of assembling, factoring and solving."""
        cells, coupled = self.cells, self._coupled
        fill, work = {
            1: (cells, 1e-9 * cells),
            2: (0.24 * cells * math.log(cells + 50), 3e-10 * cells**1.5),
            3: (0.6 * cells + 0.06 * cells**1.53, 1.3e-11 * cells**2),
        }[self.dimension]
        # UMFPACK keeps both triangles, and room to pivot.
        size, effort = (16, 1.0) if self.definite else (45, 1.5)
        work = effort * (work * coupled**3 + self.solves * 3e-9 * fill * coupled**2)
        return Cost(self.assembly.bytes + size * fill * coupled**2, self.assembly.work + work)

    @property
    def iteration(self) -> Cost:
        """Of one solve with a preconditioner."""
        entries = self.cells * self._coupled**2
        return Cost(
            (14 if self.definite else 22) * entries,
            _ITERATIONS * max(self.stretch / _ORDINARY, 1) * 4e-9 * entries,
        )

    @property
    def iterative(self) -> Cost:
        """Of assembling with a preconditioner, and iterating."""
        work = 2.5 * self.assembly.work + self.solves * self.iteration.work
        return Cost(self.assembly.bytes + self.iteration.bytes, work)

    @cached_property
    def iterates(self) -> bool:
        """Whether iteration is the better way. BDDC does not suit a saddle point, and in fewer
        than three dimensions a factor is cheap for as long as it fits."""
        if self.constrained or self.dimension == 1 or not self.condensed:
            return False
        is_quicker = self.dimension == 3 and _CAUTION * self.iterative.work < self.direct.work
        return is_quicker or not fits(self.direct)

    @property
    def cost(self) -> Cost:
        return self.iterative if self.iterates else self.direct


def fits(cost: Cost) -> bool:
    return cost.bytes <= _SHARE_OF_MEMORY * machine.memory()


def require_room(cost: Cost, subject: str = "its linear system") -> None:
    if not fits(cost):
        raise TooLarge(
            f"{subject} needs about {cost.bytes / 1e9:.2g} GB, and may take "
            f"{_SHARE_OF_MEMORY:.0%} of this machine's {machine.memory() / 1e9:.2g} GB"
        )
