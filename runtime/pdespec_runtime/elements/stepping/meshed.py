"""A problem with space, on one mesh, as a `Model`."""

import functools
import math
from collections.abc import Mapping

import numpy as np

from pdespec_compiler.plan.weak import WeakPlan
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable
from pdespec_compiler.transform.time_order import span_of, starting_values
from pdespec_runtime.elements.mesh import adapt
from pdespec_runtime.elements.mesh.basis import mode_count
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.simplices import bisect
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.problem import Problem
from pdespec_runtime.elements.stepping.assembly import Assembly
from pdespec_runtime.elements.stepping.dae import Work
from pdespec_runtime.elements.stepping.factors import Condensation, Factors
from pdespec_runtime.elements.stepping.growth import Growth
from pdespec_runtime.elements.stepping.model import Matrix, Resolution, Review, Trial
from pdespec_runtime.elements.stepping.remeshing import Remesher, cell_errors
from pdespec_runtime.elements.stepping.sources import Sources
from pdespec_runtime.elements.stepping.window import as_polynomials
from pdespec_runtime.method import Controls

_HARMLESS = 0.05
"""Of the tolerance: so small a misfit in the start is not worth a linear solve."""
_STEPS_AHEAD = 4
"""For which a new mesh is made ready for a moving source."""


class Builder:
    """Makes the models of a run, all from one coarse mesh."""

    def __init__(self, plan: WeakPlan, controls: Controls, work: Work) -> None:
        self.plan, self.work, self._controls = plan, work, controls
        self._problem: Problem | None = None
        self.begin, self.end = span_of(plan.reduced)
        names = [field.name for field in plan.system.fields]
        self.growth = functools.cache(lambda weak: Growth(weak, plan.system.domain, names))
        self.starts = starting_values(plan.reduced)
        time = variable(plan.system.domain.time or "")
        sites = (site for term in plan.reduced.conditions for site in term.place)
        self.limits = {site.condition for site in sites if site.condition.has(time)}
        """The places of conditions that hold for a part of the span."""

    def problem(self, mesh: Mesh | None) -> Problem:
        if self._problem is None:
            controls, coarse = self._controls, mesh.coarse if mesh else None
            self._problem = Problem(self.plan, controls.deadline, coarse, controls.interrupted)
        return self._problem

    @functools.cached_property
    def sources(self) -> Sources:
        return Sources(self.problem(None))

    def __call__(self, resolution: Resolution, mesh: Mesh | None, instant: float) -> "Meshed":
        return Meshed(self, resolution, mesh or self._first_mesh(resolution), instant)

    def most_cells(self, resolution: Resolution) -> int:
        dimension = len(self.plan.system.domain.space)
        each = resolution.degree**dimension / math.factorial(dimension)
        return int(resolution.most_unknowns / each / math.sqrt(len(self.plan.reduced.fields)))

    def _first_mesh(self, resolution: Resolution) -> Mesh:
        mesh, space = self.problem(None).first_mesh(), self.plan.system.domain.space
        mesh = self.sources.seeing_moving(mesh, [self.begin])
        if not (formulas := [value for value in self.starts.values() if not value.is_number]):
            return mesh

        def starts(points: np.ndarray) -> np.ndarray:
            columns = dict(zip(map(variable, space), points.T, strict=True))
            return np.column_stack([evaluate(formula, columns) for formula in formulas])

        tolerance, most = resolution.slack * resolution.tolerance / 3, self.most_cells(resolution)
        return adapt.resolve(mesh, starts, resolution.degree, tolerance, most)


