"""The plan for finite elements: fluxes, pairing and boundary terms."""

from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.weak.records import Unsupported, WeakPlan

__all__ = ["Unsupported", "WeakPlan", "make_weak_plan"]


def make_weak_plan(system: System) -> WeakPlan:
    """Raises `Unsupported`."""
    raise Unsupported("no weak form is derived")
