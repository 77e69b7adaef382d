"""The modes of an eigenvalue problem as one `Approximation`, with an axis that counts them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.load.settings import Precision
from pdespec_runtime.axes import MODE
from pdespec_runtime.elements.mesh.solution import ElementSolution

_OWN = "mode."
"""Before a mode's number, in the names of the arrays that it does not share with the first."""


@dataclass(frozen=True, eq=False)
class Modes:
    members: tuple[ElementSolution, ...]
    """In the order of their eigenvalues, which each has among its `unknowns`."""

    @cached_property
    def domain(self) -> Domain:
        """An axis must have some length, even for one mode."""
        own, bounds = self.members[0].domain, {MODE: (1.0, max(len(self.members), 1.5))}
        return replace(
            own, axes=(*own.axes, MODE), bounds={**own.bounds, **bounds},
            parameters=(*own.parameters, MODE),
        )  # fmt: skip

    @property
    def fields(self) -> tuple[str, ...]:
        return self.members[0].fields

    @property
    def unknowns(self) -> Mapping[str, float]:
        return {}

    @property
    def size(self) -> int:
        return self.members[0].size

    @property
    def precision(self) -> Precision:
        return "float64"

    @property
    def eigenvalues(self) -> dict[str, list[float]]:
        return {n: [each.unknowns[n] for each in self.members] for n in self.members[0].unknowns}

    def values(self, expressions: Sequence[sympy.Expr], points: np.ndarray) -> np.ndarray:
        """NaN where `mode` is not the number of one."""
        column = self.domain.axes.index(MODE)
        result = np.full((len(points), len(expressions)), np.nan)
        for number, member in enumerate(self.members, start=1):
            if (own := points[:, column] == number).any():
                result[own] = member.values(expressions, np.delete(points[own], column, axis=1))
        return result

    def integrals(
        self, expressions: Sequence[sympy.Expr], place: Place, others: Mapping[str, float]
    ) -> np.ndarray:
        if others[MODE] not in range(1, len(self.members) + 1):
            return np.full(len(expressions), np.nan)
        return self.members[int(others[MODE]) - 1].integrals(expressions, place, {})

    def landmarks(self, others: Mapping[str, float]) -> np.ndarray:
        points = self.members[0].landmarks({})
        return np.insert(points, self.domain.axes.index(MODE), others[MODE], axis=1)

    def arrays(self) -> dict[str, np.ndarray]:
        shared = self.members[0].arrays()
        return shared | {
            f"{_OWN}{number}.{name}": array
            for number, member in enumerate(self.members[1:], start=2)
            for name, array in member.arrays().items()
            if name == "solution.constants" or not np.array_equal(array, shared.get(name, ()))
        }

    @classmethod
    def restore(cls, domain: Domain, arrays: Mapping[str, np.ndarray]) -> "Modes":
        """Raises ValueError if the arrays are damaged."""
        axes = tuple(axis for axis in domain.axes if axis != MODE)
        own = replace(
            domain, axes=axes, bounds={axis: domain.bounds[axis] for axis in axes},
            parameters=tuple(axis for axis in domain.parameters if axis != MODE),
        )  # fmt: skip
        changes: dict[int, dict[str, np.ndarray]] = {1: {}}
        for key in (key for key in arrays if key.startswith(_OWN)):
            number, _, name = key.removeprefix(_OWN).partition(".")
            changes.setdefault(int(number), {})[name] = arrays[key]
        if sorted(changes) != list(range(1, int(domain.bounds[MODE][1]) + 1)):
            raise ValueError("it lacks some of its modes")
        first = ElementSolution.restore(own, arrays)
        return cls((first, *(_beside(first, arrays, changes[n]) for n in sorted(changes)[1:])))


def _beside(
    first: ElementSolution, shared: Mapping[str, np.ndarray], own: Mapping[str, np.ndarray]
) -> ElementSolution:
    """On the first mode's own mesh, so that points are found in it once for all modes."""
    if not all(name.startswith("solution.") for name in own):
        raise ValueError("its modes have different meshes")
    member = ElementSolution.restore(first.domain, {**shared, **own})
    fields = {name: replace(each, mesh=first.mesh) for name, each in member.polynomials.items()}
    return replace(member, polynomials=fields)
