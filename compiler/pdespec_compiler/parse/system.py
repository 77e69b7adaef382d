"""A problem as mathematics: what parsing hands to the later stages.

Constant parameters and definitions are substituted, operators are expanded, and every expression
is a scalar in the symbols of `pdespec_compiler.symbolic.symbols`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy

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
class Term:
    """One scalar equation, `lhs = rhs`, that holds at a place."""

    name: str
    """The entry's name; `name[0]`, `name[1]`… where an entry has several scalar equations."""
    lhs: sympy.Expr
    rhs: sympy.Expr
    place: Place
    at: str
    """The place as the user wrote it; empty for an equation, which holds everywhere."""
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

    @property
    def depends_on(self) -> dict[str, tuple[str, ...]]:
        return {field.name: field.depends_on for field in self.fields}