class Meshed:
    def __init__(
        self, builder: Builder, resolution: Resolution, mesh: Mesh, instant: float
    ) -> None:
        self._builder, self._resolution, self.mesh = builder, resolution, mesh
        self._discrete = Assembly(builder.problem(mesh), mesh, resolution.degree, instant)
        self._instant = instant
        self._condensation: Condensation | None = None
        self.size, self.free = self._discrete.size, self._discrete.free
        self.watched = {f.name: self._discrete.blocks[f.name] for f in builder.plan.system.fields}
        self._remesher = Remesher(mesh, builder.most_cells(resolution))
        self._entries = len(mesh.cells) * mode_count(mesh.dimension, resolution.degree) ** 2
        builder.work.cost += 0.05 + 1e-6 * self._entries

    @functools.cached_property
    def weights(self) -> np.ndarray:
        """The floor keeps the small cells at a wall, whose slopes give its flux, from neglect."""
        squares = sum(own.mean_squares(self.size) for own in self._discrete.locals.values())
        result = np.sqrt(squares + 0.1 / self.size)
        result[list(self._discrete.numbers.values())] = 1
        return result

    def norms(self, rows: np.ndarray) -> np.ndarray:
        return np.sqrt([self._discrete.mean_squares(name, rows).max() for name in self.watched])

    def held(self, t: float) -> np.ndarray:
        return self._discrete.held(t)

    def residuals(self, states: np.ndarray, times: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return self._discrete.residuals(states, times, rates)

    def jacobians(self, state: np.ndarray, t: float, rate: np.ndarray) -> tuple[Matrix, Matrix]:
        return self._discrete.jacobians(state, t, rate)

    def factorise(self, stiffness: Matrix, mass: Matrix, shift: complex) -> Factors:
        if self._condensation is None:
            table, inner = self._discrete.table(), self._discrete.inner
            self._condensation = Condensation(stiffness, self.free, table, inner)
        return self._condensation.factorise(stiffness.data + shift * mass.data)

    def start(self) -> np.ndarray:
        builder = self._builder
        guesses = {f.name: f.guess for f in builder.plan.reduced.fields if f.guess is not None}
        tolerance = _HARMLESS * self._resolution.tolerance
        return self._discrete.nearest(guesses | builder.starts, builder.begin, tolerance)

    def switched(self, instant: float) -> "Meshed":
        return self._builder(self._resolution, self.mesh, instant) if self._builder.limits else self

    def fine_at(self, unknowns: np.ndarray) -> "Meshed | None":
        """A ramp of width δ is wrong for a time δ², which adds δ^1.5 to the run's error."""
        if (mesh := self.mesh).dimension > 1:
            return None
        ranges = self._discrete.ranges.values()
        vertices = np.unique(np.concatenate([np.flatnonzero(np.isin(r, unknowns)) for r in ranges]))
        widest = self._resolution.tolerance ** (2 / 3) * mesh.shapes.volumes.sum()
        base = mesh.base
        while (chosen := np.isin(base.cells, vertices).any(axis=1) & (base.volumes > widest)).any():
            base = bisect(base, chosen, mesh.units)[0]
        return self._builder(self._resolution, mesh.derive(base, {}), self._instant)

    def review(self, trial: Trial) -> Review:
        builder, (begin, end) = self._builder, trial.times
        builder.work.cost += 2e-3 + 1e-8 * self._entries
        plain = self._read(trial.after)
        errors = np.array([np.linalg.norm(cell_errors([(field, 1.0)])) for field in plain.values()])
        weighted = self._weighted(plain, end)
        fields = list(zip(weighted, trial.allowed.tolist(), strict=True))
        is_weighted = any(new is not old for new, old in zip(weighted, plain.values(), strict=True))
        mesh, retry, sources = None, False, builder.sources
        if sources.seeing_moving(self.mesh, [end]) is not self.mesh:
            mesh, retry = self.mesh, True
        elif is_weighted or np.linalg.norm(errors / trial.allowed) > 1:
            before = functools.partial(self._weighted_state, trial.before, begin)
            mesh, retry = self._remesher.finer(before, fields) or (None, False)
        if not mesh and trial.may_coarsen:
            mesh = self._remesher.coarser(fields)
        if not mesh:
            return Review(errors)
        is_coarser = len(mesh.cells) < len(self.mesh.cells) and not self._remesher.is_outrun
        ahead = (end + (end - begin) * np.arange(_STEPS_AHEAD)).tolist()
        mesh = sources.seeing_moving(sources.seeing_still(mesh), ahead)
        if is_coarser and not retry and not self._remesher.saves(mesh):
            return Review(errors)
        successor = builder(self._resolution, mesh, self._instant)
        successor._remesher.margin = self._remesher.margin
        return Review(errors, successor, retry)

    def _read(self, state: np.ndarray) -> dict[str, Polynomials]:
        fields = {name: self._discrete.polynomials(name, state) for name in self.watched}
        # A field of time alone has no error in space, which its one mode would not show.
        return {name: own if own.degree else own.on(self.mesh, 2) for name, own in fields.items()}

    def _weighted(self, fields: Mapping[str, Polynomials], t: float) -> list[Polynomials]:
        growth = self._builder.growth(self._discrete.weak)
        return list(growth.weighted(fields, t, self._builder.end - t).values())

    def _weighted_state(self, state: np.ndarray, t: float) -> list[Polynomials]:
        return self._weighted(self._read(state), t)

    def unpack(self, state: np.ndarray) -> dict[str, np.ndarray]:
        discrete = self._discrete
        if discrete.problem.plan.gauges:
            return {name: field.values for name, field in discrete.read(state).items()}
        names = [name for name in discrete.problem.reduction.depends_on if name in discrete.blocks]
        return {name: discrete.polynomials(name, state).values for name in names}

    def pack(self, fields: Mapping[str, np.ndarray], mesh: Mesh | None, t: float) -> np.ndarray:
        assert mesh
        own = {name: as_polynomials(mesh, values) for name, values in fields.items()}
        return self._discrete.project(own, t)
