"""What has one value for all of space: integrals, values at a point, and unknown constants."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import sympy

from pdespec_compiler.geometry import Site
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.weak.pairing import pair
from pdespec_compiler.plan.weak.records import Lumped, Tally, Unsupported
from pdespec_compiler.symbolic.functionals import (
    Along,
    Functional,
    Integral,
    ValueAt,
    all_jets,
    functionals,
)
from pdespec_compiler.symbolic.symbols import jet, jets, variable


class Lumping:
    """Turns each of these into a number among the unknowns, and notes what defines it."""

    def __init__(self, system: System) -> None:
        self._system, self._domain = system, system.domain
        self._constants = {variable(u.name): jet(u.name) for u in system.unknowns}
        self._tallies: dict[sympy.Expr, Tally] = {}
        space = set(self._domain.space)
        self.fields = [name for name, axes in system.depends_on.items() if not space & set(axes)]
        """The fields of time alone."""

    @property
    def tallies(self) -> tuple[Tally, ...]:
        return tuple(self._tallies.values())

    def __call__(self, expression: sympy.Expr) -> sympy.Expr:
        if expression.has(Integral):
            expression = expression.replace(lambda node: node.is_Mul, self._with_means)
        table = {node: jet(self._tally(node).name) for node in functionals(expression)}
        return expression.xreplace(table | self._constants)

    def _with_means(self, product: sympy.Expr) -> sympy.Expr:
        """A quotient of two numbers that start at zero would make a linear problem singular."""
        powers = {b: n for b, n in product.as_powers_dict().items() if isinstance(b, Integral)}
        for total, volume in itertools.permutations(sorted(powers, key=sympy.default_sort_key), 2):
            is_total = powers[total] > 0 or bool(all_jets(total))
            is_mean = is_total and total.place == volume.place and not all_jets(volume)
            if is_mean and powers[total] + powers[volume] == 0 and product.has(total):
                mean = jet(self._mean(total, volume).name)
                product = product.xreplace({total: mean, volume: sympy.S.One})
        return product

    def _mean(self, total: Integral, volume: Integral) -> Tally:
        if total / volume not in self._tallies:
            operand, weight = self(total.operand), self(volume.operand)
            name = f"tally.{len(self._tallies)}"
            tally = self._define(total, name, operand - jet(name) * weight)
            self._tallies[total / volume] = replace(tally, is_implicit=True)
        return self._tallies[total / volume]

    def _tally(self, node: Functional) -> Tally:
        if node not in self._tallies:
            operand = self(node.operand)
            self._tallies[node] = self._define(node, f"tally.{len(self._tallies)}", operand)
        return self._tallies[node]

    def _define(self, node: Functional, name: str, operand: sympy.Expr) -> Tally:
        space = self._domain.space
        if isinstance(node, Integral):
            if all(len(site.fixed) + bool(site.surface) <= 1 for site in node.place):
                return Tally(name, operand, node.place)
        elif isinstance(node, ValueAt):
            at = dict(node.at)
            if set(at) == set(space) and all(value.is_number for value in at.values()):
                return Tally(name, operand, point=tuple(float(at[axis]) for axis in space))
        elif isinstance(node, Along) and (node.variable.name,) == space:
            x, low, high = node.variable, node.low, node.high
            if low.is_number and high.is_number:
                between = (x > min(low, high)) & (x < max(low, high))
                return Tally(name, operand * sympy.sign(high - low), (Site(condition=between),))
        raise Unsupported(f"{node} is not one number for all of space, at the present instant")

    def is_lumped(self, term: Term) -> bool:
        local = term.residual.free_symbols & set(map(variable, self._domain.space))
        return not local and all(j.field in self.fields for j in jets(term.residual))

    def assign(self, originals: Sequence[Term], terms: Sequence[Term]) -> tuple[Lumped, ...]:
        """Each equation with the number that it fixes. One that is left over fixes a free mode."""
        numbers = [*self.fields, *(unknown.name for unknown in self._system.unknowns)]
        if len(terms) < len(numbers):
            raise Unsupported(f"no equation fixes {numbers[-1]!r}")
        slacks = [f"slack.{k}" for k in range(len(terms) - len(numbers))]
        living = [(range(len(terms)), numbers + slacks)]
        paired = pair([t.residual for t in terms], numbers + slacks, living, self._domain)
        found: list[Lumped] = []
        for original, term, number in zip(originals, terms, paired, strict=True):
            taken = {*self.fields, *(lumped.relaxes for lumped in found)}
            free = [j.field for j in all_jets(original.residual) if j.field not in taken]
            if number in slacks and not free:
                raise Unsupported(f"'{term.name}' is one equation too many", span=term.span)
            found.append(Lumped(number, term, free[0] if number in slacks else None))
        return tuple(found)
