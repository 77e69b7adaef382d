"""What a finished run says of itself: `result.json`."""

import math
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict

from pdespec_runtime.store.files import FORMAT
from pdespec_runtime.verdict.stops import StopReason

INTERRUPTED = StopReason.INTERRUPTED.value
"""The `stop_reason` after Ctrl-C or SIGTERM."""
CUT_SHORT = (INTERRUPTED, StopReason.TIME_LIMIT.value)
"""Those after which a run has work left."""

Number = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]
"""JSON has no NaN or infinity, so they are written as null."""


class StageRecord(BaseModel):
    model_config = ConfigDict(frozen=True)

    optimizer: str
    steps: int
    reason: str
    """Why it ended."""


class Result(BaseModel):
    """The verdict on a run, and its measurements."""

    model_config = ConfigDict(frozen=True)

    format: int = FORMAT
    name: str
    method: Literal["network", "elements"] = "network"
    method_reason: str = ""
    checked_by: Literal["elements"] | None = None
    """The other method, if it measured this one's error."""
    status: Literal["converged", "stopped", "failed"]
    stop_reason: str
    steps: int
    seconds: float
    devices: int
    residuals: dict[str, Number]
    """Each term's root mean square at fresh points, over its scale."""
    relative_l2: dict[str, Number]
    """Each field's error, where the spec has a reference."""
    unknowns: dict[str, Number]
    outputs: dict[str, Number] = {}
    """Those with no coordinate left."""
    eigenvalues: dict[str, list[Number]] = {}
    standard_errors: dict[str, Number] = {}
    """Of each unknown constant, from the noise in the data."""
    validation: dict[str, Number] = {}
    """Each data term's relative error on the rows that were held out."""
    error_estimate: dict[str, Number]
    """Relative, for each field, number and name of eigenvalues. It never uses the reference."""
    concerns: tuple[str, ...]
    """Why the status is not `converged`."""
    notes: tuple[str, ...] = ()
    """What the result or its estimate leaves out."""
    missed: tuple[str, ...] = ()
    """The thresholds of `expect` that were not met."""
    stages: tuple[StageRecord, ...]
    scales: dict[str, Number]
    """What each term's residual was divided by."""
    parameters: int
    """A network's parameters, or the elements' unknowns."""
    precision: str
    seed: int
    versions: dict[str, str]

    @property
    def passed(self) -> bool:
        """Whether `pdespec run` exits with status 0."""
        return self.status != "failed" and not self.missed
