"""What a method is given and hands back. Nothing flows in from an observer, so a reference
cannot steer a run."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdespec_runtime.approximation import Approximation
from pdespec_runtime.verdict import Verdict
from pdespec_runtime.verdict.stops import StopReason


@dataclass(frozen=True)
class Weights:
    """One term's per-point weights λ, or the attention that its points are drawn by."""

    points: np.ndarray
    """Shape (points, axes)."""
    values: np.ndarray


@dataclass(frozen=True)
class Progress:
    """A reading of a network, or a round of elements."""

    step: int
    stage: int
    optimizer: str
    loss: float
    """For elements, the estimate of the error."""
    residuals: Mapping[str, float]
    """Scaled, at fresh points."""
    approximation: Approximation
    attention: Mapping[str, Weights] = field(default_factory=dict)
    event: str = ""
    """What changes now, in words: the network grows, a stage ends and why."""


@dataclass(frozen=True)
class Checkpoint:
    """What a run can go on from, and its best result so far."""

    state: dict[str, Any]
    """Plain values and arrays, in the method's own schema."""
    approximation: Approximation


@dataclass(frozen=True)
class Controls:
    """How a run is watched, limited and taken up again."""

    observe: Callable[[Progress], None] = lambda _: None
    deadline: float = math.inf
    """A monotonic time. No work starts that would end after it."""
    interrupted: Callable[[], bool] = lambda: False
    save: Callable[[Checkpoint], None] | None = None
    resume: dict[str, Any] | None = None
    """The state of a checkpoint that `save` was given."""
    extend: bool = False
    """Whether a run that had finished goes on."""


@dataclass(frozen=True)
class StageEnd:
    optimizer: str
    steps: int
    reason: StopReason


@dataclass(frozen=True)
class Outcome:
    approximation: Approximation
    verdict: Verdict
    stop: StopReason
    stages: tuple[StageEnd, ...]
    scales: Mapping[str, float]
    """What each term's residual was divided by."""
    attention: Mapping[str, Weights] = field(default_factory=dict)
    detail: str = ""
    """What the words for `stop` lack, such as the time that a run reached."""
    eigenvalues: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    @property
    def steps(self) -> int:
        return sum(stage.steps for stage in self.stages)
