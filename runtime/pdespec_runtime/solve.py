"""From a decision to an outcome. Only the chosen method, and so its library, is imported."""

import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.plan.method import Decision, without_elements
from pdespec_compiler.plan.weak import Unsupported, WeakPlan
from pdespec_runtime.elements.mesh.coarse import MeshingError
from pdespec_runtime.method import Controls, Outcome, Progress
from pdespec_runtime.store import StoreError

if TYPE_CHECKING:
    from pdespec_runtime.network.devices import Devices


def solve(
    decision: Decision,
    controls: Callable[[Decision], Controls] = lambda _: Controls(),
    devices: "Devices | None" = None,
) -> tuple[Decision, Outcome]:
    """The decision that held in the end, and its outcome. Raises `SpecError`.

    Elements may find that a problem is beyond them only once it is meshed. The network then takes
    over, so `controls` is asked once for each method that starts.
    """
    plan = decision.plan
    if not isinstance(plan, WeakPlan):
        from pdespec_runtime.network.train import train

        return decision, train(plan, controls(decision), devices)
    try:
        return decision, _by_elements(plan, controls(decision))
    except Unsupported as obstacle:
        fallback = without_elements(plan.system, obstacle)
    return solve(fallback, controls, devices)


def _by_elements(plan: WeakPlan, controls: Controls) -> Outcome:
    from pdespec_runtime.elements.run import solve_elements

    readings = 0

    def observe(progress: Progress) -> None:
        nonlocal readings
        readings += 1
        controls.observe(progress)

    try:
        return solve_elements(plan, replace(controls, observe=observe))
    except (ImportError, OSError) as error:
        if not _is_from_loading(error):
            raise
        hint = "install it again with: pip install --force-reinstall ngsolve"
        raise Unsupported(f"NGSolve does not load ({error!s:.200})", hint) from None
    except MeshingError as error:
        span = plan.system.spans["geometry" if plan.system.domain.region else "domain"]
        hint = "`method: network` needs no mesh"
        raise Unsupported(f"the region cannot be meshed: {error}", hint, span) from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        if not controls.resume or readings or isinstance(error, SpecError | Unsupported):
            raise
        raise StoreError(f"the checkpoint does not fit the run's spec: {error!s:.200}") from error


def _is_from_loading(error: Exception) -> bool:
    """Whether NGSolve or Netgen raised it while being imported, as for a missing system library."""
    return any(
        frame.f_code.co_name == "<module>" and frame.f_globals["__name__"] in ("ngsolve", "netgen")
        for frame, _ in traceback.walk_tb(error.__traceback__)
    )
