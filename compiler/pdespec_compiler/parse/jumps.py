"""Jumps under a derivative, and values that are taken only at a point.

A jump under one derivative in space, or a beam's under two, is an interface between materials if it
stays where it is. Any other puts into an equation a delta function that has no meaning, or that no
method here would see. They are harmless in outputs and references, so a reader only notes them as
hazards, and a term that uses one checks it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from sympy.core.relational import Relational

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import Domain
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.inside import Inside
from pdespec_compiler.symbolic.numeric import evaluate

POINT_SOURCE = "a value that is taken at one point alone has no effect on the solution"
GAUSSIAN = "use a narrow Gaussian, such as exp(-((x - x0)/w)^2) / (w*sqrt(pi))"
SMOOTH_STEP = "smooth the step over a width w, as in a + (b - a)*(1 + tanh((x - x0)/w))/2"

_POINTS = 512
_GAPS = 3e-2, 1e-6, 1e-12
_TOLERANCE = 1e-6
"""Branches that agree this closely meet: their constants may have been typed rounded."""


@dataclass(frozen=True)
class Jump:
    """An expression with switches in it, differentiated along an axis."""

    expression: sympy.Expr
    axis: str
    span: Span


@dataclass(frozen=True)
class Spike:
    """A value that is taken only where an equality holds."""

    equality: Relational
    span: Span


Hazard = Jump | Spike


def switches(expression: sympy.Basic) -> list[sympy.Expr]:
    """The functions at whose zeros an expression may jump."""
    kinds = sympy.sign, sympy.Heaviside, sympy.Abs, sympy.atan2, sympy.acot
    steps = {step.args[0] for step in expression.atoms(*kinds)}
    for saturating in expression.atoms(sympy.atan, sympy.tanh, sympy.erf):
        steps |= {part.base for part in saturating.atoms(sympy.Pow) if part.exp.is_negative}
    steps |= {test.lhs - test.rhs for test in expression.atoms(Relational)}
    return sorted(steps, key=sympy.default_sort_key)


def walls(expression: sympy.Basic, space: Sequence[str]) -> list[sympy.Expr]:
    """The switches that are surfaces fixed in space, which a mesh can follow."""
    steps = {step.args[0] for step in expression.atoms(sympy.sign, sympy.Heaviside, sympy.Abs)}
    steps |= {test.lhs - test.rhs for test in expression.atoms(Relational)}
    coordinates = set(map(symbols.variable, space))
    return [s for s in switches(expression) if s in steps and s.free_symbols <= coordinates]


def under(partial: sympy.Expr, span: Span, depends_on: symbols.Dependence) -> list[Jump]:
    """The hazard of a held derivative, if it has one."""
    flux, axis = partial.args
    return [Jump(symbols.expanded(flux, depends_on), axis.name, span)] if switches(flux) else []


def is_moment(expression: sympy.Expr, space: Sequence[str]) -> bool:
    """Whether it is like a beam's EI·w_xx: linear in one field's curvature along the one axis."""
    if len(space) != 1 or expression.has(symbols.Partial):
        return False
    high = [s for s in symbols.jets(expression) if s.index.count(space[0]) > 1]
    if len(high) != 1 or len(high[0].index) != 2:
        return False
    return not symbols.jets(expression.diff(high[0]))


def spikes(condition: sympy.Basic, chosen: sympy.Expr, otherwise: sympy.Expr) -> list[Relational]:
    """The equalities in a `where`, but for those that fill a hole, as of sin(x)/x at x = 0."""
    found = []
    for test in sorted(condition.atoms(sympy.Eq, sympy.Ne), key=sympy.default_sort_key):
        usual = otherwise if isinstance(test, sympy.Eq) else chosen
        side, value = test.reversed.args if test.lhs.is_number else test.args
        if not usual.subs(side, value).has(sympy.nan, sympy.zoo):
            found.append(test)
    return found


def is_discontinuous(
    jump: Jump, domain: Domain, depends_on: symbols.Dependence, among: Sequence[sympy.Expr]
) -> bool:
    """Whether the expression is seen to jump, in the region, across one of some switches.

    Bisection finds each switch's zeros. Right across one, a continuous expression changes less
    than on the way to it from nearby; a jump does not. Values farther off tell what is rounding.
    """
    cut = [
        s for s in among if s.has(Inside) or symbols.differentiate(s, jump.axis, depends_on) != 0
    ]
    if not cut:
        return False
    probe = _Probe(jump.expression, domain)
    steps = switches(jump.expression)
    starts = probe.draw()
    # Start near every switch too, or a small patch that several of them bound would be missed.
    if len(steps) > 1:
        edges = {step: np.concatenate(probe.brackets(step, starts)[1]) for step in steps}
        starts = np.concatenate([starts, probe.mix(edges)])
    for step in cut:
        brackets = probe.brackets(step, starts)
        if step.has(Inside) and not len(brackets[0][0]):
            return True  # A shape that is too small to be found is there all the same.
        far, near, across = (
            np.array([probe.values(jump.expression, p) for p in pair]) for pair in brackets
        )
        with np.errstate(all="ignore"):
            floor = _TOLERANCE * np.nan_to_num(abs(np.vstack([far, across])), posinf=0).max(axis=0)
            jumped = abs(across[0] - across[1]) > np.maximum(
                2 * abs(near - across).max(axis=0), floor
            )
        if jumped.any() and probe.inside(brackets[2][0][jumped]).any():
            return True
    return False


class _Probe:
    """Points of the unit cube, standing for values of the axes and of every other symbol."""

    def __init__(self, expression: sympy.Expr, domain: Domain) -> None:
        self._domain = domain
        axes = list(map(symbols.variable, domain.axes))
        self._symbols = axes + sorted(expression.free_symbols - set(axes), key=str)
        self._symbols += sorted(expression.atoms(symbols.Sided), key=str)
        self._random = np.random.default_rng(0)

    def draw(self) -> np.ndarray:
        return self._random.random((_POINTS, len(self._symbols)))

    def mix(self, edges: dict[sympy.Expr, np.ndarray]) -> np.ndarray:
        """Points that take each symbol's value from beside some switch that depends on it."""
        points = np.concatenate([self.draw() for _ in range(4)])
        for column, symbol in enumerate(self._symbols):
            near = [edge[:, column] for step, edge in edges.items() if step.has(symbol)]
            if near and len(pool := np.concatenate(near)):
                points[:, column] = self._random.choice(pool, len(points))
        return points

    def _place(self, points: np.ndarray) -> np.ndarray:
        low, high = self._domain.low, self._domain.high
        return low + (high - low) * points[:, : len(low)]

    def inside(self, points: np.ndarray) -> np.ndarray:
        return self._domain.contains(self._place(points))

    def values(self, expression: sympy.Expr, points: np.ndarray) -> np.ndarray:
        # The size of a field is not known, so its range covers ±1e-12 to ±1e12.
        others = 1e-12 * np.sinh(112 * (points[:, len(self._domain.axes) :] - 0.5))
        columns = np.hstack([self._place(points), others]).T
        return evaluate(expression, dict(zip(self._symbols, columns, strict=True)))

    def brackets(self, step: sympy.Expr, starts: np.ndarray) -> list[tuple[np.ndarray, ...]]:
        """Pairs of points on either side of zeros of `step`, at each of the `_GAPS`."""
        moves = np.array([step.has(symbol) for symbol in self._symbols])
        # A step such as max(x, 0) is never negative, but still leaves zero somewhere.
        if (sides := self._sides(step) or self._sides(step := -step)) is None:
            return [(starts[:0], starts[:0]) for _ in _GAPS]
        below, above = (np.where(moves, self._random.choice(s, len(starts)), starts) for s in sides)
        direction = above - below
        for _ in range(48):
            middle = (below + above) / 2
            negative = (self.values(step, middle) < 0)[:, None]
            below, above = np.where(negative, middle, below), np.where(negative, above, middle)
        direction /= np.maximum(abs(direction).max(axis=1, keepdims=True), 1e-300)
        return [(middle - gap * direction, middle + gap * direction) for gap in _GAPS]

    def _sides(self, step: sympy.Expr) -> tuple[np.ndarray, np.ndarray] | None:
        """Points where `step` is negative, and where it is not. Closes in on a rare sign."""
        points = self.draw()
        for level in range(1, 12):
            values = self.values(step, points)
            if (values < 0).any() and (values >= 0).any():
                return points[values < 0], points[values >= 0]
            best = points[np.argmin(np.nan_to_num(abs(values), nan=np.inf))]
            nearby = best + self._random.uniform(-1, 1, points.shape) / 4**level
            points = nearby.clip(1e-9, 1 - 1e-9)
        return None
