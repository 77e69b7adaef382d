"""A steady problem, in rounds: solve, estimate, and then refine the mesh or raise the degree."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from pdespec_compiler.plan.weak import WeakPlan
from pdespec_runtime.axes import eigenvalues
from pdespec_runtime.elements import checkpoint, concerns
from pdespec_runtime.elements.checkpoint import Round
from pdespec_runtime.elements.estimate import Estimate, Estimator
from pdespec_runtime.elements.focus import focused
from pdespec_runtime.elements.linear.cost import TooLarge
from pdespec_runtime.elements.mesh import adapt
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.meter import Meter, Stopped
from pdespec_runtime.elements.problem import Problem
from pdespec_runtime.elements.rounds import RULES, Aim, Control, Raise, Reading, Refine, decide
from pdespec_runtime.elements.solving import Solved, Solver
from pdespec_runtime.elements.verdict import judge
from pdespec_runtime.method import Checkpoint, Controls, Outcome, Progress, StageEnd
from pdespec_runtime.verdict.stops import StopReason

METHOD = "newton"
"""What `history.csv` and the stages give as the optimizer."""
_LEAST_NEW_CELLS = 400
"""Grading a coarse mesh takes more than its own number of cells."""
_TEMPORARY = StopReason.TIME_LIMIT, StopReason.INTERRUPTED


def solve_steady(plan: WeakPlan, controls: Controls) -> Outcome:
    saved = checkpoint.load(controls.resume) if controls.resume else None
    coarse = saved.best.solved.mesh.coarse if saved else None
    problem = Problem(plan, controls.deadline, coarse, controls.interrupted)
    return _Rounds(problem, controls, saved).outcome()


def _tools(plan: WeakPlan) -> tuple[type[Solver], type[Estimator]]:
    if not plan.system.eigenvalues:
        return Solver, Estimator
    # These import SciPy, which takes longer than a small problem does.
    from pdespec_runtime.elements.eigen.estimate import ModeEstimator
    from pdespec_runtime.elements.eigen.solver import ModeSolver

    return ModeSolver, ModeEstimator


class _Rounds:
    def __init__(
        self, problem: Problem, controls: Controls, saved: checkpoint.Saved | None
    ) -> None:
        self._problem, self._controls, plan = problem, controls, problem.plan
        self._degrees = RULES.degrees[problem.coarse.dimension - 1]
        self._meter = Meter(controls, *((saved.solves, saved.work) if saved else ()))
        solver, estimator = _tools(plan)
        self._solver = solver(problem, self._meter)
        self._estimate = estimator(problem, self._solver.sizes)
        is_asked = plan.system.accuracy is not None
        self._aim = Aim(plan.target, plan.enough, is_asked, self._estimate.floor)
        self._best, self._ladder = saved.best if saved else None, list[Solved]()
        self._near = saved.best.solved if saved else None
        self._control = saved.control if saved else Control(self._degrees.first)
        self._mesh = saved.mesh if saved else None
        self._stop = saved.stop if saved else None
        if self._stop and controls.extend and self._stop is not StopReason.ACCURACY_MET:
            self._stop, self._meter.work = None, 0.0
            self._control = dataclasses.replace(self._control, idle=0, failures=0)

    def outcome(self) -> Outcome:
        detail = ""
        try:
            while self._stop is None:
                self._round()
            stop = self._stop
        except Stopped as stopped:
            stop, detail = stopped.reason, stopped.detail
        except MemoryError as error:
            stop, detail = StopReason.MEMORY_LIMIT, str(error) * isinstance(error, TooLarge)
        best = self._best or self._unfinished()
        if stop is StopReason.NO_SOLUTION and not self._controls.resume:
            concerns.hand_over(self._problem, best)
        solution, weak = self._estimate.solution(best.solved), self._problem.weak_form()
        found = concerns.concerns(self._problem, best, stop) + self._estimate.concerns(best.solved)
        notes = concerns.notes(self._estimate.jumps) + self._estimate.notes()
        # An output that has no value keeps its key.
        errors = {**best.errors, **dict.fromkeys(self._estimate.undefined(best.solved), np.nan)}
        verdict, scales = judge(
            self._problem.plan, self._estimate.representative(best.solved), errors, found,
            notes, weak.formulation.spare, failed=not best.solved.solved and stop not in _TEMPORARY,
        )  # fmt: skip
        stages = (StageEnd(METHOD, self._meter.solves, stop),)
        values = {name: tuple(some) for name, some in eigenvalues(solution).items()}
        return Outcome(solution, verdict, stop, stages, scales, detail=detail, eigenvalues=values)

    def _unfinished(self) -> Round:
        """The highest degree of a first round that was cut short, or else the start."""
        ladder = self._ladder or [self._solver.unsolved(Mesh.of(self._problem.coarse))]
        return Round(ladder[0], self._estimate(ladder).errors)

    def _round(self) -> None:
        mesh = self._mesh = self._mesh or self._solver.first_mesh()
        before = self._meter.work
        ladder = self._climb(mesh)
        top, estimate = ladder[0], self._estimate(ladder)
        unbalanced = concerns.unbalanced(ladder)
        found = Round(
            top,
            estimate.errors if top.solved else dict.fromkeys(estimate.errors, np.nan),
            unbalanced,
        )
        if self._best is None or unbalanced or found.is_better_than(self._best):
            self._best = found
        self._near = top if top.solved or not self._best.solved.solved else self._best.solved
        reading = Reading(
            mesh.dimension, top.solved, estimate.worst, estimate.shrinkage, self._meter.work,
            self._meter.work - before, bool(unbalanced),
        )  # fmt: skip
        self._control, action = decide(self._control, reading, self._aim)
        event = f"degree {top.degree} on {len(mesh.cells):,} cells"
        solution = self._estimate.solution(top)
        self._controls.observe(
            Progress(self._meter.solves, 0, METHOD, estimate.worst, {}, solution, event=event)
        )
        if isinstance(action, Refine):
            self._mesh, higher = (
                self._refined(top, estimate, action.gain),
                top.degree + self._degrees.step,
            )
            if self._mesh is not mesh:
                self._ladder = []
            elif top.solved and higher <= self._degrees.highest:  # No finer mesh is small enough.
                self._control = dataclasses.replace(self._control, degree=higher)
            else:
                self._stop = StopReason.NO_GAIN
        elif not isinstance(action, Raise):
            self._stop = action
        self._save()

    def _save(self) -> None:
        assert self._best and self._mesh
        if self._controls.save:
            saved = checkpoint.Saved(
                self._best,
                self._mesh,
                self._control,
                self._meter.solves,
                self._meter.work,
                self._stop,
            )
            self._controls.save(
                Checkpoint(checkpoint.dump(saved), self._estimate.solution(self._best.solved))
            )

    def _climb(self, mesh: Mesh) -> Sequence[Solved]:
        """Solutions of the control's degree and of two below it, the highest first."""
        top, step = self._control.degree, self._degrees.step
        wanted = [d for d in (top - 2 * step, top - step, top) if d >= self._solver.least_degree]
        self._ladder = [solved for solved in self._ladder if solved.degree in wanted]
        missing = [d for d in wanted if all(solved.degree != d for solved in self._ladder)]
        near = self._near
        # With nothing to start from, the search is cheapest at a low degree, but not the lowest.
        order = missing[::-1] if near and near.solved else missing[1:] + missing[:1]
        for degree in order if not self._problem.plan.linear else missing:
            insist = degree == top or not (near and near.solved)
            found = self._solver.solve(mesh, degree, near, insist)
            if not found.solved and insist and (degree == top or not self._problem.plan.linear):
                return [found]
            if found.solved:
                self._ladder = sorted([*self._ladder, found], key=lambda solved: -solved.degree)
                near = self._ladder[0]
        return self._ladder

    def _refined(self, solved: Solved, estimate: Estimate, gain: float) -> Mesh:
        mesh = solved.mesh
        scales = {name: scale for name, scale in estimate.scales.items() if scale}
        fields = [
            (f, scales[name]) for name, f in solved.fields.items() if name in scales and f.degree
        ]
        if not fields:
            return mesh.bisected(mesh.dimension)
        indicators = focused(self._problem, fields, estimate.errors)
        most = max(int(RULES.growth * len(mesh.cells)), len(mesh.cells) + _LEAST_NEW_CELLS)
        return adapt.refine(mesh, fields, indicators, gain, most)
