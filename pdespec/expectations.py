"""The thresholds of `expect`, which make a run a test."""

import math
from collections.abc import Iterator, Mapping

from pdespec_compiler.load.settings import Expect
from pdespec_runtime.store import Result


def missed(expect: Expect, result: Result) -> Iterator[str]:
    """Each threshold that the result does not meet. NaN meets none."""
    if expect.status and result.status != expect.status:
        yield f"expected the status {expect.status}, but it is {result.status}"
    yield from _above("relative_l2", expect.relative_l2, result.relative_l2)
    yield from _above("residuals", expect.residuals, result.residuals)
    yield from _outside(expect.unknowns, result.unknowns)
    yield from _outside(expect.outputs, result.outputs)


def _outside(
    intervals: Mapping[str, tuple[float, float]] | None, found: Mapping[str, float]
) -> Iterator[str]:
    for name, (low, high) in (intervals or {}).items():
        if not low <= (value := found.get(name, math.nan)) <= high:
            yield f"expected {name} in [{low:.10g}, {high:.10g}], but it is {value:.10g}"


def _above(
    key: str, limits: float | Mapping[str, float] | None, measured: Mapping[str, float]
) -> Iterator[str]:
    if limits is None:
        return
    by_name = limits if isinstance(limits, Mapping) else dict.fromkeys(measured, limits)
    for wanted, limit in by_name.items():
        # An entry with several scalar equations stands for all of them.
        names = [name for name in measured if name == wanted or name.startswith(f"{wanted}[")]
        if not names:
            yield f"expected {key}.{wanted} at most {limit:g}, but it was not measured"
        for name in names:
            if not measured[name] <= limit:
                yield f"expected {key}.{name} at most {limit:g}, but it is {measured[name]:.3g}"
