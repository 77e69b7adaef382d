"""Definitions that are tables: reading one, and seeing that it can serve where it is used."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import sympy

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import BOUNDARY, INTERIOR, Domain, Place, Site
from pdespec_compiler.load.files import Selection
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.names import Declaration
from pdespec_compiler.parse.sheet import Sheet
from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.splines import DEGREE, MOST_AXES, Lookup, Tabulated

if TYPE_CHECKING:
    from pdespec_compiler.tables.fitting import Fit

_POINTS = 2048
_ROUNDED = 1e-3
"""The share of a table's width by which rounded coordinates may fall short of a face."""


@dataclass(frozen=True)
class Tabulation:
    """A table, and where its rows are."""

    lookup: Lookup
    fit: "Fit"
    fixed: dict[str, float]
    """The coordinates that are the same in every row."""

    @property
    def value(self) -> sympy.Expr:
        axes = self.lookup.axes
        return self.lookup.function((0,) * len(axes))(*map(symbols.variable, axes))


def tabulate(scope: Context, declared: Declaration, entry: Selection) -> Tabulation:
    from pdespec_compiler.tables import fitting  # It imports SciPy, which most specs do not need.

    name, report = declared.name, scope.report
    sheet = Sheet(scope, declared.path, entry, [*scope.names.axes, name, *scope.depends_on])
    given = [axis for axis in scope.names.axes if axis in sheet.found]
    for field in scope.depends_on:
        if field in entry.columns or (field in sheet.found and not given):
            message = f"a table may depend on coordinates only, not on the field {field!r}"
            hint = f"training would take {field} past the table's ends; write a formula in {field}"
            raise report.error("invalid-dependence", message, sheet.span, hint)
    if name not in sheet.found or not given:
        raise sheet.lacks([name] if given else scope.names.axes)
    rows, numbers = sheet.complete([*given, name], entry.where)
    ticks, positions = zip(*map(fitting.levels, numbers.T[:-1]), strict=True)
    kept = _distinct(sheet, rows, np.column_stack(positions), numbers[:, -1], given)
    varying = [i for i in range(len(given)) if len(ticks[i]) > 1]
    if not 0 < len(varying) <= MOST_AXES:
        message = f"a table varies in 1 to {MOST_AXES} coordinates, not in {len(varying)}"
        raise report.error("too-large" if varying else "invalid-data", message, sheet.span)
    axes = tuple(given[i] for i in varying)
    try:
        fit = fitting.fit(
            numbers[kept][:, varying], numbers[kept, -1], [_period(scope, x) for x in axes]
        )
    except (np.linalg.LinAlgError, ValueError):
        message = f"no smooth function could be laid through the rows of {sheet.file}"
        raise report.error("invalid-data", message, sheet.span, "give it on a grid") from None
    fixed = {x: float(t[0]) for x, t in zip(given, ticks, strict=True) if x not in axes}
    return Tabulation(Lookup(name, axes, fit.spline, fit.resolved), fit, fixed)


def _distinct(
    sheet: Sheet, rows: np.ndarray, positions: np.ndarray, values: np.ndarray, axes: list[str]
) -> np.ndarray:
    """One row for each point. Rows at the same point must agree."""
    order = np.lexsort(positions.T)
    repeats = ~np.diff(positions[order], axis=0).any(axis=1)
    if (clashes := repeats & (np.abs(np.diff(values[order])) > 1e-6 * np.ptp(values))).any():
        first, second = map(sheet.table.row_number, rows[order[clashes.argmax() :][:2]])
        message = (
            f"{sheet.file}, rows {first} and {second}: two values at the same {', '.join(axes)}"
        )
        hint = "name any other coordinate in 'columns', or choose rows with 'where'"
        raise sheet.scope.report.error("invalid-data", message, sheet.span, hint)
    return order[np.append(True, ~repeats)]


def _period(scope: Context, axis: str) -> float | None:
    if axis not in scope.spec.periodic or axis not in scope.spec.domain:
        return None
    low, high = scope.interval(("domain", axis), scope.spec.domain[axis])
    return high - low


def check_uses(scope: Context, tables: Mapping[str, Tabulation], system: System) -> None:
    """Each table gets one diagnostic at most for its extent, and one for its smoothness."""
    found: dict[tuple[str, str], tuple[bool, str, Span, str]] = {}
    for expression, place, span, extra in _uses(scope, system) if tables else ():
        if not expression.has(Tabulated) or system.domain.is_empty(place):
            continue
        for node, rows in _reached(expression, _points(system.domain, place), system.domain):
            table = tables[node.lookup.name]
            faults = {
                "extent": _extent(table, system.domain, rows),
                "smoothness": _smoothness(node, extra),
            }
            for kind, fault in faults.items():
                earlier = found.get(key := (table.lookup.name, kind))
                if fault and (not earlier or fault[0] > earlier[0]):
                    found[key] = fault[0], fault[1], span, fault[2]
    for fatal, message, span, hint in found.values():
        (scope.report.error if fatal else scope.report.warn)("invalid-data", message, span, hint)


