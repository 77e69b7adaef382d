"""The optimisers. Each is one class and one entry here."""

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import Objective
from pdespec_runtime.network.optimisers.base import Advance, NotFinite, Optimiser
from pdespec_runtime.network.optimisers.gauss_newton import GaussNewton
from pdespec_runtime.network.tiles import Programs

__all__ = ["Advance", "NotFinite", "Optimiser", "optimiser_for"]


def optimiser_for(
    stage: Stage, objective: Objective, programs: Programs, parameters: Parameters
) -> Optimiser:
    if stage.optimizer == "gauss_newton":
        return GaussNewton(objective, programs, parameters)
    from pdespec_runtime.network.optimisers.first_order import (  # Optax is slow to import.
        LBFGS,
        Adam,
    )

    return {"adam": Adam, "lbfgs": LBFGS}[stage.optimizer](objective, stage, parameters)
