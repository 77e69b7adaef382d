"""Forward propagation of derivatives, in only the channels that are needed.

A `Series` holds a quantity and some of its partial derivatives. Sums, products (Leibniz) and smooth
functions (Faà di Bruno) of series are series again. In each rule the highest derivative enters
linearly and the rest is made of strictly lower ones, so a combination L = Σ cα ∂α of highest
derivatives travels as a single channel:

    L f(z) = f′(z) Lz + Σ cα (the other terms of ∂α f(z))

The arithmetic works on NumPy and JAX arrays alike.
"""

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
import sympy
from sympy.utilities.iterables import multiset_partitions

from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.splines import Tabulated
from pdespec_compiler.symbolic.symbols import Index, variable

Series = tuple[Any, ...]
"""An array for each channel, the value first. `None` is a channel known to be zero."""

Operator = tuple[tuple[Index, sympy.Expr], ...]
"""Σ cα ∂α as pairs (α, cα). A coefficient may vary from point to point."""

ARGUMENT = variable("function.argument")


@dataclass(frozen=True)
class Channels:
    """Single derivatives, the value first, then operators made of higher ones."""

    plain: tuple[Index, ...]
    operators: tuple[Operator, ...] = ()

    @classmethod
    def covering(cls, indices: Iterable[Index]) -> "Channels":
        """The given derivatives and all those below them, none collapsed."""
        indices = set(indices)
        closure = {(), *indices, *lower_indices(indices)}
        return cls(tuple(sorted(closure, key=lambda index: (len(index), index))))

    def __len__(self) -> int:
        return len(self.plain) + len(self.operators)

    @property
    def order(self) -> int:
        collapsed = (index for terms in self.operators for index, _ in terms)
        return max(map(len, itertools.chain(self.plain, collapsed)))


def lower_indices(indices: Iterable[Index]) -> set[Index]:
    """Every derivative strictly below one of `indices`."""
    return {
        part
        for index in indices
        for size in range(len(index))
        for part in itertools.combinations(index, size)
    }


@functools.cache
def _partitions(index: Index, blocks: int) -> Counter[tuple[Index, ...]]:
    """The ways to split a derivative into `blocks` parts, with their multiplicities."""
    return Counter(
        tuple(sorted(tuple(index[i] for i in block) for block in partition))
        for partition in multiset_partitions(list(range(len(index))), blocks)
    )


@functools.cache
def derivatives(function: sympy.Expr, order: int) -> tuple[sympy.Expr, ...]:
    """f, f′, f″… of an expression in `ARGUMENT`."""
    if order == 0:
        return (function,)
    lower = derivatives(function, order - 1)
    return (*lower, lower[-1].diff(ARGUMENT))


def total(parts: Iterable[Any]) -> Any:
    """A sum in which `None` is zero."""
    present = [part for part in parts if part is not None]
    return functools.reduce(operator.add, present) if present else None


def product(*factors: Any) -> Any:
    """A product in which `None` is zero."""
    if any(factor is None for factor in factors):
        return None
    needed = [f for f in factors if not (isinstance(f, int | float) and f == 1)]
    return functools.reduce(operator.mul, needed) if needed else 1.0


