"""A user's text, and results, as words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pdespec_runtime.store import Result


def printable(text: str) -> str:
    """On one line, with escapes for the characters that could steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> Iterator[str]:
    """Rows as columns. A very long cell pushes its own row along, not the others."""
    cells = [list(map(printable, row)) for row in rows]
    widths = [
        max((len(cell) for cell in column if len(cell) <= 48), default=0)
        for column in zip(*cells, strict=True)
    ]
    for row in cells:
        yield (indent + "  ".join(map(str.ljust, row, widths))).rstrip()


def listed(values: Mapping[str, float], form: str = ".1e") -> str:
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())


def headline(result: "Result") -> str:
    work = f"{result.steps:,} steps in {result.seconds:.1f} s"
    return f"{result.status} after {work}: {result.stop_reason}"


def measurements(result: "Result") -> list[tuple[str, str]]:
    """A label and a text for each thing that was measured."""
    errors = {name: f" ± {error:.2g}" for name, error in result.standard_errors.items()}
    constants = (f"{n} {value:.6g}{errors.get(n, '')}" for n, value in result.unknowns.items())
    estimates = result.error_estimate
    of_fields = {n: e for n, e in estimates.items() if n not in result.outputs | result.eigenvalues}
    # A vector's component along an absent coordinate is a number too, but tells nothing.
    numbers = {n: value for n, value in result.outputs.items() if value or not n.endswith("]")}
    rows = [
        ("method", method_line(result.method, result.method_reason)),
        ("scaled residuals", listed(result.residuals)),
        ("estimated error", listed(of_fields) or "unknown"),
        ("relative L2 error", listed(result.relative_l2, ".2e")),
        ("held-out error", listed(result.validation, ".2e")),
        ("inferred constants", ", ".join(constants)),
        *((n, _number([value], estimates.get(n))) for n, value in numbers.items()),
        *((n, _number(values, estimates.get(n))) for n, values in result.eigenvalues.items()),
    ]
    return [(label, text) for label, text in rows if text]


def method_line(method: str, reason: str) -> str:
    return f"{method}, as {reason}" if reason else method


def _number(values: Sequence[float], estimate: float | None) -> str:
    """With the digits that the estimate supports, and one more."""
    if estimate is None or not 0 <= estimate < math.inf:
        return ", ".join(f"{value:.6g}" for value in values)
    digits = min(max(math.ceil(-math.log10(max(estimate, 1e-16))) + 1, 4), 12)
    shown = ", ".join(f"{value:.{digits}g}" for value in values)
    return f"{shown}  (estimated relative error {estimate:.1e})"
