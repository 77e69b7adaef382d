"""The exponential solutions of the linearised equations, which say how many conditions they need.

With its coefficients frozen at a point, a linear system has the solution exp((k + λd)·x) where a
determinant vanishes. That determinant is a polynomial in λ. Its degree is the order of the system
along the direction d, whatever constraints and auxiliary fields it is written with.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey, magnitude
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet

_MOST_MINORS = 256
_AMPLITUDES = np.array([1e-8, 1e-3, 1, 1e3, 1e8])

Matrix = list[dict[Jet, np.ndarray]]
"""For each equation, the coefficient of each symbol at a batch of points."""


@dataclass(frozen=True)
class Frozen:
    """The equations' coefficients in a box of side 1, at each point under several trial states."""

    matrix: Matrix
    trials: int
    """The batch is all points under the first trial, then all under the second, and so on."""
    is_regular: np.ndarray
    """For each point: no coefficient is infinite, and no higher derivative drops out."""


def freeze(survey: Survey, points: np.ndarray) -> Frozen:
    """The solution is not known, so nonlinear equations are tried at states of many sizes."""
    slopes = [survey.slopes(term.residual) for term in survey.system.equations]
    is_linear = all(survey.is_given(slope) for row in slopes for slope in row.values())
    amplitudes = np.ones(1) if is_linear else np.concatenate([_AMPLITUDES, -_AMPLITUDES])
    inner = survey.points(INTERIOR)[:8]
    both = np.vstack([points, inner])
    values, rng = survey.values(both), np.random.default_rng(0)

    def length(symbol: Jet) -> float:
        return float(np.prod([survey.size[axis] for axis in symbol.index]))

    for symbol in sorted(survey.symbols(survey.system.equations), key=str):
        values[symbol] = amplitudes[:, None] * rng.uniform(0.5, 1.5) / length(symbol)
    matrix: Matrix = [{} for _ in slopes]
    is_regular = np.ones(len(points), bool)
    for row, frozen in zip(slopes, matrix, strict=True):
        for symbol, slope in row.items():
            value = evaluate(slope, values)
            value = np.where(np.abs(value) < ROUNDING * magnitude(slope, values), 0, value)
            here, usual = value[:, : len(points)], np.abs(value[:, len(points) :]).max(axis=1)
            is_regular &= (np.abs(here) <= usual[:, None] / ROUNDING).any(axis=0)
            if len(symbol.index) > 1:
                is_regular &= (here != 0).any(axis=0) | ~usual.any()
            frozen[symbol] = here.ravel() / length(symbol)
    return Frozen(matrix, len(amplitudes), is_regular)


def determinant(
    survey: Survey, frozen: Frozen, base: np.ndarray, direction: np.ndarray
) -> np.ndarray | None:
    """Coefficients by rising power of λ, with each ∂ᵢ replaced by baseᵢ + λ·directionᵢ.

    `base` and `direction` have a row for each point and a column for each axis. The result has the
    shape (trials, points, powers), or is `None` for a system that is too large.
    """
    base, direction = (np.tile(part, (frozen.trials, 1)) for part in (base, direction))
    # A polynomial is a pair: its coefficients, and what they would be if nothing cancelled.
    factors = np.stack([[base, direction], [np.abs(base), np.abs(direction)]]).transpose(3, 0, 2, 1)
    one = np.ones((2, len(base), 1), complex)
    minors = {frozenset[str](): one}
    for row in frozen.matrix:
        entries: dict[str, np.ndarray] = {}
        for symbol, slope in row.items():
            part = one * np.stack([slope, np.abs(slope)])[..., None]
            for axis in symbol.index:
                part = multiply(part, factors[survey.domain.axes.index(axis)])
            entries[symbol.field] = _add(entries.get(symbol.field, 0 * one), part)
        expanded: dict[frozenset[str], np.ndarray] = {}
        for (taken, minor), (field, entry) in itertools.product(minors.items(), entries.items()):
            if field not in taken:  # Laplace's expansion, a row at a time.
                part = multiply(minor, entry)
                part[0] *= (-1) ** sum(other > field for other in taken)
                expanded[taken | {field}] = _add(expanded.get(taken | {field}, 0 * one), part)
        if not 0 < len(expanded) <= _MOST_MINORS:
            return None
        largest = np.max([minor[1].real.max(axis=-1) for minor in expanded.values()], axis=0)
        minors = {taken: minor / largest[:, None] for taken, minor in expanded.items()}
    (result,) = minors.values()
    kept = np.where(np.abs(result[0]) > ROUNDING * result[1].real, result[0], 0)
    return kept.reshape(frozen.trials, -1, kept.shape[-1])


def degrees(polynomials: np.ndarray) -> np.ndarray:
    """−1 for a polynomial that is zero, as one whose coefficients were undefined is."""
    return np.where(polynomials != 0, np.arange(polynomials.shape[-1]), -1).max(axis=-1)


def roots(polynomials: np.ndarray) -> np.ndarray:
    """The eigenvalues of the companion matrices, padded with zeros."""
    orders = degrees(polynomials)
    found = np.zeros((*orders.shape, polynomials.shape[-1]), complex)
    for order in np.unique(orders[orders > 0]):
        chosen = polynomials[orders == order]
        companion = np.tile(np.eye(order, k=-1, dtype=complex), (len(chosen), 1, 1))
        companion[:, 0] = -chosen[:, order - 1 :: -1] / chosen[:, [order]]
        companion[~np.isfinite(companion).all(axis=(1, 2))] = 0
        found[orders == order, :order] = np.linalg.eigvals(companion)
    return found


def multiply(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    result = np.zeros((*a.shape[:-1], a.shape[-1] + b.shape[-1] - 1), complex)
    for power in range(b.shape[-1]):
        result[..., power : power + a.shape[-1]] += a * b[..., power, None]
    return result


def _add(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    short, long = sorted((a, b), key=lambda polynomial: polynomial.shape[-1])
    result = long.copy()
    result[..., : short.shape[-1]] += short
    return result
