"""The part of a time limit that is kept for what follows the verdict: scores and pictures."""

from pdespec_compiler.parse.system import System

# Seconds on an idle core.
_SCORES = 0.3
_VIEWS = 1.6
_PER_FIELD = 0.45
_SOLID = 4.0
"""Points are slow to find in curved cells."""
_BUSY_SHARE = 1 / 6
"""The most of a limit that is kept because the machine seems busy, which may soon pass."""


def reserve(system: System, limit: float, slowdown: float, draws: bool) -> float:
    """Seconds. `slowdown` is how much longer work takes just now than on an idle machine.

    Each method keeps the time for its own verdict.
    """
    is_solid = len(system.domain.space) == 3 and system.domain.region is not None
    idle = _SCORES + draws * (_VIEWS + _PER_FIELD * len(system.fields) + _SOLID * is_solid)
    return min(max(idle, min(slowdown * idle, _BUSY_SHARE * limit)), limit / 2)
