"""Why a run, or a stage of one, ended."""

import enum


class StopReason(enum.Enum):
    """The value is the `stop_reason` of `result.json`; a checkpoint stores the name."""

    INTERRUPTED = "interrupted"
    TIME_LIMIT = "the time limit was reached"

    ACCURACY_MET = "the estimated error met the accuracy"

    TOLERANCE_MET = "the residuals met the tolerance"
    RESIDUALS_SMALL = "the residuals are as small as is useful"
    STEPS_TAKEN = "its steps are taken"
    STALLED = "more work no longer helps"
    NO_DESCENT = "no damping gives a step that lowers the loss"
    LINE_SEARCH_FAILED = "the line search found no lower loss"
    OUT_OF_MEMORY = "the memory ran out"
    NOT_FINITE = "a term became NaN or infinite"
    DIVERGED = "a term diverged"

    WORK_LIMIT = "a finer mesh would cost more than it is worth"
    MEMORY_LIMIT = "a finer mesh would not fit in memory"
    WALLS_LIMIT = "the mesh follows the curved walls no more closely"
    NO_GAIN = "refining no longer lowers the estimated error"
    NO_SOLUTION = "Newton's method found no solution"
    UNBALANCED = "the sources and the fluxes do not balance"
    BLOW_UP = "the solution blows up"
    STEP_TOO_SMALL = "the steps in time became too small"
