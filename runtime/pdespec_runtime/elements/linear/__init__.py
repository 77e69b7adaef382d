"""Solves the linear systems of Newton's method: by a factor while that is cheap and fits in memory,
and otherwise by iteration."""

import gc
from collections.abc import Callable, Sequence
from typing import Any

import ngsolve
import numpy as np
from netgen.libngpy._meshing import NgException

from pdespec_runtime.elements.linear.cost import System, TooLarge, require_room
from pdespec_runtime.elements.linear.krylov import Iteration, Stalled, precondition
from pdespec_runtime.elements.linear.machine import threads
from pdespec_runtime.elements.linear.quiet import without_library_warnings

Solve = Callable[[np.ndarray], np.ndarray]
Inverse = Callable[[ngsolve.BaseVector], ngsolve.BaseVector]

_LARGE = 2e8
"""Bytes. Earlier matrices lie in cycles of references, which are freed before one of this size."""


class Singular(ArithmeticError):
    """The matrix could not be factored."""


class LinearSolver:
    """For the matrix of some integrands, on the unknowns that the space leaves free.

    Making it, and solving with it, raise `TooLarge` before they take more memory than there is.
    """

    def __init__(self, space: ngsolve.FESpace, integrands: Sequence[Any], system: System) -> None:
        require_room(system.cost)
        if system.cost.bytes > _LARGE:
            gc.collect()
        self._space, self._integrands, self._system = space, integrands, system
        self.iterates = system.iterates
        """It turns to a factor for good once an iteration has stalled."""
        self._form = self._new_form()
        self._preconditioner = precondition(self._form, system) if self.iterates else None
        self._inverse: Inverse | None = None

    def _new_form(self) -> ngsolve.BilinearForm:
        system = self._system
        form = ngsolve.BilinearForm(
            self._space, condense=system.condensed, symmetric=system.definite, check_unused=False
        )
        for integrand in self._integrands:
            form += integrand
        return form

    def factor(self) -> Solve:
        """At the present values of the coefficients. The last factor is no longer valid."""
        self._inverse = None
        if self._preconditioner and not self.iterates:
            self._form, self._preconditioner = self._new_form(), None
        try:
            with threads(self._system.assembly.work), without_library_warnings():
                self._form.Assemble()
        except NgException as error:
            if not self.iterates:
                raise _failure(error) from None
            self._stop_iterating()
            return self.factor()
        if self.iterates:
            self._inverse = Iteration(self._form, self._preconditioner, self._system)
        else:
            self._inverse = self._factored()
        return self._solve

    def _factored(self) -> Inverse:
        system, free = self._system, self._space.FreeDofs(self._system.condensed)
        kind = "sparsecholesky" if system.definite else "umfpack"
        try:
            # UMFPACK leaves the cores to its BLAS.
            work = (system.direct.work - system.assembly.work) * system.definite
            with threads(work), without_library_warnings():
                inverse = self._form.mat.Inverse(free, inverse=kind)
        except NgException as error:
            raise _failure(error) from None
        return lambda given: (inverse * given).Evaluate()

    def _stop_iterating(self) -> None:
        require_room(self._system.direct, "iteration does not converge, and a factor")
        self.iterates = False

    def _solve(self, rhs: np.ndarray) -> np.ndarray:
        """NaN if the matrix turns out to be singular."""
        form, condensed = self._form, self._system.condensed
        given = form.mat.CreateColVector()
        given.FV().NumPy()[:] = rhs
        if condensed:
            given.data += form.harmonic_extension_trans * given
        try:
            found = self._inverted(given)
        except Singular:
            return np.full_like(rhs, np.nan)
        if condensed:
            found.data += form.harmonic_extension * found
            found.data += form.inner_solve * given
        return found.FV().NumPy().copy()

    def _inverted(self, given: ngsolve.BaseVector) -> ngsolve.BaseVector:
        if self._inverse is None or not np.isfinite(given.FV().NumPy()).all():
            raise Singular
        try:
            with threads(self._system.iteration.work * self.iterates):
                return self._inverse(given)
        except Stalled:
            self._stop_iterating()
            self._inverse = None
            self._inverse = self._factored()
            return self._inverse(given)


def _failure(error: Exception) -> Exception:
    if "memory" in str(error).lower():
        return TooLarge("its factor needs more memory than there is")
    return Singular(str(error))
