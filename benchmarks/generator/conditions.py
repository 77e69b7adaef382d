"""Kinds of boundary condition, each with the data that the exact solution gives it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

from benchmarks.generator.quantities import Equation, Field, Quantity, balance, value_of
from benchmarks.generator.regions import Piece, Space
from benchmarks.generator.solutions import draw

Kind = Callable[[Random, Field, Piece, Space], list[Equation]]


@dataclass(frozen=True)
class Condition:
    at: str
    equations: list[Equation]


def confined(piece: Piece, equations: list[Equation]) -> Condition:
    """Equations whose data agree with the exact solution on `piece` only."""
    return Condition(piece.at, [replace(e, value=piece.confine(e.value)) for e in equations])


def dirichlet(random: Random, u: Field, piece: Piece, space: Space) -> list[Equation]:
    return [value_of(u)]


def neumann(random: Random, u: Field, piece: Piece, space: Space) -> list[Equation]:
    return [balance((1, _outward(u, piece, space)))]


def robin(random: Random, u: Field, piece: Piece, space: Space) -> list[Equation]:
    """The Biot number is positive, so the boundary only takes energy away."""
    return [balance((1, _outward(u, piece, space)), (draw(random, 1, 10), u.excess))]


def clamped(random: Random, u: Field, piece: Piece, space: Space) -> list[Equation]:
    return [value_of(u), *neumann(random, u, piece, space)]


def hinged(random: Random, u: Field, piece: Piece, space: Space) -> list[Equation]:
    return [value_of(u), balance((1, u.laplacian(space)))]


def free(random: Random, u: Field, piece: Piece, space: Space) -> list[Equation]:
    """A beam's end under a given moment and shear force."""
    (x,) = space
    return [balance((1, u.d(x, x))), balance((1, u.d(x, x, x)))]


def _outward(u: Field, piece: Piece, space: Space) -> Quantity:
    value = sum(piece.normal(axis) * u.d(axis).value for axis in space)
    return Quantity(f"dn({u.name})", value, u.unit / space[0].unit)
