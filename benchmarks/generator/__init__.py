"""Synthetic problems with exact solutions, drawn from a seed."""

from typing import Any

from benchmarks.generator.problem import draw_problem
from benchmarks.generator.writing import write

__all__ = ["generate"]


def generate(seed: int, *, length_unit: float = 1, value_unit: float = 1) -> dict[str, Any]:
    """A uniquely solvable spec, with its exact solution as the reference.

    The same seed with other units restates the same problem: every length is multiplied by
    `length_unit`, and every field by `value_unit`.
    """
    return {"name": f"generated_{seed}", **write(draw_problem(seed, length_unit, value_unit))}
