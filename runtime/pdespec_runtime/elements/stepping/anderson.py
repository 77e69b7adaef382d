"""Anderson's acceleration of a fixed-point iteration: GMRES, in effect, for one that is linear."""

import numpy as np

_DEPTH = 6
_RIDGE = 1e-12
"""Keeps nearly parallel differences from being told apart by their rounding."""


class Anderson:
    """For x ← x − u(x). `weights` make the entries of an update comparable."""

    def __init__(self, weights: np.ndarray) -> None:
        self._weights = weights
        self._updates: list[np.ndarray] = []
        self._results: list[np.ndarray] = []

    def mixed(self, result: np.ndarray, update: np.ndarray) -> np.ndarray:
        """Given x − u and u: the combination of the last few results whose update is least."""
        self._updates = [*self._updates[-_DEPTH:], (self._weights * update).ravel()]
        self._results = [*self._results[-_DEPTH:], result.ravel()]
        if len(self._updates) < 2:
            return result
        changes = np.diff(self._updates, axis=0)
        products = changes @ changes.T
        if not (np.isfinite(products).all() and (sizes := np.sqrt(products.diagonal())).all()):
            return result
        products = products / np.outer(sizes, sizes) + _RIDGE * np.eye(len(sizes))
        shares = np.linalg.solve(products, changes @ self._updates[-1] / sizes) / sizes
        return result - (shares @ np.diff(self._results, axis=0)).reshape(result.shape)
