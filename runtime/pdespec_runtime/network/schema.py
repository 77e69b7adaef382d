"""What a network's checkpoint holds. It is a stored format: classes may change, and it may not.

A change here needs a new `version`, and a step in `migration.py`.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, NonNegativeInt


def _numbers(value: object) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        raise ValueError("it is not an array of numbers")
    return array


Array = Annotated[np.ndarray, BeforeValidator(_numbers)]
ByName = dict[str, float]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)


class SavedStage(_Record):
    optimizer: str
    steps: NonNegativeInt
    stop: str | None = None
    """The name of a `StopReason`; none for the stage that is under way."""


class SavedProgress(_Record):
    """Of the last stage."""

    loss: float
    horizon: Annotated[float, Field(gt=0, le=1)]
    points_fixed: bool
    restarts: NonNegativeInt
    rescales: NonNegativeInt
    scores: tuple[float, ...]
    score_at_growth: float
    next_move: str


class SavedDataWeights(_Record):
    factors: ByName
    factors_before: ByName
    lowest_misfits: ByName
    slack_before: float
    at_limit: bool


class SavedNetwork(_Record):
    model: Array
    """The bytes of a file of weights."""
    sizes: dict[str, tuple[float, float]]
    """Each field's offset and spread."""


class SavedFields(_Record):
    """The fields at the points of a reading, and the part of its score that could be removed."""

    values: Array
    remaining: float


class SavedMilestone(_Record):
    network: SavedNetwork
    remaining: float


class SavedBest(_Record):
    network: SavedNetwork
    residuals: ByName
    fitted: ByName
    physics: float
    score: float
    descent: Annotated[tuple[SavedFields, ...], Field(min_length=1)]
    """Those of earlier best models, and last its own."""
    milestones: tuple[SavedMilestone, ...] = ()


class SavedPool(_Record):
    points: Array
    drawn: Array
    attention: tuple[Array, ...]


class SavedSampling(_Record):
    pools: tuple[SavedPool, ...]
    draws: NonNegativeInt
    steps_since_draw: NonNegativeInt
    redraws: bool
    point_weights: tuple[Array, ...]
    """The arrays of each term's weighting scheme, with the terms in alphabetical order."""


class SavedRun(_Record):
    version: Literal[2] = 2
    data_digest: str
    random: dict[str, Any]
    """The state of NumPy's PCG64."""
    stages: Annotated[tuple[SavedStage, ...], Field(min_length=1)]
    extended_stage: NonNegativeInt | None
    first_residuals: ByName
    progress: SavedProgress
    data_weights: SavedDataWeights
    network: SavedNetwork
    sampling: SavedSampling
    optimiser: dict[str, Any] | None
    """Its own plain values and arrays; none between stages."""
    best: SavedBest
