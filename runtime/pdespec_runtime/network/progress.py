"""What a run tells its observer. Nothing flows back, so a reference cannot steer training."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network.ansatz import Ansatz
from pdespec_runtime.network.judge import Verdict


@dataclass(frozen=True)
class Weights:
    """One term's per-point weights λ, or the attention that its points are drawn by."""

    points: np.ndarray
    """Shape (points, axes)."""
    values: np.ndarray


@dataclass(frozen=True)
class Progress:
    step: int
    stage: int
    optimizer: str
    loss: float
    residuals: Mapping[str, float]
    """Scaled, at fresh points."""
    attention: Mapping[str, Weights]
    ansatz: Ansatz
    parameters: Parameters
    event: str = ""
    """What changes now, in words: the network grows, a stage ends and why."""


@dataclass(frozen=True)
class Checkpoint:
    """What a run can go on from, and its best model so far."""

    state: dict[str, Any]
    ansatz: Ansatz
    parameters: Parameters


@dataclass(frozen=True)
class StageEnd:
    optimizer: str
    steps: int
    reason: str


@dataclass(frozen=True)
class Outcome:
    ansatz: Ansatz
    parameters: Parameters
    verdict: Verdict
    stop_reason: str
    stages: tuple[StageEnd, ...]
    scales: Mapping[str, float]
    """What each term's residual was divided by."""
    attention: Mapping[str, Weights]

    @property
    def steps(self) -> int:
        return sum(stage.steps for stage in self.stages)
