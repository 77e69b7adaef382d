"""What a step holds at once, and when Gauss–Newton therefore works with a sketch."""

from pdespec_compiler.plan.network.collapse import collapse
from pdespec_compiler.plan.network.counts import batching, pool_size
from pdespec_compiler.plan.network.reach import evaluations
from pdespec_compiler.plan.network.records import Plan

HELD = 2**28
"""The numbers that a whole Jacobian, its Gram matrix and the factor may have together."""
SKETCH = 80_000_000
"""The numbers in a sketch of the Jacobian."""
FEWEST, OVERSAMPLING = 512, 4
"""The rows of a sketch: at least so many, and at most so many for each parameter."""


def sketch_rows(rows: int, parameters: int) -> int | None:
    """For a Jacobian of that shape; `None` if it is held whole."""
    kept = max(min(OVERSAMPLING * parameters, SKETCH // parameters), FEWEST)
    return kept if _held(rows, parameters) > HELD and kept < rows else None


def _held(rows: int, parameters: int) -> int:
    """A Jacobian with fewer rows than columns is copied into one piece."""
    return (1 + (rows < parameters)) * rows * parameters + 2 * min(rows, parameters) ** 2


def step_memory(plan: Plan) -> float:
    """A low estimate of the bytes that the most demanding stage holds at once."""
    size, rows, stored = plan.ansatz.size, 0, 0
    inputs = sum(len(network.inputs) for network in plan.ansatz.networks)
    for group, steps in zip(plan.trained, batching(plan), strict=True):
        terms, columns = [residual.expression for residual in group.residuals], plan.columns(group)
        rows += steps.count * len(terms)
        # Each point has its coordinates, and the series of every input and of two parts of a form.
        each = len(columns) + (inputs + 2) * len(collapse(terms, columns).channels)
        stored += pool_size(plan, group, steps) * each * (1 + evaluations(terms, plan.system)[0])
    held = (
        traits.vectors(stage.model_dump()) * size
        + traits.second_order * _held(sketch_rows(rows, size) or rows, size)
        for stage, traits in zip(plan.schedule.stages, plan.schedule.optimisers, strict=True)
    )
    return 8.0 * (stored + max(held))
