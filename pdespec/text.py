"""A user's text, and results, as words."""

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
    rows = [
        ("scaled residuals", listed(result.residuals)),
        ("estimated error", listed(result.error_estimate) or "unknown"),
        ("relative L2 error", listed(result.relative_l2, ".2e")),
        ("held-out error", listed(result.validation, ".2e")),
        ("inferred constants", ", ".join(constants)),
    ]
    return [(label, text) for label, text in rows if text]
