"""A weak plan on the first mesh of its region: all that later meshes and degrees share."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.analyse.features import find_features
from pdespec_compiler.lower.elements.linearise import Entries, Traits, linearise, traits
from pdespec_compiler.plan.weak import Unsupported, WeakPlan
from pdespec_compiler.plan.weak.formulation import formulate
from pdespec_compiler.plan.weak.partition import partition
from pdespec_compiler.plan.weak.records import Formulation, Partition
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable
from pdespec_runtime.elements.concentrated import graded
from pdespec_runtime.elements.mesh import adapt
from pdespec_runtime.elements.mesh.coarse import ERROR_PER_DEVIATION, CoarseMesh
from pdespec_runtime.elements.mesh.grid import Grid
from pdespec_runtime.elements.mesh.integration import Quadrature
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.meshing import coarse_mesh

_FEATURE_DEGREE, _FEATURE_TOLERANCE, _FEATURE_CELLS = 5, 3e-2, 20_000
"""A narrow feature need only be seen by the first mesh. Refinement does the rest."""
_FLAT = 1e-8
"""Of the region's size: how far a flat facet's corners may be from the plane at its middle."""


@dataclass(frozen=True, eq=False)
class WeakForm:
    """A formulation with its derivative."""

    partition: Partition
    formulation: Formulation
    jacobians: tuple[Entries, ...]
    traits: Traits

    @functools.cached_property
    def operations(self) -> int:
        """The distinct parts of its formulas."""
        terms = (
            term for integral in self.formulation.integrals for term in integral.terms.values()
        )
        return len({part for term in terms for part in sympy.preorder_traversal(term) if part.args})


class Problem:
    """Raises `MeshingError`, or `Unsupported` for what only the mesh's own walls show."""

    def __init__(
        self,
        plan: WeakPlan,
        deadline: float = math.inf,
        coarse: CoarseMesh | None = None,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        assert plan.weak
        self.plan, self.domain, self.reduction = plan, plan.system.domain, plan.weak.reduction
        deviation = (plan.system.accuracy or math.inf) / ERROR_PER_DEVIATION
        self.coarse = coarse or coarse_mesh(
            self.domain, plan.weak.outline, deadline, interrupted, deviation
        )
        self._mesh = Mesh.of(self.coarse)
        self._forms: dict[tuple[bool, ...], WeakForm] = {}
        self.last_grid: tuple[Grid, np.ndarray] | None = None
        """With its facets' labels. The degrees on one mesh share it."""

    def rows(self, points: np.ndarray, instant: float | None = None) -> np.ndarray:
        """Points of space as rows of all axes. Time is in the middle of its span if not given."""
        domain = self.domain
        rows = np.tile((domain.low + domain.high) / 2, (len(points), 1))
        rows[:, [domain.axes.index(axis) for axis in domain.space]] = points
        if instant is not None and domain.time:
            rows[:, domain.axes.index(domain.time)] = instant
        return rows

    @functools.cached_property
    def _centres(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the cells, and of the facets with their normals."""
        mesh, size = self._mesh, self._mesh.dimension
        cells = mesh.positions(np.arange(len(mesh.cells)), np.full(size + 1, 1 / (size + 1)))
        return cells, *Quadrature(self.domain, mesh, 0, {}).facet_centres()

    def weak_form(self, instant: float | None = None) -> WeakForm:
        """With the conditions that hold at an instant."""
        key = tuple(self._is_on(test, instant) for test in self._timed)
        if key not in self._forms:
            cells, facets, normals = self._centres
            rows = np.hstack([self.rows(facets, instant), normals])
            coarse = self.coarse
            rises = np.einsum(
                "fvx,fx->fv", coarse.vertices[coarse.facets] - facets[:, None], normals
            )
            flat = (
                abs(rises).max(axis=1, initial=0) <= _FLAT * np.ptp(coarse.vertices, axis=0).max()
            )
            parts = partition(self.reduction, self.rows(cells), rows, coarse.neighbours, flat)
            self._check_placed(parts)
            form = formulate(self.reduction, parts)
            jacobians = tuple(map(linearise, form.integrals))
            found = traits(form, jacobians, parts, self.domain)
            self._forms[key] = WeakForm(parts, form, jacobians, found)
        return self._forms[key]

    @functools.cached_property
    def _timed(self) -> list[sympy.Basic]:
        """The comparisons with time in the places of conditions."""
        sites = [site for term in self.reduction.conditions for site in term.place]
        tests = sympy.Tuple(*(site.condition for site in sites)).atoms(sympy.Rel)
        timed = sorted((t for t in tests if t.has(variable(self.domain.time or ""))), key=str)
        if any(len(test.free_symbols) > 1 for test in timed):
            raise Unsupported("the place of a condition moves in time")
        return timed

    def _is_on(self, test: sympy.Basic, instant: float | None) -> bool:
        return bool(
            evaluate(test, self.domain.bind(self.rows(self.coarse.vertices[:1], instant)))[0]
        )

    def _check_placed(self, parts: Partition) -> None:
        placed = {term.name for wall in parts.walls for term, _ in wall.conditions}
        time = variable(self.domain.time or "")
        for term in self.reduction.conditions:
            if term.name not in placed and not any(s.condition.has(time) for s in term.place):
                reason = f"the mesh has no face at the place of '{term.name}'"
                raise Unsupported(reason, span=term.place_span)

    def first_mesh(self) -> Mesh:
        """Fine enough to see every narrow feature that the formulas show."""
        mesh = graded(self._mesh, self.weak_form().formulation)
        symbols = [variable(axis) for axis in self.domain.space]
        for formula, facets in self._formulas():
            for feature in find_features(formula, self.domain):

                def values(
                    points: np.ndarray, function: sympy.Expr = feature.function
                ) -> np.ndarray:
                    at = dict(zip(symbols, points.T, strict=True))
                    # A wall along the middle of a step has only its rounding, which never settles.
                    offset = 2 * isinstance(function, sympy.tanh)
                    return offset + np.nan_to_num(evaluate(function, at))[:, None]

                mesh = adapt.resolve(
                    mesh, values, _FEATURE_DEGREE, _FEATURE_TOLERANCE, _FEATURE_CELLS,
                    feature.spots, facets,
                )  # fmt: skip
        return mesh

    def _formulas(self) -> Iterator[tuple[sympy.Expr, np.ndarray | None]]:
        """Those of the equations, and those of each condition with the facets where it holds."""
        inside = (*self.plan.reduced.equations, *self.plan.starts)
        guesses = [field.guess for field in self.plan.system.fields if field.guess is not None]
        yield sympy.Tuple(*(term.residual for term in inside), *guesses), None
        parts = self.weak_form().partition
        for term in self.reduction.conditions:
            walls = [
                n for n, w in enumerate(parts.walls) if any(t is term for t, _ in w.conditions)
            ]
            if walls and self.coarse.dimension > 1:
                yield term.residual, np.isin(parts.facet_labels, walls)
