"""Data sets and reference files, as samples at points of the region."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.geometry.solid import LEEWAY
from pdespec_compiler.load.files import TableFile
from pdespec_compiler.load.model import Data
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.parse.report import every
from pdespec_compiler.parse.scope import Scope
from pdespec_compiler.parse.sheet import Sheet
from pdespec_compiler.parse.system import Observation, Reference, Samples
from pdespec_compiler.parse.terms import options_of
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.functionals import axes_of

_VALIDATION = 0.2
_ROWS_TO_VALIDATE = 25
"""With fewer, a fifth of the rows says little, and training misses them."""

Membership = Callable[[Domain, np.ndarray], np.ndarray]


def observations(
    scope: Scope, domain: Domain, name: str, entry: Data, quantities: Mapping[str, sympy.Expr]
) -> list[Observation]:
    """One for each field or output that the file has a column for."""
    sheet = Sheet(scope, ("data", name), entry, [*domain.axes, *quantities])
    found = []
    for quantity, samples in _samples(sheet, domain, quantities, entry.where, Domain.nears).items():
        default = _VALIDATION if len(samples.values) >= _ROWS_TO_VALIDATE else 0.0
        validation = default if entry.validation is None else entry.validation
        span, options = scope.source.key(sheet.path), options_of(entry)
        found.append(
            Observation(
                f"{name}.{quantity}", quantities[quantity], samples, validation, options, span
            )
        )
    return found


def references(
    scope: Scope, domain: Domain, path: KeyPath, entry: TableFile, fields: list[str]
) -> dict[str, Reference]:
    """One for each of `fields` that the file has a column for."""
    sheet = Sheet(scope, path, entry, [*domain.axes, *fields])
    # No leeway at walls: a reference on a grid may hold placeholders just inside a hole.
    found = _samples(sheet, domain, {f: symbols.jet(f) for f in fields}, None, Domain.contains)
    return {name: Reference(samples, sheet.span) for name, samples in found.items()}


def _samples(
    sheet: Sheet,
    domain: Domain,
    quantities: Mapping[str, sympy.Expr],
    where: str | None,
    belongs: Membership,
) -> dict[str, Samples]:
    measured = [name for name in quantities if name in sheet.found]
    depends_on = sheet.scope.depends_on
    needed = {x for name in measured for x in axes_of(quantities[name], domain.axes, depends_on)}
    missing = [axis for axis in domain.axes if axis in needed - set(sheet.found)]
    if missing or not measured:
        raise sheet.lacks(missing or list(quantities))
    rows = sheet.select(where)
    # Along an axis that no quantity varies in, and the file lacks, any value will do.
    points = np.tile((domain.low + domain.high) / 2, (len(rows), 1))
    for i, axis in enumerate(domain.axes):
        if axis in sheet.found:
            points[:, i] = _unrounded(sheet.numbers([axis], rows)[:, 0], domain.bounds[axis])
    if not set(domain.space) <= set(sheet.found):
        domain = dataclasses.replace(domain, region=None)
    placed = np.isfinite(points).all(axis=1)
    inside = placed.copy()
    inside[placed] = belongs(domain, points[placed])

    def sample(name: str) -> tuple[str, Samples]:
        values = sheet.numbers([name], rows)[:, 0]
        whole = np.isfinite(values) & placed
        if not (used := whole & inside).any():
            message = f"{sheet.file} has no value of {name!r} inside the region"
            hint = "do its units match the spec's?"
            raise sheet.scope.report.error("no-data", message, sheet.span, hint)
        sheet.count_out("missing-values", rows, ~whole, f"with a value missing for {name!r}")
        sheet.count_out("data-outside", rows, whole & ~inside, "outside the region")
        return name, Samples(points[used], values[used])

    return dict(every(sample, measured))


def _unrounded(column: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    """A coordinate that is a bound rounded outward, as 3.142 is π, becomes that bound."""
    low, high = bounds
    for end in bounds:
        for digits in range(2, 8):
            rounded = float(f"{end:.{digits}g}")
            if not low <= rounded <= high and abs(rounded - end) <= LEEWAY * (high - low):
                column = np.where(column == rounded, end, column)
    return column
