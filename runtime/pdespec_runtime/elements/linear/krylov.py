"""Iteration preconditioned by BDDC: cells are solved one by one, and tied together through a small
system on their vertices and edges, the wirebasket."""

import ngsolve

TOLERANCE = 1e-10
"""Of the preconditioned residual, which estimates the error, over the solution."""

_MOST_WIREBASKET = 12_000
"""Unknowns. Beyond this, factoring it costs more than the iterations that its edges save."""

_CYCLE = {True: 400, False: 60}
"""Steps between checks of the true residual: of conjugate gradients, and of GMRES, which keeps a
vector for each."""

_LEAST_GAIN = 4.0
"""Of a cycle. With less, the iteration has stalled."""

_ROUNDING = 1e-7
"""An iteration that stalls below this has met the rounding of an ill-conditioned matrix."""


class Stalled(ArithmeticError):
    """The iteration does not converge."""


def precondition(form: ngsolve.BilinearForm, definite: bool) -> ngsolve.Preconditioner:
    """To be called before the form is assembled, which builds the preconditioner too."""
    space, mesh = form.space, form.space.mesh
    kinds = ngsolve.COUPLING_TYPE
    if space.ndof > _MOST_WIREBASKET:
        edges = (ngsolve.NodeId(ngsolve.EDGE, number) for number in range(mesh.nedge))
        along = {dof for edge in edges for dof in space.GetDofNrs(edge) if dof >= 0}
        along = {dof for dof in along if space.CouplingType(dof) == kinds.WIREBASKET_DOF}
        if len(along) * (1 + mesh.nv / mesh.nedge) > _MOST_WIREBASKET:
            for dof in along:
                space.SetCouplingType(dof, kinds.INTERFACE_DOF)
    return ngsolve.Preconditioner(form, "bddc", inverse="sparsecholesky" if definite else "umfpack")


def iterate(
    form: ngsolve.BilinearForm,
    preconditioner: ngsolve.Preconditioner,
    rhs: ngsolve.BaseVector,
    definite: bool,
) -> ngsolve.BaseVector:
    """Conjugate gradients or GMRES, restarted until the residual, computed afresh, is small."""
    method = ngsolve.la.CGSolver if definite else ngsolve.la.GMRESSolver
    solution, residual, step = (rhs.CreateVector() for _ in range(3))
    matrix, free = form.mat, ngsolve.Projector(form.space.FreeDofs(form.condense), True)
    solution[:] = 0
    residual.data = free * rhs
    step.data = preconditioner * residual
    error = size = ngsolve.Norm(step)
    while not error <= TOLERANCE * size:
        aim = 0.3 * TOLERANCE * size / error
        cycle = method(
            matrix, preconditioner, printrates=False, precision=aim, maxsteps=_CYCLE[definite]
        )
        step.data = cycle * residual
        solution.data += step
        residual.data = rhs - matrix * solution
        free.Project(residual)
        step.data = preconditioner * residual
        before, error, size = error, ngsolve.Norm(step), ngsolve.Norm(solution)
        if not error <= max(before / _LEAST_GAIN, TOLERANCE * size):
            if error <= _ROUNDING * size:
                break
            raise Stalled
    return solution
