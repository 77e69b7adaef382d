"""One solution of a steady problem, on one mesh and of one degree."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy

from pdespec_compiler.plan.weak.records import Integral, Pin
from pdespec_compiler.symbolic.symbols import jet, variable
from pdespec_runtime.elements.discrete import Discretisation
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.meter import Meter
from pdespec_runtime.elements.newton import Attempt, Newton
from pdespec_runtime.elements.problem import Problem
from pdespec_runtime.elements.sizes import Sizes
from pdespec_runtime.elements.stabilise import upwinding
from pdespec_runtime.elements.starts import starts

FALSE_TIME = "false.time"


@dataclass(frozen=True, eq=False)
class Solved:
    fields: Mapping[str, Polynomials]
    """With those that stand for derivatives."""
    constants: Mapping[str, float]
    size: int
    degree: int
    solved: bool = True
    share: float = 1.0
    """If it is not solved: the part of the load that it is a solution for."""
    noise: Mapping[str, float] = field(default_factory=dict)
    """What rounding may have left in each field, relative to its size."""
    loads: Mapping[Pin | str, tuple[float, float]] = field(default_factory=dict)
    """What should be zero, at a pin or in a constraint's source; and its effect on the fields."""

    @property
    def mesh(self) -> Mesh:
        return next(iter(self.fields.values())).mesh


class Solver:
    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem, self.meter, self.sizes = problem, meter, Sizes(problem)
        spaces = problem.weak_form().formulation.spaces
        kinds = {space.kind for space in spaces}
        self.least_degree = max(2, problem.coarse.dimension * ("multiplier" in kinds))
        """Below it, a pressure or a multiplier has no stable space."""

    def first_mesh(self) -> Mesh:
        return self.problem.first_mesh()

    def unsolved(self, mesh: Mesh) -> Solved:
        """Zero, for a run that ends before its first solve."""
        discrete = Discretisation(self.problem, mesh, self.least_degree)
        return self._read(
            discrete,
            Newton(discrete, self.sizes, self.meter),
            Attempt(np.zeros(discrete.size), False),
        )

    def solve(self, mesh: Mesh, degree: int, near: Solved | None, insist: bool = True) -> Solved:
        """Unless told to `insist`, it gives up if Newton's method fails from `near`."""
        problem = self.problem
        extra, given = upwinding(problem, mesh, degree, near.fields if near else {})
        discrete = Discretisation(problem, mesh, degree, extra=extra, given=given)
        newton = Newton(discrete, self.sizes, self.meter)
        if problem.plan.linear:
            return self._read(discrete, newton, newton.linear())
        attempts, origins = [], []
        if near:
            origins.append(discrete.project({**near.fields, **near.constants}))
            attempts.append((newton.warm if near.solved else newton.cold)(origins[0]))
            if attempts[0].solved or not insist:
                return self._read(discrete, newton, attempts[0])
        for start in starts(discrete):
            origins.append(start)
            attempts.append(newton.cold(start))
            if attempts[-1].solved:
                return self._read(discrete, newton, attempts[-1])
        furthest = max(attempts, key=lambda attempt: attempt.share)
        if insist:
            timed = self._false_time(discrete, newton.scales(furthest.y, discrete.held()))
            discrete = Discretisation(
                problem, mesh, degree, None, extra + timed[0], given | timed[1]
            )
            newton = Newton(discrete, self.sizes, self.meter)
            start = furthest.y if furthest.share else origins[0]
            if (relaxed := newton.relaxed(start)).solved:
                return self._read(discrete, newton, relaxed)
        return self._read(discrete, newton, furthest)

    def _false_time(
        self, discrete: Discretisation, sizes: Mapping[str, float]
    ) -> tuple[tuple[Integral, ...], dict[sympy.Symbol, float]]:
        """An inertia for each field, such that a step of length 1 is about as stiff as the rest."""
        gains, integrals, inertias = self.sizes.gains(sizes), [], {}
        for space in discrete.spaces:
            if space.kind.endswith("continuous") and space.field and not space.lower:
                symbol = variable(f"inertia.{space.name}")
                inertias[symbol] = gains.get((space.field, space.field), 0) or 1.0
                terms = {jet(space.name): symbol * jet(space.name, [FALSE_TIME])}
                integrals.append(Integral("cells", space.parts, terms))
        return tuple(integrals), inertias

    def _read(self, discrete: Discretisation, newton: Newton, attempt: Attempt) -> Solved:
        y = np.nan_to_num(attempt.y, posinf=0, neginf=0)
        noise, loads = {}, {}
        if attempt.solved and attempt.noise is not None:
            scales = newton.scales(y)
            noise = {
                name: float(abs(attempt.noise[discrete.blocks[name]]).max() / (scale + 1e-300))
                for name, scale in scales.items()
            }
            loads = self._loads(discrete, newton, attempt, scales)
        return Solved(
            discrete.read(y), discrete.constants(y), int(discrete.free.sum()), discrete.degree,
            attempt.solved, attempt.share, noise, loads,
        )  # fmt: skip

    def _loads(
        self,
        discrete: Discretisation,
        newton: Newton,
        attempt: Attempt,
        scales: Mapping[str, float],
    ) -> dict[Pin | str, tuple[float, float]]:
        """A pin's effect is that of spreading its load evenly over the region."""
        assert attempt.solve
        mesh, found = discrete.mesh, dict[Pin | str, tuple[float, float]]()
        pins = [(pin, unknown) for pin, unknown in discrete.prescribed.pins if not pin.is_support]
        residual = discrete.residual(attempt.y) if pins else np.empty(0)
        for pin, unknown in pins:
            spread = np.zeros(discrete.size)
            vertices = discrete.ranges[pin.space][: len(mesh.vertices)]
            shares = np.bincount(
                mesh.cells.T.ravel(), np.tile(mesh.shapes.volumes, mesh.dimension + 1)
            )
            shares = shares[: len(vertices)] * discrete.free[vertices]
            spread[vertices] = residual[unknown] * shares / (shares.sum() or 1)
            found[pin] = float(residual[unknown]), newton.size(attempt.solve(spread), scales)
        gains = self.sizes.gains(scales) if self.problem.reduction.lumped else {}
        for lumped in self.problem.reduction.lumped:
            if name := lumped.relaxes:
                source = discrete.constants(attempt.y)[lumped.number]
                terms = sum(gains.get((name, other), 0) * size for other, size in scales.items())
                effect = abs(source) / (terms + 1e-300)
                found[lumped.term.name] = source, effect
        return found
