"""A weak plan's run: steady or in time."""

import numpy as np

from pdespec_compiler.plan.weak import WeakPlan
from pdespec_runtime.method import Controls, Outcome


def solve_elements(plan: WeakPlan, controls: Controls) -> Outcome:
    """Raises `MeshingError`, or `Unsupported` for what only the mesh shows."""
    with np.errstate(all="ignore"):
        if plan.system.domain.time:
            from pdespec_runtime.elements.stepping import solve_in_time

            return solve_in_time(plan, controls)
        from pdespec_runtime.elements.steady import solve_steady

        return solve_steady(plan, controls)
