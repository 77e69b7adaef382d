"""How large each field would have to be to matter beside the other terms of its equations."""

from collections.abc import Mapping

import numpy as np
import sympy

from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet, jets
from pdespec_runtime.elements.problem import Problem


class Sizes:
    """A derivative counts as its field's size over the lengths of the box."""

    def __init__(self, problem: Problem) -> None:
        weak, self._domain = problem.weak_form(), problem.domain
        self._fields = {s.name: s.field for s in weak.formulation.spaces if s.field}
        self._parts = [
            (weak.partition.pieces[integral.parts[0]], integral.terms, entries)
            for integral, entries in zip(weak.formulation.integrals, weak.jacobians, strict=True)
            if integral.over == "cells"
        ]

    def _rate(self, symbol: Jet) -> float:
        bounds = self._domain.bounds
        return 1 / float(
            np.prod([bounds[x][1] - bounds[x][0] for x in symbol.index if x in bounds])
        )

    def _size(self, e: sympy.Expr, rows: np.ndarray, sizes: Mapping[str, float]) -> float:
        state = {j: sizes.get(self._fields.get(j.field, ""), 0) * self._rate(j) for j in jets(e)}
        others = dict.fromkeys(e.free_symbols, 0.0)
        values = abs(evaluate(e, others | self._domain.bind(rows) | state))
        return float(np.nan_to_num(values, posinf=0).mean())

    def gains(self, sizes: Mapping[str, float]) -> dict[tuple[str, str | None], float]:
        """For an equation and a field, the change that a unit of the field makes. For an equation
        and None, the size of its data."""
        found: dict[tuple[str, str | None], float] = {}
        for rows, terms, entries in self._parts:
            parts: list[tuple[Jet, str | None, float]]
            parts = [(test, None, self._size(e, rows, {})) for test, e in terms.items()]
            parts += [
                (test, self._fields[trial.field], self._size(gain, rows, sizes) * self._rate(trial))
                for (test, trial), gain in entries.items()
                if trial.field in self._fields
            ]
            for test, field, size in parts:
                key = self._fields.get(test.field, test.field), field
                found[key] = found.get(key, 0) + size * self._rate(test)
        return found

    def balanced(self, sizes: Mapping[str, float], field: str) -> list[float]:
        """For each equation that has the field, the size at which it equals the other terms."""
        gains = self.gains(sizes)
        others: dict[str, float] = {}
        for (equation, name), gain in gains.items():
            weight = 1 if name is None else 0 if name == field else sizes.get(name, 0)
            others[equation] = others.get(equation, 0) + gain * weight
        own = ((equation, gain) for (equation, name), gain in gains.items() if name == field)
        return [others[equation] / gain for equation, gain in own if gain and others[equation]]
