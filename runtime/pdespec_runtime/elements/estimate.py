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
from pdespec_runtime.elements.jumps import Jumps
from pdespec_runtime.elements.mesh.coarse import ERROR_PER_DEVIATION
from pdespec_runtime.elements.mesh.polynomials import Polynomials, difference
from pdespec_runtime.elements.mesh.solution import ElementSolution
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.problem import Problem
from pdespec_runtime.elements.sizes import Sizes
from pdespec_runtime.elements.solving import Solved
from pdespec_runtime.verdict.magnitude import magnitude

_MARGIN = 2.0
_LEAST, _MOST = {1: 0.1, 2: 0.1, 3: 0.3}, 10.0
"""Bounds on the error over the last distance, by dimension. A fast fall may hide a slow one, and in
a solid the degrees are only one apart."""
_BEFORE, _BEFORE_IF_GRADED = 1e-3, 0.03
"""The least error of a number, over the distance before the last. At a singular point, a slow fall
and a fast one of the other sign may cancel."""
_GRADED = 0.02
"""A mesh is graded if it has a cell that is narrower than this, beside its coarse one."""
_MOST_CALIBRATION = 30.0
_NOTHING = 1e-13
"""Of its terms: a number this small is zero, however well the degrees agree on its rounding."""
_RESIDUE = 1e-6
"""Of the terms that it balances: an uncertain field this small is zero."""
_SURELY, _DOUBT = 1e-5, 0.02
"""A number that is lost in a larger error than this, beside its terms, may be merely small. It is
measured against that part of them."""
UNSEEN = 3.0
"""A field or number within this many of its own errors of zero is taken to vanish."""
_FLOOR = 1e-12
"""Rounding leaves about this much, and all degrees may share it."""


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


def extrapolated(distances: Sequence[float], mesh: Mesh) -> tuple[float, float]:
    """The error that is left, and ρ. The last distance comes first."""
    if not distances:
        return np.nan, 1.0
    if len(distances) == 1:
        return _MARGIN * distances[0], 0.5
    ratio = distances[0] / distances[1] if distances[1] > distances[0] else 1.0
    factor = _MARGIN * ratio / (1 - ratio) if ratio < 1 else _MOST
    # Distances that do not shrink at all, when tiny, are rounding.
    most = 1.0 if distances[0] > 0.9 * distances[1] and ratio == 1 else _MOST
    return distances[0] * float(np.clip(factor, _LEAST[mesh.dimension], max(most, _MARGIN))), ratio


def of_number(distances: Sequence[float], mesh: Mesh) -> tuple[float, float]:
    """As `extrapolated`. One number can agree by chance, so the distance before counts too."""
    error, ratio = extrapolated(distances, mesh)
    shares = mesh.shapes.volumes / mesh.coarse_shapes.volumes[mesh.parents]
    part = _BEFORE_IF_GRADED if shares.min() < _GRADED**mesh.dimension else _BEFORE
    return max([error, *(part * distance for distance in distances[1:])]), ratio