def _uses(scope: Context, system: System) -> Iterator[tuple[sympy.Expr, Place, Span, int]]:
    """Each expression, its place, and the order of derivative that equations may take of it."""
    jets = [jet for term in system.equations for jet in symbols.jets(term.residual)]
    order = max((len(jet.index) for jet in jets), default=0)
    for term in system.equations:
        yield term.residual, term.place, term.span, 0
    for term in system.conditions:
        built_in = term.enforce == "hard"  # It becomes part of a form, which is differentiated.
        yield term.residual, term.place, term.span, order * built_in
        for site in term.place:
            yield site.condition, (Site(site.fixed, site.surface),), term.place_span, 0
    for field in system.fields:
        if field.form is not None:
            yield field.form, INTERIOR, field.span, order
    for name, output in system.outputs.items():
        yield output, INTERIOR, scope.source.value(("outputs", name.partition("[")[0])), 0
    for reference in system.references.values():
        if isinstance(reference.truth, sympy.Expr):
            yield reference.truth, INTERIOR, reference.span, 0


def _points(domain: Domain, place: Place) -> np.ndarray:
    """A grid has the ends of a place, and the boundary has the extremes of a curved region."""
    rng = np.random.default_rng(0)
    rows = [domain.draw(place, _POINTS, rng, "grid"), domain.draw(place, _POINTS, rng)]
    if domain.region and not domain.is_empty(BOUNDARY):
        outline = domain.draw(BOUNDARY, _POINTS, rng)
        rows.append(outline[domain.holds(place, outline)])
    return np.vstack(rows)


def _reached(
    expression: sympy.Basic, rows: np.ndarray, domain: Domain
) -> Iterator[tuple[Tabulated, np.ndarray]]:
    """The tables in an expression, each with the rows at which no `where` hides it.

    A choice that holds a field hides nothing: NaN in its other branch would spoil the gradient.
    """
    walk = sympy.preorder_traversal(expression)
    for node in walk:
        if isinstance(node, Tabulated) and len(rows):
            yield node, rows
        elif isinstance(node, sympy.Piecewise) and node.free_symbols <= set(domain.columns):
            walk.skip()
            left = rows
            for piece, condition in node.args:
                yield from _reached(condition, left, domain)
                chosen = evaluate(condition, domain.bind(left))
                yield from _reached(piece, left[chosen], domain)
                left = left[~chosen]


Fault = tuple[bool, str, str]
"""Whether it is an error, the message and the hint."""


def _extent(table: Tabulation, domain: Domain, rows: np.ndarray) -> Fault | None:
    from pdespec_compiler.tables.fitting import gaps

    name, axes, fit = table.lookup.name, table.lookup.axes, table.fit
    hint = f"extend the table, or give a value for the rest: where(…, {name}, 0)"
    for axis, value in table.fixed.items():
        column = rows[:, domain.axes.index(axis)]
        if np.abs(column - value).max() > _ROUNDED * np.ptp(domain.bounds[axis]):
            message = f"the table {name!r} has rows at {axis} = {value:g} only, but is used beyond"
            return True, message, f"remove its column for {axis} if it holds for every {axis}"
    points = rows[:, [domain.axes.index(axis) for axis in axes]]
    covered = fit.span + _ROUNDED * np.ptp(fit.span, axis=0) * [[-1], [1]]
    for fatal, (low, high) in ((True, fit.spline.limits), (False, covered)):
        verb = "does not cover" if fatal else "is extrapolated to"
        beyond = np.maximum(low - points, points - high) / (high - low)
        if beyond.max() > 0:
            row, axis = np.unravel_index(beyond.argmax(), beyond.shape)
            ends = fit.span[:, axis] if fit.scattered is None else fit.scattered[:, axis]
            message = (
                f"the table {name!r} {verb} {axes[axis]} = {points[row, axis]:.6g}:"
                f" its rows run from {ends.min():.6g} to {ends.max():.6g}"
            )
            return fatal, message, hint
        if fit.scattered is not None:
            apart = gaps(fit.scattered, points, len(axes) * (10 if fatal else 4))
            if apart.max() > 1:
                at = zip(axes, points[apart.argmax()], strict=True)
                where = ", ".join(f"{axis} = {value:.4g}" for axis, value in at)
                return fatal, f"the table {name!r} {verb} {where}: no row is near", hint
    return None


def _smoothness(node: Tabulated, extra: int) -> Fault | None:
    name, order = node.lookup.name, sum(node.orders) + extra
    if max(node.orders) + extra > DEGREE:
        message = f"the table {name!r} has derivatives up to order {DEGREE}, not {order}"
        return True, message, "fit a formula to it; in a condition, 'enforce: soft' may do"
    if order <= node.lookup.resolved:
        return None
    what = f"its derivative of order {order}" if order else "its values between them"
    message = f"the rows of the table {name!r} do not determine {what}"
    hint = "it has a jump, a kink or noise, or too few rows: smooth or refine it"
    return False, message, hint + ", or give a condition 'enforce: soft'" * bool(extra)
