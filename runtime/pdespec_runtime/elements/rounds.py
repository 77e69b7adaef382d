"""What to do after a round of a steady solve: one state, and a pure decision."""

from dataclasses import dataclass, replace

from pdespec_runtime.verdict.stops import StopReason


@dataclass(frozen=True)
class Degrees:
    first: int
    highest: int
    step: int
    """Between the three degrees that an estimate compares. With 2, symmetry cannot hide a gap."""
    smooth: float
    """If the error shrinks by this for each step, a higher degree pays better than more cells."""


@dataclass(frozen=True)
class Rules:
    degrees: tuple[Degrees, ...] = (
        Degrees(8, 12, 2, 0.18),
        Degrees(6, 10, 2, 0.35),
        Degrees(4, 10, 1, 0.3),
    )
    """By dimension."""
    finest: float = 1e-10
    """Without an `accuracy`, rounds go on towards this while they are cheap."""
    cheap: float = 0.7
    """The work up to which they are."""
    worthwhile: float = 40.0
    """Without an `accuracy`, the work after which an error just above the target will do."""
    eagerness: float = 0.25
    """That work grows as this power of the error."""
    most: float = 600.0
    """Without an `accuracy`, the work after which any error will do."""
    gain: float = 100.0
    """The most that one refinement aims to gain."""
    growth: float = 3.0
    """The most by which one refinement multiplies the cells."""
    progress: float = 0.7
    """A round has gained if it brings the best estimate down by this."""
    patience: int = 3
    """Rounds without a gain that end a run whose error is small enough; else thrice as many."""
    unsolved: int = 3
    """Meshes on which Newton's method may fail before the run does."""


RULES = Rules()


@dataclass(frozen=True)
class Aim:
    target: float
    enough: float
    is_asked: bool
    """Whether the spec has an `accuracy`."""
    floor: float = 0.0
    """The error that the mesh's curved walls leave, however it is refined."""


@dataclass(frozen=True)
class Control:
    degree: int
    best: float = float("inf")
    idle: int = 0
    """Rounds since the last gain."""
    failures: int = 0


@dataclass(frozen=True)
class Reading:
    dimension: int
    solved: bool
    error: float
    shrinkage: float
    work: float
    """So far."""
    round_work: float
    is_unbalanced: bool = False
    """Whether a load that should vanish has settled at another value."""


@dataclass(frozen=True)
class Raise:
    """Solve on the same mesh, with the control's new degree."""


@dataclass(frozen=True)
class Refine:
    gain: float


Action = Raise | Refine | StopReason


def decide(
    state: Control, reading: Reading, aim: Aim, rules: Rules = RULES
) -> tuple[Control, Action]:
    if not reading.solved:
        state = replace(state, failures=state.failures + 1)
        return state, StopReason.NO_SOLUTION if state.failures >= rules.unsolved else Refine(
            rules.gain
        )
    if reading.is_unbalanced:
        return state, StopReason.UNBALANCED
    has_gained = reading.error < rules.progress * state.best
    degrees, best = rules.degrees[reading.dimension - 1], min(state.best, reading.error)
    state = replace(state, best=best, idle=0 if has_gained else state.idle + 1, failures=0)
    if reason := _reason_to_stop(state, reading, aim, rules):
        return state, reason
    # Symmetry can hide the gain of one degree, but not of two.
    is_smooth = reading.shrinkage < degrees.smooth and state.idle * degrees.step < 2
    if is_smooth and state.degree + degrees.step <= degrees.highest:
        return replace(state, degree=state.degree + degrees.step), Raise()
    goal = aim.target if best > aim.target else rules.finest
    return state, Refine(min(max(3 * reading.error / goal, 4), rules.gain))


def _reason_to_stop(state: Control, reading: Reading, aim: Aim, rules: Rules) -> StopReason | None:
    if state.best <= aim.target:
        is_dear = reading.work + rules.growth * reading.round_work > rules.cheap
        is_done = state.best <= max(rules.finest, aim.floor) or is_dear or state.idle
        return StopReason.ACCURACY_MET if aim.is_asked or is_done else None
    if state.best <= aim.floor:
        return StopReason.WALLS_LIMIT
    if state.idle >= rules.patience * (1 if state.best <= aim.enough else 3):
        return StopReason.NO_GAIN
    after_next = reading.work + 2 * reading.round_work
    worth = rules.worthwhile * (state.best / aim.target) ** rules.eagerness
    limit = min(worth, rules.most) if state.best <= aim.enough else rules.most
    return StopReason.WORK_LIMIT if after_next > limit and not aim.is_asked else None
