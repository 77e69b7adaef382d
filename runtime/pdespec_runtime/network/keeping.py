"""The parts of a checkpoint that tie it to its problem."""

import contextlib
import hashlib
from collections.abc import Iterator
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.counts import rows_of
from pdespec_runtime.store import Snapshot, StoreError, snapshot


def fingerprint(plan: Plan) -> str:
    digest = hashlib.sha256()
    for observation in plan.system.observations:
        digest.update(rows_of(observation.samples).astype("<f4").tobytes())
    return digest.hexdigest()


@contextlib.contextmanager
def restoring(plan: Plan, data: str) -> Iterator[None]:
    """A state that does not fit the plan becomes a `StoreError`."""
    if data != fingerprint(plan):
        raise StoreError("the data files have changed since this run was saved: start a new run")
    try:
        yield
    except (LookupError, TypeError, ValueError) as error:
        raise StoreError(f"the checkpoint does not fit the run's spec: {error!s:.200}") from error


def keep_network(plan: Plan, parameters: Parameters) -> dict[str, Any]:
    sizes = {name: astuple(size) for name, size in plan.scales.sizes.items()}
    return {"model": np.frombuffer(_packed(plan, parameters), np.uint8), "sizes": sizes}


def restore_network(plan: Plan, kept: dict[str, Any]) -> tuple[Plan, Parameters]:
    """The stored forms hold if a later release plans others. They differ in rounding otherwise."""
    content = kept["model"].tobytes()
    stored = snapshot.unpack(content)
    sizes = {name: Size(*kept["sizes"][name]) for name in plan.scales.sizes}
    planned = replace(plan.ansatz.with_width(stored.ansatz.width), gains=stored.ansatz.gains)
    plan = replace(plan, scales=replace(plan.scales, sizes=sizes), ansatz=planned)
    if _packed(plan, stored.parameters) != content:
        plan = replace(plan, ansatz=stored.ansatz)
    return plan, stored.parameters


def _packed(plan: Plan, parameters: Parameters) -> bytes:
    ordered = dict(sorted(parameters.items()))
    return snapshot.pack(Snapshot("", plan.system.domain, plan.ansatz, ordered, {}, "float64"))
