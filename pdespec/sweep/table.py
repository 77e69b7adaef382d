"""The mean and spread of a sweep's results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pdespec.text import aligned
from pdespec_runtime.store import Result, pack_rows

_COUNTS = ("variant", "runs", "converged", "failed")
_FORMS = {"steps": ".0f", "seconds": ".1f", "relative_l2": ".2e", "largest_residual": ".2e"}


class _Spread(NamedTuple):
    mean: float
    std: float | None
    """The sample standard deviation, which one run does not have."""
    median: float


class Table:
    """A row for each variant. Failed runs are counted, and left out of the statistics."""

    def __init__(self, results: Mapping[str, Sequence[Result]]) -> None:
        self._counts = {
            name: [len(runs), *(sum(r.status == s for r in runs) for s in ("converged", "failed"))]
            for name, runs in results.items()
        }
        self._methods = {
            name: " ".join(sorted({run.method for run in runs})) for name, runs in results.items()
        }
        self._spreads = {name: _spreads(runs) for name, runs in results.items()}
        self._keys = list(dict.fromkeys(key for row in self._spreads.values() for key in row))

    def csv(self) -> bytes:
        headings = [f"{key}.{statistic}" for key in self._keys for statistic in _Spread._fields]
        rows: list[list[object]] = [[*_COUNTS, *headings, "method"]]
        for name, row in self._spreads.items():
            cells = (cell for key in self._keys for cell in row.get(key, [None] * 3))
            rows.append([name, *self._counts[name], *cells, self._methods[name]])
        return pack_rows(rows)

    def lines(self) -> Iterator[str]:
        rows = [[*_COUNTS, *self._keys, "method"]]
        for name, row in self._spreads.items():
            cells = (_text(key, row[key]) if key in row else "-" for key in self._keys)
            rows.append([name, *map(str, self._counts[name]), *cells, self._methods[name]])
        return aligned(rows, indent="")


def _spreads(runs: Sequence[Result]) -> dict[str, _Spread]:
    measured = [_measures(result) for result in runs if result.status != "failed"]
    spreads = {}
    for key in measured[0] if measured else ():
        values = [each.get(key, np.nan) for each in measured]
        std = float(np.std(values, ddof=1)) if len(values) > 1 else None
        spreads[key] = _Spread(float(np.mean(values)), std, float(np.median(values)))
    return spreads


def _measures(result: Result) -> dict[str, float]:
    return {
        **{f"relative_l2.{field}": error for field, error in result.relative_l2.items()},
        **{f"unknowns.{name}": value for name, value in result.unknowns.items()},
        **{f"outputs.{name}": value for name, value in result.outputs.items()},
        **{
            f"eigenvalues.{name}.{mode}": value
            for name, values in result.eigenvalues.items()
            for mode, value in enumerate(values, start=1)
        },
        "largest_residual": float(np.max(list(result.residuals.values()) or np.nan)),
        "steps": result.steps,
        "seconds": result.seconds,
    }


def _text(key: str, spread: _Spread) -> str:
    form = _FORMS.get(key.partition(".")[0], ".6g")
    return " ± ".join(f"{value:{form}}" for value in spread[:2] if value is not None)
