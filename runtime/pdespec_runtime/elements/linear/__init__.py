"""Solves the linear systems of Newton's method."""

from collections.abc import Callable, Sequence
from typing import Any

import ngsolve
import numpy as np
from netgen.libngpy._meshing import NgException

from pdespec_compiler.lower.elements.linearise import Traits

Solve = Callable[[np.ndarray], np.ndarray]


class Singular(ArithmeticError):
    """The matrix could not be factored."""


class LinearSolver:
    """For the matrix of some integrands, on the unknowns that the space leaves free.

    With `condense`, those inside each cell are eliminated as it is assembled.
    """

    def __init__(
        self, space: ngsolve.FESpace, integrands: Sequence[Any], traits: Traits, condense: bool
    ) -> None:
        self._space, self._traits, self._condense = space, traits, condense
        self._form = ngsolve.BilinearForm(
            space, condense=condense, symmetric=traits.definite, check_unused=False
        )
        for integrand in integrands:
            self._form += integrand

    def factor(self) -> Solve:
        """At the present values of the coefficients. The last factor is no longer valid."""
        form = self._form
        try:
            form.Assemble()
            kind = "sparsecholesky" if self._traits.definite else "umfpack"
            inverse = form.mat.Inverse(self._space.FreeDofs(self._condense), inverse=kind)
        except NgException as error:
            raise Singular(str(error)) from None
        given, found = form.mat.CreateColVector(), form.mat.CreateColVector()

        def solve(rhs: np.ndarray) -> np.ndarray:
            given.FV().NumPy()[:] = rhs
            if self._condense:
                given.data += form.harmonic_extension_trans * given
            found.data = inverse * given
            if self._condense:
                found.data += form.harmonic_extension * found
                found.data += form.inner_solve * given
            return found.FV().NumPy().copy()

        return solve
