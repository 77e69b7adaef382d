"""Expressions at random states, to learn what they depend on without simplifying them."""

from collections.abc import Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import Jet, jet

TOLERANCE = 1e-9
"""Beside its terms, a sum this small has cancelled."""
_STATES = 1.0, 0.3, 300.0, -1.0, 1e-3
"""Sizes of the fields to try: a law may be undefined, or underflow, at any one of them."""
_LEAST_ROWS = 4


class Probe:
    """Values at some points. With normals, a first derivative is its tangential part."""

    def __init__(self, domain: Domain, rows: np.ndarray, expressions: Sequence[sympy.Expr]) -> None:
        self._domain = domain
        self._rows = np.resize(rows, (max(len(rows), _LEAST_ROWS), rows.shape[1]))
        self._values: dict[sympy.Basic, np.ndarray] = {}
        best = -1.0
        for size in _STATES:
            self._start(size)
            values = np.array([self(expression) for expression in expressions])
            score = np.isfinite(values).all() + (values != 0).mean() if values.size else 2
            if score > best:
                best, chosen = score, size
            if best >= 2:
                return
        self._start(chosen)

    def _start(self, size: float) -> None:
        self._size, self._random = size, np.random.default_rng(0)
        self._values = dict(self._domain.bind(self._rows))
        self._evaluate = Evaluator(self._values)

    def _draw(self, symbol: sympy.Symbol) -> None:
        domain, count = self._domain, len(self._rows)
        index = symbol.index if isinstance(symbol, Jet) else ()
        along = [axis for axis in index if axis in domain.space]
        lengths = [domain.bounds[axis][1] - domain.bounds[axis][0] for axis in index]
        size = self._size / np.prod(lengths)
        normals = self._rows[:, len(domain.axes) :]
        if len(along) == 1 and normals.any():
            vector = size * self._random.uniform(0.5, 1.5, normals.shape)
            vector -= normals * (vector * normals).sum(1, keepdims=True)
            rest = [axis for axis in index if axis not in along]
            for axis, column in zip(domain.space, vector.T, strict=True):
                self._values[jet(symbol.field, [*rest, axis])] = column
        else:
            self._values[symbol] = size * self._random.uniform(0.5, 1.5, count)

    def __call__(self, expression: sympy.Expr) -> np.ndarray:
        if new := expression.free_symbols - self._values.keys():
            for symbol in sorted(new, key=lambda symbol: symbol.name):
                if symbol not in self._values:
                    self._draw(symbol)
            self._evaluate = Evaluator(self._values)
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(self._evaluate(expression), float), len(self._rows))

    def cleaned(self, expression: sympy.Expr) -> np.ndarray:
        """Its values, with zero where its terms cancel."""
        values = self(expression)
        return np.where(abs(values) <= TOLERANCE * self._terms(expression), 0.0, values)

    def _terms(self, expression: sympy.Expr) -> np.ndarray:
        if expression.is_Add:
            return np.sum([self._terms(term) for term in expression.args], axis=0)
        if expression.is_Mul:
            return np.prod([self._terms(factor) for factor in expression.args], axis=0)
        return np.nan_to_num(abs(self(expression)), posinf=0)

    def vanishes(self, expression: sympy.Expr) -> bool:
        return expression == 0 or not self.cleaned(expression).any()

    def depends(self, expression: sympy.Expr, symbol: sympy.Symbol) -> bool:
        return expression.has(symbol) and not self.vanishes(expression.diff(symbol))

    def jacobian(self, rows: Sequence[sympy.Expr], columns: Sequence[sympy.Symbol]) -> np.ndarray:
        """Shape (points, rows, columns)."""
        result = np.zeros((len(self._rows), len(rows), len(columns)))
        for i, row in enumerate(rows):
            for j, symbol in enumerate(columns):
                if row.has(symbol):
                    result[:, i, j] = self.cleaned(row.diff(symbol))
        return np.nan_to_num(result, posinf=0, neginf=0)


def equilibrated(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices with rows and columns of one size, whatever the units; and the rows' factors."""
    rows = np.ones(matrices.shape[1])
    for _ in range(8):
        sizes = abs(matrices).max(axis=(0, 2), initial=0)
        sizes = np.sqrt(np.where(sizes > 0, sizes, 1))
        matrices, rows = matrices / sizes[:, None], rows / sizes
        sizes = abs(matrices).max(axis=(0, 1), initial=0)
        matrices = matrices / np.sqrt(np.where(sizes > 0, sizes, 1))
    return matrices, rows


def ranks(matrices: np.ndarray) -> np.ndarray:
    """Of equilibrated matrices, at each point."""
    if not matrices.size:
        return np.zeros(len(matrices), int)
    return (np.linalg.svd(matrices, compute_uv=False) > TOLERANCE).sum(axis=1)


def independent(matrices: np.ndarray) -> list[int]:
    """The first rows that are independent at every point."""
    chosen: list[int] = []
    for row in range(matrices.shape[1]):
        if (ranks(matrices[:, [*chosen, row]]) > len(chosen)).all():
            chosen.append(row)
    return chosen
