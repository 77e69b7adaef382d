"""Fields that a problem fixes only up to a constant, such as an incompressible flow's pressure."""

from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry import Site
from pdespec_compiler.load.settings import TermOptions
from pdespec_compiler.parse.system import Field, System, Term
from pdespec_compiler.symbolic.functionals import all_jets
from pdespec_compiler.symbolic.symbols import jet


@dataclass(frozen=True)
class Gauge:
    """The field is made zero at `anchor`, for all values of its other axes."""

    field: str
    anchor: tuple[tuple[str, float], ...]
    term: Term


def find_gauges(system: System) -> tuple[Gauge, ...]:
    expressions = [term.residual for term in system.terms]
    expressions += [observation.quantity for observation in system.observations]
    symbols = {symbol for expression in expressions for symbol in all_jets(expression)}
    gauges = []
    for field in system.fields:
        indices = {symbol.index for symbol in symbols if symbol.field == field.name}
        if indices and () not in indices and field.form is None:
            axes = [a for a in field.depends_on if a not in system.domain.parameters]
            if all(set(index) & set(system.domain.space) for index in indices):
                axes = [a for a in axes if a != system.domain.time]  # Any function of time is free.
            gauges.append(anchored(system, field, axes))
    return tuple(gauges)


def anchored(system: System, field: Field, axes: list[str]) -> Gauge:
    domain = system.domain
    centre = (domain.low + domain.high) / 2
    support = (Site(condition=system.support(field.name)),)
    if not (domain.contains(centre[None]) & domain.holds(support, centre[None]))[0]:
        points = domain.draw(support, 256, np.random.default_rng(0))[:, : len(domain.axes)]
        centre = points[
            np.argmin(np.linalg.norm((points - centre) / (domain.high - domain.low), axis=1))
        ]
    anchor = tuple((axis, float(centre[domain.axes.index(axis)])) for axis in axes)
    at = " and ".join(f"{axis} = {value:.6g}" for axis, value in anchor)
    term = Term(
        f"{field.name}.gauge", jet(field.name), sympy.S.Zero, jet(field.name),
        (Site(fixed=anchor),), at, "soft", TermOptions(), field.span, field.span,
    )  # fmt: skip
    return Gauge(field.name, anchor, term)
