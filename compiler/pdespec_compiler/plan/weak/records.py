"""The records of a weak plan, from balance laws to the integrals that a mesh is given."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.diagnostics import Span
from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.parse.system import Term
from pdespec_compiler.symbolic.symbols import Jet


class Unsupported(Exception):
    """Elements cannot solve this problem properly."""

    def __init__(self, reason: str, hint: str = "", span: Span | None = None) -> None:
        super().__init__(reason)
        self.reason, self.hint, self.span = reason, hint, span


@dataclass(frozen=True)
class Equation:
    """An equation on its way to a balance."""

    name: str
    written: sympy.Expr
    """Its residual, with the user's derivatives held as `Partial`."""
    support: Boolean
    """Where it holds."""
    span: Span


@dataclass(frozen=True)
class Balance:
    """div(weight·flux)/weight + source − div(div(moment)) = 0, where flux grows with the slope."""

    equation: Equation
    flux: tuple[sympy.Expr, ...]
    source: sympy.Expr
    weight: sympy.Expr = sympy.S.One
    """The measure that takes the poles out of the source, such as r² for u_rr + 2u_r/r."""
    outer: tuple[tuple[int, sympy.Expr], ...] = ()
    """The coefficients that stood outside a derivative, each with the number of its axis."""
    moment: tuple[tuple[sympy.Expr, ...], ...] = ()
    """Only a plate has one."""
    field: str = ""
    """The field whose test functions it takes."""


@dataclass(frozen=True)
class Tally:
    """A number that an equation or a condition uses: an integral, or a value at a point."""

    name: str
    operand: sympy.Expr
    place: Place = ()
    point: tuple[float, ...] | None = None
    is_implicit: bool = False
    """The number is not the integral, but what makes it vanish: a mean m has ∫(u − m) = 0."""


@dataclass(frozen=True)
class Lumped:
    """An equation with one value for all of space, and the number that it fixes."""

    number: str
    term: Term
    relaxes: str | None = None
    """The field whose free mode it fixes. The number is then a source of that field, and must
    come out as zero."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """A problem whose equations are balances, each paired with a field."""

    domain: Domain
    depends_on: Mapping[str, tuple[str, ...]]
    """Of the spec's fields, and of those that stand for derivatives."""
    balances: tuple[Balance, ...]
    conditions: tuple[Term, ...]
    """Those on walls and interfaces."""
    pins: tuple[tuple[tuple[float, ...], Term], ...]
    """Conditions at a single point of space."""
    interfaces: tuple[sympy.Expr, ...]
    seams: tuple[sympy.Expr, ...]
    tallies: tuple[Tally, ...] = ()
    lumped: tuple[Lumped, ...] = ()
    pressures: tuple[str, ...] = ()
    """The fields that hold a constraint, and have one degree less."""
    collocated: bool = False
    """Whether it is a first-order system in one dimension, which Gauss's points collocate."""


@dataclass(frozen=True, eq=False)
class Wall:
    """The facets that have the same pieces beside them and the same conditions."""

    rows: np.ndarray
    """Some of its points, with the normal that points from `behind` to `ahead`."""
    behind: int
    ahead: int | None
    """None on the boundary."""
    conditions: tuple[tuple[Term, int], ...]
    """Each with −1 if the user's normal is the opposite of the wall's, or else 1."""
    tallies: tuple[tuple[Tally, int], ...] = ()


@dataclass(frozen=True, eq=False)
class Partition:
    """A region as pieces, in each of which every switch is set one way, and the walls of those."""

    pieces: tuple[np.ndarray, ...]
    """Some inner points of each."""
    walls: tuple[Wall, ...]
    cell_labels: np.ndarray
    facet_labels: np.ndarray


Kind = Literal["continuous", "discontinuous", "slope", "multiplier", "trace", "number"]


@dataclass(frozen=True)
class Space:
    """One block of unknowns. In integrands it is `jet(name)`."""

    name: str
    kind: Kind
    """A `slope` is a plate's normal slope on every facet. A `multiplier` holds a condition on a
    wall's values, and a `trace` is any other unknown function on a wall."""
    parts: tuple[int, ...]
    """The pieces that it lives in or, for a multiplier or a trace, the walls."""
    field: str | None = None
    """The field that it is, or is a part of."""
    lower: int = 0
    """How far its degree is below the run's."""
    held: Mapping[int, sympy.Expr] = dataclasses.field(default_factory=dict)
    """Its prescribed values, by wall."""


class Line(NamedTuple):
    point: tuple[float, ...]
    direction: tuple[float, ...]
    """Of length 1."""


@dataclass(frozen=True)
class Integral:
    """Σ coefficient·(test function's jet), integrated. On a wall, derivatives are tangential."""

    over: Literal["cells", "rims", "walls", "banks", "line", "point"]
    """`rims` are the boundaries of all cells of some pieces. `banks` are outer walls, but with the
    whole gradient of the cell behind."""
    parts: tuple[int, ...]
    terms: Mapping[Jet, sympy.Expr]
    point: tuple[float, ...] | None = None
    """Where a `point` is taken; None if any will do."""
    line: Line | None = None

    @property
    def line_name(self) -> str:
        """Of the edges that make up its line. It is the same for the same edges."""
        return f"e{abs(hash((self.line, self.parts)))}"


@dataclass(frozen=True)
class Pin:
    """A value prescribed at one vertex. Unless it is a true support, it must carry no load."""

    space: str
    point: tuple[float, ...]
    """The nearest vertex is taken or, given a wall, the nearest of that wall."""
    value: sympy.Expr
    term: Term | None = None
    """None where the level is free and any will do."""
    wall: int | None = None
    is_support: bool = False
    is_afterwards: bool = False
    """Whether it only sets a pressure's level. That is done after the solve, since a pressure that
    is held in a tiny cell magnifies rounding."""

    @property
    def is_anywhere(self) -> bool:
        """Whether the solve may hold any vertex, at zero."""
        return self.term is None or self.is_afterwards


@dataclass(frozen=True)
class Transport:
    """A balance that a wind may dominate, with what stabilising it takes."""

    space: str
    pieces: tuple[int, ...]
    wind: tuple[sympy.Expr, ...]
    diffusivity: sympy.Expr
    residual: sympy.Expr


@dataclass(frozen=True, eq=False)
class Formulation:
    """Find functions in `spaces` for which the sum of `integrals` vanishes."""

    spaces: tuple[Space, ...]
    integrals: tuple[Integral, ...]
    pins: tuple[Pin, ...] = ()
    transports: tuple[Transport, ...] = ()
    spare: tuple[Term, ...] = ()
    """Conditions beyond those that fix the solution, which it may or may not meet."""
