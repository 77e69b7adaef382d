"""Terms that read fields at other points: which points those are, and what they may be."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.network.quadrature import Resolution, line, quadrature, sliced
from pdespec_compiler.plan.network.sides import cells, space_tests
from pdespec_compiler.plan.network.stretches import cuts, in_stretches
from pdespec_compiler.symbolic.functionals import Along, Functional, Integral, ValueAt, functionals
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable


@dataclass(frozen=True)
class Setting:
    """What a functional needs, beyond the point at which it is taken."""

    domain: Domain
    resolution: Resolution
    tests: tuple[Boolean, ...] = ()
    """Where the fields may break, so that no rule should reach across."""


class Stencil:
    """Functionals as weighted sums of their operands, at the same points near or far."""

    def __init__(
        self, alike: Sequence[Functional], columns: Sequence[sympy.Symbol], setting: Setting
    ) -> None:
        self.functionals, self.operands = alike, [each.operand for each in alike]
        node, self._given, self.domain = alike[0], tuple(columns), setting.domain
        domain, moved = setting.domain, list[sympy.Symbol]()
        self._nodes, self._weights = np.empty((1, 0)), np.ones(1)
        self._cuts = list[sympy.Expr]()
        if isinstance(node, Integral):
            others = {a: domain.bounds[a][0] for a in domain.axes if a not in domain.space}
            tests = [*setting.tests, *space_tests(self.operands, domain)]
            place = cells(domain, sliced(node.place, others), tests)
            self._nodes, self._weights = quadrature(domain, place, setting.resolution)
            moved = [symbol for symbol in domain.columns if symbol.name not in others]
        elif isinstance(node, Along):
            self._cuts = cuts(node, self.operands, setting.tests, columns, domain)
            self._nodes, self._weights = line(setting.resolution, 1 + len(self._cuts))
            moved = [node.variable]
        elif isinstance(node, ValueAt):
            moved = [variable(axis) for axis, _ in node.at]
        self._moved = moved
        self.columns = tuple(dict.fromkeys((*columns, *moved)))
        """Those of its points."""

    def __len__(self) -> int:
        return len(self._weights) * (1 + len(self._cuts))

    @property
    def is_uniform(self) -> bool:
        """Whether it has one value for all points."""
        return not self.functionals[0].axes & {symbol.name for symbol in self._given}

    def spread(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of shape (points, nodes, columns), and weights of shape (points, nodes)."""
        node, domain = self.functionals[0], self.domain
        at = dict(zip(self._given, points.T[:, :, None], strict=True))
        weights, new = self._weights, {}
        if isinstance(node, Integral):
            new = {s: column for s, column in domain.bind(self._nodes).items() if s in self._moved}
        elif isinstance(node, Along):
            marks = [evaluate(mark, at) for mark in (node.low, node.high, *self._cuts)]
            nodes, weights = in_stretches((self._nodes, weights), *marks)
            new = {node.variable: nodes}
        elif isinstance(node, ValueAt):
            new = {variable(axis): evaluate(value, at) for axis, value in node.at}
        for axis in domain.periodic:
            if (symbol := variable(axis)) in new:
                low, high = domain.bounds[axis]
                is_beyond = (new[symbol] < low) | (new[symbol] > high)
                wrapped = low + (new[symbol] - low) % (high - low)
                new[symbol] = np.where(is_beyond, wrapped, new[symbol])
        shape = len(points), len(self)
        rows = np.stack([np.broadcast_to((at | new)[s], shape) for s in self.columns], axis=-1)
        weights = np.broadcast_to(weights, shape)
        if isinstance(node, Along) and node.variable.name in domain.space:
            weights = weights * domain.contains(rows.reshape(-1, len(self.columns))).reshape(shape)
        return rows, weights

    def clipped(self, rows: np.ndarray) -> np.ndarray:
        """A value from outside the box is never used, but a NaN there would spoil the gradient."""
        rows, axes = rows.copy(), len(self.domain.axes)
        rows[..., :axes] = rows[..., :axes].clip(self.domain.low, self.domain.high)
        return rows


def stencils(
    expressions: Sequence[sympy.Expr], columns: Sequence[sympy.Symbol], setting: Setting
) -> list[Stencil]:
    """Those at the same points share one pass through the network, which is compiled once."""
    alike = defaultdict(list)
    for node in dict.fromkeys(n for each in expressions for n in functionals(each)):
        is_uniform = not node.axes & {symbol.name for symbol in columns}
        alike[type(node), is_uniform, _whereabouts(node)].append(node)
    return [Stencil(nodes, columns, setting) for nodes in alike.values()]


def _whereabouts(node: Functional) -> object:
    if isinstance(node, Along):
        return node.variable, node.low, node.high
    if isinstance(node, Integral):
        return node.place
    return node.at if isinstance(node, ValueAt) else node
