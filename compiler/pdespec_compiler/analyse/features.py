"""Peaks and steps in space that are so narrow that a mesh, or a sample of points, would miss them.

The narrow function, such as exp(g), is flat almost everywhere. But its argument g is not, so a
search on g finds the feature from afar.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.splines import Tabulated
from pdespec_compiler.symbolic.symbols import variable

_NARROW = 1 / 20
"""Of an axis. Anything wider is seen by the first mesh."""
_POLE = 1e-6
"""A peak of 1/g that is narrower is a pole. No mesh resolves it, and every mesh sees it."""
_STARTS, _TRIALS, _ROUNDS = 24, 12, 56
_STEPS = np.geomspace(1e-10, _NARROW, 60)
_SIGMOIDS = sympy.tanh, sympy.erf, sympy.erfc, sympy.atan, sympy.sech, sympy.cosh


@dataclass(frozen=True, eq=False)
class Feature:
    function: sympy.Expr
    """Of space alone."""
    spots: tuple[tuple[np.ndarray, float], ...]
    """Points with widths. A coordinate along which the feature runs is NaN."""


def find_features(expression: sympy.Expr, domain: Domain) -> Iterator[Feature]:
    symbols = [variable(axis) for axis in domain.space]

    size = min(np.ptp(domain.bounds[axis]) for axis in domain.space)

    def spatial(e: sympy.Expr) -> bool:
        return bool(e.free_symbols) and e.free_symbols <= set(symbols)

    for node in sorted(expression.atoms(sympy.Function, sympy.Pow), key=sympy.default_sort_key):
        spots: list[tuple[np.ndarray, float]] = []
        argument, function = node.args[0], node
        if isinstance(node, sympy.exp):
            # A pulse in time may share the exponent.
            terms = (t for t in sympy.Add.make_args(argument) if spatial(t))
            argument = argument if spatial(argument) else sympy.Add(*terms)
            function = sympy.exp(argument)
            spots = _search(-argument, symbols, domain) if spatial(argument) else []
        elif not spatial(node):
            continue
        elif isinstance(node, _SIGMOIDS):
            function = sympy.tanh(argument)
            spots = _search(abs(argument), symbols, domain, below=1)
        elif node.is_Pow and node.exp.is_negative and argument.is_Add:
            spots = _search(sympy.log(abs(argument)), symbols, domain)
            spots = [(point, width) for point, width in spots if width > _POLE * size]
        elif isinstance(node, Tabulated) and len(node.args) == 1 and argument in symbols:
            spots = _spikes(node, symbols)
        if spots:
            yield Feature(function, tuple(spots))


def _search(
    depth: sympy.Expr, symbols: list[sympy.Symbol], domain: Domain, below: float = np.inf
) -> list[tuple[np.ndarray, float]]:
    """The least values of `depth` from which it rises by 1 within a short distance."""
    low, high = np.transpose([domain.bounds[symbol.name] for symbol in symbols])

    def at(unit: np.ndarray) -> np.ndarray:
        points = low + (high - low) * unit
        values = evaluate(depth, dict(zip(symbols, np.moveaxis(points, -1, 0), strict=True)))
        return np.nan_to_num(values, nan=np.inf)

    spots: dict[tuple[float, ...], tuple[np.ndarray, float]] = {}
    found = _descend(at, len(symbols))
    least = at(found).min()
    for unit in found[(at(found) < below) & (at(found) < least + 30)]:
        shifts = np.eye(len(symbols))[:, None, None] * np.outer([1, -1], _STEPS)[..., None]
        risen = (at((unit + shifts).clip(0, 1)) > at(unit) + 1).any(axis=1)
        narrow = risen.any(axis=1) & ~risen[:, 0]
        if narrow.any():
            widths = _STEPS[risen.argmax(axis=1)]
            runs = np.array([not depth.has(symbol) for symbol in symbols])
            key = np.where(runs, 0, unit / widths[narrow].min()).round()
            point = np.where(runs, np.nan, low + (high - low) * unit)
            spots.setdefault(tuple(key), (point, float((widths * (high - low))[narrow].min())))
    return list(spots.values())


def _descend(at: Callable[[np.ndarray], np.ndarray], dimension: int) -> np.ndarray:
    """A random search with a shrinking radius, from several starts in the unit cube."""
    rng = np.random.default_rng(0)
    points = rng.random((_STARTS, dimension))
    for radius in 0.3 * 0.7 ** np.arange(_ROUNDS):
        moves = radius * rng.standard_normal((_STARTS, _TRIALS, dimension))
        moves[:, 0] = 0
        trials = (points[:, None] + moves).clip(0, 1)
        points = trials[np.arange(_STARTS), at(trials).argmin(axis=1)]
    return points


def _spikes(table: Tabulated, symbols: list[sympy.Symbol]) -> list[tuple[np.ndarray, float]]:
    """The knots at which a table turns by a good part of its range."""
    knots = np.unique(table.lookup.spline.knots[0])
    values = evaluate(table, {table.args[0]: knots})
    turns = np.flatnonzero(abs(np.diff(values, 2)) > 0.05 * np.ptp(values)) + 1
    along = np.array([symbol == table.args[0] for symbol in symbols])
    return [(np.where(along, knots[k], np.nan), float(knots[k + 1] - knots[k])) for k in turns[:50]]
