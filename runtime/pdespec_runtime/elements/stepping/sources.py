"""Narrow features in space, which every mesh of a march must see.

The solution shows only what a mesh has already seen. So a source that is off must keep its cells,
and one that moves must find cells waiting for it.
"""

import functools
from collections.abc import Iterable, Iterator

import numpy as np
import sympy

from pdespec_compiler.analyse.features import Feature, find_features
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable
from pdespec_compiler.transform.time_order import starts_of
from pdespec_runtime.elements.mesh import adapt
from pdespec_runtime.elements.mesh.integration import Quadrature
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.problem import Problem

_DEGREE, _TOLERANCE, _MOST_CELLS = 5, 0.1, 20_000
"""A feature need only be seen. The solution then asks for the rest."""
_PROBES = 7
"""Instants at which a formula in space and time is tried, to learn whether it is ever narrow."""


class Sources:
    def __init__(self, problem: Problem) -> None:
        system = problem.plan.reduced
        self._problem, self._domain = problem, system.domain
        self._time, self._space = variable(system.domain.time or ""), system.domain.space
        self._still: list[tuple[Feature, np.ndarray | None]] = []
        self._moving: list[tuple[sympy.Expr, np.ndarray | None]] = []
        self._found = functools.lru_cache(maxsize=64)(self._at)
        walls = [
            t for t in system.conditions if t not in starts_of(system) and len(self._space) > 1
        ]
        for term in (*system.equations, *walls):
            still = list(find_features(term.residual, self._domain))
            moving = list(self._narrow(term.residual))
            if still or moving:
                facets = self._facets(term) if term in walls else None
                self._still += [(feature, facets) for feature in still]
                self._moving += [(node, facets) for node in moving]

    def _narrow(self, formula: sympy.Expr) -> Iterator[sympy.Expr]:
        axes, time = set(self._domain.symbols), self._time
        instants = np.linspace(*self._domain.bounds[time.name], _PROBES).tolist()
        for node in sorted(formula.atoms(sympy.Function, sympy.Pow), key=sympy.default_sort_key):
            terms = sympy.Add.make_args(node.args[0]) if isinstance(node, sympy.exp) else [node]
            moves = any({time} < term.free_symbols <= axes for term in terms)
            if moves and node.free_symbols <= axes and any(self._found(node, t) for t in instants):
                yield node

    def _at(self, node: sympy.Expr, t: float) -> list[Feature]:
        return list(find_features(node.xreplace({self._time: sympy.Float(t)}), self._domain))

    def _facets(self, term: Term) -> np.ndarray:
        centres = Quadrature(self._domain, Mesh.of(self._problem.coarse), 0, {}).facet_centres()[0]
        instants = np.linspace(*self._domain.bounds[self._time.name], _PROBES)
        rows = (self._problem.rows(centres, t) for t in instants)
        return np.any([self._domain.holds(term.place, own) for own in rows], axis=0)

    def seeing_still(self, mesh: Mesh) -> Mesh:
        return self._seeing(mesh, self._still)

    def seeing_moving(self, mesh: Mesh, instants: Iterable[float]) -> Mesh:
        """The same object, if it sees them already."""
        times = np.clip(list(instants), *self._domain.bounds[self._time.name]).tolist()
        found = ((f, on) for node, on in self._moving for t in times for f in self._found(node, t))
        return self._seeing(mesh, found)

    def _seeing(self, mesh: Mesh, features: Iterable[tuple[Feature, np.ndarray | None]]) -> Mesh:
        for feature, facets in features:
            values = functools.partial(self._values, feature.function)
            mesh = adapt.resolve(
                mesh, values, _DEGREE, _TOLERANCE, _MOST_CELLS, feature.spots, facets
            )
        return mesh

    def _values(self, function: sympy.Expr, points: np.ndarray) -> np.ndarray:
        return evaluate(function, dict(zip(map(variable, self._space), points.T, strict=True)))[
            :, None
        ]
