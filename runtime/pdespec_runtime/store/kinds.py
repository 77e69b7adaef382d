"""The kinds of approximation that a run folder can hold.

Each but the network has the methods `arrays()` and `restore(domain, arrays)`. A kind's name is a
part of the stored format, and its module is imported only when a run of that kind is opened.
"""

import importlib
from typing import Any

from pdespec_runtime.approximation import Approximation

NETWORK = "network"
_CLASSES = {
    NETWORK: ("network.model", "NetworkSolution"),
    "elements": ("elements.mesh.solution", "ElementSolution"),
    "modes": ("elements.modes", "Modes"),
    "steps": ("elements.stepping.solution", "TimeSolution"),
}


def kind_of(approximation: Approximation) -> str:
    return {name: kind for kind, (_, name) in _CLASSES.items()}[type(approximation).__name__]


def class_of(kind: str) -> Any:
    if kind not in _CLASSES:
        raise ValueError(f"it holds a solution of the unknown kind {kind!r}")
    module, name = _CLASSES[kind]
    return getattr(importlib.import_module(f"pdespec_runtime.{module}"), name)