class Estimator:
    def __init__(self, problem: Problem, sizes: Sizes) -> None:
        self._problem, self._sizes, self.jumps = problem, sizes, Jumps(problem)
        self._system = problem.plan.system
        self.floor = max(_FLOOR, ERROR_PER_DEVIATION * problem.coarse.deviation)
        self._outputs: dict[Solved, dict[str, float]] = {}
        self._before: tuple[Solved, dict[str, float]] | None = None
        self._factors: dict[str, float] = {}
        self._vanishing: dict[str, float] = {}
        """The numbers that were lost in their error in the last round, each with its measure."""

    def solution(self, solved: Solved) -> Approximation:
        return self.representative(solved)

    def concerns(self, solved: Solved) -> list[str]:
        return [
            f"the output {name} has no value: it takes a field where that does not live, or a"
            " function outside its domain"
            for name in self.undefined(solved)
        ]

    def notes(self) -> list[str]:
        return [
            f"{name} cannot be told from zero, so its estimate is relative to {size:.0e}"
            for name, size in self._vanishing.items()
        ]

    def undefined(self, solved: Solved) -> list[str]:
        """No finer mesh would give these a value."""
        values = self._numbers(solved) if solved.solved else {}
        return [name for name, value in values.items() if np.isnan(value)]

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
            self._outputs = dict(list(self._outputs.items())[-4:])
            self._outputs[solved] = {
                **solution.unknowns,
                **numbers.numbers(solution, self._system.numbers),
            }
        return self._outputs[solved]

    def __call__(self, ladder: Sequence[Solved]) -> Estimate:
        """Of the first, which has the highest degree."""
        top, pairs = ladder[0], list(pairwise(ladder))
        counted, before = self.jumps.counted(top.mesh), self._before
        errors, ratios = {}, {}
        for name in top.fields:
            gaps = [self._distance(name, one, other, counted) for one, other in pairs]
            errors[name], ratios[name] = extrapolated(gaps, top.mesh)
        values = [self._numbers(solved) for solved in ladder]
        for name in values[0]:
            gaps = [abs(one[name] - other[name]) for one, other in pairwise(values)]
            errors[_number(name)], ratios[_number(name)] = of_number(gaps, top.mesh)
        if pairs and top.solved:
            self._before = top, dict(errors)
            if before and before[0].mesh is not top.mesh:
                self._calibrate(top, errors, *before, counted)
        errors = {name: error * self._factors.get(name, 1) for name, error in errors.items()}
        sizes = {name: self._distance(name, top, None, counted) for name in top.fields}
        seen = {name: size for name, size in sizes.items() if size > UNSEEN * errors[name]}
        seen = {n: size for n, size in seen.items() if not self._is_residue(n, errors[n], seen)}
        scales = seen | {
            name: max(size, min(self._sizes.balanced(seen, name), default=0))
            for name, size in sizes.items()
            if name not in seen
        }
        least = max([self.floor, *(effect for _, effect in top.loads.values())])
        relative = {
            name: max(_over(errors[name], scales[name]), top.noise.get(name, 0), least)
            if pairs
            else np.nan
            for name in self._system.depends_on
        }
        self._vanishing = {}
        for name, value in values[0].items():
            error, size = errors[_number(name)], abs(value)
            if name in self._system.numbers and error > self._problem.plan.target * size:
                whole = magnitude(self._system.numbers[name], self._problem.domain, scales)
                is_rounding = size <= _NOTHING * whole and error > self._problem.plan.enough * size
                if size <= UNSEEN * error or is_rounding:
                    size = max(size, whole if error <= _SURELY * whole else _DOUBT * whole)
                    self._vanishing[name] = size
            relative[name] = max(_over(error, size), self.floor) if np.isfinite(error) else np.nan
        for name in self.undefined(top):
            del relative[name]
        worst = max(relative, key=lambda name: np.nan_to_num(relative[name], nan=np.inf))
        return Estimate(relative, scales, ratios.get(_number(worst)) or ratios.get(worst, 0.0))

    def _is_residue(self, name: str, error: float, sizes: Mapping[str, float]) -> bool:
        """Whether a field is only what walls and rounding leave, on which degrees roughly agree."""
        if error <= self._problem.plan.enough * sizes[name]:
            return False
        others = {other: size for other, size in sizes.items() if other != name}
        return sizes[name] < _RESIDUE * min(self._sizes.balanced(others, name), default=0)

    def _calibrate(
        self,
        top: Solved,
        errors: Mapping[str, float],
        earlier: Solved,
        foreseen: Mapping[str, float],
        counted: np.ndarray,
    ) -> None:
        """Two meshes differ by at most the sum of their errors. If they differ by more than that
        of their estimates, the degrees understate this problem's error, and go on doing so."""
        old, new = self._numbers(earlier), self._numbers(top)
        changes = {_number(name): abs(new[name] - old[name]) for name in new}
        changes |= {n: self._distance(n, top, earlier, counted) for n in self._system.depends_on}
        for name, change in changes.items():
            factor = np.nan_to_num(_MARGIN * _over(change, errors[name] + foreseen[name]))
            remembered = np.sqrt(self._factors.get(name, 1))
            self._factors[name] = float(np.clip(factor, remembered, _MOST_CALIBRATION))

    def _distance(self, name: str, one: Solved, other: Solved | None, counted: np.ndarray) -> float:
        """The root mean square of a field's difference, or of itself, less any free constant."""
        field = one.fields[name]
        if other is not None:
            field = difference(field, other.fields[name])
        volume = (one.mesh.shapes.volumes * (counted & ~np.isnan(field.values[:, 0]))).sum()
        is_free = any(gauge.field == name for gauge in self._problem.plan.gauges)
        level = field.integrals[counted].sum() / volume if is_free else 0
        if level:
            field = Polynomials(field.mesh, field.degree, field.values.copy())
            field.values[:, 0] -= level
        return float(np.sqrt(field.squares[counted].sum() / volume))


def _number(name: str) -> str:
    """An output may have the name of a field."""
    return f"={name}"


def _over(error: float, size: float) -> float:
    return error / size if size else 0.0 if error == 0 else np.inf
