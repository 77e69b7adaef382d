"""The Radau IIA methods: collocation at s nodes, of order 2s − 1, stiffly accurate and L-stable.

See Hairer and Wanner, Solving Ordinary Differential Equations II, IV.5 and IV.8.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre


@dataclass(frozen=True, eq=False)
class Tableau:
    nodes: np.ndarray
    """In (0, 1]; the last is 1."""
    inverse: np.ndarray
    """Of Butcher's matrix: it takes the stages' increments to h times their rates."""
    shifts: np.ndarray
    """The eigenvalues of `inverse`: the real one, then one of each conjugate pair."""
    split: np.ndarray
    """Takes residuals at the stages to a right-hand side for each shift."""
    join: np.ndarray
    """The real part of its product with the solutions gives the stages."""
    series: np.ndarray
    """Takes values at 0 and the nodes to Chebyshev coefficients on the step."""
    probes: np.ndarray
    """Where the defect is measured: at 0, and where interpolation is worst."""

    def basis(self, fractions: np.ndarray, order: int = 0) -> np.ndarray:
        """Takes the stages' increments to the increment, or a derivative, within the step."""
        series = chebyshev.chebder(self.series[:, 1:], order, scl=2)
        return chebyshev.chebvander(2 * fractions - 1, len(series) - 1) @ series

    @functools.cached_property
    def at_probes(self) -> tuple[np.ndarray, np.ndarray]:
        return self.basis(self.probes), self.basis(self.probes, 1)

    @functools.cached_property
    def backwards(self) -> np.ndarray:
        """Extrapolates values at the nodes alone to 0."""
        slope = self.basis(np.zeros(1), len(self.nodes))[0]
        return slope / slope.sum()


@functools.cache
def radau(stages: int) -> Tableau:
    """For an odd number of stages."""
    polynomial = legendre.Legendre.basis(stages) - legendre.Legendre.basis(stages - 1)
    roots = np.sort(polynomial.roots().real)
    nodes = (roots - polynomial(roots) / polynomial.deriv()(roots) + 1) / 2
    nodes[-1] = 1
    series = np.linalg.inv(chebyshev.chebvander(2 * np.append(0, nodes) - 1, stages))
    slopes = chebyshev.chebder(series[:, 1:], scl=2)
    inverse = chebyshev.chebvander(2 * nodes - 1, stages - 1) @ slopes
    values, vectors = np.linalg.eig(inverse)
    kept = np.argsort(values.imag)[stages // 2 :]
    fractions = np.linspace(0, 1, 201)
    worst = fractions[np.argmax(fractions * abs(np.prod(fractions[:, None] - nodes, axis=1)))]
    return Tableau(
        nodes,
        inverse,
        values[kept],
        np.linalg.inv(vectors)[kept],
        vectors[:, kept] * np.where(np.arange(len(kept)), 2, 1),
        series,
        np.array([0, worst]),
    )
