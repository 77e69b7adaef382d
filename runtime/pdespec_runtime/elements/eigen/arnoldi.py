"""The largest eigenvalues of an operator, with every copy of one that is repeated.

Arnoldi's method from one vector sees one copy, and further ones only by rounding. So what it finds
is projected out, and it starts again until all that is left is smaller.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import orth
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

Operator = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-13
_GLANCE = 1e-3
"""The tolerance that shows whether anything large is left."""
_GAP = 0.95
"""What is left must be below this part of the last that is wanted."""
_NULL = 1e-13
"""Beside the largest, an eigenvalue this small is zero."""
_MOST_RESTARTS = 100


def largest(operator: Operator, size: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """At least `count` eigenvalues, if so many are not zero; and their vectors as columns.

    Raises `ArithmeticError` if the iteration does not converge.
    """
    rng = np.random.default_rng(0)
    basis, images = np.empty((size, 0)), np.empty((size, 0))

    def rest(vector: np.ndarray) -> np.ndarray:
        image = operator(vector - basis @ (basis.T @ vector))
        return image - basis @ (basis.T @ image)

    def search(some: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        start = rest(rng.standard_normal(size))
        if not start.any():
            return np.zeros(1), np.empty((size, 0))
        try:
            return eigs(
                LinearOperator((size, size), rest, dtype=float), some, v0=start, tol=tolerance,
                ncv=min(max(2 * some + 6, 12), size), maxiter=_MOST_RESTARTS,
            )  # fmt: skip
        except ArpackNoConvergence as error:
            if not len(error.eigenvalues):
                raise ArithmeticError("Arnoldi's method did not converge") from None
            return error.eigenvalues, error.eigenvectors

    values, vectors = np.empty(0), np.empty((0, 0))
    while (room := size - basis.shape[1] - 3) > 0:
        sizes = np.sort(abs(values))[::-1]
        floor = _GAP * sizes[count - 1] if len(sizes) >= count else _NULL * sizes.max(initial=0)
        if len(sizes) and abs(search(1, _GLANCE)[0]).max() <= floor:
            break
        found, new = search(min(max(count + 1 - len(sizes), 2), room), _TOLERANCE)
        new = new[:, abs(found[: new.shape[1]]) > _NULL * max(abs(found).max(), *sizes[:1], 0)]
        if not new.size:
            break
        new = np.hstack([new.real, new.imag])
        new = orth(new - basis @ (basis.T @ new), rcond=1e-7)
        basis = np.hstack([basis, new])
        images = np.column_stack([images, *map(operator, new.T)])
        values, vectors = np.linalg.eig(basis.T @ images)
    # One more application removes what the operator maps to zero.
    return values, images @ vectors
