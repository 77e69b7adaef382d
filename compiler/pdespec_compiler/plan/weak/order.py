"""Equations brought to second order in space, by fields that stand for derivatives."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.parse.jumps import switches
from pdespec_compiler.parse.system import Term
from pdespec_compiler.plan.weak.fluxes import along, order, without
from pdespec_compiler.plan.weak.records import Equation, Unsupported
from pdespec_compiler.symbolic.symbols import (
    Jet,
    Partial,
    differentiate_piecewise,
    expanded,
    jet,
    jets,
    variable,
)

Change = Callable[[sympy.Expr], sympy.Expr]


@dataclass(frozen=True, eq=False)
class Equations:
    """Equations in space with their conditions, as each step of the reduction rewrites them."""

    domain: Domain
    depends_on: dict[str, tuple[str, ...]]
    equations: tuple[Equation, ...]
    conditions: tuple[Term, ...]

    @functools.cached_property
    def residuals(self) -> list[sympy.Expr]:
        return [expanded(equation.written, self.depends_on) for equation in self.equations]

    def order(self, field: str | None = None) -> int:
        return max((order(residual, self.domain, field) for residual in self.residuals), default=-1)

    def derive(self, expression: sympy.Expr, axes: tuple[str, ...]) -> sympy.Expr:
        for axis in axes:
            expression = differentiate_piecewise(expression, axis, self.depends_on)
        return expression

    def changed(self, in_equations: Change, in_conditions: Change) -> "Equations":
        equations = tuple(replace(e, written=in_equations(e.written)) for e in self.equations)
        conditions = tuple(rewritten(term, in_conditions) for term in self.conditions)
        return replace(self, equations=equations, conditions=conditions)

    def with_field(self, name: str, like: str) -> "Equations":
        return replace(self, depends_on={**self.depends_on, name: self.depends_on[like]})


def rewritten(term: Term, change: Change) -> Term:
    residual = change(term.residual)
    return replace(term, lhs=residual, rhs=sympy.S.Zero, written=residual)


def solved(residual: sympy.Expr, symbol: Jet) -> sympy.Expr | None:
    """The value of a symbol that makes a residual zero, if it is linear in that."""
    gain = residual.diff(symbol)
    if gain == 0 or gain.has(symbol):
        return None
    return -residual.xreplace({symbol: sympy.S.Zero}) / gain


def _above(symbol: Jet, base: Jet) -> tuple[str, ...] | None:
    """The axes that differentiate one jet into another."""
    if symbol.field != base.field:
        return None
    if any(symbol.index.count(axis) < base.index.count(axis) for axis in base.index):
        return None
    return without(symbol, *base.index).index


def substitution(problem: Equations, base: Jet, value: sympy.Expr, held: bool = False) -> Change:
    """Puts a value in place of a jet, and its derivatives in place of the jet's."""

    def derive(axes: tuple[str, ...]) -> sympy.Expr:
        if held and len(axes) == 1:
            return Partial(value, variable(axes[0]))
        return problem.derive(value, axes)

    def change(expression: sympy.Expr) -> sympy.Expr:
        found = {symbol: _above(symbol, base) for symbol in jets(expression)}
        return expression.xreplace({s: derive(a) for s, a in found.items() if a is not None})

    return change


def without_definitions(problem: Equations) -> Equations:
    """With q = −k∇T put into div q = f: a first-order system as the second-order one that it is.

    The definition stays, and gives q afterwards.
    """
    domain, kept = problem.domain, set[str]()
    first_order = [order(residual, domain) == 1 for residual in problem.residuals]
    for number in range(len(problem.equations)):
        residual = problem.residuals[number]
        if order(residual, domain) != 1 or any(domain.time in j.index for j in jets(residual)):
            continue
        for symbol in jets(residual):
            name, value = symbol.field, None if symbol.index else solved(residual, symbol)
            if value is None or name in kept or order(value, domain, name) >= 0:
                continue
            others = [i for i, r in enumerate(problem.residuals) if order(r, domain, name) > 0]
            rates = any(
                j.field == name and domain.time in j.index
                for r in problem.residuals
                for j in jets(r)
            )
            if rates or jets(residual.diff(symbol)) or not others:
                continue
            if all(first_order[i] for i in others):
                own = problem.equations[number]
                problem = problem.changed(
                    substitution(problem, symbol, value, held=True),
                    substitution(problem, symbol, value),
                )
                equations = list(problem.equations)
                equations[number] = replace(own, written=symbol - value)
                problem = replace(problem, equations=tuple(equations))
                kept |= {name, *(j.field for j in jets(value))}
                break
    return problem


