"""The error of a solution, from its distance to those of two lower degrees on the same mesh.

If the distances shrink by ρ from one degree to the next, the error that is left is about
ρ/(1 − ρ) of the last. At a singular corner they shrink ever more slowly, hence a margin.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pdespec_runtime import numbers
from pdespec_runtime.approximation import Approximation
from pdespec_runtime.elements.bound import bound
from pdespec_runtime.elements.jumps import Jumps
from pdespec_runtime.elements.mesh.polynomials import distance
from pdespec_runtime.elements.mesh.solution import ElementSolution
from pdespec_runtime.elements.problem import Problem
from pdespec_runtime.elements.sizes import Sizes
from pdespec_runtime.elements.solving import Solved

_MARGIN = 2.0
_LEAST, _MOST = 0.1, 10.0
"""Bounds on the error over the last distance. A fast fall may hide a slow one behind it."""
UNSEEN = 3.0
"""A field or number within this many of its own errors of zero is taken to vanish."""
_FLOOR = 1e-12
"""Rounding leaves about this much, and all degrees may share it."""
_PER_DEVIATION = 3.0
"""The error that curved walls leave at every degree, over their distance from the true ones."""


@dataclass(frozen=True, eq=False)
class Estimate:
    errors: Mapping[str, float]
    """Relative, for each of the spec's fields, numbers and unknown constants."""
    scales: Mapping[str, float]
    """The root mean square that each field is measured against."""
    shrinkage: float
    """ρ, of whatever is worst."""

    @property
    def worst(self) -> float:
        return float(max(np.nan_to_num(list(self.errors.values()), nan=np.inf, posinf=np.inf)))

    @property
    def culprit(self) -> str:
        return max(self.errors, key=lambda name: np.nan_to_num(self.errors[name], nan=np.inf))


def extrapolated(distances: Sequence[float]) -> tuple[float, float]:
    """The error that is left, and ρ. The last distance comes first."""
    if not distances:
        return np.nan, 1.0
    if len(distances) == 1:
        return _MARGIN * distances[0], 0.5
    ratio = distances[0] / distances[1] if distances[1] > distances[0] else 1.0
    factor = _MARGIN * ratio / (1 - ratio) if ratio < 1 else _MOST
    # Distances that do not shrink at all, when tiny, are rounding.
    most = 1.0 if distances[0] > 0.9 * distances[1] and ratio == 1 else _MOST
    return distances[0] * float(np.clip(factor, _LEAST, max(most, _MARGIN))), ratio


class Estimator:
    def __init__(self, problem: Problem, sizes: Sizes) -> None:
        self._problem, self._sizes, self.jumps = problem, sizes, Jumps(problem)
        self._system = problem.plan.system
        self.floor = max(_FLOOR, _PER_DEVIATION * problem.coarse.deviation)
        self._outputs: dict[Solved, dict[str, float]] = {}

    def solution(self, solved: Solved) -> Approximation:
        return self.representative(solved)

    def concerns(self, solved: Solved) -> list[str]:
        return []

    def representative(self, solved: Solved) -> ElementSolution:
        """The fields whose residuals the verdict measures."""
        fields = {field.name: solved.fields[field.name] for field in self._system.fields}
        unknowns = {
            unknown.name: solved.constants[unknown.name] for unknown in self._system.unknowns
        }
        return ElementSolution(self._problem.domain, fields, solved.size, unknowns)

    def _numbers(self, solved: Solved) -> dict[str, float]:
        if solved not in self._outputs:
            solution = self.solution(solved)
            self._outputs = dict(list(self._outputs.items())[-3:])
            self._outputs[solved] = {
                **solution.unknowns,
                **numbers.numbers(solution, self._system.numbers),
            }
        return self._outputs[solved]

    def __call__(self, ladder: Sequence[Solved]) -> Estimate:
        """Of the first, which has the highest degree."""
        top = ladder[0]
        counted, pairs = self.jumps.counted(top.mesh), list(pairwise(ladder))
        free = {gauge.field for gauge in self._problem.plan.gauges}
        errors, sizes, ratios = {}, {}, {}
        for name, field in top.fields.items():
            volumes = top.mesh.shapes.volumes * (counted & ~np.isnan(field.values[:, 0]))

            def norm(
                squares: np.ndarray,
                sums: np.ndarray,
                name: str = name,
                volume: float = volumes.sum(),
            ) -> float:
                level = sums[counted].sum() / volume if name in free else 0
                return float(np.sqrt(max(squares[counted].sum() / volume - level**2, 0)))

            sizes[name] = norm(field.squares, field.integrals)
            gaps = [
                norm(
                    distance(a.fields[name], b.fields[name]),
                    a.fields[name].integrals - b.fields[name].integrals,
                )
                for a, b in pairs
            ]
            errors[name], ratios[name] = extrapolated(gaps)
        seen = {name: size for name, size in sizes.items() if size > UNSEEN * errors[name]}
        scales = {
            name: size
            if name in seen
            else max(size, min(self._sizes.balanced(seen, name), default=0))
            for name, size in sizes.items()
        }
        loads = max((effect for _, effect in top.loads.values()), default=0)
        relative = {
            field.name: max(
                _over(errors[field.name], scales[field.name]),
                top.noise.get(field.name, 0),
                loads,
                self.floor,
            )
            if pairs
            else np.nan
            for field in self._system.fields
        }
        values = [self._numbers(solved) for solved in ladder]
        for name, value in values[0].items():
            gaps = [abs(a[name] - b[name]) for a, b in pairwise(values)]
            error, ratios[name] = extrapolated(gaps)
            # One number can agree by chance, so the step before counts too.
            error = max([error, *(_LEAST**3 * gap for gap in gaps[1:])])
            size = abs(value)
            if name in self._system.numbers and size <= UNSEEN * error:
                size = max(size, bound(self._problem.domain, self._system.numbers[name], scales))
            relative[name] = max(_over(error, size), self.floor) if np.isfinite(error) else np.nan
        worst = max(relative, key=lambda name: np.nan_to_num(relative[name], nan=np.inf))
        return Estimate(relative, scales, ratios[worst])


def _over(error: float, size: float) -> float:
    return error / size if size else 0.0 if error == 0 else np.inf
