"""The instants that steps in time may not pass over, found from the formulas.

Error control sees only what a step samples. A switch or a pulse, though, is a plain function of
a tamer argument: it happens where that argument crosses a known level. Arguments are searched
from the inside out, each on a grid that holds the features of its own parts.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy
from sympy.core.relational import Relational

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.special import Floor
from pdespec_compiler.symbolic.splines import Tabulated
from pdespec_compiler.symbolic.symbols import variable
from pdespec_compiler.symbolic.tape import Tape

MOST_INSTANTS = 200_000
"""Of one function. Stepping through more would take hours."""
SAME_INSTANT = 16
"""Instants that are this many floating-point numbers apart differ only by rounding."""

_GRID = 1025
_PROBES = 8
"""Points of space at which a formula in both space and time is followed."""
_BELOW_PEAK = -(np.arange(6.0, 0, -1) ** 2)
"""Of an exponent. They are one width apart on a Gaussian, and end where doubles do."""
_AROUND_ZERO = np.array([-36.0, -18, -8, -3, -1, 0, 1, 3, 8, 18, 36])
_STEEP_POWER = 6
_ROUNDING = 1e-7
"""A wiggle in a table of less than this share of its range is not a feature."""

_SATURATING = {"tanh", "erf", "erfc", "atan", "acot", "cosh", "sinh", "sech", "Softplus"}
_PERIODIC = {"sin", "cos", "tan", "cot", "sec", "csc"}


@dataclass(frozen=True, eq=False)
class Instants:
    switches: np.ndarray
    """Ascending, inside the span: the first instants after a formula jumps or has a kink."""
    pulses: np.ndarray
    """Rows (begin, end): no step may reach from before the one to after the other."""
    complete: bool
    """False if some function has more than `MOST_INSTANTS`."""


def find_instants(system: System) -> Instants:
    domain = system.domain
    assert domain.time is not None
    time, (low, high) = variable(domain.time), domain.bounds[domain.time]
    terms = (*system.equations, *system.conditions)
    sites = [site for term in terms for site in term.place if domain.time not in dict(site.fixed)]
    formulas = [*(term.residual for term in terms), *(site.condition for site in sites)]
    nodes = {node for formula in formulas for node in _parts(formula, time)}
    axes = set(domain.symbols)
    alone = [node for node in nodes if node.free_symbols == {time}]
    moving = [node for node in nodes if {time} < node.free_symbols <= axes]

    searches = [_Search(time, low, high, {})]
    switches = [searches[0].switches(node) for node in alone]
    pulses = [searches[0].pulses(node) for node in alone]
    if moving:
        for point in domain.draw(INTERIOR, _PROBES, np.random.default_rng(0)):
            searches.append(search := _Search(time, low, high, domain.bind(point)))
            pulses += [search.pulses(node) for node in moving]
            pulses += [_between(search.switches(node)) for node in moving]
    return Instants(
        _distinct(np.concatenate([[], *switches]), low, high),
        np.unique(np.vstack([np.empty((0, 2)), *pulses]), axis=0),
        all(search.complete for search in searches),
    )


def _parts(node: sympy.Basic, time: sympy.Symbol) -> set[sympy.Basic]:
    """The subexpressions that vary in time, each visited once however often it is shared."""
    found, waiting = set(), [node]
    while waiting:
        if (part := waiting.pop()) not in found and part.args and part.has(time):
            found.add(part)
            waiting += part.args
    return found


def _between(switches: np.ndarray) -> np.ndarray:
    """A stop midway between each two crossings of a moving edge."""
    return np.repeat((switches[1:] + switches[:-1])[:, None] / 2, 2, axis=1)


def _distinct(instants: np.ndarray, low: float, high: float) -> np.ndarray:
    instants = np.unique(instants)
    rounding = SAME_INSTANT * np.spacing(abs(instants))
    apart = np.diff(instants, append=high) > rounding
    return instants[apart & (instants - low > rounding + 1e-20 * (high - low))]


class _Search:
    """Follows expressions through the span, at one point of space."""

    def __init__(
        self, time: sympy.Symbol, low: float, high: float, point: Mapping[sympy.Symbol, np.ndarray]
    ) -> None:
        self._time, self._point = time, point
        self._uniform = np.linspace(low, high, _GRID)
        self._grids: dict[sympy.Basic, np.ndarray] = {}
        self._switches: dict[sympy.Basic, np.ndarray] = {}
        self._tapes: dict[sympy.Basic, Tape] = {}
        self.complete = True

    def switches(self, node: sympy.Basic) -> np.ndarray:
        """Where the outermost function of an expression jumps or has a kink."""
        if node not in self._switches:
            self._switches[node] = np.unique(np.concatenate([[], *self._find_switches(node)]))
        return self._switches[node]

    def _find_switches(self, node: sympy.Basic) -> Iterator[np.ndarray]:
        name, zero = type(node).__name__, np.zeros(1)
        if isinstance(node, Relational):
            if not isinstance(node, sympy.Eq | sympy.Ne):
                # The side that equality belongs to decides which instant is the first after.
                rises = isinstance(node, sympy.Ge | sympy.Lt)
                yield self._crossings((node.lhs - node.rhs) * (1 if rises else -1), zero)
        elif name in ("Abs", "sign", "Heaviside", "DiracDelta", "atan2"):
            yield self._crossings(node.args[0], zero)
        elif name in ("Min", "Max"):
            for index, first in enumerate(node.args):
                yield from (self._crossings(first - other, zero) for other in node.args[:index])
        elif isinstance(node, Tabulated):
            for axis, argument in enumerate(node.args):
                if argument.has(self._time):
                    yield self._crossings(argument, _kinks(node, axis))

    def pulses(self, node: sympy.Basic) -> np.ndarray:
        """Stretches in which the outermost function of an expression goes through a change."""
        if isinstance(node, Tabulated):
            return np.repeat(self._turns_of_table(node)[:, None], 2, axis=1)
        marks = self._marks(node)
        return np.column_stack([marks[:-2], marks[2:]]) if len(marks) > 2 else np.empty((0, 2))

    def _marks(self, node: sympy.Basic) -> np.ndarray:
        name = type(node).__name__
        if name in _SATURATING:
            argument, levels = node.args[0], _AROUND_ZERO
        elif (exponent := _exponent(node)) is not None:
            values = self._values(exponent, self._grid(exponent))
            if not len(values := values[np.isfinite(values)]):
                return np.empty(0)
            argument, levels = exponent, values.max() + _BELOW_PEAK
            if name == "exp" and values.max() > 1:  # As in 1/(1 + exp(…)).
                levels = np.union1d(levels, _AROUND_ZERO)
        else:
            return np.empty(0)
        if not len(marks := self._crossings(argument, levels)):
            return marks
        grid = self._grid(argument)
        values = self._values(argument, grid)
        turns = _turns(values)
        turns = turns[(values[turns] >= levels[0]) & (values[turns] <= levels[-1] + 2)]
        return np.unique(np.concatenate([marks, grid[turns]]))

    def _turns_of_table(self, node: Tabulated) -> np.ndarray:
        grid = self._grid(node)
        values = np.nan_to_num(self._values(node, grid))
        turns = _turns(values)
        swings = abs(np.diff(values[np.concatenate([[0], turns, [-1]])]))
        return grid[turns[np.maximum(swings[1:], swings[:-1]) > _ROUNDING * np.ptp(values)]]

    def _values(self, node: sympy.Basic, times: np.ndarray) -> np.ndarray:
        if node not in self._tapes:
            self._tapes[node] = Tape([node], [self._time], self._point)
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(self._tapes[node]([times])[0], float), times.shape)

    def _grid(self, node: sympy.Basic) -> np.ndarray:
        """Times between which an expression is monotonic."""
        if node not in self._grids:
            features = [self._features(part) for part in _parts(node, self._time)]
            grid = np.unique(np.concatenate([self._uniform, *features]))
            thirds = grid[:-1, None] + np.diff(grid)[:, None] * np.array([[1 / 3, 2 / 3]])
            grid = np.union1d(grid, thirds)
            self._grids[node] = np.union1d(grid, self._extrema(node, grid))
        return self._grids[node]

    def _features(self, node: sympy.Basic) -> np.ndarray:
        if type(node).__name__ in _PERIODIC:
            return self._multiples(node.args[0], np.pi / 2)
        # A `Floor` is no switch itself: it jumps only in the branch of a choice that is not taken.
        after = self._multiples(node.args[0], 1) if isinstance(node, Floor) else self.switches(node)
        found = [after, np.nextafter(after, -np.inf)]
        if isinstance(node, Tabulated):
            pairs = zip(node.args, node.lookup.spline.knots, strict=True)
            found += [self._crossings(a, np.unique(k)) for a, k in pairs if a.has(self._time)]
        elif type(node).__name__ in _SATURATING or isinstance(node, sympy.exp):
            found.append(self._marks(node))
        return np.concatenate(found)

    def _extrema(self, node: sympy.Basic, grid: np.ndarray) -> np.ndarray:
        values = self._values(node, grid)
        if not len(turns := _turns(values)):
            return np.empty(0)
        sign = np.where(values[turns] >= values[turns - 1], 1, -1)[:, None]
        low, high, rows = grid[turns - 1], grid[turns + 1], np.arange(len(turns))
        for _ in range(24):
            times = np.linspace(low, high, 9, axis=1)
            best = np.argmax(sign * self._values(node, times), axis=1).clip(1, 7)
            low, high = times[rows, best - 1], times[rows, best + 1]
        return (low + high) / 2

    def _multiples(self, node: sympy.Expr, unit: float) -> np.ndarray:
        values = self._values(node, self._grid(node)) / unit
        if not len(values := values[np.isfinite(values)]):
            return np.empty(0)
        if np.ptp(values) > MOST_INSTANTS:
            self.complete = False
            return np.empty(0)
        return self._crossings(node, unit * np.arange(np.floor(values.min()), values.max() + 1))

    def _crossings(self, node: sympy.Expr, levels: np.ndarray) -> np.ndarray:
        """The first instants at which `node >= level` has changed, for ascending levels."""
        grid = self._grid(node)
        values = self._values(node, grid)
        rank = np.searchsorted(levels, values, side="right")
        counts = abs(np.diff(rank)) * ~np.isnan(values[1:]) * ~np.isnan(values[:-1])
        if not 0 < counts.sum() <= MOST_INSTANTS:
            self.complete &= not counts.any()
            return np.empty(0)
        cell = np.repeat(np.arange(len(counts)), counts)
        within = np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]
        level = levels[np.minimum(rank[cell], rank[cell + 1]) + within]
        before, after, above = grid[cell], grid[cell + 1], values[cell] >= level
        for _ in range(64):
            middle = (before + after) / 2
            same = (self._values(node, middle) >= level) == above
            before, after = np.where(same, middle, before), np.where(same, after, middle)
        return np.unique(after)


def _exponent(node: sympy.Basic) -> sympy.Expr | None:
    """The logarithm of a function that can make a narrow peak of a wide one."""
    if isinstance(node, sympy.exp):
        return node.args[0]
    if node.is_Pow and not (node.exp.is_number and 0 <= node.exp < _STEEP_POWER):
        return node.exp * sympy.log(sympy.Abs(node.base, evaluate=False), evaluate=False)
    return None


def _turns(values: np.ndarray) -> np.ndarray:
    """The indices of local extrema; of a plateau, its first."""
    with np.errstate(invalid="ignore"):
        slopes = np.sign(np.nan_to_num(np.diff(values)))
    moving = np.flatnonzero(slopes)
    return moving[:-1][np.diff(slopes[moving]) != 0] + 1


def _kinks(table: Tabulated, axis: int) -> np.ndarray:
    """The knots of one axis at which a table, or its first or second derivative, jumps."""
    spline = table.lookup.spline
    knots, repeats = np.unique(spline.knots[axis], return_counts=True)
    rough = spline.degrees[axis] - repeats - table.orders[axis] < 2
    if spline.degrees == (1,) and repeats[1:-1].max(initial=1) == 1:
        values = spline([knots], (0,))
        bends = np.diff(np.diff(values) / np.diff(knots)) * np.diff(knots)[1:]
        rough[1:-1] = abs(bends) > 1e-13 * abs(values).max()
    return knots[rough]
