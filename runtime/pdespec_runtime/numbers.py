"""Expressions of a solution that reach beyond one point: integrals, extremes, other places."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import INTERIOR, Domain
from pdespec_compiler.plan.network.quadrature import quadrature, sliced
from pdespec_compiler.symbolic.functionals import (
    Along,
    Functional,
    Integral,
    Maximum,
    OverSpace,
    ValueAt,
    functionals,
    nested,
)
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import Jet, jets, variable
from pdespec_runtime.approximation import Approximation
from pdespec_runtime.curves import interpolated
from pdespec_runtime.extremes import THOROUGH, Effort, greatest
from pdespec_runtime.lines import line_integrals

Extra = Mapping[sympy.Symbol, np.ndarray]
"""At each point, the values of symbols that are no columns: bound variables and functionals."""


def numbers(
    approximation: Approximation,
    outputs: Mapping[str, sympy.Expr],
    at: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """The values of expressions that have no coordinate left but those in `at`."""
    if not outputs:
        return {}
    point = dict(zip(approximation.domain.axes, somewhere(approximation), strict=True))
    points = np.array([list((point | dict(at or {})).values())])
    [row] = evaluate(approximation, list(outputs.values()), points)
    return dict(zip(outputs, map(float, row), strict=True))


def somewhere(approximation: Approximation) -> np.ndarray:
    """A point of the region, at an instant that has values: for what is the same at all of them."""
    domain = approximation.domain
    point = _inner_point(domain).copy()
    if covered := getattr(approximation, "covered", None):
        point[domain.axes.index(str(domain.time))] = covered[0]
    return point


def _inner_point(domain: Domain) -> np.ndarray:
    if domain.contains(domain.low[None])[0]:
        return domain.low
    place = sliced(INTERIOR, {a: domain.bounds[a][0] for a in domain.axes if a not in domain.space})
    return domain.pieces(place)[0].probes[0, : len(domain.axes)]


def evaluate(
    approximation: Approximation,
    expressions: Sequence[sympy.Expr],
    points: np.ndarray,
    effort: Effort = THOROUGH,
) -> np.ndarray:
    """Shape (points, expressions). A functional is found once for each value of its axes."""
    with np.errstate(all="ignore"):
        return _Evaluation(approximation, effort).values(expressions, np.asarray(points, float), {})


class _Evaluation:
    def __init__(self, approximation: Approximation, effort: Effort) -> None:
        self._approximation, self._domain, self._effort = (
            approximation,
            approximation.domain,
            effort,
        )

    def values(
        self, expressions: Sequence[sympy.Expr], points: np.ndarray, extra: Extra
    ) -> np.ndarray:
        expressions = list(map(sympy.S, expressions))
        nodes = list(dict.fromkeys(node for e in expressions for node in functionals(e)))
        if not len(points):
            return np.empty((0, len(expressions)))
        if not nodes and not any(e.has(*extra) for e in expressions if extra):
            return self._approximation.values(expressions, points)
        known = {**extra, **dict(self._functionals(nodes, points, extra))}
        # The method evaluates each largest part that it can, so that it settles its own switches.
        local: dict[sympy.Basic, None] = {}
        for expression in expressions:
            local |= dict.fromkeys(_local_parts(expression, set(known)))
        if local:
            columns = self._approximation.values(list(local), points).T
            known |= dict(zip(local, columns, strict=True))
        value = Evaluator(known)
        return np.column_stack([np.broadcast_to(value(e), len(points)) for e in expressions])

    def _functionals(
        self, nodes: Sequence[Functional], points: np.ndarray, extra: Extra
    ) -> Iterator[tuple[Functional, np.ndarray]]:
        """Integrals over one place share their quadrature."""
        batches: dict[object, list[Functional]] = {}
        for node in nodes:
            key = (node.place, node.axes) if isinstance(node, Integral) else node
            batches.setdefault(key, []).append(node)
        columns = {**self._domain.bind(points), **extra}
        for batch in batches.values():
            # A functional does not know of the axis that counts modes.
            axes = {*batch[0].axes, *self._domain.parameters}
            telling = [values for symbol, values in columns.items() if symbol.name in axes]
            keys = np.column_stack([np.zeros(len(points)), *telling])
            _, first, back = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            found = self._distinct(batch, points[first], {s: v[first] for s, v in extra.items()})
            yield from zip(batch, found[back.ravel()].T, strict=True)

    def _distinct(
        self, batch: Sequence[Functional], points: np.ndarray, extra: Extra
    ) -> np.ndarray:
        node = batch[0]
        if isinstance(node, ValueAt):
            return self._moved(node, points, extra)
        if isinstance(node, Along):
            return self._along(node, points, extra)[:, None]
        assert isinstance(node, OverSpace)
        domain, breaks = self._domain, getattr(self._approximation, "breaks", None)
        parts = [part for each in batch for part in nested(each.operand)]
        # A formula in time may have a pulse that the solution's own steps know nothing of.
        if breaks is None or any(part.has(variable(str(domain.time)), *extra) for part in parts):
            return self._each(batch, points, extra)
        column = domain.axes.index(str(domain.time))

        def at(times: np.ndarray) -> np.ndarray:
            rows = np.tile(points[0], (len(times), 1))
            rows[:, column] = times
            return self._each(batch, rows, {})

        return interpolated(at, points[:, column], breaks)

    def _each(self, batch: Sequence[Functional], points: np.ndarray, extra: Extra) -> np.ndarray:
        return np.array(
            [
                self._over_space(batch, point, {s: sympy.Float(v[i]) for s, v in extra.items()})
                for i, point in enumerate(points)
            ]
        )

    def _moved(self, node: ValueAt, points: np.ndarray, extra: Extra) -> np.ndarray:
        domain, moved, extra = self._domain, points.copy(), dict(extra)
        targets = self.values([value for _, value in node.at], points, extra)
        for (axis, _), values in zip(node.at, targets.T, strict=True):
            if axis not in domain.axes:
                extra[variable(axis)] = values
                continue
            low, high = domain.bounds[axis]
            beyond = ((values < low) | (values > high)) & (axis in domain.periodic)
            wrapped = low + (values - low) % (high - low)
            moved[:, domain.axes.index(axis)] = np.where(beyond, wrapped, values)
        values = self.values([node.operand], moved, extra)
        if node.operand.has(Jet):  # A field has no value outside, whatever a network would say.
            values[~self._in_region(moved, node)] = np.nan
        return values

    def _in_region(self, points: np.ndarray, node: ValueAt) -> np.ndarray:
        """A field of time alone, say, does not care where in space a point is."""
        domain = self._domain
        if {axis for axis, _ in node.at} & set(domain.space):
            is_written = not node.axes & set(domain.space)  # So it may have been rounded.
            return domain.nears(points) if is_written else domain.contains(points)
        inside = np.ones(len(points), bool)
        for axis, column in zip(domain.axes, points.T, strict=False):
            inside &= _within(domain.bounds[axis], column) | (axis not in dict(node.at))
        return inside

    def _along(self, node: Along, points: np.ndarray, extra: Extra) -> np.ndarray:
        """Along space, the parts of a line where a field has no value count as zero."""
        domain, name = self._domain, node.variable.name
        low, high = self.values([node.low, node.high], points, extra).T
        parts = [*jets(node.operand), *functionals(node.operand)] * (name in domain.space)
        is_local = name in domain.space and set(domain.space) <= {name, *node.axes}
        has_values = np.zeros(len(points), bool)

        def integrand(lines: np.ndarray, positions: np.ndarray) -> np.ndarray:
            rows, given = points[lines], {symbol: v[lines] for symbol, v in extra.items()}
            if name in domain.axes:
                rows[:, domain.axes.index(name)] = positions
            else:
                given[node.variable] = positions
            values = self.values([node.operand, *parts], rows, given)
            absent = np.isnan(values[:, 0]) & np.isnan(values[:, 1:]).any(axis=1)
            absent |= ~domain.contains(rows) if is_local else False
            has_values[lines[~absent]] = True
            return np.where(absent, 0, values[:, 0])

        breaks = getattr(self._approximation, "breaks", None) if name == domain.time else None
        integrals = line_integrals(integrand, low, high, breaks)
        return np.where(has_values, integrals, np.nan)

    def _over_space(
        self,
        batch: Sequence[Functional],
        point: np.ndarray,
        bound: Mapping[sympy.Symbol, sympy.Expr],
    ) -> np.ndarray:
        """At the time, the parameters and the bound variables of one point."""
        domain, node = self._domain, batch[0]
        assert isinstance(node, OverSpace)
        at = zip(domain.axes, map(float, point), strict=False)
        others = {axis: value for axis, value in at if axis not in domain.space}
        if domain.time and domain.time not in node.axes:
            others[domain.time] = self._any_instant()
        given = {symbol: np.array([float(value)]) for symbol, value in bound.items()}
        # What is the same all over space is a number here.
        uniform = [
            inner
            for inner in dict.fromkeys(n for each in batch for n in functionals(each.operand))
            if not inner.axes & {*domain.space, *map(str, domain.columns[len(domain.axes) :])}
        ]
        constants = self.values(uniform, point[None], given)[0] if uniform else np.empty(0)
        if not np.isfinite(constants).all():
            return np.full(len(batch), np.nan)
        known = {**bound, **dict(zip(uniform, map(sympy.Float, constants), strict=True))}
        results, groups = np.empty(len(batch)), dict[tuple, dict[int, sympy.Expr]]()
        for index, each in enumerate(batch):
            operand, shift = _shifted(each.operand.xreplace(known), others)
            groups.setdefault(shift, {})[index] = operand
        for shift, operands in groups.items():
            there = others | dict(shift)
            results[list(operands)] = self._reduced(node, list(operands.values()), there, given)
        return results

    def _reduced(
        self,
        node: OverSpace,
        operands: Sequence[sympy.Expr],
        others: Mapping[str, float],
        bound: Extra,
    ) -> np.ndarray | float:
        def values(rows: np.ndarray) -> np.ndarray:
            return self.values(operands, rows, {s: v.repeat(len(rows)) for s, v in bound.items()})

        domain = self._domain
        if not all(_within(domain.bounds[axis], value) for axis, value in others.items()):
            return np.nan
        others = {axis: float(np.clip(v, *domain.bounds[axis])) for axis, v in others.items()}
        if not isinstance(node, Integral):
            sign = 1 if isinstance(node, Maximum) else -1
            return sign * greatest(
                lambda rows: sign * values(rows)[:, 0],
                self._approximation,
                node.place,
                others,
                self._effort,
            )
        if any(operand.has(Functional) for operand in operands):
            # A kernel is not pointwise, so the method's own rule cannot take it.
            rows, weights = quadrature(domain, sliced(node.place, others))
            return weights @ values(rows)
        return self._approximation.integrals(operands, node.place, others)

    def _any_instant(self) -> float:
        """One at which there are values, for what does not vary in time."""
        domain = self._domain
        return getattr(self._approximation, "covered", domain.bounds[str(domain.time)])[0]


def _within(bounds: tuple[float, float], values: np.ndarray | float) -> np.ndarray:
    """But for rounding."""
    low, high = bounds
    return np.abs((values - low) / (high - low) - 0.5) <= 0.5 + 1e-9


def _shifted(
    operand: sympy.Expr, others: Mapping[str, float]
) -> tuple[sympy.Expr, tuple[tuple[str, float], ...]]:
    """If all its fields are taken at one other instant, the operand there, and that instant."""
    nodes = functionals(operand)
    places = {node.at if isinstance(node, ValueAt) else () for node in nodes}
    if len(places) != 1 or operand.has(Jet):
        return operand, ()
    here = {variable(axis): sympy.Float(value) for axis, value in others.items()}
    at = {axis: value.xreplace(here) for axis, value in places.pop()}
    if not at or not all(axis in others and value.is_number for axis, value in at.items()):
        return operand, ()
    there = operand.xreplace({**here, **{node: node.operand for node in nodes}})
    return there, tuple((axis, float(value)) for axis, value in at.items())


def _local_parts(node: sympy.Basic, foreign: set[sympy.Symbol]) -> Iterator[sympy.Basic]:
    """The largest parts of an expression that have symbols, but none of the foreign ones."""
    symbols = node.free_symbols
    if isinstance(node, sympy.Expr) and symbols and not symbols & foreign:
        yield node
    elif symbols:
        for argument in node.args:
            yield from _local_parts(argument, foreign)