def mixed(problem: Equations, highest: int) -> Equations:
    """With a field for a second derivative, until no order is from 3 to `highest`."""
    domain = problem.domain
    while True:
        high = (
            (equation, symbol)
            for equation, residual in zip(problem.equations, problem.residuals, strict=True)
            if order(residual, domain) <= highest
            for symbol in jets(residual)
            if len(along(symbol, domain)) > 2
        )
        if (found := next(high, None)) is None:
            return problem
        equation, symbol = found
        axes = along(symbol, domain)
        pair = [max(axes, key=axes.count)] * 2 if len(set(axes)) < len(axes) else axes[:2]
        if f"{symbol.field}.{''.join(jet(symbol.field, pair).index)}" in problem.depends_on:
            raise Unsupported("its higher derivatives do not reduce", span=equation.span)
        problem = _with_moment(problem, equation, jet(symbol.field, pair))


def _with_moment(problem: Equations, host: Equation, curvature: Jet) -> Equations:
    """The new field is what the user differentiates, such as EI·w_xx, since that is continuous."""
    # The Laplacian in laplacian(laplacian(w)) may itself be held, as (r·w_r)_r/r.
    nested = {
        inner for outer in host.written.atoms(Partial) for inner in outer.args[0].atoms(Partial)
    }
    smooth = (p for p in nested if order(p.args[0], problem.domain) == 1 and not switches(p))
    plain = {p: expanded(p, problem.depends_on) for p in smooth if not p.args[0].has(Partial)}
    problem = problem.changed(lambda e: e.xreplace(plain), lambda e: e)
    host = replace(host, written=host.written.xreplace(plain))
    contents = (held.args[0] for held in sorted(host.written.atoms(Partial), key=str))
    suitable = (
        content
        for content in contents
        if not content.has(Partial)
        and order(content, problem.domain) == 2
        and solved(content, curvature) is not None
        and not jets(content.diff(curvature))
    )
    content = next(suitable, curvature)
    name = f"{curvature.field}.{''.join(curvature.index)}"
    problem, moment = problem.with_field(name, curvature.field), jet(name)
    value = solved(content - moment, curvature)
    assert value is not None
    once = substitution(problem, curvature, value)

    def elsewhere(expression: sympy.Expr) -> sympy.Expr:
        """With w_rr = m − w_r/r, each derivative of the value brings a lower curvature back."""
        for _ in range(max(order(expression, problem.domain) - 1, 1)):
            expression = once(expression)
        return expression

    held = {Partial(content, variable(x)): jet(name, [x]) for x in problem.domain.space}
    problem = problem.changed(lambda e: elsewhere(e.xreplace(held)), elsewhere)
    definition = replace(host, name=name, written=curvature - value)
    return replace(problem, equations=(*problem.equations, definition))


def without_curvature_at_ends(problem: Equations) -> Equations:
    """In one dimension, a condition such as V_SS = 0 takes that derivative from the equation."""
    (axis,) = problem.domain.space
    for field in problem.depends_on:
        curvature = jet(field, [axis, axis])
        hosts = [residual for residual in problem.residuals if residual.has(curvature)]
        needed = any(term.residual.has(curvature) for term in problem.conditions)
        if needed and len(hosts) == 1 and (value := solved(hosts[0], curvature)) is not None:
            problem = problem.changed(lambda e: e, substitution(problem, curvature, value))
    return problem


def first_order(problem: Equations) -> Equations:
    """In one dimension, with a field for every derivative but the highest."""
    (axis,) = problem.domain.space
    equations = zip(problem.equations, problem.residuals, strict=True)
    problem = replace(problem, equations=tuple(replace(e, written=r) for e, r in equations))
    for field in list(problem.depends_on):
        lower = field
        for rank in range(1, problem.order(field)):
            name = f"{field}.{axis * rank}"
            problem, slope = problem.with_field(name, field), jet(lower, [axis])
            change = substitution(problem, slope, jet(name))
            problem = problem.changed(change, change)
            definition = replace(problem.equations[0], name=name, written=slope - jet(name))
            problem, lower = replace(problem, equations=(*problem.equations, definition)), name
    return problem
