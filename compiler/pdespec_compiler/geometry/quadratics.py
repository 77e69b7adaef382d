"""Polynomials of degree two at most, and the planes and quadrics on which they are constant."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import designs
from pdespec_compiler.geometry.cuts import Cut, HalfSpace, Quadric
from pdespec_compiler.symbolic.numeric import evaluate

_ROUNDING = 1e-11
"""A coefficient this much smaller than the largest is zero."""


def degree(node: sympy.Basic) -> float:
    """A bound on the degree, found without expanding; infinite for what is no polynomial."""
    if not node.free_symbols:
        return 0
    if node.is_Symbol:
        return 1
    if node.is_Add or node.is_Mul:
        degrees = [degree(argument) for argument in node.args]
        return max(degrees) if node.is_Add else sum(degrees)
    if node.is_Pow and node.exp.is_Number and float(node.exp) in (1, 2):
        return degree(node.base) * float(node.exp)
    return math.inf


class Quadratic:
    """c + b·ξ + ξ·A·ξ, where ξ runs from −1 to 1 across a box."""

    def __init__(
        self,
        polynomial: sympy.Expr,
        symbols: Sequence[sympy.Symbol],
        low: np.ndarray,
        high: np.ndarray,
    ) -> None:
        self._middle, self._half, count = (low + high) / 2, (high - low) / 2, len(low)

        def at(unit: np.ndarray) -> np.ndarray:
            points = np.moveaxis(self._middle + self._half * unit, -1, 0)
            return evaluate(polynomial, dict(zip(symbols, points, strict=True)))

        # Central differences are exact at this degree.
        eye = np.eye(count)
        both, apart = eye[:, None] + eye, eye[:, None] - eye
        bends = (at(both) + at(-both) - at(apart) - at(-apart)) / 8 * (degree(polynomial) > 1)
        slopes = (at(eye) - at(-eye)) / 2
        noise = 1e-14 * max(np.abs(bends).max(), np.abs(slopes).max())
        self._constant = float(at(np.zeros(count)))
        self._slopes, self._bends = (np.where(abs(a) > noise, a, 0) for a in (slopes, bends))
        self._centre = -np.linalg.pinv(self._bends, _ROUNDING) @ self._slopes / 2

    def _at(self, unit: np.ndarray) -> np.ndarray:
        return self._constant + ((self._slopes + unit @ self._bends) * unit).sum(-1)

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value in the box. Each is stationary on one of its faces."""
        points = []
        for face in designs.grid(3 ** len(self._half), len(self._half)) * 2 - 1:
            free = face == 0
            pull = self._slopes[free] / 2 + self._bends[free] @ face
            face[free] = -np.linalg.pinv(self._bends[free][:, free], _ROUNDING) @ pull
            points.append(face.clip(-1, 1))
        values = self._at(np.array(points))
        return float(values.min()), float(values.max())

    def in_terms_of(self, other: "Quadratic") -> tuple[float, float] | None:
        """The factor and the offset that turn another polynomial into this one, if any do."""
        mine, theirs = (np.append(q._slopes, q._bends) for q in (self, other))
        factor = float(mine @ theirs / (theirs @ theirs)) if theirs.any() else 0.0
        if np.abs(mine - factor * theirs).max() > _ROUNDING * np.abs(mine).max():
            return None
        return factor, self._constant - factor * other._constant

    def cuts(self, value: float) -> list[Cut] | None:
        """Where it has a value, unless that is a parabola, a hyperbola or one of their kin."""
        if not self._bends.any():
            return [self._plane(self._slopes, value - self._constant)]
        bends, frame = np.linalg.eigh(self._bends)
        curved = np.abs(bends) > _ROUNDING * np.abs(bends).max()
        drift = np.abs(self._slopes @ frame[:, ~curved]).sum()
        if drift > _ROUNDING * np.abs(bends).max():
            return None
        bends, frame = bends[curved], frame[:, curved].T
        height = value - float(self._at(self._centre))
        if bends[0] * bends[-1] < 0:
            if len(bends) > 2 or abs(height) > _ROUNDING * np.abs(bends).max():
                return None
            first, second = frame * np.sqrt(np.abs(bends))[:, None]
            return [self._plane(n, n @ self._centre) for n in (first + second, first - second)]
        if height / bends[0] <= 1e-15:
            return []
        if len(bends) == 1:
            reach = np.sqrt(height / bends[0])
            return [self._plane(frame[0], frame[0] @ self._centre + s * reach) for s in (-1, 1)]
        squares, frame = np.linalg.eigh(self._bends / np.outer(self._half, self._half) / height)
        kept = slice(-len(bends), None)
        centre = self._middle + self._half * self._centre
        return [Quadric(centre, squares[kept] ** -0.5, frame.T[kept])]

    def _plane(self, slopes: np.ndarray, value: float) -> HalfSpace:
        """Where slopes · ξ has a value."""
        direction = np.where(abs(slopes) > 1e-14 * abs(slopes).max(), slopes, 0) / self._half
        scale = np.linalg.norm(direction) * np.sign(next(itertools.compress(direction, direction)))
        return HalfSpace(direction / scale + 0, float((value + direction @ self._middle) / scale))
