"""Whether a stored run still belongs to its spec, and by which method it goes on."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import sympy

from pdespec_compiler.driver import decide, plan_spec
from pdespec_compiler.load import Spec
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.method import Decision
from pdespec_compiler.symbolic.splines import Tabulated
from pdespec_runtime.store import RunFolder, Saved, StoreError, domains
from pdespec_runtime.store.sources import named_files, spec_digest


def decision_for(spec: Spec, method: str, reason: str) -> Decision:
    """A run keeps the method that began it, whichever its spec would get today."""
    if method == "network":
        return Decision(plan_spec(spec), reason)
    decision = decide(spec)
    if decision.method != method:
        raise StoreError(f"the run was begun by elements, but here {decision.reason}")
    return decision


def check_spec(saved: Saved, spec: Spec) -> None:
    if saved.spec != spec_digest(spec):
        raise StoreError("the run's spec.yaml has been edited since it was saved: undo that")


def check_files(run: RunFolder, spec: Spec, system: System) -> None:
    """Going on with other data would mix two problems. A reference is no part of the problem."""
    keys = run.changed_files(spec)
    files = named_files(spec)
    for key in _differing(run, spec, system) if keys is None else keys:
        if key.partition(".")[0] != "reference":
            raise StoreError(
                f"{files[key]} has changed since this run was saved: "
                "put the earlier file back, or start a new run"
            )


def _differing(run: RunFolder, spec: Spec, system: System) -> Iterator[str]:
    """Format 1 has no digests. But it holds its shapes, and the tables in its forms and outputs."""
    files = named_files(spec)
    keys = [key for key in files if key.startswith(("define.", "geometry."))]
    if not keys:
        return
    try:
        model = run.snapshot()
        forms = getattr(getattr(model.approximation, "ansatz", None), "forms", {})
        before = domains.arrays(model.domain) | _tables([*forms.values(), *model.outputs.values()])
    except StoreError:
        before = {}
    terms = (term.residual for term in (*system.equations, *system.conditions))
    now = domains.arrays(system.domain) | _tables([*terms, *system.outputs.values()])
    for key in keys:
        parts = key.split(".")
        prefix = f"table/{parts[1]}/" if parts[0] == "define" else f"shape/{parts[2]}/"
        names = [name for name in now if name.startswith(prefix)]
        if any(name not in before for name in names):
            message = f"this run is too old to tell whether {files[key]} has changed since"
            warnings.warn(f"{message}: if it has, start a new run", stacklevel=1)
        elif not all(_alike(before[name], now[name]) for name in names):
            yield key


def _tables(expressions: Iterable[sympy.Expr]) -> dict[str, np.ndarray]:
    lookups = {use.lookup for expression in expressions for use in expression.atoms(Tabulated)}
    return {
        f"table/{table.name}/{number}": array
        for table in lookups
        for number, array in enumerate((table.spline.coefficients, *table.spline.knots))
    }


def _alike(one: np.ndarray, other: np.ndarray) -> bool:
    """But for the rounding of a fit on another machine."""
    return one.shape == other.shape and np.allclose(
        one, other, 0, 1e-8 * np.abs(one).max(initial=0)
    )
