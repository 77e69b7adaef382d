"""Iteration preconditioned by BDDC: cells are solved one by one, and tied together through a small
system on their vertices and edges, the wirebasket."""

import ngsolve
from ngsolve import krylovspace

from pdespec_runtime.elements.linear.cost import System

_CORRECTION = 0.03
"""The tolerance of a solution that is itself below the tolerance of an earlier one."""

_LEAST_FIELD = 1e-4
"""Of all fields together. A smaller one may be nothing but rounding."""

_MOST_WIREBASKET = 12_000
"""Unknowns, for a unit of work in iterating. Beyond this, factoring it costs more than the
iterations that its edges save. That cost grows as its square."""

_CYCLE = {True: 400, False: 60}
"""Steps between checks of the true residual: of conjugate gradients, and of GMRES, which keeps a
vector for each."""

_LEAST_GAIN = 4.0
"""Of a cycle. With less, the iteration has stalled."""

_ROUNDING = 1e-7
"""An iteration that stalls below this has met the rounding of an ill-conditioned matrix."""


class Stalled(ArithmeticError):
    """The iteration does not converge."""


def precondition(form: ngsolve.BilinearForm, system: System) -> ngsolve.Preconditioner:
    """To be called before the form is assembled, which builds the preconditioner too."""
    space, mesh = form.space, form.space.mesh
    kinds = ngsolve.COUPLING_TYPE
    most = _MOST_WIREBASKET * max(system.iteration.work, 1) ** 0.5
    if space.ndof > most:
        edges = (ngsolve.NodeId(ngsolve.EDGE, number) for number in range(mesh.nedge))
        along = {dof for edge in edges for dof in space.GetDofNrs(edge) if dof >= 0}
        along = {dof for dof in along if space.CouplingType(dof) == kinds.WIREBASKET_DOF}
        if len(along) * (1 + mesh.nv / mesh.nedge) > most:
            for dof in along:
                space.SetCouplingType(dof, kinds.INTERFACE_DOF)
    inverse = "sparsecholesky" if system.definite else "umfpack"
    return ngsolve.Preconditioner(form, "bddc", inverse=inverse)


class Iteration:
    """Conjugate gradients or GMRES, restarted until the residual, computed afresh, is small."""

    def __init__(
        self, form: ngsolve.BilinearForm, preconditioner: ngsolve.Preconditioner, system: System
    ) -> None:
        self._matrix, self._preconditioner = form.mat, preconditioner
        self._definite, self._tolerance = system.definite, system.tolerance
        space = form.space
        self._free = ngsolve.Projector(space.FreeDofs(form.condense), True)
        self._fields = [space.Range(number) for number in range(len(space.components))]
        self._largest = 0.0
        """The size of the largest solution so far, of which later ones are corrections."""

    def __call__(self, rhs: ngsolve.BaseVector) -> ngsolve.BaseVector:
        """Raises `Stalled`."""
        method = krylovspace.CGSolver if self._definite else krylovspace.GMResSolver
        solution, residual, step = (rhs.CreateVector() for _ in range(3))
        solution[:] = 0
        residual.data = self._free * rhs
        step.data = self._preconditioner * residual
        error, allowed = ngsolve.Norm(step), self._allowed(step)
        while not error <= allowed:
            cycle = method(
                self._matrix,
                self._preconditioner,
                printrates=False,
                tol=0.3 * allowed / error,
                maxiter=_CYCLE[self._definite],
            )
            step.data = cycle * residual
            solution.data += step
            residual.data = rhs - self._matrix * solution
            self._free.Project(residual)
            step.data = self._preconditioner * residual
            before, error, allowed = error, ngsolve.Norm(step), self._allowed(solution)
            if not error <= max(before / _LEAST_GAIN, allowed):
                if error <= _ROUNDING * ngsolve.Norm(solution):
                    break
                raise Stalled
        self._largest = max(self._largest, self._size(solution))
        return solution

    def _size(self, vector: ngsolve.BaseVector) -> float:
        """Of the smallest field, so that the choice of units neglects none."""
        smallest = min(ngsolve.Norm(vector[field]) for field in self._fields)
        return float(max(smallest, _LEAST_FIELD * ngsolve.Norm(vector)))

    def _allowed(self, solution: ngsolve.BaseVector) -> float:
        size, tolerance = self._size(solution), self._tolerance
        return max(tolerance * size, _CORRECTION * min(size, tolerance * self._largest))
