"""The optimisers. Each is one class and one entry here."""

from pdespec_compiler.lower.network import Parameters
from pdespec_compiler.settings import Stage
from pdespec_runtime.objective import Objective
from pdespec_runtime.optimisers.base import Advance, NotFinite, Optimiser
from pdespec_runtime.optimisers.gauss_newton import GaussNewton
from pdespec_runtime.tiles import Programs

__all__ = ["Advance", "NotFinite", "Optimiser", "optimiser_for"]


def optimiser_for(
    stage: Stage, objective: Objective, programs: Programs, parameters: Parameters
) -> Optimiser:
    if stage.optimizer == "gauss_newton":
        return GaussNewton(objective, programs, parameters)
    from pdespec_runtime.optimisers.first_order import LBFGS, Adam  # Optax is slow to import.

    return {"adam": Adam, "lbfgs": LBFGS}[stage.optimizer](objective, stage, parameters)
