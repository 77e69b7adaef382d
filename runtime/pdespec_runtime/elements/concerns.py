"""In words: why a steady run has no answer to trust, and what its estimate leaves out."""

from collections.abc import Sequence

from pdespec_compiler.plan.weak.records import Pin, Unsupported
from pdespec_runtime.elements.checkpoint import Round
from pdespec_runtime.elements.jumps import Jumps
from pdespec_runtime.elements.problem import Problem
from pdespec_runtime.elements.solving import Solved
from pdespec_runtime.verdict.stops import StopReason

_SETTLED = 0.02
"""A load that changes by less than this between two degrees is not the mesh's error."""
_HARMLESS = 1e-5
"""An effect on the fields that constants typed to six digits could have."""
_STARTED = 0.005
"""The part of the load at which a continuation has shown something."""
_GUESS = "if there is one, give each field a `guess` near it"
_NAMED_POINTS = 3


def unbalanced(ladder: Sequence[Solved]) -> tuple[str, ...]:
    """For each load that should vanish, and has settled at another value."""
    found = []
    for cause, (load, effect) in ladder[0].loads.items() if len(ladder) > 2 else ():
        others = [lower.loads[cause][0] for lower in ladder[1:] if cause in lower.loads]
        if (
            effect > _HARMLESS
            and others
            and all(abs(o - load) < _SETTLED * abs(load) for o in others)
        ):
            found.append(_imbalance(cause, load))
    return tuple(found)


def _imbalance(cause: Pin | str, load: float) -> str:
    if isinstance(cause, str):
        return f"there is no solution: '{cause}' can be met only with an extra source of {load:.3g}"
    field = cause.space.partition("#")[0]
    if cause.term is None or cause.wall is not None:
        return (
            f"there is no steady state: the sources and the flows through the walls in the equation"
            f" of {field} are out of balance by {abs(load):.3g}"
        )
    return (
        f"there is no solution: '{cause.term.name}' holds {field} at a single point, which would"
        f" have to carry a load of {abs(load):.3g}. Balance the loads, or hold a part of a wall"
    )


def hand_over(problem: Problem, best: Round) -> None:
    """A search that never got started says nothing of the problem, so the network may try."""
    plan = problem.plan
    is_free = plan.system.method == "auto" and not plan.system.eigenvalues and not plan.linear
    if is_free and not best.solved.solved and best.solved.share < _STARTED:
        raise Unsupported("Newton's method found no solution from any start", _GUESS)


def concerns(problem: Problem, best: Round, stop: StopReason) -> list[str]:
    if best.unbalanced or best.solved.solved:
        return list(best.unbalanced)
    if stop in (StopReason.TIME_LIMIT, StopReason.INTERRUPTED, StopReason.MEMORY_LIMIT):
        return ["the run ended before it had a first solution"]
    if problem.plan.system.eigenvalues:
        return ["no eigenvalue was found: check that the conditions fix a mode, or change `near`"]
    if problem.plan.linear:
        return ["the equations and conditions do not fix the solution: their matrix is singular"]
    turned = ": continuation came to a turning point" * (best.solved.share >= _STARTED)
    return [f"no solution was found on three meshes{turned}. There may be none; {_GUESS}"]


def notes(jumps: Jumps) -> list[str]:
    points = dict.fromkeys(tuple(segment[0].tolist()) for segment in jumps.segments)
    if not points:
        return []
    named = [f"({', '.join(f'{value:g}' for value in point)})" for point in points]
    where = ", ".join(named[:_NAMED_POINTS]) + ", …" * (len(named) > _NAMED_POINTS)
    return [
        f"prescribed values jump at {where}: the estimate leaves out a hundredth of the region's"
        " size around each jump"
    ]
