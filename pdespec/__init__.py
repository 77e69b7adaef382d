"""Write a PDE problem in YAML, solve it by a network or elements, and learn how far to trust it."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pdespec.api import (
        Result,
        Solution,
        Spec,
        SpecError,
        StoreError,
        compile,
        load,
        load_solution,
        solve,
    )

__all__ = [
    "Result",
    "Solution",
    "Spec",
    "SpecError",
    "StoreError",
    "compile",
    "load",
    "load_solution",
    "solve",
]


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so the command starts its clock before SymPy loads."""
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("pdespec")
    if name not in __all__:
        raise AttributeError(f"module 'pdespec' has no attribute {name!r}")
    return getattr(importlib.import_module("pdespec.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
