"""A problem as a spec, with what its expressions repeat moved to `define`."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import sympy

from benchmarks.generator.problem import Problem
from benchmarks.generator.quantities import Equation, number, shifted, times, value_of, written

_WORTH_A_NAME = 16  # Characters.


class Definitions:
    """Writes expressions, and names each sum or function that they hold more than once."""

    def __init__(self, expressions: Iterable[sympy.Expr]) -> None:
        self.texts: dict[str, str] = {}
        self._uses: Counter[sympy.Expr] = Counter()
        self._short: dict[sympy.Expr, sympy.Expr] = {}
        pending = list(expressions)
        while pending:
            node = pending.pop()
            self._uses[node] += 1
            if self._uses[node] == 1:
                pending += node.args

    def right_side(self, equation: Equation) -> str:
        value = written(self._shorten(equation.value))
        if equation.value.is_Number:
            return number(equation.offset + equation.unit * float(equation.value))
        scaled = value if equation.unit == 1 else times(equation.unit, f"({value})")
        return f"{number(equation.offset)} + {scaled}" if equation.offset else scaled

    def equation(self, equation: Equation) -> str:
        return f"{equation.lhs} = {self.right_side(equation)}"

    def _shorten(self, node: sympy.Expr) -> sympy.Expr:
        if node.is_Atom:
            return node
        if node not in self._short:
            short = node.func(*map(self._shorten, node.args))
            repeated = self._uses[node] > 1 and (node.is_Add or node.is_Function)
            if repeated and len(text := written(short)) >= _WORTH_A_NAME:
                short = sympy.Symbol(f"e{len(self.texts) + 1}")
                self.texts[short.name] = text
            self._short[node] = short
        return self._short[node]


def write(problem: Problem) -> dict[str, Any]:
    exact = [value_of(field) for field in problem.fields]
    given = [equation for condition in problem.conditions for equation in condition.equations]
    definitions = Definitions(e.value for e in (*problem.equations, *given, *exact))
    equations = [definitions.equation(equation) for equation in problem.equations]
    conditions = []
    for condition in problem.conditions:
        texts = [definitions.equation(equation) for equation in condition.equations]
        conditions.append({"at": condition.at, "equation": texts if texts[1:] else texts[0]})
    reference = {equation.lhs: definitions.right_side(equation) for equation in exact}
    scaled = {
        axis.symbol.name: times(1 / axis.unit, shifted(axis.name, axis.position(0)))
        for axis in problem.axes
    }
    shapes = problem.region.shapes
    spec = {
        "description": problem.description,
        "domain": {a.name: [a.position(0), a.position(a.width)] for a in problem.axes},
        "periodic": [axis.name for axis in problem.axes if axis.periodic],
        "geometry": shapes and {"shapes": shapes, "region": problem.region.formula},
        "fields": [field.name for field in problem.fields],
        "define": scaled | definitions.texts,
        "equations": equations,
        "conditions": conditions,
        "reference": reference,
    }
    return {key: value for key, value in spec.items() if value}
