"""How far to trust a result, and why its run ended."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["converged", "stopped", "failed"]


@dataclass(frozen=True)
class Verdict:
    status: Status
    residuals: Mapping[str, float]
    error_estimate: Mapping[str, float]
    """Relative, for each field and number."""
    concerns: tuple[str, ...]
    """What is unmet, where, and what to try."""
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    validation: Mapping[str, float] = field(default_factory=dict)
    """Each data term's relative error on its held-out rows."""
    notes: tuple[str, ...] = ()
    """What the estimate leaves out, such as the surroundings of a jump in prescribed values."""
