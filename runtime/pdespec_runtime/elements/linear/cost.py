"""The memory and work that a linear system will take, foretold before it is assembled.

The figures are fitted to NGSolve on squares and cubes, where a factor fills in most. Work is a
count, so that choices do not depend on the clock; one core does about a unit in a second.
"""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_SHARE_OF_MEMORY = 0.6
"""For one system. The rest is for meshes, fields, earlier rounds and other programs."""

_ASSUMED_MEMORY = 8e9
"""Where the operating system does not say."""

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_ITERATIONS = 60
"""Of one solve preconditioned by BDDC."""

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
    solves: int = 2
    """Expected with one matrix."""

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
        return Cost(self.cells * entries, self.cells * (2e-5 + 2e-9 * self._unknowns**3))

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
    def iterative(self) -> Cost:
        """Of assembling with a preconditioner, and iterating."""
        entries = self.cells * self._coupled**2
        work = 2.5 * self.assembly.work + self.solves * _ITERATIONS * 4e-9 * entries
        return Cost(self.assembly.bytes + (14 if self.definite else 22) * entries, work)

    @property
    def iterates(self) -> bool:
        """Whether iteration is the better way. BDDC does not suit a pressure, whose degree is
        lower, and in fewer than three dimensions a factor is cheap."""
        if self.dimension < 3 or len(set(self.degrees)) > 1:
            return False
        return not fits(self.direct) or _CAUTION * self.iterative.work < self.direct.work

    @property
    def cost(self) -> Cost:
        return self.iterative if self.iterates else self.direct


def memory() -> float:
    """The bytes that this machine, or this container, has."""
    try:
        total = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError):
        return _ASSUMED_MEMORY
    for name in _CGROUP_LIMITS:
        try:
            total = min(total, float(Path(name).read_text()))
        except (OSError, ValueError):  # There is no such limit.
            continue
    return total


def fits(cost: Cost) -> bool:
    return cost.bytes <= _SHARE_OF_MEMORY * memory()


def require_room(cost: Cost, subject: str = "its linear system") -> None:
    if not fits(cost):
        raise TooLarge(
            f"{subject} needs about {cost.bytes / 1e9:.2g} GB, and may take "
            f"{_SHARE_OF_MEMORY:.0%} of this machine's {memory() / 1e9:.2g} GB"
        )
