"""How many of the conditions at a point say something that the others do not.

On a face, a derivative along the face adds nothing to the value: u = f already gives uₓ = fₓ.
So each ∂ becomes a generic number plus λ times its share across the face, and what counts is
the rank of the polynomials in λ.
"""

from collections.abc import Sequence

import numpy as np

from pdespec_compiler.analyse.checks import modes
from pdespec_compiler.analyse.checks.survey import ROUNDING, Survey
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.numeric import evaluate

Held = Sequence[tuple[Term, np.ndarray]]
"""Conditions, each with the points at which it holds."""


def independent(survey: Survey, held: Held, points: np.ndarray, across: np.ndarray) -> np.ndarray:
    """A count for each point. A condition that is not linear, or degenerates, always counts."""
    count = sum((holds for _, holds in held), np.zeros(len(points), int))
    linear = [(term, holds) for term, holds in held if survey.is_linear(term)]
    symbols = survey.symbols(term for term, _ in linear)
    if count.max() < 2 or not symbols:
        return count
    axes, values = survey.domain.axes, survey.values(points)
    fields = sorted({symbol.field for symbol in symbols})
    powers = 1 + max(len(symbol.index) for symbol in symbols)
    along = np.broadcast_to(1j * np.sqrt(2 + np.arange(len(axes))), across.shape)
    factors = np.stack([along, across], axis=-1) / np.array(list(survey.size.values()))[:, None]
    rows = np.zeros((len(points), len(linear), len(fields), powers), complex)
    for row, (term, holds) in enumerate(linear):
        for symbol, slope in survey.slopes(term.residual).items():
            part = np.where(holds, evaluate(slope, values), 0)[:, None]
            for axis in symbol.index:
                part = modes.multiply(part, factors[:, axes.index(axis)])
            rows[:, row, fields.index(symbol.field), : part.shape[1]] += part
    matrix = rows.reshape(len(points), len(linear), -1)
    matrix[~np.isfinite(matrix).all(axis=2)] = 0
    for side in (2, 1, 2):  # Neither a field's unit nor an equation's may hide a difference.
        largest = np.abs(matrix).max(axis=side, keepdims=True)
        matrix /= np.where(largest > 0, largest, 1)
    return count - matrix.any(axis=2).sum(axis=1) + np.linalg.matrix_rank(matrix, tol=ROUNDING)
