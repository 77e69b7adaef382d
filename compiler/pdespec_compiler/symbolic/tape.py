"""Formulas that are evaluated thousands of times: their tree is walked once, into calls."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from pdespec_compiler.symbolic.numeric import Evaluator

Operation = Callable[..., Any]
_LEAST_BASE = 1e-150


class Tape:
    """A function of the values of `symbols`. What depends only on `fixed` is computed once."""

    def __init__(
        self,
        formulas: Sequence[sympy.Basic],
        symbols: Sequence[sympy.Symbol],
        fixed: Mapping[sympy.Symbol, Any] | None = None,
    ) -> None:
        self._symbols, self._fixed = set(symbols), Evaluator(fixed or {})
        self._slots: dict[sympy.Basic, int] = {symbol: n for n, symbol in enumerate(symbols)}
        self._values: list[Any] = [None] * len(symbols)
        self._calls: list[tuple[int, Operation, list[int]]] = []
        with np.errstate(all="ignore"):
            self._results = [self._slot(formula) for formula in formulas]

    def _slot(self, node: sympy.Basic) -> int:
        if node not in self._slots:
            if node.free_symbols & self._symbols:
                operands = _operands(node)
                slots = [self._slot(operand) for operand in operands]
                self._calls.append((len(self._values), self._operation(node, operands), slots))
                self._values.append(None)
            else:
                self._values.append(self._fixed(node))
            self._slots[node] = len(self._values) - 1
        return self._slots[node]

    def _operation(self, node: sympy.Basic, operands: Sequence[sympy.Basic]) -> Operation:
        if node.is_Add or node.is_Mul:
            fold = operator.add if node.is_Add else operator.mul
            return fold if len(operands) == 2 else lambda *terms: functools.reduce(fold, terms)
        if node.is_Pow and node.exp.is_Integer:
            return functools.partial(_whole_power, int(node.exp))
        if node.is_Pow:
            return self.power
        return lambda *values: Evaluator(dict(zip(operands, values, strict=True)))(node)

    power: Operation = staticmethod(np.power)

    def __call__(self, arguments: Sequence[Any]) -> list[Any]:
        values = self._values.copy()
        values[: len(arguments)] = arguments
        for slot, operation, operands in self._calls:
            values[slot] = operation(*[values[n] for n in operands])
        return [values[slot] for slot in self._results]


class FieldTape(Tape):
    """As in the weak form's Jacobian, a base that dips below zero within a cell counts as zero."""

    @staticmethod
    def power(base: Any, exponent: Any) -> Any:
        return np.power(np.maximum(base, _LEAST_BASE), exponent)


def _operands(node: sympy.Basic) -> Sequence[sympy.Basic]:
    if isinstance(node, sympy.Piecewise):
        return [part for pair in node.args for part in pair.args]
    return node.args[:1] if node.is_Pow and node.exp.is_Integer else node.args


def _whole_power(exponent: int, base: Any) -> Any:
    """By squaring: NumPy's own is fifty times slower for a negative base."""
    if exponent < 0:
        return np.divide(1.0, _whole_power(-exponent, base))
    if exponent == 1:
        return base
    half = _whole_power(exponent // 2, base)
    return half * half * base if exponent % 2 else half * half
