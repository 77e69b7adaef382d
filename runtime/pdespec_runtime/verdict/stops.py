"""Why a run, or a stage of one, ended."""

import enum


class StopReason(enum.Enum):
    """The value is the `stop_reason` of `result.json`; a checkpoint stores the name."""

    INTERRUPTED = "interrupted"
    TIME_LIMIT = "the time limit was reached"

    ACCURACY_MET = "the estimated error met the accuracy"
    WORK_LIMIT = "a finer mesh would cost more than it is worth"
    MEMORY_LIMIT = "a finer mesh would not fit in memory"
    NO_GAIN = "refining no longer lowers the estimated error"
    NO_SOLUTION = "Newton's method found no solution"
    BLOW_UP = "the solution blows up"
    STEP_TOO_SMALL = "the steps in time became too small"
