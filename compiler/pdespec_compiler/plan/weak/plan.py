"""What has been decided about solving a system by elements."""

from dataclasses import dataclass
from functools import cached_property

import sympy

from pdespec_compiler.analyse.gauge import Gauge
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.weak.describe import describe
from pdespec_compiler.plan.weak.records import Formulation, Partition, Reduction
from pdespec_compiler.symbolic.functionals import all_jets, nested
from pdespec_compiler.symbolic.symbols import Ahead, Sided, jets, variable
from pdespec_compiler.transform.time_order import starts_of

TARGET = 1e-6
"""The error to aim at, unless the spec asks for another."""
ENOUGH = 3e-3
"""Without an `accuracy`, a run below this has converged."""


@dataclass(frozen=True, eq=False)
class Weak:
    """The weak form as sample points show it. A run forms it again, on the walls of its mesh."""

    reduction: Reduction
    outline: Outline
    partition: Partition
    formulation: Formulation


@dataclass(frozen=True, eq=False)
class WeakPlan:
    system: System
    reduced: System
    """Of first order in time."""
    weak: Weak | None
    """None for ordinary equations in time, which have no space to divide."""
    gauges: tuple[Gauge, ...] = ()

    @property
    def starts(self) -> tuple[Term, ...]:
        return starts_of(self.reduced) if self.system.domain.time else ()

    @cached_property
    def linear(self) -> bool:
        """Whether every equation and wall is linear in the fields and unknown constants."""
        unknown = {variable(u.name) for u in self.system.unknowns}
        lasting = [term.residual for term in self.reduced.terms if term not in self.starts]
        for part in (part for residual in lasting for part in nested(residual)):
            varying = {s for s in part.free_symbols if s in unknown or all_jets(s)}
            switched = any(jets(test) for test in part.atoms(sympy.Rel))
            plain = part.replace(
                lambda node: isinstance(node, Sided), lambda node: node.args[0] * _side(node)
            )
            if switched or any(plain.diff(s).free_symbols & varying for s in varying):
                return False
        return True

    @property
    def target(self) -> float:
        """The relative error to reach: `accuracy`, or a tenth of what `expect` allows."""
        if self.system.accuracy:
            return self.system.accuracy
        expect = self.system.expect
        errors = expect.relative_l2 or {}
        limits = list(errors.values()) if isinstance(errors, dict) else [errors]
        intervals = [*(expect.outputs or {}).values(), *(expect.unknowns or {}).values()]
        limits += [(high - low) / max(-low, high) for low, high in intervals if high > low]
        return min([TARGET, *(limit / 10 for limit in limits)])

    @property
    def enough(self) -> float:
        return self.system.accuracy or ENOUGH

    def describe(self) -> list[str]:
        if self.weak is None:
            return ["ordinary equations, integrated in time with no mesh"]
        return list(describe(self.weak.reduction, self.weak.partition, self.weak.formulation))


def _side(node: Sided) -> int:
    """Sets the two sides apart, so that a jump does not cancel."""
    return 2 if isinstance(node, Ahead) else 3
