"""The optimisers. Each is `create` in the module of its name, and is registered in the compiler's
`load/algorithms.py`."""

import importlib

from pdespec_compiler.load.settings import Stage
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import Objective
from pdespec_runtime.network.optimisers.base import Advance, NotFinite, Optimiser
from pdespec_runtime.network.tiles import Programs

__all__ = ["Advance", "NotFinite", "Optimiser", "optimiser_for"]


def optimiser_for(
    stage: Stage, objective: Objective, programs: Programs, parameters: Parameters
) -> Optimiser:
    module = importlib.import_module(f"{__name__}.{stage.optimizer}")  # Optax is slow to import.
    return module.create(objective, programs, stage, parameters)