class Algebra:
    """Arithmetic on series. `coefficients` has the value of each operator's coefficients."""

    def __init__(
        self,
        channels: Channels,
        coefficients: Mapping[sympy.Expr, Any],
        xp: ModuleType = np,
        special: ModuleType | None = None,
    ) -> None:
        self.channels, self.coefficients = channels, coefficients
        self.xp, self.special = xp, special
        self._position = {index: i for i, index in enumerate(channels.plain)}
        self._operators = [[(index, 1.0)] for index in channels.plain[1:]] + [
            [(index, coefficients[c]) for index, c in terms] for terms in channels.operators
        ]

    def per_neuron(self) -> "Algebra":
        """The same algebra for arrays with one more, trailing, axis."""
        wide = {
            c: v if isinstance(v, float) else v[..., None] for c, v in self.coefficients.items()
        }
        return Algebra(self.channels, wide, self.xp, self.special)

    def constant(self, value: Any) -> Series:
        return (value, *[None] * len(self._operators))

    def coordinate(self, name: str, value: Any) -> Series:
        return (value, *(dict(terms).get((name,)) for terms in self._operators))

    def add(self, *summands: Series) -> Series:
        return tuple(map(total, zip(*summands, strict=True)))

    def scale(self, factor: Any, series: Series) -> Series:
        return tuple(product(factor, channel) for channel in series)

    def multiply(self, a: Series, b: Series) -> Series:
        def cross(left: Index, right: Index) -> Any:
            i, j = self._position[left], self._position[right]
            return total([product(a[i], b[j]), product(a[j], b[i])])

        channels = (
            total([product(a[i], b[0]), product(a[0], b[i]), self._lower(terms, 2, cross)])
            for i, terms in enumerate(self._operators, start=1)
        )
        return (product(a[0], b[0]), *channels)

    def apply(self, function: sympy.Expr, z: Series) -> Series:
        """A function of one series, given as an expression in `ARGUMENT`."""
        value = Evaluator({ARGUMENT: z[0]}, self.xp, self.special)
        slopes = derivatives(function, self.channels.order)

        def blocks(*parts: Index) -> Any:
            return product(*(z[self._position[part]] for part in parts))

        def channel(i: int, terms: Sequence[tuple[Index, Any]]) -> Any:
            inner = [z[i], *(self._lower(terms, k, blocks) for k in range(2, len(slopes)))]
            return total(
                product(value(slope), factor)
                for slope, factor in zip(slopes[1:], inner, strict=True)
                if factor is not None and slope != 0
            )

        return (value(function), *itertools.starmap(channel, enumerate(self._operators, start=1)))

    def select(self, condition: Any, a: Series, b: Series) -> Series:
        return tuple(
            None
            if x is None and y is None
            else self.xp.where(condition, 0.0 if x is None else x, 0.0 if y is None else y)
            for x, y in zip(a, b, strict=True)
        )

    @staticmethod
    def _lower(terms: Sequence[tuple[Index, Any]], blocks: int, combine: Callable[..., Any]) -> Any:
        """Σ cα Σ combine(parts), over the partitions of each α into `blocks` parts."""
        return total(
            product(count, coefficient, combine(*parts))
            for index, coefficient in terms
            if len(index) >= blocks
            for parts, count in _partitions(index, blocks).items()
        )


class Expander:
    """The series of SymPy expressions, given the series of their symbols."""

    def __init__(self, algebra: Algebra, known: Mapping[sympy.Symbol, Series]) -> None:
        self._algebra = algebra
        self._known = dict(known)
        self._value = Evaluator({s: v[0] for s, v in known.items()}, algebra.xp, algebra.special)

    def __call__(self, node: sympy.Expr) -> Series:
        if node not in self._known:
            self._known[node] = self._expand(node)
        return self._known[node]

    def _expand(self, node: sympy.Expr) -> Series:
        algebra = self._algebra
        if node.is_number:
            return algebra.constant(self._value(node))
        if node.is_Add:
            return algebra.add(*map(self, node.args))
        if node.is_Mul:
            return functools.reduce(algebra.multiply, map(self, node.args))
        if isinstance(node, sympy.Piecewise):
            result = algebra.constant(math.nan)
            for piece, condition in reversed(node.args):
                result = algebra.select(self._value(condition), self(piece), result)
            return result
        if isinstance(node, sympy.Min | sympy.Max):
            return self(node.rewrite(sympy.Piecewise, deep=False))
        if isinstance(node, Tabulated):
            return self._tabulated(node)
        varying = [argument for argument in node.args if not argument.is_number]
        if len(varying) == 1:
            arguments = (a if a.is_number else ARGUMENT for a in node.args)
            return algebra.apply(node.func(*arguments), self(varying[0]))
        if node.is_Pow:
            exponent = algebra.multiply(self(node.exp), self(sympy.log(node.base)))
            return algebra.apply(sympy.exp(ARGUMENT), exponent)
        # atan2 differs by a constant from whichever of these is well conditioned.
        y, x = node.args
        angle = sympy.Piecewise((sympy.atan(y / x), x**2 > y**2), (-sympy.atan(x / y), True))
        return (self._value(node), *self(angle)[1:])

    def _tabulated(self, node: Tabulated) -> Series:
        """f(z + δ) = Σ ∂αf(z) δ^α / α!, where δ has the derivatives of z and the value zero."""
        algebra, series = self._algebra, [self(argument) for argument in node.args]
        at, steps = [z[0] for z in series], [(None, *z[1:]) for z in series]
        terms = [algebra.constant(node.lookup.spline(at, node.orders, algebra.xp))]
        for order in range(1, algebra.channels.order + 1):
            for axes in itertools.combinations_with_replacement(range(len(at)), order):
                power = functools.reduce(algebra.multiply, (steps[axis] for axis in axes))
                if any(channel is not None for channel in power):
                    counts = [axes.count(axis) for axis in range(len(at))]
                    orders = tuple(map(operator.add, node.orders, counts))
                    slope = node.lookup.spline(at, orders, algebra.xp)
                    terms.append(
                        algebra.scale(slope / math.prod(map(math.factorial, counts)), power)
                    )
        return algebra.add(*terms)
