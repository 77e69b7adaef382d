"""Per-point weights in the loss. A scheme is `create` in the module of its name, and is registered
in the compiler's `load/algorithms.py`."""

import importlib

from pdespec_compiler.load.settings import Weighting
from pdespec_runtime.network.weighting.scheme import Scheme, State

__all__ = ["Scheme", "State", "scheme_for"]


def scheme_for(weighting: Weighting) -> Scheme:
    """`weighting` is a plan's, with every key of its scheme set."""
    module = importlib.import_module(f"{__name__}.{weighting.scheme}")
    return module.create(**weighting.model_dump(exclude_none=True, exclude={"scheme"}))
