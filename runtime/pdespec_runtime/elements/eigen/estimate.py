"""The errors of eigenvalues and modes, and the modes as a user gets them."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.elements.eigen import IMAGINARY, chosen, of_mode, spectrum
from pdespec_runtime.elements.estimate import UNSEEN, Estimate, Estimator, extrapolated, of_number
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.solution import ElementSolution
from pdespec_runtime.elements.modes import Modes
from pdespec_runtime.elements.problem import Problem
from pdespec_runtime.elements.sizes import Sizes
from pdespec_runtime.elements.solving import Solved

_REPEATED = 1e-9
"""Beside the largest, eigenvalues this close are one."""
_NEIGHBOURS = 0.02
"""Modes whose eigenvalues are this close may change places, or mix, from one degree to another."""


class ModeEstimator(Estimator):
    def __init__(self, problem: Problem, sizes: Sizes) -> None:
        super().__init__(problem, sizes)
        assert self._system.eigenvalues
        self._wanted = self._system.eigenvalues
        self._names = [field.name for field in self._system.fields]
        self._last: tuple[Solved, Modes] | None = None

    def solution(self, solved: Solved) -> Modes:
        """The squares of a mode's fields, but for a pressure, have the integral 1 over the body.
        Those of a repeated eigenvalue are orthogonal."""
        if self._last is None or self._last[0] is not solved:
            values, numbers = spectrum(solved, self._wanted.name), chosen(solved, self._wanted)
            breaks = np.diff(values[numbers]) > _REPEATED * abs(values).max()
            groups = np.split(np.array(numbers), np.flatnonzero(breaks) + 1)
            members = (self._normalised(solved, group.tolist()) for group in groups)
            self._last = solved, Modes(tuple(itertools.chain(*members)))
        return self._last[1]

    def representative(self, solved: Solved) -> ElementSolution:
        return self.solution(solved).members[-1]

    def _normalised(self, solved: Solved, group: Sequence[int]) -> Iterator[ElementSolution]:
        domain, pressures = self._problem.domain, self._problem.reduction.pressures
        measured = [name for name in self._names if name not in pressures]
        products = [
            self._system.measure * jet(of_mode(name, one)) * jet(of_mode(name, other))
            for name, one, other in itertools.product(measured, group, group)
        ]
        every = ElementSolution(domain, solved.fields, solved.size)
        gram = every.integrals(list(map(sympy.S, products)), INTERIOR, {})
        sizes, axes = np.linalg.eigh(gram.reshape(-1, len(group), len(group)).sum(axis=0))
        mixes = axes / np.sqrt(np.where(sizes > 0, sizes, np.inf))
        for number, mix in zip(group, mixes.T, strict=True):
            parts = {n: [solved.fields[of_mode(n, k)] for k in group] for n in self._names}
            values = {
                n: np.tensordot(mix, [p.values for p in some], 1) for n, some in parts.items()
            }
            means = np.nan_to_num(np.concatenate([values[name][:, 0] for name in measured]))
            sign = np.sign(means[(abs(means) >= 0.999 * abs(means).max()).argmax()]) or 1
            fields = {
                name: Polynomials(solved.mesh, parts[name][0].degree, sign * own)
                for name, own in values.items()
            }
            value = solved.constants[of_mode(self._wanted.name, number)]
            yield ElementSolution(domain, fields, solved.size, {self._wanted.name: value})

    def concerns(self, solved: Solved) -> list[str]:
        name, numbers = self._wanted.name, chosen(solved, self._wanted)
        values = (spectrum(solved, name) + 1j * spectrum(solved, IMAGINARY))[numbers]
        found = [
            f"the eigenvalue {value:.6g} is complex: {name} has its real part, and a pair of modes"
            " the real and the imaginary part of its mode"
            for value in values[values.imag > 0][:1]
        ]
        if solved.solved and len(numbers) < self._wanted.count:
            found.append(f"the problem has only {len(numbers)} eigenvalues")
        return found

    def __call__(self, ladder: Sequence[Solved]) -> Estimate:
        top, name = ladder[0], self._wanted.name
        errors = dict.fromkeys([*self._names, name], self.floor if ladder[1:] else np.nan)
        numbers, scales, ratios = chosen(top, self._wanted), {}, dict.fromkeys(errors, 1.0)
        values, samples = spectrum(top, name), [self._samples(each, top.degree) for each in ladder]
        sizes = np.array([np.linalg.norm(part, axis=1) for part in samples[0]])
        # A field that vanishes in one mode is measured against its part in the others.
        parts = sizes / (np.linalg.norm(sizes, axis=0) + 1e-300)
        typical = np.sqrt(np.mean(parts**2, axis=1, keepdims=True))
        sizes = np.maximum(parts, typical) * np.linalg.norm(sizes, axis=0)
        volume = np.sqrt(top.mesh.shapes.volumes.sum())
        for place, number in enumerate(numbers):
            gaps = self._distances(ladder, samples, number, sizes[:, number])
            found = {
                n: extrapolated(gaps[:, k].tolist(), top.mesh) for k, n in enumerate(self._names)
            }
            for field, size in zip(self._names, sizes[:, number], strict=True):
                if found[field][0] * UNSEEN > 1:
                    whole = float(np.linalg.norm(sizes[:, number]))
                    found[field], size = (found[field][0] * size / whole, found[field][1]), whole
                scales[of_mode(field, number)] = size / volume
            own = [self._value(each, place) for each in ladder]
            error, ratio = of_number(abs(np.diff(own)).tolist(), top.mesh)
            size = abs(own[0]) if abs(own[0]) > UNSEEN * error else 0
            size = size if size > _REPEATED * abs(values).max() else abs(values).max()
            found[name] = error / size, ratio
            for key, (error, ratio) in found.items():
                if not error <= errors[key]:
                    errors[key], ratios[key] = float(error), ratio
        worst = max(errors, key=lambda key: np.nan_to_num(errors[key], nan=np.inf))
        return Estimate(errors, scales, ratios[worst])

    def _value(self, solved: Solved, place: int) -> float:
        values = spectrum(solved, self._wanted.name)[chosen(solved, self._wanted)]
        return float(values[min(place, len(values) - 1)])

    def _samples(self, solved: Solved, degree: int) -> list[np.ndarray]:
        """For each field, a row for each mode, whose inner products are about those of L2."""
        mesh, count = solved.mesh, len(spectrum(solved, self._wanted.name))
        weights = np.sqrt(mesh.shapes.volumes)[:, None]
        return [
            np.nan_to_num(
                [
                    (solved.fields[of_mode(name, k)].on(mesh, degree).values * weights).ravel()
                    for k in range(count)
                ]
            )
            for name in self._names
        ]

    def _distances(
        self,
        ladder: Sequence[Solved],
        samples: Sequence[Sequence[np.ndarray]],
        number: int,
        sizes: np.ndarray,
    ) -> np.ndarray:
        """Relative, of each field, from one mode to its nearest at each lower degree in turn."""
        values = spectrum(ladder[0], self._wanted.name)
        reach = max(_NEIGHBOURS * abs(values[number]), _REPEATED * abs(values).max())
        mode, gaps = [part[number] for part in samples[0]], []
        units = sizes + 1e-6 * np.linalg.norm(sizes)
        for lower, parts in zip(ladder[1:], samples[1:], strict=True):
            distances = abs(spectrum(lower, self._wanted.name) - values[number])
            near = [part[distances <= reach + 3 * distances.min()] for part in parts]
            matrix = np.hstack([part / unit for part, unit in zip(near, units, strict=True)])
            target = np.hstack([part / unit for part, unit in zip(mode, units, strict=True)])
            mix = np.linalg.lstsq(matrix.T, target)[0]
            nearest = [mix @ part for part in near]
            gaps.append([np.linalg.norm(a - b) for a, b in zip(mode, nearest, strict=True)])
            mode = nearest
        return np.reshape(gaps, (-1, len(sizes))) / (sizes + 1e-300)
