"""A problem as mathematics: what parsing hands to the later stages.

Constant parameters and definitions are substituted, operators are expanded, and every expression
is a scalar in the symbols of `pdespec_compiler.symbolic.symbols`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.diagnostics import Diagnostic, Span
from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.load.settings import (
    Expect,
    Method,
    Network,
    Sampling,
    TermOptions,
    Training,
    Weighting,
)
from pdespec_compiler.symbolic.functionals import axes_of


@dataclass(frozen=True)
class Field:
    name: str
    depends_on: tuple[str, ...]
    """Its axes in the domain's order, ranged parameters included."""
    scale: float | None
    form: sympy.Expr | None
    """The user's own transform, in `NET` and the axes."""
    span: Span
    guess: sympy.Expr | None = None
    """In the axes: where a nonlinear solve starts."""


@dataclass(frozen=True)
class Unknown:
    name: str
    guess: float
    bounds: tuple[float, float] | None
    span: Span


@dataclass(frozen=True)
class Eigenvalues:
    """The `count` values nearest to `near`. In terms, `name` is a plain variable."""

    name: str
    count: int
    near: float
    span: Span


@dataclass(frozen=True)
class TableRange:
    """The values of a field that a table has rows for. Beyond them it keeps its last value."""

    table: str
    field: str
    low: float
    high: float


@dataclass(frozen=True)
class Term:
    """One scalar equation, `lhs = rhs`, that holds at a place."""

    name: str
    """The entry's name; `name[0]`, `name[1]`… where an entry has several scalar equations."""
    lhs: sympy.Expr
    rhs: sympy.Expr
    written: sympy.Expr
    """The residual in divergence form: an equation's derivatives of fluxes are `Partial`s."""
    place: Place
    at: str
    """The place as the user wrote it; empty for an equation that holds everywhere."""
    enforce: Literal["auto", "hard", "soft"]
    options: TermOptions
    span: Span
    place_span: Span

    @property
    def residual(self) -> sympy.Expr:
        return self.lhs - self.rhs


@dataclass(frozen=True, eq=False)
class Samples:
    """Values at scattered points of the region, all finite."""

    points: np.ndarray
    """Shape (rows, axes)."""
    values: np.ndarray
    """Shape (rows,), or (rows, quantities) where several were measured together."""


@dataclass(frozen=True)
class Observation:
    """One measured column of a data set."""

    name: str
    """`set.quantity`."""
    quantity: sympy.Expr
    """The field, or scalar output, that was measured."""
    samples: Samples
    validation: float
    """The fraction of rows held out of training."""
    options: TermOptions
    span: Span


@dataclass(frozen=True)
class Reference:
    """A known answer for one field, used for reporting only."""

    truth: sympy.Expr | Samples
    span: Span


Feature = Literal[
    "jump",
    "inside",
    "interface",
    "part",
    "functional",
    "constraint",
    "delta",
    "load",
    "eigenvalues",
]


@dataclass(frozen=True)
class Unsupported(Diagnostic):
    """The error to raise for a use of the language that a method has no way to solve."""

    feature: Feature = "jump"


@dataclass(frozen=True, eq=False)
class System:
    name: str
    description: str
    domain: Domain
    fields: tuple[Field, ...]
    unknowns: tuple[Unknown, ...]
    equations: tuple[Term, ...]
    conditions: tuple[Term, ...]
    observations: tuple[Observation, ...]
    references: Mapping[str, Reference]
    outputs: Mapping[str, sympy.Expr]
    """Scalars; a vector output `w` gives `w[0]`, `w[1]`…"""
    method: Method
    accuracy: float | None
    network: Network
    sampling: Sampling
    weighting: Weighting
    training: Training
    expect: Expect
    spans: Mapping[str, Span]
    """The place of each top-level key. An absent key has the start of the file."""
    warnings: tuple[Diagnostic, ...]
    constraints: tuple[Term, ...] = ()
    """Equations between functionals, which have one value for all of space."""
    supports: Mapping[str, Boolean] = field(default_factory=dict)
    """Where each field lives that does not live everywhere."""
    beyond_network: tuple[Unsupported, ...] = ()
    """Each use of what residuals at points do not capture by themselves."""
    coordinates: str = "cartesian"
    measure: sympy.Expr = sympy.S.One
    """The volume of the body for a unit volume of the coordinates' box, such as 2πr."""
    axis: Place = ()
    """The faces of the box that are inside the body, and need no condition."""
    eigenvalues: Eigenvalues | None = None
    complex_fields: tuple[str, ...] = ()
    """The spec's names. Each `p` is among `fields` as `p.real` and `p.imag`."""
    table_ranges: tuple[TableRange, ...] = ()

    def support(self, field: str) -> Boolean:
        """Where a field lives, in the space coordinates and `Inside`."""
        return self.supports.get(field, sympy.true)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.equations + self.constraints + self.conditions

    @property
    def numbers(self) -> dict[str, sympy.Expr]:
        """Those of the `outputs` that have no coordinate left."""
        axes, depends_on = self.domain.axes, self.depends_on
        return {n: e for n, e in self.outputs.items() if not axes_of(e, axes, depends_on)}

    @property
    def depends_on(self) -> dict[str, tuple[str, ...]]:
        return {field.name: field.depends_on for field in self.fields}
