"""Operators and measures in cylindrical and spherical coordinates.

Vectors and matrices have their three physical components. With scale factors hⱼ and J = h₁h₂h₃,
the unit vectors turn as (∂ⱼeₖ)/hⱼ = gⱼₖeⱼ and (∂ⱼeⱼ)/hⱼ = −Σₖ gⱼₖeₖ, where gⱼₖ = ∂ₖhⱼ/(hⱼhₖ).
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry import Place, Site
from pdespec_compiler.parse import tensors
from pdespec_compiler.parse.report import Refusal
from pdespec_compiler.parse.tensors import Tensor, each, tensor
from pdespec_compiler.symbolic import symbols

_ABSENT = [symbols.variable(f"absent.{i}") for i in range(3)]
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Frame:
    kind: str
    names: tuple[str | None, ...]
    """The spec's name for each of the three coordinates, or None for one that is absent."""
    has_shapes: bool

    @functools.cached_property
    def symbols(self) -> list[sympy.Symbol]:
        return [symbols.variable(x) if x else _ABSENT[i] for i, x in enumerate(self.names)]

    @functools.cached_property
    def scales(self) -> tuple[sympy.Expr, ...]:
        r, theta, _ = self.symbols
        return sympy.S.One, r, r * sympy.sin(theta) if self.kind == "spherical" else sympy.S.One

    @functools.cached_property
    def jacobian(self) -> sympy.Expr:
        return sympy.Mul(*self.scales).xreplace({sympy.sin(_ABSENT[1]): sympy.S.One})

    @property
    def measure(self) -> sympy.Expr:
        """It goes all the way round an absent angle, and is per unit length of an absent z."""
        rounds = (1, 2, 2 * sympy.pi) if self.kind == "spherical" else (1, 2 * sympy.pi, 1)
        absent = (factor for factor, name in zip(rounds, self.names, strict=True) if not name)
        return self.jacobian * sympy.Mul(*absent)

    @property
    def has_angle(self) -> bool:
        return any(name and h != 1 for name, h in zip(self.names, self.scales, strict=True))

    @functools.cached_property
    def _covector(self) -> list[sympy.Expr]:
        """The gradient of a wall, whose normal in the box of the coordinates is `normal`."""
        pairs = zip(self.names, self.scales, strict=True)
        return [symbols.normal(x) / h if x else sympy.S.Zero for x, h in pairs]

    @property
    def stretch(self) -> sympy.Expr:
        """The true area of a wall, over `measure` times its area in the box of the coordinates."""
        squares = sympy.Add(*(entry**2 for entry in self._covector))
        return sympy.sqrt(squares) if self.has_angle else sympy.S.One

    @property
    def normal(self) -> Tensor:
        if self.has_shapes:
            return tensor([entry / self.stretch for entry in self._covector])
        return tensor([entry * h for entry, h in zip(self._covector, self.scales, strict=True)])

    def turning(self, j: int) -> Tensor:
        """The matrix by which the components of a constant vector change along a unit of j."""
        h, matrix = self.scales, np.full((3, 3), sympy.S.Zero, object)
        for k in set(range(3)) - {j}:
            matrix[j, k] = h[j].diff(self.symbols[k]) / (h[j] * h[k])
            matrix[k, j] = -matrix[j, k]
        return matrix

    def axis(self, bounds: Mapping[str, tuple[float, float]]) -> Place:
        """The faces of the box that have no area: r = 0, and the poles."""
        r, theta, _ = self.names
        ends = [(r, 0.0), *([(theta, 0.0), (theta, math.pi)] * (self.kind == "spherical"))]
        return tuple(
            Site(((name, end),))
            for name, value in ends
            if name
            for end in bounds[name]
            if abs(end - value) <= _ROUNDING * value
        )


@dataclass(frozen=True)
class Calculus(tensors.Calculus):
    """The `tensors.OPERATORS` in a frame."""

    frame: Frame
    held: bool
    """Whether a divergence is written as (1/J) Σ ∂ⱼ(J vⱼ/hⱼ), so that J times it is one."""
    vectors: set[tuple[int, sympy.Expr]]
    """Collects the components of each vector that is differentiated, with their positions."""

    @property
    def size(self) -> int:
        return 3

    @property
    def normal(self) -> Tensor:
        return self.frame.normal

    def _along(self, a: Tensor, j: int) -> Tensor:
        if not (name := self.frame.names[j]):
            return each(lambda _: sympy.S.Zero, a)
        return each(lambda item: item / self.frame.scales[j], self.derive(a, name))

    def _vector(self, a: Tensor, name: str) -> None:
        if a.shape[-1:] != (3,) or a.shape[0] != 3:
            hint = f"in {self.frame.kind} coordinates a vector has all three, as in [u, 0, w]"
            message = f"{name} needs three components, not {tensors.describe(a)}"
            raise tensors.mismatch(message, hint)
        if a.ndim == 1:
            self.vectors.update(enumerate(a))

    def grad(self, a: Tensor) -> Tensor:
        if a.ndim > 1:
            raise tensors.mismatch(f"grad needs a scalar or a vector, not {tensors.describe(a)}")
        if a.ndim:
            self._vector(a, "grad")
        columns = [self._along(a, j) for j in range(3)]
        if a.ndim:
            columns = [column + self.frame.turning(j) @ a for j, column in enumerate(columns)]
        return _symmetric(np.stack(columns, axis=-1))

    def div(self, a: Tensor) -> Tensor:
        self._vector(a, "div")
        parts = [self._spreading(a[..., j], j) for j in range(3)]
        if a.ndim == 2:
            parts += [self.frame.turning(j) @ a[:, j] for j in range(3)]
        return _symmetric(each(sympy.Add, *parts))

    def _spreading(self, a: Tensor, j: int) -> Tensor:
        frame, name = self.frame, self.frame.names[j]
        if self.held and name:
            flux = each(lambda item: frame.jacobian / frame.scales[j] * item, a)
            return each(lambda item: item / frame.jacobian, self.derive(flux, name))
        whole = sympy.Mul(*frame.scales)
        growth = (whole / frame.scales[j]).diff(frame.symbols[j]) / whole
        return each(lambda slope, item: slope + growth * item, self._along(a, j), a)

    def laplacian(self, a: Tensor) -> Tensor:
        return self.div(self.grad(a))

    def curl(self, a: Tensor) -> Tensor:
        self._vector(a, "curl")
        turned = [self.frame.turning(j) @ a for j in range(3)]

        def entry(j: int, k: int) -> sympy.Expr:
            return self._along(a[..., k], j).item() + turned[j][k]

        return _symmetric(tensor([entry(j, k) - entry(k, j) for j, k in ((1, 2), (2, 0), (0, 1))]))


def _symmetric(value: Tensor) -> Tensor:
    """An absent polar angle has to cancel, as it does for what is spherically symmetric."""

    def one(item: sympy.Expr) -> sympy.Expr:
        if not item.has(*_ABSENT):
            return item
        terms = sympy.Add.make_args(item)
        rest = sympy.expand_mul(sympy.Add(*(term for term in terms if term.has(*_ABSENT))))
        if rest.has(*_ABSENT):
            message = "this depends on theta, which the domain lacks"
            raise Refusal("unknown-coordinate", message, "without it, a vector is [u, 0, 0]")
        return sympy.Add(rest, *(term for term in terms if not term.has(*_ABSENT)))

    return each(one, value)
