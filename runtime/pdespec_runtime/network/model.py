"""A trained network as an `Approximation`. It runs in NumPy, and does not import JAX."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry import BOUNDARY, INTERIOR, Domain, Place
from pdespec_compiler.load.settings import Precision
from pdespec_compiler.lower.network.kernel import Kernel, Prepared, unknown_values
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.ansatz import Ansatz
from pdespec_compiler.plan.network.distant import Setting
from pdespec_compiler.plan.network.quadrature import FINE, Resolution, quadrature, sliced
from pdespec_compiler.plan.network.sides import cells, settled, space_tests

_REMEMBERED_POINTS = 4096
"""Sets up to this size stay prepared, since a run scores every reading at the same points."""
_LANDMARKS = 8192


@dataclass(frozen=True, eq=False)
class NetworkSolution:
    domain: Domain
    ansatz: Ansatz
    parameters: Parameters
    precision: Precision
    resolution: Resolution = FINE
    """Of its integrals."""

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(self.ansatz.forms)

    @property
    def unknowns(self) -> Mapping[str, float]:
        return {name: float(v) for name, v in unknown_values(self.ansatz, self.parameters).items()}

    @property
    def size(self) -> int:
        return self.ansatz.size

    def values(self, expressions: Sequence[sympy.Expr], points: np.ndarray) -> np.ndarray:
        points = np.asarray(points, float)
        columns = self.domain.columns[: points.shape[1]]
        kernel = _kernel(_Same(self.ansatz, self.domain), tuple(map(sympy.S, expressions)), columns)
        if not 0 < len(points) <= _REMEMBERED_POINTS:
            return kernel(self.parameters, points)
        result = np.empty((len(points), len(expressions)))
        with np.errstate(all="ignore"):
            prepared = _prepared(kernel, points.tobytes())
            for column, values in enumerate(kernel.apply(self.parameters, prepared)):
                result[:, column] = values
        return result

    def integrals(
        self, expressions: Sequence[sympy.Expr], place: Place, others: Mapping[str, float]
    ) -> np.ndarray:
        inputs = [each for network in self.ansatz.networks for each in network.inputs]
        tests = space_tests([*inputs, *map(sympy.S, expressions)], self.domain)
        place = sliced(place, others)
        if not any(site.inner for site in place):
            place = cells(self.domain, place, tests)
        points, weights = quadrature(self.domain, place, self.resolution)
        return weights @ self.values(expressions, points)

    def landmarks(self, others: Mapping[str, float]) -> np.ndarray:
        """A network has no mesh to say where it varies, so they are spread evenly."""
        domain, rng = self.domain, np.random.default_rng(0)
        places = [sliced(place, others) for place in (INTERIOR, BOUNDARY)]
        rows = [
            domain.draw(place, _LANDMARKS // 2, rng, layout)
            for place in places
            for layout in ("grid", "latin_hypercube")
            if not domain.is_empty(place)
        ]
        return np.vstack(rows)[:, : len(domain.axes)]


def solution_of(plan: Plan, parameters: Parameters) -> NetworkSolution:
    arrays = {name: np.asarray(value) for name, value in parameters.items()}
    return NetworkSolution(plan.system.domain, plan.confined, arrays, plan.schedule.precision)


@dataclass(frozen=True, eq=False)
class _Same:
    """An ansatz as a key, by identity: successive readings of a run share theirs."""

    ansatz: Ansatz
    domain: Domain

    def __hash__(self) -> int:
        return id(self.ansatz)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.ansatz is self.ansatz


@functools.lru_cache(maxsize=32)
def _kernel(
    key: _Same, expressions: tuple[sympy.Expr, ...], columns: tuple[sympy.Symbol, ...]
) -> Kernel:
    domain = key.domain
    everywhere = dict.fromkeys(key.ansatz.forms, domain.axes)
    expressions = tuple(settled(each, domain, everywhere) for each in expressions)
    return Kernel(key.ansatz, expressions, columns, Setting(domain, FINE))


@functools.lru_cache(maxsize=16)
def _prepared(kernel: Kernel, points: bytes) -> Prepared:
    return kernel.prepare(np.frombuffer(points).reshape(-1, len(kernel.columns)))
