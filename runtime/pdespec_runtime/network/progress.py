"""The older records, until the face has switched to `pdespec_runtime.method`."""

from types import SimpleNamespace
from typing import Any

from pdespec_runtime.method import Controls, Weights

__all__ = ["Checkpoint", "Outcome", "Progress", "Weights", "older"]
Checkpoint = Outcome = Progress = SimpleNamespace


def _flat(record: Any, **more: Any) -> SimpleNamespace:
    model = record.approximation
    return SimpleNamespace(**vars(record) | more, ansatz=model.ansatz, parameters=model.parameters)


def older(train: Any, plan: Any, observe: Any, deadline: float, **named: Any) -> SimpleNamespace:
    devices, save = named.pop("devices"), named.pop("save")
    saver = (lambda checkpoint: save(_flat(checkpoint))) if save else None
    end = train(plan, Controls(lambda p: observe(_flat(p)), deadline, save=saver, **named), devices)
    stages = [SimpleNamespace(**vars(s) | {"reason": s.reason.value}) for s in end.stages]
    words = ": ".join(filter(None, (end.stop.value, end.detail)))
    return _flat(end, steps=end.steps, stop_reason=words, stages=stages)
