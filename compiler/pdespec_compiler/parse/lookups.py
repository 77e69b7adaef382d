"""Definitions that are tables: reading one, and seeing that it can serve where it is used."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import sympy

from pdespec_compiler.diagnostics import Span, limits
from pdespec_compiler.geometry import BOUNDARY, INTERIOR, Domain, Place
from pdespec_compiler.load.files import Interpolation, Table
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.names import Declaration
from pdespec_compiler.parse.report import Refusal
from pdespec_compiler.parse.sheet import Sheet
from pdespec_compiler.parse.system import System, TableRange
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.functionals import OverSpace, functionals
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
    ranges: tuple[TableRange, ...]
    """One for each of its axes that is a field."""
    interpolation: Interpolation | None
    value: sympy.Expr


def tabulate(scope: Context, declared: Declaration, entry: Table) -> Tabulation:
    from pdespec_compiler.tables import fitting  # It imports SciPy, which most specs do not need.

    name, report = declared.name, scope.report
    sheet = Sheet(scope, declared.path, entry, [*scope.names.axes, name, *scope.depends_on])
    given = [axis for axis in scope.names.axes if axis in sheet.found]
    given += [f for f in scope.depends_on if f in (entry.columns if given else sheet.found)]
    if name not in sheet.found or not given:
        raise sheet.lacks([name] if given else [*scope.names.axes, *scope.depends_on])
    rows, numbers = sheet.complete([*given, name], entry.where)
    ticks, positions = zip(*map(fitting.levels, numbers.T[:-1]), strict=True)
    kept = _distinct(sheet, rows, np.column_stack(positions), numbers[:, -1], given)
    varying = [i for i in range(len(given)) if len(ticks[i]) > 1]
    if not 0 < len(varying) <= MOST_AXES:
        message = f"a table varies in 1 to {MOST_AXES} coordinates, not in {len(varying)}"
        raise report.error("too-large" if varying else "invalid-data", message, sheet.span)
    axes, points, values = [given[i] for i in varying], numbers[kept][:, varying], numbers[kept, -1]
    try:
        fit = fitting.fit(points, values, [_period(scope, x) for x in axes], entry.interpolation)
    except (np.linalg.LinAlgError, ValueError):
        message = f"no function could be laid through the rows of {sheet.file}"
        raise report.error("invalid-data", message, sheet.span, "give it on a grid") from None
    ends = {x: (float(t[0]), float(t[-1])) for x, t in zip(given, ticks, strict=True)}
    fixed = {x: low for x, (low, _) in ends.items() if x not in (*axes, *scope.depends_on)}
    ranges = tuple(TableRange(name, x, *ends[x]) for x in axes if x in scope.depends_on)
    lookup = Lookup(name, tuple(axes), fit.spline, fit.resolved)
    at = [symbols.jet(x) if x in scope.depends_on else symbols.variable(x) for x in axes]
    if entry.interpolation == "nearest":
        with report.entry(sheet.span):
            if fit.scattered is not None:
                message = f"'nearest' needs rows that fill a grid, and those of {sheet.file} do not"
                raise Refusal("invalid-data", message, "use 'linear'")
            grid = np.empty([len(ticks[i]) for i in varying])
            grid[tuple(positions[i][kept] for i in varying)] = values
            value = _steps(grid, [ticks[i] for i in varying], at)
    else:
        held = (
            _held(s, *ends[x]) if x in scope.depends_on else s
            for x, s in zip(axes, at, strict=True)
        )
        value = lookup.function((0,) * len(axes))(*held)
    return Tabulation(lookup, fit, fixed, ranges, entry.interpolation, value)


def _held(field: sympy.Expr, low: float, high: float) -> sympy.Expr:
    return sympy.Min(sympy.Max(field, low, evaluate=False), high, evaluate=False)


def _steps(grid: np.ndarray, ticks: Sequence[np.ndarray], at: Sequence[sympy.Expr]) -> sympy.Expr:
    """The value of the nearest row, as choices: then each step is seen to be an interface."""
    changes = [
        np.flatnonzero(np.diff(np.moveaxis(grid, axis, 0), axis=0).reshape(len(t) - 1, -1).any(1))
        for axis, t in enumerate(ticks)
    ]
    if math.prod(len(found) + 1 for found in changes) > limits.TABLE_PIECES:
        message = f"with 'nearest', a table may have {limits.TABLE_PIECES} pieces at most"
        raise Refusal("too-large", message, "use 'linear', which is as good for so many")

    def choose(part: np.ndarray, axis: int) -> sympy.Expr:
        if axis == len(ticks):
            return sympy.Rational(repr(float(part)))
        middles = (ticks[axis][:-1] + ticks[axis][1:]) / 2
        cases = [
            (choose(part[i], axis + 1), at[axis] < sympy.Rational(f"{middles[i]:.14g}"))
            for i in changes[axis]
        ]
        return sympy.Piecewise(*cases, (choose(part[-1], axis + 1), True))

    return choose(grid, 0)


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
    for expression, place, span, extra in _with_integrands(_uses(scope, system)) if tables else ():
        if not expression.has(Tabulated) or system.domain.is_empty(place):
            continue
        for node, rows in _reached(expression, _points(system.domain, place), system.domain):
            table = tables[node.lookup.name]
            faults = {
                "extent": _extent(table, node, system.domain, rows),
                "smoothness": _smoothness(table, node, extra),
            }
            for kind, fault in faults.items():
                earlier = found.get(key := (table.lookup.name, kind))
                if fault and (not earlier or fault[0] > earlier[0]):
                    found[key] = fault[0], fault[1], span, fault[2]
    for fatal, message, span, hint in found.values():
        (scope.report.error if fatal else scope.report.warn)("invalid-data", message, span, hint)


Use = tuple[sympy.Expr, Place, Span, int]


def _with_integrands(uses: Iterable[Use]) -> Iterator[Use]:
    for use in uses:
        yield use
        found = (node for node in functionals(use[0]) if isinstance(node, OverSpace))
        yield from _with_integrands((node.operand, node.place, use[2], 0) for node in found)


def _uses(scope: Context, system: System) -> Iterator[Use]:
    """Each expression, its place, and the order of derivative that equations may take of it."""
    jets = [jet for term in system.equations for jet in symbols.jets(term.residual)]
    order = max((len(jet.index) for jet in jets), default=0)
    for term in system.equations + system.constraints:
        yield term.residual, term.place, term.span, 0
    for term in system.conditions:
        built_in = term.enforce == "hard"  # It becomes part of a form, which is differentiated.
        yield term.residual, term.place, term.span, order * built_in
        for site in term.place:
            yield (
                site.condition,
                (dataclasses.replace(site, condition=sympy.true),),
                term.place_span,
                0,
            )
    for field in system.fields:
        if field.form is not None:
            yield field.form, INTERIOR, field.span, order
    for name, output in system.outputs.items():
        yield output, INTERIOR, scope.source.value(("outputs", re.split(r"[.[]", name)[0])), 0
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


def _extent(table: Tabulation, node: Tabulated, domain: Domain, rows: np.ndarray) -> Fault | None:
    from pdespec_compiler.tables.fitting import gaps

    name, axes, fit = table.lookup.name, table.lookup.axes, table.fit
    hint = f"extend the table, or give a value for the rest: where(…, {name}, 0)"
    for axis, value in table.fixed.items():
        column = rows[:, domain.axes.index(axis)]
        if np.abs(column - value).max() > _ROUNDED * np.ptp(domain.bounds[axis]):
            message = f"the table {name!r} has rows at {axis} = {value:g} only, but is used beyond"
            return True, message, f"remove its column for {axis} if it holds for every {axis}"
    # A field is held within the table's ends, so any value of it will do.
    others = dict.fromkeys(node.free_symbols - set(domain.columns), 0.0)
    points = np.column_stack([evaluate(at, domain.bind(rows) | others) for at in node.args])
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
            if apart.max() > 1 and not table.ranges:
                at = zip(axes, points[apart.argmax()], strict=True)
                where = ", ".join(f"{axis} = {value:.4g}" for axis, value in at)
                return fatal, f"the table {name!r} {verb} {where}: no row is near", hint
    return None


def _smoothness(table: Tabulation, node: Tabulated, extra: int) -> Fault | None:
    name, order = node.lookup.name, sum(node.orders) + extra
    most = {"linear": 1, "monotone": 2}.get(table.interpolation or table.fit.kind, DEGREE)
    if max(node.orders) + extra > most:
        message = f"the table {name!r} has derivatives up to order {most}, not {order}"
        hint = "fit a formula to it; in a condition, 'enforce: soft' may do"
        if table.interpolation and most < DEGREE:
            hint = "'interpolation: spline' has more"
        return bool(table.interpolation) or most == DEGREE, message, hint
    if not table.interpolation and table.fit.kind != "spline":
        message = f"a spline would overshoot the rows of the table {name!r}, so it is monotone"
        return False, message, "say which you want: 'interpolation: nearest' makes sharp steps"
    if order <= node.lookup.resolved or table.fit.kind != "spline":
        return None
    what = f"its derivative of order {order}" if order else "its values between them"
    message = f"the rows of the table {name!r} do not determine {what}"
    hint = "it has a jump, a kink or noise, or too few rows: smooth or refine it"
    return False, message, hint + ", or give a condition 'enforce: soft'" * bool(extra)
